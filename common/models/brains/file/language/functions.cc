#include "common/models/brains/file/language/functions.h"

#include <cmath>
#include <numeric>

namespace neuromod::brain_file {
namespace {

using Arguments = const std::vector<Value>&;

bool IsGiven(const Value& argument) { return argument.kind != Value::kNone; }

Function Elementwise(Op op) {
  return {{"x"}, [op](Operators& o, Arguments a) {
            if (a[0].kind == Value::kNumber && op == Op::kSqrt)
              return Value::Number(std::sqrt(a[0].number), Type::kReal);
            if (a[0].kind == Value::kNumber && op == Op::kAbs)
              return Value::Number(std::abs(a[0].number), a[0].type);
            const Array x = o.ToArray(a[0]);
            return Value::Of(o.graph().Elementwise(op, {x}, op == Op::kAbs ? x.type : Type::kReal));
          }};
}

Function Folding(Op op, bool mean = false) {
  return {{"a", "axis=", "keepdims="}, [=](Operators& o, Arguments a) {
            const Array all = o.ToArray(a[0]);
            std::optional<int> axis;
            if (IsGiven(a[1])) axis = a[1].Whole("an axis");
            Array folded = o.graph().Fold(op, all, axis);
            if (mean) {
              const int count = all.size() / std::max(folded.size(), 1);
              if (count == 0 && folded.size() > 0) Refuse("an empty array has no mean");
              folded = o.graph().Elementwise(
                  Op::kDivide, {folded, o.graph().Constant(static_cast<float>(count))});
            }
            while (IsGiven(a[2]) && a[2].Known("keepdims") != 0 && folded.rank() < all.rank())
              folded = folded.Widened(axis ? (*axis + all.rank()) % all.rank() : 0);
            return Value::Of(folded);
          }};
}

Function Extreme(Op op) {
  return {{"x1", "x2"}, [op](Operators& o, Arguments a) {
            if (a[0].kind == Value::kNumber && a[1].kind == Value::kNumber)
              return Value::Number(
                  (a[0].number < a[1].number) == (op == Op::kMin) ? a[0].number : a[1].number,
                  std::max(a[0].type, a[1].type));
            const Array first = o.ToArray(a[0]);
            return Value::Of(o.Extreme(op, first, o.ToArray(a[1])));
          }};
}

// Python's own min and max.
Function ExtremeOfNumbers(Op op) {
  return {{"a", "b="}, [op](Operators& o, Arguments a) {
            const int most_axes = IsGiven(a[1]) ? 0 : 1;
            for (const Value& each : a) {
              if (IsGiven(each) && o.ToArray(each).rank() > most_axes)
                Refuse("Python's min and max compare single numbers; use np.minimum or np.maximum");
            }
            return IsGiven(a[1]) ? Extreme(op).call(o, a) : Folding(op).call(o, {a[0], {}, {}});
          }};
}

Function Filled(float number, bool like) {
  return {{like ? "a" : "shape"}, [=](Operators& o, Arguments a) {
            const Array model = like ? o.ToArray(a[0]) : Graph::Blank(a[0].AsShape());
            return Value::Of(o.graph().Constant(number, model.type).BroadcastTo(model.shape));
          }};
}

Array Range(Graph& graph, int start, int stop, int step) {
  if (step == 0) Refuse("a range's step cannot be 0");
  std::vector<float> numbers;
  for (int n = start; step > 0 ? n < stop : n > stop; n += step)
    numbers.push_back(static_cast<float>(n));
  return graph.Constants(std::move(numbers), Type::kWhole);
}

Value Arange(Operators& o, Arguments a) {
  constexpr char kWhat[] = "an argument of np.arange";
  const int first = a[0].Whole(kWhat), step = IsGiven(a[2]) ? a[2].Whole(kWhat) : 1;
  return Value::Of(IsGiven(a[1]) ? Range(o.graph(), first, a[1].Whole(kWhat), step)
                                 : Range(o.graph(), 0, first, step));
}

Value Eye(Operators& o, Arguments a) {
  const Shape shape = Value::Items({a[0], IsGiven(a[1]) ? a[1] : a[0]}).AsShape();
  return Value::Of(o.graph().Elementwise(
      Op::kEqual, {Range(o.graph(), 0, shape[0], 1).Widened(1), Range(o.graph(), 0, shape[1], 1)}));
}

Value Outer(Operators& o, Arguments a) {
  const Array column = o.ToArray(a[0]), row = o.ToArray(a[1]);
  if (column.rank() > 1 || row.rank() > 1)
    Refuse("np.outer takes two vectors, not the shapes ", ShapeText(column.shape), " and ",
           ShapeText(row.shape));
  return o.Binary("*", Value::Of(column.BroadcastTo({column.size()}).Widened(1)), Value::Of(row));
}

Value Concatenate(Operators& o, Arguments a) {
  if (a[0].kind != Value::kItems)
    Refuse("np.concatenate takes a list of arrays, as in np.concatenate([x, h])");
  std::vector<Array> parts;
  for (const Value& part : a[0].items()) parts.push_back(o.ToArray(part));
  return Value::Of(o.graph().Concatenate(parts, IsGiven(a[1]) ? a[1].Whole("an axis") : 0));
}

// Single numbers and vectors, end to end.
Value Join(Operators& o, Arguments parts) {
  std::vector<Array> vectors;
  for (const Value& part : parts) {
    const Array array = o.ToArray(part);
    if (array.rank() > 1) Refuse("join matrices with np.concatenate");
    vectors.push_back(array.BroadcastTo({array.size()}));
  }
  return Value::Of(o.graph().Concatenate(vectors, 0));
}

// A NaN in `a` stays, since kMin and kMax then give their second operand.
Value Clip(Operators& o, Arguments a) {
  Array held = o.graph().Copy(o.ToArray(a[0]));
  for (const auto& [bound, op] : {std::pair(a[1], Op::kMax), std::pair(a[2], Op::kMin)}) {
    if (!IsGiven(bound)) continue;
    const Array limit = o.ToArray(bound);
    held = o.graph().Elementwise(op, {limit, held}, std::max(held.type, limit.type));
  }
  return Value::Of(held);
}

Value Where(Operators& o, Arguments a) {
  const std::vector<Array> operands = {o.ToArray(a[0]), o.ToArray(a[1]), o.ToArray(a[2])};
  return Value::Of(
      o.graph().Elementwise(Op::kWhere, operands, std::max(operands[1].type, operands[2].type)));
}

Value Copy(Operators& o, Arguments a) { return Value::Of(o.graph().Copy(o.ToArray(a[0]))); }

Value Length(Operators& o, Arguments a) {
  if (a[0].kind == Value::kItems)
    return Value::Number(static_cast<double>(a[0].items().size()), Type::kWhole);
  const Array array = o.ToArray(a[0]);
  if (array.rank() == 0) Refuse("a single number has no length");
  return Value::Number(array.rows(), Type::kWhole);
}

Value Float(Operators& o, Arguments a) {
  if (a[0].kind == Value::kNumber) return Value::Number(a[0].number, Type::kReal);
  Array array = o.ToArray(a[0]);
  if (array.rank() > 0) Refuse("float takes a single number, not ", a[0].Describe());
  array.type = Type::kReal;
  return Value::Of(array);
}

}  // namespace

const std::map<std::string, Function>& Functions() {
  static const auto* functions = new std::map<std::string, Function>{
      {"np.zeros", Filled(0, false)},
      {"np.ones", Filled(1, false)},
      {"np.zeros_like", Filled(0, true)},
      {"np.ones_like", Filled(1, true)},
      {"np.full",
       {{"shape", "fill_value"},
        [](Operators& o, Arguments a) {
          return Copy(o, {Value::Of(o.ToArray(a[1]).BroadcastTo(a[0].AsShape()))});
        }}},
      {"np.eye", {{"N", "M="}, Eye}},
      {"np.arange", {{"start", "stop=", "step="}, Arange}},
      {"np.array", {{"object"}, Copy}},
      {"np.copy", {{"a"}, Copy}},
      {"np.outer", {{"a", "b"}, Outer}},
      {"np.dot",
       {{"a", "b"},
        [](Operators& o, Arguments a) { return o.Binary("@", Copy(o, {a[0]}), a[1]); }}},
      {"np.concatenate", {{"arrays", "axis="}, Concatenate}},
      {"np.append", {{"arr", "values"}, Join}},
      {"np.hstack", {{"tup"}, [](Operators& o, Arguments a) { return Join(o, a[0].items()); }}},
      {"np.sum", Folding(Op::kAdd)},
      {"np.mean", Folding(Op::kAdd, true)},
      {"np.max", Folding(Op::kMax)},
      {"np.min", Folding(Op::kMin)},
      {"np.cumsum",
       {{"a"},
        [](Operators& o, Arguments a) {
          return Value::Of(o.graph().RunningSum(o.ToArray(a[0])));
        }}},
      {"np.maximum", Extreme(Op::kMax)},
      {"np.minimum", Extreme(Op::kMin)},
      {"np.clip", {{"a", "a_min=", "a_max="}, Clip}},
      {"np.where", {{"condition", "x", "y"}, Where}},
      {"np.abs", Elementwise(Op::kAbs)},
      {"np.sqrt", Elementwise(Op::kSqrt)},
      {"abs", Elementwise(Op::kAbs)},
      {"max", ExtremeOfNumbers(Op::kMax)},
      {"min", ExtremeOfNumbers(Op::kMin)},
      {"len", {{"obj"}, Length}},
      {"float", {{"x"}, Float}},
      {"int",
       {{"x"},
        [](Operators&, Arguments a) {
          return Value::Number(std::trunc(a[0].Known("int's argument")), Type::kWhole);
        }}},
      {"_power_of_two", Elementwise(Op::kPowerOfTwo)},
      {"_exponent", Elementwise(Op::kExponent)},
      {"_mantissa", Elementwise(Op::kMantissa)},
  };
  return *functions;
}

std::string InPlaceOf(const std::string& name) {
  static const auto* advice = new std::map<std::string, std::string>{
      {"fill_diagonal", "m * (1 - np.eye(n))"},
      {"linalg", "a norm as np.sqrt(np.sum(v ** 2)); an inverse can only be updated step by step"},
      {"random", "self.normal(shape), self.uniform(shape) or self.choose(p)"},
      {"einsum", "@, np.outer or np.sum"},
      {"matmul", "a @ b"},
      {"power", "a ** 2, or np.exp(b * np.log(a))"},
      {"std", "np.sqrt(np.mean((v - np.mean(v)) ** 2))"},
      {"var", "np.mean((v - np.mean(v)) ** 2)"},
      {"vstack", "np.concatenate([m, v[None, :]]), or np.array([a, b]) for vectors"},
      {"split", "slices, as in z[:n] and z[n:]"},
      {"tril", "m * (np.arange(n)[:, None] >= np.arange(n))"},
      {"triu", "m * (np.arange(n)[:, None] <= np.arange(n))"},
      {"flatten", "np.concatenate([m[0], m[1]])"},
      {"stack", "np.array([a, b])"},
      {"roll", "np.concatenate([v[-1:], v[:-1]])"},
      {"diag", "np.eye(n) * v to make one, or np.sum(np.eye(n) * m, axis=1) to read it"},
      {"transpose", "a.T"},
      {"reshape", "v[:, None] for a column, or np.array([v[:n], v[n:]]) for rows"},
      {"astype", "1.0 * a"},
      {"log1p", "np.log(1 + x)"},
      {"heaviside", "np.where(x > 0, 1.0, 0.0)"},
      {"linspace", "np.arange(n) / (n - 1)"},
  };
  return advice->contains(name) ? advice->at(name) : "";
}

}  // namespace neuromod::brain_file
