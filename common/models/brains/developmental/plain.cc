// The kernels in plain Eigen. Only element-wise operations are left to it: each sum's order is
// written out.

#include <algorithm>

#include "common/models/brains/developmental/kernels.h"

namespace neuromod::dn {
namespace {

using Floats = Eigen::Array<float, 1, Eigen::Dynamic>;
using Input = Eigen::Map<const Floats>;
using Output = Eigen::Map<Floats>;

float Dot(const float* a, const float* b, int size) {
  using Stripes = Eigen::Array<float, kStripes, 1>;
  Stripes sums = Stripes::Zero();
  for (int i = 0; i < size; i += kStripes) sums += Stripes::Map(a + i) * Stripes::Map(b + i);
  for (int half = kStripes / 2; half > 0; half /= 2) sums.head(half) += sums.segment(half, half);
  return sums[0];
}

void Mix(float a_share, const float* a, float b_share, const float* b, int size, float* out) {
  Output(out, size) = a_share * Input(a, size) + b_share * Input(b, size);
}

void DotRows(const Table& table, int rows, const float* x, const float* scales, float* out) {
  for (int i = 0; i < rows; ++i) out[i] = scales[i] * Dot(table.row(i), x, table.stride());
}

void DotColumns(const Table& table, const float* x, const float* scales, float* out) {
  Output sums(out, table.stride());
  sums.setZero();
  for (int i = 0; i < table.rows(); ++i) sums += table.matrix().row(i).array() * x[i];
  sums *= Input(scales, table.stride());
}

void Strongest(const float* values, int count, int wanted, std::vector<Response>& out) {
  out.resize(count);
  for (int i = 0; i < count; ++i) out[i] = {i, values[i]};
  wanted = std::min(wanted, count);
  std::partial_sort(out.begin(), out.begin() + wanted, out.end(), [](Response a, Response b) {
    return a.value != b.value ? a.value > b.value : a.neuron < b.neuron;
  });
  out.resize(wanted);
}

}  // namespace

const Kernels& PlainKernels() {
  static constexpr Kernels kKernels = {Dot, Mix, DotRows, DotColumns, Strongest};
  return kKernels;
}

}  // namespace neuromod::dn
