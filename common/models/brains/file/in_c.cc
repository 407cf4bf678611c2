#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/substitute.h"
#include "common/models/brains/c/writer.h"
#include "common/models/brains/file/exports.h"
#include "common/network/scaling.h"

namespace neuromod::brain_file {
namespace {

constexpr char kUsageInC[] = R"( *   static champion_t brain;
 *   champion_reset(&brain, 1);
 *   for (;;) choice = champion_act(&brain, observation, reward, done, action);
)";

// Of the operands $0, $1 and $2.
const char* FormulaOf(Op op) {
  switch (op) {
    case Op::kAdd:
      return "$0 + $1";
    case Op::kSubtract:
      return "$0 - $1";
    case Op::kMultiply:
      return "$0 * $1";
    case Op::kDivide:
      return "$0 / $1";
    case Op::kMin:
      return "$0 < $1 ? $0 : $1";
    case Op::kMax:
      return "$0 > $1 ? $0 : $1";
    case Op::kLess:
      return "$0 < $1 ? 1.0f : 0.0f";
    case Op::kAtMost:
      return "$0 <= $1 ? 1.0f : 0.0f";
    case Op::kEqual:
      return "$0 == $1 ? 1.0f : 0.0f";
    case Op::kWhere:
      return "$0 != 0.0f ? $1 : $2";
    case Op::kAbs:
      return "champion_abs($0)";
    case Op::kSqrt:
      return "champion_sqrt($0)";
    case Op::kPowerOfTwo:
      return "champion_power_of_two($0)";
    case Op::kExponent:
      return "champion_exponent($0)";
    case Op::kMantissa:
      return "champion_mantissa($0)";
    default:
      return "champion_settle($0, &brain->blown_up)";
  }
}

std::string OperandOf(const Instruction& operand) {
  const auto term = [&](int step, const char* index) {
    return step == 0 || operand.spilled ? ""
           : step == 1                  ? absl::StrCat(" + ", index)
                                        : absl::StrCat(" + ", step, " * ", index);
  };
  return absl::StrCat("m[", operand.offset, term(operand.inner_step, "i"),
                      term(operand.outer_step, "j"), "]");
}

std::string BodyOf(const Loop& loop) {
  const std::vector<Instruction>& all = loop.instructions;
  if (loop.kind == Loop::kDraw)
    return absl::StrFormat("    %s = champion_uniform(brain->counter, %d + i);\n",
                           OperandOf(all[0]), loop.first_draw);
  if (loop.kind == Loop::kDot) {
    return absl::Substitute("    a = $0 * $1;\n    $2 = j == 0 ? a : $2 + a;\n", OperandOf(all[0]),
                            OperandOf(all[1]), OperandOf(all[2]));
  }
  std::string body;
  for (size_t k = 0; k < all.size(); ++k) {
    const Instruction& each = all[k];
    const std::string operand = OperandOf(each);
    const char* formula = each.kind == Instruction::kLoad ? "$1" : FormulaOf(each.op);
    if (each.kind == Instruction::kStore || each.kind == Instruction::kStoreNewborn) {
      absl::StrAppend(&body, "    ", operand, " = a;\n");
    } else if (each.kind != Instruction::kOperand) {
      const bool reversed = each.kind == Instruction::kReversed;
      absl::StrAppend(&body, "    a = ",
                      absl::Substitute(formula, reversed ? operand : "a", reversed ? "a" : operand,
                                       OperandOf(all[k + 1])),
                      ";\n");
    }
  }
  return body;
}

std::string FunctionOf(const char* name, const std::vector<Loop>& loops, int draws) {
  std::string code = absl::StrCat(
      "\nstatic inline void champion_", name,
      "(champion_t* brain) {\n  CHAMPION_UNFUSED\n  float *m = brain->memory, a = 0.0f;\n");
  for (const Loop& loop : loops) {
    absl::StrAppendFormat(&code, "  CHAMPION_EACH(%d, %d) {\n%s  }\n", loop.inner, loop.outer,
                          BodyOf(loop));
  }
  return absl::StrFormat(
      "%s  brain->counter += %du * CHAMPION_DRAW_STEP;\n  (void)m, (void)a;\n}\n", code, draws);
}

}  // namespace

std::string InC(const Compiled& compiled, const Network& network) {
  const auto& [program, plan] = compiled;
  // As bits, since C has no literal for infinity.
  std::vector<uint32_t> given, places;
  for (size_t n = 0; n < program.nodes.size(); ++n) {
    const Node& node = program.nodes[n];
    if (node.op != Op::kConstant && node.op != Op::kGene) continue;
    places.insert(places.end(),
                  {static_cast<uint32_t>(plan.addresses[n]), static_cast<uint32_t>(node.size())});
    for (int k = 0; k < node.size(); ++k) {
      given.push_back(std::bit_cast<uint32_t>(
          node.op == Op::kConstant
              ? node.values[k]
              : network.genes[node.index + k % node.rows * node.columns + k / node.rows]));
    }
  }
  CWriter c(kUsageInC);
  c.Whole("OBSERVATIONS", program.observations);
  c.Whole("OUTPUTS", program.actions);
  c.Whole("CHOICES", std::ssize(program.choices));
  c.Whole("SCALED", network.scaling.units().empty() ? 0 : 1);
  c.Whole("MEMORY", plan.memory);
  c.Whole("GIVEN", std::ssize(given));
  c.Whole("INPUTS_AT", plan.inputs);
  c.Whole("RESULT_AT", plan.addresses[program.result]);
  c.Scaling(ScalingTables(network.scaling.units().empty() ? PlainScaling(1 + program.observations)
                                                          : network.scaling));
  c.Wholes("uint32_t", "choice_size",
           std::vector<uint32_t>(program.choices.begin(), program.choices.end()));
  c.Text(
      "/* The bits of the constants and the genes, and the place and the size of each run of them. "
      "*/\n");
  c.Wholes("uint32_t", "given", given);
  c.Wholes("uint32_t", "given_runs", places);
  c.File("file.c");
  c.Text(FunctionOf("birth", plan.birth, program.draws_at_birth));
  c.Text(FunctionOf("think", plan.step, program.draws_in_step));
  c.File("file_act.c");
  c.File("act_single.c");
  return c.text();
}

}  // namespace neuromod::brain_file
