#ifndef NEUROMOD_COMMON_MODELS_BRAINS_DEVELOPMENTAL_KERNELS_H_
#define NEUROMOD_COMMON_MODELS_BRAINS_DEVELOPMENTAL_KERNELS_H_

// The Developmental Network's hot loops. plain.cc says what each computes; kernels.cc computes the
// same bits with vectors of any width.

#include <hwy/aligned_allocator.h>

#include <Eigen/Core>
#include <algorithm>
#include <vector>

namespace neuromod::dn {

// A long sum is 16 partial sums, each of every 16th term, which are then added by halves. That one
// order suits every vector width.
inline constexpr int kStripes = 16;

constexpr int Padded(int count) { return (count + kStripes - 1) / kStripes * kStripes; }

// A matrix of floats, at first 0, whose rows are aligned for vectors and padded with zeros.
class Table {
 public:
  using Matrix = Eigen::Matrix<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

  Table(int rows, int columns)
      : rows_(rows), stride_(Padded(columns)), cells_(hwy::AllocateAligned<float>(size())) {
    std::fill_n(cells_.get(), size(), 0.0F);
  }

  int rows() const { return rows_; }
  int stride() const { return stride_; }  // Columns, with the padding.
  float* row(int index = 0) { return cells_.get() + ptrdiff_t{index} * stride_; }
  const float* row(int index = 0) const { return cells_.get() + ptrdiff_t{index} * stride_; }
  Eigen::Map<Matrix> matrix() { return {row(), rows_, stride_}; }
  Eigen::Map<const Matrix> matrix() const { return {row(), rows_, stride_}; }

 private:
  size_t size() const { return size_t{unsigned(rows_)} * unsigned(stride_); }

  int rows_, stride_;
  hwy::AlignedFreeUniquePtr<float[]> cells_;
};

struct Response {
  int neuron;
  float value;

  bool operator==(const Response&) const = default;
};

// Pointers are rows of a Table, and `size` is its stride.
struct Kernels {
  float (*dot)(const float* a, const float* b, int size);
  // out = a_share a + b_share b. `out` may be `a`.
  void (*mix)(float a_share, const float* a, float b_share, const float* b, int size, float* out);
  // out[i] = scales[i] dot(row i, x), for the first `rows` rows.
  void (*dot_rows)(const Table& table, int rows, const float* x, const float* scales, float* out);
  // out[j] = scales[j] sum_i table(i, j) x[i], summed from i = 0.
  void (*dot_columns)(const Table& table, const float* x, const float* scales, float* out);
  // The `wanted` greatest of the first `count` values, greatest first; ties go to the lowest index.
  void (*strongest)(const float* values, int count, int wanted, std::vector<Response>& out);
};

const Kernels& PlainKernels();
// For the instruction set in use at the time of the call.
const Kernels& VectorKernels();

}  // namespace neuromod::dn

#endif  // NEUROMOD_COMMON_MODELS_BRAINS_DEVELOPMENTAL_KERNELS_H_
