#include "common/models/brains/file/language/graph.h"

#include <algorithm>
#include <bit>

#include "absl/strings/str_join.h"
#include "common/models/brains/file/syntax/syntax.h"

namespace neuromod::brain_file {
namespace {

void CheckShape(const Shape& shape) {
  if (shape.size() > 2)
    Refuse("an array has at most two dimensions, and this one would have the shape ",
           ShapeText(shape));
  int64_t size = 1;
  for (const int length : shape) size *= std::max(length, 1);
  if (size > kMaxArraySize)
    Refuse("an array of the shape ", ShapeText(shape), " is past the limit of ", kMaxArraySize,
           " numbers");
}

Shape Broadcast(const Shape& a, const Shape& b) {
  if (a.size() < b.size()) return Broadcast(b, a);
  Shape both = a;
  for (size_t k = 1; k <= b.size(); ++k) {
    int& length = both[a.size() - k];
    const int other = b[b.size() - k];
    if (length != other && length != 1 && other != 1) return {-1};
    if (length == 1) length = other;
  }
  return both;
}

int AxisOf(int axis, const Shape& shape) {
  const int rank = static_cast<int>(shape.size());
  if (axis < -rank || axis >= rank)
    Refuse("an array of the shape ", ShapeText(shape), " has no axis ", axis);
  return (axis + rank) % rank;
}

}  // namespace

std::string ShapeText(const Shape& shape) {
  return absl::StrCat("(", absl::StrJoin(shape, ", "), shape.size() == 1 ? ",)" : ")");
}

Array Array::Transposed() const {
  Array turned = *this;
  std::ranges::reverse(turned.shape);
  std::ranges::reverse(turned.steps);
  return turned;
}

Array Array::BroadcastTo(const Shape& target) const {
  CheckShape(target);
  if (Broadcast(shape, target) != target)
    Refuse("an array of the shape ", ShapeText(shape), " does not fit into the shape ",
           ShapeText(target));
  Array wide = *this;
  for (int axis = 0; axis < rank(); ++axis) {
    if (shape[axis] == 1) wide.steps[axis] = 0;
  }
  wide.steps.insert(wide.steps.begin(), target.size() - shape.size(), 0);
  wide.shape = target;
  return wide;
}

Array Array::At(int axis, int place) const {
  if (place < -shape[axis] || place >= shape[axis])
    Refuse("the index ", place, " is outside an axis of length ", shape[axis]);
  Array part = *this;
  part.offset += (place + shape[axis]) % shape[axis] * steps[axis];
  part.shape.erase(part.shape.begin() + axis);
  part.steps.erase(part.steps.begin() + axis);
  return part;
}

Array Array::Widened(int axis) const {
  Array wide = *this;
  wide.shape.insert(wide.shape.begin() + axis, 1);
  wide.steps.insert(wide.steps.begin() + axis, 0);
  CheckShape(wide.shape);
  return wide;
}

Array Graph::Blank(const Shape& shape) {
  CheckShape(shape);
  Array array = {.shape = shape};
  array.steps = {1, array.rows()};
  array.steps.resize(shape.size());
  return array;
}

Array Graph::Add(Node node, const Shape& shape, Type type) {
  Array array = Blank(shape);
  // An empty array is never read, and its steps lead nowhere.
  if (array.size() == 0 && node.op != Op::kSettle)
    return Copy(Constant(0, type).BroadcastTo(shape));
  node.rows = array.rows();
  node.columns = array.columns();
  for (const View& operand : node.operands) node.in_step |= nodes_[operand.node].in_step;
  work_ += int64_t{node.size()} * std::max(node.folded, 1) + std::ssize(node.pieces);
  if (std::ssize(nodes_) == kMaxOperations)
    Refuse("the brain is past the limit of ", kMaxOperations, " operations");
  if (work_ > kMaxWork)
    Refuse("the brain's operations are past the limit of ", kMaxWork, " numbers in all");
  array.node = static_cast<int>(nodes_.size());
  array.type = type;
  nodes_.push_back(std::move(node));
  return Copy(array);
}

Array Graph::Source(Node node, const Shape& shape) {
  return Add(std::move(node), shape, Type::kReal);
}

Array Graph::Constant(float value, Type type) {
  const auto bits = std::bit_cast<uint32_t>(value);
  if (!constants_.contains(bits)) constants_[bits] = Add({.values = {value}}, {}, type).node;
  return Copy({.node = constants_[bits], .type = type});
}

Array Graph::Constants(std::vector<float> values, Type type) {
  const int size = static_cast<int>(values.size());
  return Add({.values = std::move(values)}, {size}, type);
}

Array Graph::Copy(Array array) {
  array.identity = ++identities_;
  return array;
}

Array Graph::Elementwise(Op op, const std::vector<Array>& operands, Type type) {
  Shape shape;
  for (const Array& operand : operands) {
    const Shape both = Broadcast(shape, operand.shape);
    if (both == Shape{-1}) {
      Refuse("the shapes ", ShapeText(shape), " and ", ShapeText(operand.shape),
             " do not broadcast together; v[:, None] makes a column of a vector");
    }
    shape = both;
  }
  Node node = {.op = op};
  for (const Array& operand : operands) node.operands.push_back(operand.BroadcastTo(shape).view());
  return Add(std::move(node), shape, type);
}

Array Graph::Settle(const Array& array, int watched) {
  Array settled =
      Add({.op = Op::kSettle, .operands = {array.view()}, .index = watched, .in_step = true},
          array.shape, array.type);
  settled.identity = array.identity;
  return settled;
}

Array Graph::Fold(Op op, const Array& array, std::optional<int> axis) {
  if (!axis) return array.rank() == 0 ? array : Fold(op, Fold(op, array, -1), std::nullopt);
  const Array rows = array.rank() == 1 && AxisOf(*axis, array.shape) == 0 ? array.Widened(0)
                     : AxisOf(*axis, array.shape) == 0                    ? array.Transposed()
                                                                          : array;
  const Shape shape = array.rank() == 1 ? Shape{} : Shape{rows.rows()};
  const Type type = op == Op::kAdd ? std::max(array.type, Type::kWhole) : array.type;
  if (rows.columns() > 0)
    return Add({.op = Op::kFold, .operands = {rows.view()}, .fold = op, .folded = rows.columns()},
               shape, type);
  if (op != Op::kAdd) Refuse("an empty array has no maximum or minimum");
  return Constant(0, type).BroadcastTo(shape);
}

Array Graph::RunningSum(const Array& vector) {
  if (vector.rank() != 1) Refuse("expected a vector, found the shape ", ShapeText(vector.shape));
  return Add({.op = Op::kRunningSum, .operands = {vector.view()}}, vector.shape,
             std::max(vector.type, Type::kWhole));
}

Array Graph::Product(const Array& a, const Array& b) {
  if (a.rank() == 0 || b.rank() == 0 || a.shape.back() != b.shape[0]) {
    Refuse("the shapes ", ShapeText(a.shape), " and ", ShapeText(b.shape), " do not fit @: ",
           a.rank() == 0 || b.rank() == 0
               ? "multiply by a number with *"
               : "the left one's last length must be the right one's first");
  }
  const Type type = std::max(a.type, b.type);
  if (type == Type::kFlag) Refuse("@ of two comparisons is not offered; multiply one by 1.0");
  if (b.rank() == 1) {
    const Array terms = Elementwise(Op::kMultiply, {a.rank() == 1 ? a.Widened(0) : a, b}, type);
    const Array sums = Fold(Op::kAdd, terms, 1);
    return a.rank() == 1 ? sums.At(0, 0) : sums;
  }
  if (a.rank() == 1) return Product(b.Transposed(), a);
  if (b.columns() == 0) return Constant(0, type).BroadcastTo({a.rows(), 0});
  if (a.rows() > 0 && a.rows() < b.columns())
    return Product(b.Transposed(), a.Transposed()).Transposed();
  std::vector<Array> columns(a.rows() > 0 ? b.columns() : 1);
  for (int j = 0; j < std::ssize(columns); ++j) columns[j] = Product(a, b.At(1, j)).Widened(1);
  return Concatenate(columns, 1).BroadcastTo({a.rows(), b.columns()});
}

Array Graph::Concatenate(const std::vector<Array>& parts, int axis) {
  if (parts.empty()) Refuse("there is nothing to join");
  Type type = Type::kFlag;
  Shape shape = parts[0].shape;
  for (const Array& part : parts) {
    if (part.rank() == 0) Refuse("a single number cannot be joined; write it as [r]");
  }
  axis = AxisOf(axis, shape);
  shape[axis] = 0;
  for (const Array& part : parts) {
    if (part.rank() != std::ssize(shape) ||
        (part.rank() == 2 && part.shape[1 - axis] != shape[1 - axis])) {
      Refuse("the shapes ", ShapeText(parts[0].shape), " and ", ShapeText(part.shape),
             " cannot be joined along axis ", axis);
    }
    shape[axis] += part.shape[axis];
    CheckShape(shape);
    type = std::max(type, part.type);
  }
  Node node = {.op = Op::kPaste};
  Array place = Blank(shape);
  for (const Array& part : parts) {
    if (part.size() == 0) continue;
    node.operands.push_back(part.view());
    node.pieces.push_back({place.view(), part.rows(), part.columns()});
    place.offset += part.shape[axis] * place.steps[axis];
  }
  return Add(std::move(node), shape, type);
}

Array Graph::Overwrite(const Array& whole, const Array& place, const Array& part) {
  return Add({.op = Op::kPaste,
              .operands = {whole.view(), part.BroadcastTo(place.shape).view()},
              .pieces = {{Blank(whole.shape).view(), whole.rows(), whole.columns()},
                         {place.view(), place.rows(), place.columns()}}},
             whole.shape, whole.type);
}

std::optional<std::vector<float>> Graph::KnownValues(const Array& array) {
  known_.resize(nodes_.size());
  std::vector<bool> needed(array.node + 1);
  needed[array.node] = true;
  for (int n = array.node; n >= 0; --n) {
    if (!needed[n] || !known_[n].empty()) continue;
    if (nodes_[n].op != Op::kConstant && nodes_[n].operands.empty()) return std::nullopt;
    for (const View& operand : nodes_[n].operands) needed[operand.node] = true;
  }
  for (int n = 0; n <= array.node; ++n) {
    if (needed[n] && known_[n].empty()) known_[n] = Compute(nodes_[n], known_);
  }
  return Gather(known_, array.view(), array.rows(), array.columns());
}

}  // namespace neuromod::brain_file
