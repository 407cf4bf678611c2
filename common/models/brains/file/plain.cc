#include "common/models/brains/file/plain.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <numeric>

#include "common/simd/noise.h"

namespace neuromod::brain_file {
namespace {

float Apply(Op op, float a, float b, float c) {
  const auto bits = std::bit_cast<uint32_t>(a);
  switch (op) {
    case Op::kAdd:
      return a + b;
    case Op::kSubtract:
      return a - b;
    case Op::kMultiply:
      return a * b;
    case Op::kDivide:
      return a / b;
    case Op::kMin:
      return a < b ? a : b;
    case Op::kMax:
      return a > b ? a : b;
    case Op::kLess:
      return a < b ? 1 : 0;
    case Op::kAtMost:
      return a <= b ? 1 : 0;
    case Op::kEqual:
      return a == b ? 1 : 0;
    case Op::kWhere:
      return a != 0 ? b : c;
    case Op::kAbs:
      return std::abs(a);
    case Op::kSqrt:
      return std::sqrt(a);
    case Op::kPowerOfTwo:
      return std::bit_cast<float>(std::bit_cast<uint32_t>(a + kExponentBias) << 23);
    case Op::kExponent:
      return static_cast<float>(bits >> 23 & 0xff) - 127;
    case Op::kMantissa:
      return std::bit_cast<float>((bits & 0x7fffff) | 0x3f800000);
    default:
      return std::abs(a) < kTiny ? 0 : a;
  }
}

}  // namespace

std::vector<float> Compute(const Node& node, const Values& values) {
  if (node.op == Op::kConstant) return node.values;
  const auto operand = [&](size_t k, int i, int j) {
    return k < node.operands.size() ? values[node.operands[k].node][node.operands[k].At(i, j)] : 0;
  };
  std::vector<float> result(node.size());
  for (size_t k = 0; k < node.pieces.size(); ++k) {
    const auto& [place, rows, columns] = node.pieces[k];
    for (int j = 0; j < columns; ++j) {
      for (int i = 0; i < rows; ++i) result[place.At(i, j)] = operand(k, i, j);
    }
  }
  for (int k = 0; k < node.size() && node.op != Op::kPaste; ++k) {
    const int i = k % node.rows, j = k / node.rows;
    result[k] = operand(0, i, j);
    if (IsElementwise(node.op))
      result[k] = Apply(node.op, result[k], operand(1, i, j), operand(2, i, j));
    if (node.op == Op::kRunningSum && k > 0) result[k] += result[k - 1];
    for (int next = 1; next < node.folded; ++next)
      result[k] = Apply(node.fold, result[k], operand(0, i, next), 0);
  }
  return result;
}

std::vector<float> Gather(const Values& values, View view, int rows, int columns) {
  std::vector<float> gathered;
  gathered.reserve(static_cast<size_t>(rows) * columns);
  for (int i = 0; i < rows; ++i) {
    for (int j = 0; j < columns; ++j) gathered.push_back(values[view.node][view.At(i, j)]);
  }
  return gathered;
}

PlainBrain::PlainBrain(const Program& program, absl::Span<const float> genes, uint32_t seed)
    : program_(program),
      values_(program.nodes.size()),
      counter_(Mix(seed)),
      xorshift_(FirstXorshift(seed)) {
  Run(false, genes);
  for (const Variable& each : program.variables)
    variables_.push_back(Gather(values_, each.born.Transposed(), each.columns(), each.rows()));
}

const std::vector<float>& PlainBrain::Step(absl::Span<const float> inputs) {
  Run(true, inputs);
  for (size_t k = 0; k < variables_.size(); ++k) {
    if (program_.variables[k].next >= 0) variables_[k] = values_[program_.variables[k].next];
  }
  return values_[program_.result];
}

std::vector<float> PlainBrain::ValuesOf(const std::string& variable) const {
  const auto found = std::ranges::find(program_.variables, variable, &Variable::name);
  const int k = static_cast<int>(found - program_.variables.begin());
  return Gather(variables_, {k, 0, 1, program_.variables.at(k).rows()}, found->rows(),
                found->columns());
}

void PlainBrain::Run(bool step, absl::Span<const float> given) {
  for (size_t n = 0; n < program_.nodes.size(); ++n) {
    const Node& node = program_.nodes[n];
    if (node.in_step != step) continue;
    std::vector<float>& values = values_[n];
    values.resize(node.size());
    if (node.op == Op::kGene || node.op == Op::kInput) {
      for (int k = 0; k < node.size(); ++k)
        values[k] = given[node.index + k % node.rows * node.columns + k / node.rows];
    } else if (node.op == Op::kState) {
      values = variables_[node.index];
    } else if (node.op == Op::kDraw) {
      for (int k = 0; k < node.size(); ++k)
        values[k] = Uniform(counter_ + (node.index + k) * kDrawStep);
    } else if (node.op == Op::kXorshift) {
      for (float& value : values) {
        value = static_cast<float>(Xorshift(xorshift_) >> 8) * 0x1p-24F;
        if (values_[node.operands[0].node][node.operands[0].offset] != 0)
          xorshift_ = Xorshift(xorshift_);
      }
    } else {
      values = Compute(node, values_);
    }
    if (node.op == Op::kSettle && blown_up_ == nullptr &&
        !std::ranges::all_of(values, [](float x) { return std::isfinite(x); })) {
      blown_up_ = &program_.watched[node.index];
    }
  }
  counter_ += (step ? program_.draws_in_step : program_.draws_at_birth) * kDrawStep;
}

}  // namespace neuromod::brain_file
