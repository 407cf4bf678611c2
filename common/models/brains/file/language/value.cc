#include "common/models/brains/file/language/value.h"

#include <algorithm>
#include <cmath>

#include "common/numeric/exact.h"
#include "common/text/words.h"

namespace neuromod::brain_file {
namespace {

constexpr int kMaxListDepth = 8, kMaxPower = 64;

// By squaring. `times` multiplies two, and the exponent is at least 1.
template <typename T>
T WholePower(const T& base, int exponent, const auto& times) {
  if (exponent == 1) return base;
  const T half = WholePower(base, exponent / 2, times);
  return exponent % 2 == 1 ? times(times(half, half), base) : times(half, half);
}

double NumberPower(double base, double exponent) {
  if (exponent == 0) return 1;
  if (exponent < 0) return 1 / NumberPower(base, -exponent);
  if (exponent == std::floor(exponent) && exponent <= INT32_MAX)
    return WholePower(base, static_cast<int>(exponent), std::multiplies());
  if (exponent == 0.5 || base == 0) return std::sqrt(base);
  return base > 0 && std::isfinite(base * exponent) ? exact::Pow(base, exponent) : NAN;
}

Value OnNumbers(const std::string& sign, const Value& left, const Value& right) {
  const double a = left.number, b = right.number;
  const Type type = std::max({left.type, right.type, Type::kWhole});
  if ((sign == "/" || sign == "//" || sign == "%") && b == 0) Refuse("this divides by zero");
  if (sign == "+") return Value::Number(a + b, type);
  if (sign == "-") return Value::Number(a - b, type);
  if (sign == "*") return Value::Number(a * b, type);
  if (sign == "/") return Value::Number(a / b, Type::kReal);
  if (sign == "//") return Value::Number(std::floor(a / b), type);
  if (sign == "%") return Value::Number(a - b * std::floor(a / b), type);
  if (sign == "**") return Value::Number(NumberPower(a, b), b < 0 ? Type::kReal : type);
  const std::map<std::string, bool> truths = {{"<", a < b},   {"<=", a <= b}, {">", a > b},
                                              {">=", a >= b}, {"==", a == b}, {"!=", a != b}};
  return Value::Number(truths.at(sign) ? 1 : 0, Type::kFlag);
}

// The first place, the number of places and the step of a slice, as Python has them.
std::array<int, 3> Places(const Value& slice, int length) {
  const std::vector<Value>& parts = slice.items();
  const int step = parts[2].kind == Value::kNone ? 1 : parts[2].Whole("a slice's step");
  if (step == 0) Refuse("a slice's step cannot be 0");
  const int low = step > 0 ? 0 : -1, high = low + length;
  const auto end = [&](const Value& given, int otherwise) {
    if (given.kind == Value::kNone) return otherwise;
    const int place = given.Whole("a slice's end");
    return std::clamp(place < 0 ? place + length : place, low, high);
  };
  const int start = end(parts[0], step > 0 ? low : high),
            stop = end(parts[1], step > 0 ? high : low);
  const int count = std::max(0, (stop - start + step + (step > 0 ? -1 : 1)) / step);
  return {count > 0 ? start : 0, count, count > 1 ? step : 0};
}

Value IndexOfItems(const std::vector<Value>& items, const std::vector<Value>& subscripts) {
  const int length = static_cast<int>(items.size());
  if (subscripts.size() != 1) Refuse("a list takes one index; make it an array with np.array");
  if (subscripts[0].kind != Value::kSlice)
    return items[Graph::Blank({length}).At(0, subscripts[0].Whole("an index")).offset];
  const auto [start, count, step] = Places(subscripts[0], length);
  std::vector<Value> taken(count);
  for (int k = 0; k < count; ++k) taken[k] = items[start + k * step];
  return Value::Items(std::move(taken));
}

}  // namespace

Value Value::Number(double number, Type type) {
  // Python's whole numbers have no -0.
  return {.kind = kNumber, .number = type == Type::kReal ? number : number + 0.0, .type = type};
}

Value Value::Of(Array array) { return {.kind = kArray, .array = std::move(array)}; }

Value Value::Items(std::vector<Value> items, Kind kind) {
  Value value = {.kind = kind};
  for (const Value& item : items) value.depth = std::max(value.depth, item.depth + 1);
  if (value.depth > kMaxListDepth)
    Refuse("lists are nested deeper than the limit of ", kMaxListDepth);
  value.shared_items = std::make_shared<std::vector<Value>>(std::move(items));
  return value;
}

Value Value::Offered(std::string name, std::vector<Value> items) {
  Value value = Items(std::move(items), kOffered);
  value.name = std::move(name);
  return value;
}

const std::vector<Value>& Value::items() const {
  static const auto* none = new std::vector<Value>;
  return shared_items == nullptr ? *none : *shared_items;
}

std::string Value::Describe() const {
  switch (kind) {
    case kNone:
      return "None";
    case kNumber:
      return absl::StrCat("the number ", Shortest(number),
                          type == Type::kReal && number == std::floor(number) ? ".0" : "");
    case kArray:
      return "an array of the shape " + ShapeText(array.shape);
    case kItems:
      return "a list or a tuple";
    case kSlice:
      return "a slice";
    case kOffered:
      return name;
    case kFunction:
      return "a function";
    default:
      return "self";
  }
}

double Value::Known(const char* what) const {
  if (kind == kNumber) return number;
  Refuse(what, " must be a number that follows from the settings and the sizes, not ", Describe());
}

int Value::Whole(const char* what) const {
  if (Known(what); type == Type::kReal)
    Refuse(what, " must be a whole number, not ", Describe(),
           "; divide with //, and give a size's setting no decimal point");
  if (!(std::abs(number) <= kMaxArraySize))
    Refuse(what, " of ", Shortest(number), " is past the limit of ", kMaxArraySize);
  return static_cast<int>(number);
}

Shape Value::AsShape() const {
  Shape shape;
  for (const Value& length : kind == kItems ? items() : std::vector{*this}) {
    shape.push_back(length.Whole("a length"));
    if (shape.back() < 0) Refuse("a length cannot be ", shape.back());
  }
  return Graph::Blank(shape).shape;
}

Array Operators::ToArray(const Value& value) {
  if (value.kind == Value::kNumber)
    return graph_.Constant(static_cast<float>(value.number), value.type);
  if (value.kind == Value::kArray) {
    const auto changed = changed_at_.find(value.array.identity);
    if (changed == changed_at_.end() || value.array.rank() == 0) return value.array;
    throw Mistake{
        "this changes an array in place that is also used under another name, or as a slice. "
        "Make the other one with .copy(), or write a = a + b in place of a += b",
        changed->second};
  }
  if (value.kind != Value::kItems)
    Refuse("expected a number or an array, found ", value.Describe());
  const std::vector<Value>& items = value.items();
  if (std::ranges::all_of(items, [](const Value& item) { return item.kind == Value::kNumber; })) {
    std::vector<float> numbers;
    Type type = items.empty() ? Type::kReal : Type::kFlag;
    for (const Value& item : items) {
      numbers.push_back(static_cast<float>(item.number));
      type = std::max(type, item.type);
    }
    return graph_.Constants(std::move(numbers), type);
  }
  std::vector<Array> parts(items.size());
  std::ranges::transform(items, parts.begin(),
                         [&](const Value& item) { return ToArray(item).Widened(0); });
  return graph_.Concatenate(parts, 0);
}

Value Operators::Unary(const std::string& sign, const Value& a) {
  if (a.kind == Value::kItems) Refuse("a list has no ", sign, "; make it an array with np.array");
  if (sign != "~" && a.kind == Value::kNumber)
    return Value::Number(sign == "-" ? -a.number : a.number, std::max(a.type, Type::kWhole));
  const Array array = ToArray(a);
  if ((sign == "~") != (array.type == Type::kFlag && a.kind == Value::kArray))
    Refuse(sign == "~" ? "~ takes a comparison of arrays; for done, write 1 - done"
                       : "a comparison has no sign; multiply it by -1.0");
  if (sign == "~" && array.rank() == 0)
    Refuse("~ of a single comparison may be -1 or -2 in Python; write 1 - (a > b)");
  if (sign == "+") return Value::Of(graph_.Copy(array));
  return Value::Of(graph_.Elementwise(sign == "~" ? Op::kEqual : Op::kMultiply,
                                      {array, graph_.Constant(sign == "~" ? 0 : -1)}, array.type));
}

Value Operators::Binary(const std::string& sign, const Value& a, const Value& b) {
  const bool for_arrays = sign == "@" || sign == "&" || sign == "|";
  if (a.kind == Value::kNumber && b.kind == Value::kNumber && !for_arrays)
    return OnNumbers(sign, a, b);
  if (a.kind != Value::kArray && b.kind != Value::kArray &&
      (a.kind == Value::kItems || b.kind == Value::kItems))
    Refuse("lists have no arithmetic; use np.array, or join them with np.concatenate");
  const Array left = ToArray(a);
  return Value::Of(sign == "**" ? Power(left, b) : OnArrays(sign, left, ToArray(b)));
}

Array Operators::OnArrays(const std::string& sign, const Array& a, const Array& b) {
  const Type type = std::max(a.type, b.type);
  const bool flags = type == Type::kFlag;
  if (sign == "@") return graph_.Product(a, b);
  if ((sign == "&" || sign == "|") && !flags)
    Refuse(sign, " joins two comparisons, as in (done > 0) ", sign, " (r > 0)");
  if (sign == "+" && flags && a.rank() == 0 && b.rank() == 0)
    Refuse("Python adds two comparisons, and NumPy joins them; multiply one by 1.0, or write |");
  if (sign == "+" || sign == "|")
    return graph_.Elementwise(flags ? Op::kMax : Op::kAdd, {a, b}, type);
  if (sign == "*" || sign == "&") return graph_.Elementwise(Op::kMultiply, {a, b}, type);
  if (sign == "-" && flags) Refuse("NumPy does not subtract two comparisons; multiply one by 1.0");
  if (sign == "-") return graph_.Elementwise(Op::kSubtract, {a, b}, type);
  if (sign == "/") return graph_.Elementwise(Op::kDivide, {a, b});
  if (sign == "==") return graph_.Elementwise(Op::kEqual, {a, b}, Type::kFlag);
  if (sign == "!=") return OnArrays("==", OnArrays("==", a, b), graph_.Constant(0));
  if (sign == "//" || sign == "%")
    Refuse(sign, " is only for sizes and settings; for a counter that starts again, use np.where");
  const Op op = sign.size() == 1 ? Op::kLess : Op::kAtMost;
  return graph_.Elementwise(op, sign[0] == '<' ? std::vector{a, b} : std::vector{b, a},
                            Type::kFlag);
}

Array Operators::Power(const Array& base, const Value& exponent) {
  const double size = std::abs(exponent.number);
  if (exponent.kind != Value::kNumber ||
      (size != 0.5 && (size != std::floor(size) || size > kMaxPower))) {
    Refuse("** takes 0.5 or a whole constant up to ", kMaxPower,
           "; write a ** b as np.exp(b * np.log(a))");
  }
  const Type type = std::max({base.type, exponent.type, Type::kWhole});
  if (size == 0) return graph_.Constant(1, type).BroadcastTo(base.shape);
  const auto times = [&](const Array& a, const Array& b) {
    return graph_.Elementwise(Op::kMultiply, {a, b});
  };
  Array power = size == 0.5 ? graph_.Elementwise(Op::kSqrt, {base})
                            : WholePower(base, static_cast<int>(size), times);
  power.type = type;
  return exponent.number > 0 ? graph_.Copy(power) : OnArrays("/", graph_.Constant(1), power);
}

// kMin and kMax give their second operand if either is NaN.
Array Operators::Extreme(Op op, const Array& a, const Array& b) {
  const Type type = std::max(a.type, b.type);
  if (graph_.IsConstant(a)) return graph_.Elementwise(op, {a, b}, type);
  if (graph_.IsConstant(b)) return graph_.Elementwise(op, {b, a}, type);
  return graph_.Elementwise(Op::kWhere, {OnArrays("==", a, a), graph_.Elementwise(op, {a, b}), a},
                            type);
}

Value Operators::Index(const Value& owner, const std::vector<Value>& subscripts) {
  if (owner.kind == Value::kItems) return IndexOfItems(owner.items(), subscripts);
  if (owner.kind != Value::kArray) Refuse(owner.Describe(), " cannot be indexed");
  Array array = ToArray(owner);
  int axis = 0, added = 0;
  std::vector<int> new_axes;  // They come last, since w[None, 0] has three dimensions on the way.
  for (const Value& subscript : subscripts) {
    if (subscript.kind == Value::kNone) {
      new_axes.push_back(axis + added++);
    } else if (axis == array.rank()) {
      Refuse("too many indices for an array of the shape ", ShapeText(owner.array.shape));
    } else if (subscript.kind == Value::kSlice) {
      const auto [start, count, step] = Places(subscript, array.shape[axis]);
      array.offset += start * array.steps[axis];
      array.shape[axis] = count;
      array.steps[axis++] *= step;
    } else if (subscript.kind == Value::kNumber && subscript.type != Type::kFlag) {
      array = array.At(axis, subscript.Whole("an index"));
    } else {
      Refuse("an index must be a constant or a slice, not ", subscript.Describe(),
             "; pick with a one-hot vector, as in chosen @ w, or mask with np.where");
    }
  }
  if (owner.array.rank() == 0) array = graph_.Copy(array);  // A number lends no memory.
  for (const int place : new_axes) array = array.Widened(place);
  return Value::Of(array);
}

void Operators::ChangeInPlace(const Array& array, int at) {
  if (array.rank() == 0) return;
  if (array.type != Type::kReal)
    Refuse(
        "this changes an array of whole numbers or comparisons in place; multiply it by 1.0 first");
  changed_at_.emplace(array.identity, at);
}

}  // namespace neuromod::brain_file
