#ifndef NEUROMOD_COMMON_MODELS_BRAINS_FILE_LANGUAGE_GRAPH_H_
#define NEUROMOD_COMMON_MODELS_BRAINS_FILE_LANGUAGE_GRAPH_H_

// NumPy's operations on arrays, as nodes of a program. Each throws a Mistake where NumPy would
// raise.

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "common/models/brains/file/plain.h"
#include "common/models/engine/program.h"

namespace neuromod::brain_file {

inline constexpr int kMaxOperations = 20'000;
inline constexpr int kMaxArraySize = 4'000'000;
inline constexpr int64_t kMaxWork = 100'000'000;  // The numbers that birth and one step compute.

using Shape = std::vector<int>;
// "(3, 4)", "(3,)" or "()".
std::string ShapeText(const Shape& shape);

// What NumPy's dtype would be. All are computed as float32.
enum class Type { kFlag, kWhole, kReal };

struct Array {
  int node = 0, offset = 0;
  Shape shape = {};
  std::vector<int> steps = {};  // For each axis.
  Type type = Type::kReal;
  int identity = 0;  // The same for arrays that would share their memory in NumPy.

  int rank() const { return static_cast<int>(shape.size()); }
  int rows() const { return rank() > 0 ? shape[0] : 1; }
  int columns() const { return rank() > 1 ? shape[1] : 1; }
  int size() const { return rows() * columns(); }
  View view() const { return {node, offset, rank() > 0 ? steps[0] : 0, rank() > 1 ? steps[1] : 0}; }

  Array Transposed() const;
  Array BroadcastTo(const Shape& target) const;
  // One place of an axis, which is then gone.
  Array At(int axis, int place) const;
  // With an axis of length 1 before `axis`.
  Array Widened(int axis) const;
};

class Graph {
 public:
  explicit Graph(std::vector<Node>& nodes) : nodes_(nodes) {}

  // A node with no operands. Its shape is checked.
  Array Source(Node node, const Shape& shape);
  Array Constant(float value, Type type = Type::kReal);
  Array Constants(std::vector<float> values, Type type);
  // The same numbers, as another array.
  Array Copy(Array array);

  Array Elementwise(Op op, const std::vector<Array>& operands, Type type = Type::kReal);
  Array Settle(const Array& array, int watched);
  // With no axis, each row and then the rows' results.
  Array Fold(Op op, const Array& array, std::optional<int> axis);
  Array RunningSum(const Array& vector);
  Array Product(const Array& a, const Array& b);
  Array Concatenate(const std::vector<Array>& parts, int axis);
  // `whole` with `part` in a place, which is a view of Blank(whole.shape).
  Array Overwrite(const Array& whole, const Array& place, const Array& part);
  static Array Blank(const Shape& shape);

  // Row by row. Empty if they depend on genes or draws, or on what `step` is given.
  std::optional<std::vector<float>> KnownValues(const Array& array);

  bool IsConstant(const Array& array) const { return nodes_[array.node].op == Op::kConstant; }

 private:
  Array Add(Node node, const Shape& shape, Type type);

  std::vector<Node>& nodes_;
  std::map<uint32_t, int> constants_;  // The nodes of single numbers, by their bits.
  Values known_;
  int64_t work_ = 0;
  int identities_ = 0;
};

}  // namespace neuromod::brain_file

#endif  // NEUROMOD_COMMON_MODELS_BRAINS_FILE_LANGUAGE_GRAPH_H_
