#include "common/models/brains/file/formulas/expression.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "common/models/brains/file/syntax/syntax.h"

namespace neuromod::brain_file {
namespace {

struct Operator {
  int operands;
  std::string function;  // Of NumPy. Empty for a sign.
};

const std::map<std::string, Operator>& OperatorTable() {
  static const auto* table = new std::map<std::string, Operator>{
      {"+", {2, ""}},      {"-", {2, ""}},        {"*", {2, ""}},          {"/", {2, ""}},
      {"abs", {1, "abs"}}, {"sign", {1, "sign"}}, {"tanh", {1, "tanh"}},   {"exp", {1, "exp"}},
      {"log", {1, "log"}}, {"sqrt", {1, "sqrt"}}, {"min", {2, "minimum"}}, {"max", {2, "maximum"}}};
  return *table;
}

// How tightly it binds.
int Precedence(const Expression& each) {
  if (each.operands.size() == 2 && (each.name == "+" || each.name == "-")) return 0;
  return each.operands.size() == 2 && (each.name == "*" || each.name == "/") ? 1 : 2;
}

std::optional<Expression> Read(const Syntax& syntax, const std::vector<std::string>& arguments) {
  const std::vector<Syntax>& items = syntax.items;
  if (double value = 0; syntax.kind == Syntax::kNumber && absl::SimpleAtod(syntax.text, &value))
    return Expression::Constant(value);
  if (syntax.kind == Syntax::kName && std::ranges::count(arguments, syntax.text) > 0)
    return Expression{syntax.text};
  Expression read = {syntax.text};
  size_t first = 0;
  if (syntax.kind == Syntax::kCall && items[0].kind == Syntax::kAttribute &&
      items[0].items[0].text == "np") {
    read.name = "";
    first = 1;
    for (const auto& [name, op] : OperatorTable()) {
      if (op.function == items[0].items[1].text) read.name = name;
    }
  } else if (syntax.kind == Syntax::kUnary && syntax.text == "-") {
    read = {"*", 0, {Expression::Constant(-1)}};
  } else if (syntax.kind != Syntax::kBinary) {
    return std::nullopt;
  }
  for (size_t k = first; k < items.size(); ++k) {
    std::optional<Expression> operand = Read(items[k], arguments);
    if (!operand) return std::nullopt;
    if (syntax.kind == Syntax::kUnary && operand->is_constant())
      return Expression::Constant(-operand->value);
    read.operands.push_back(*std::move(operand));
  }
  if (read.operands.empty() || std::ssize(read.operands) != OperandsOf(read.name))
    return std::nullopt;
  return read;
}

}  // namespace

Expression Expression::Constant(double value) {
  constexpr double kLargest = 1e6, kSmallest = 1e-9;
  Expression constant;
  if (std::abs(value) >= kSmallest)
    std::ignore = absl::SimpleAtod(absl::StrFormat("%.3g", std::clamp(value, -kLargest, kLargest)),
                                   &constant.value);
  return constant;
}

int Expression::Length() const {
  int length = 1;
  for (const Expression& operand : operands) length += operand.Length();
  return length;
}

std::string Expression::Python() const {
  if (is_constant()) return absl::StrFormat("%g", value);
  if (operands.empty()) return name;
  if (const std::string& function = OperatorTable().at(name).function; !function.empty()) {
    return absl::StrCat("np.", function, "(", operands[0].Python(),
                        operands.size() > 1 ? ", " + operands[1].Python() : "", ")");
  }
  const auto side = [&](int k) {
    const std::string text = operands[k].Python();
    return Precedence(operands[k]) < Precedence(*this) + k ? "(" + text + ")" : text;
  };
  return absl::StrCat(side(0), " ", name, " ", side(1));
}

int OperandsOf(const std::string& op) {
  return OperatorTable().contains(op) ? OperatorTable().at(op).operands : 0;
}

std::vector<std::string> AllOperators() {
  std::vector<std::string> names;
  for (const auto& [name, op] : OperatorTable()) names.push_back(name);
  return names;
}

std::optional<Expression> ParseExpression(const std::string& text,
                                          const std::vector<std::string>& arguments) {
  constexpr size_t kLongestText = 4096;
  try {
    const std::vector<Syntax> parsed = Parse(text.size() <= kLongestText ? text : "");
    if (parsed.size() == 1 && parsed[0].kind == Syntax::kAssignment && parsed[0].items.size() == 1)
      return Read(parsed[0].items[0], arguments);
  } catch (const Mistake&) {
    return std::nullopt;
  }
  return std::nullopt;
}

}  // namespace neuromod::brain_file
