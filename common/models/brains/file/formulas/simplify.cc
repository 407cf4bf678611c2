#include <algorithm>
#include <cmath>
#include <map>

#include "common/models/brains/file/formulas/expression.h"
#include "common/numeric/exact.h"

namespace neuromod::brain_file {
namespace {

constexpr size_t kMostTerms = 64;

// A sum of products, each with its coefficient. A factor is an argument, or anything but +, - and
// *.
using Term = std::vector<std::string>;  // The factors' texts, sorted.
using Terms = std::map<Term, double>;

// None if it is not finite.
std::optional<double> ValueOf(const std::string& op, double a, double b) {
  if (op == "/") return b != 0 ? std::optional(a / b) : std::nullopt;
  if (op == "log") return a > 0 ? std::optional(exact::Log(a)) : std::nullopt;
  if (op == "sqrt") return a >= 0 ? std::optional(std::sqrt(a)) : std::nullopt;
  if (op == "exp") return exact::Exp(a);
  if (op == "tanh") return exact::Tanh(a);
  if (op == "abs") return std::abs(a);
  if (op == "sign") return a == 0 ? 0 : std::copysign(1, a);
  return (op == "min") == (a < b) ? a : b;
}

class Simplifier {
 public:
  Expression Shortest(const Expression& expression) {
    const Terms sum = Expand(expression);
    if (!too_large_) {
      Expression factored = Factor(sum);
      if (factored.Length() <= expression.Length()) return factored;
    }
    Expression same = expression;
    for (Expression& operand : same.operands) operand = Simplified(operand);
    return same;
  }

 private:
  Terms Expand(const Expression& expression) {
    Terms sum;
    const std::string& op = expression.name;
    if (expression.is_constant()) {
      sum[{}] = expression.value;
    } else if (op == "+" || op == "-") {
      sum = Expand(expression.operands[0]);
      for (const auto& [product, share] : Expand(expression.operands[1]))
        sum[product] += op == "+" ? share : -share;
    } else if (op == "*") {
      sum = Times(Expand(expression.operands[0]), Expand(expression.operands[1]));
    } else {
      return Other(expression);
    }
    std::erase_if(sum,
                  [](const auto& term) { return Expression::Constant(term.second).value == 0; });
    too_large_ |= sum.size() > kMostTerms;
    return too_large_ ? Terms() : sum;
  }

  static Terms Times(const Terms& left, const Terms& right) {
    Terms sum;
    for (const auto& [first, share] : left) {
      for (const auto& [second, other_share] : right) {
        Term both;
        std::ranges::merge(first, second, std::back_inserter(both));
        sum[both] += share * other_share;
      }
    }
    return sum;
  }

  Terms Other(Expression factor) {
    std::vector<Expression>& operands = factor.operands;
    for (Expression& operand : operands) operand = Simplified(operand);
    if (!operands.empty() && std::ranges::all_of(operands, &Expression::is_constant)) {
      if (const auto value = ValueOf(factor.name, operands[0].value, operands.back().value))
        return Expand(Expression::Constant(*value));
    }
    if (factor.name == "/" && operands[1].is_constant() && operands[1].value != 0)
      return Times(Expand(operands[0]), {{{}, 1 / operands[1].value}});
    if (!operands.empty() && (factor.name == "min" || factor.name == "max")) {
      if (operands[0].Python() == operands[1].Python()) return Expand(operands[0]);
      std::ranges::sort(operands, {}, &Expression::Python);
    }
    const std::string text = factor.Python();
    factors_[text] = std::move(factor);
    return {{{text}, 1}};
  }

  static Expression Join(const char* op, Expression left, Expression right) {
    return {op, 0, {std::move(left), std::move(right)}};
  }

  static bool IsOne(double share) { return Expression::Constant(share).value == 1; }

  // Takes out what the terms have in common: their coefficient's size, or the commonest factor.
  Expression Factor(const Terms& sum) const {
    if (sum.empty()) return {};
    const double size = Expression::Constant(std::abs(sum.begin()->second)).value;
    const auto has_size = [&](const auto& term) { return IsOne(std::abs(term.second) / size); };
    const bool negative = IsNegative(sum);
    if (sum.begin()->first.empty() && sum.size() == 1)
      return Expression::Constant(sum.begin()->second);
    if (size != 0 && (size != 1 || negative) && std::ranges::all_of(sum, has_size)) {
      const double share = negative ? -size : size;
      return Scaled(Expression::Constant(share), Factor(Times(sum, {{{}, 1 / share}})));
    }
    std::map<std::string, int> counts;
    for (const auto& [product, share] : sum) {
      for (size_t k = 0; k < product.size(); ++k)
        counts[product[k]] += k == 0 || product[k] != product[k - 1] ? 1 : 0;
    }
    const std::string& common =
        std::ranges::max_element(counts, {}, &std::pair<const std::string, int>::second)->first;
    Terms with, without;
    for (auto [product, share] : std::vector<std::pair<Term, double>>(sum.begin(), sum.end())) {
      const auto place = std::ranges::find(product, common);
      const bool has = place != product.end();
      if (has) product.erase(place);
      (has ? with : without)[product] = share;
    }
    if (without.empty()) return Multiple(common, with);
    if (IsNegative(without)) return Join("-", Multiple(common, with), Factor(Negated(without)));
    if (IsNegative(with)) return Join("-", Factor(without), Multiple(common, Negated(with)));
    return Join("+", Multiple(common, with), Factor(without));
  }

  Expression Multiple(const std::string& factor, const Terms& sum) const {
    Expression rest = Factor(sum);
    if (!rest.is_constant()) return Scaled(factors_.at(factor), std::move(rest));
    return rest.value == 1 ? factors_.at(factor) : Join("*", rest, factors_.at(factor));
  }

  // a * b, written from left to right with no brackets around a product.
  static Expression Scaled(Expression a, Expression b) {
    if (b.name != "*" || b.operands.empty()) {
      if (b.is_constant()) std::swap(a, b);
      return Join("*", std::move(a), std::move(b));
    }
    return Join("*", Scaled(std::move(a), std::move(b.operands[0])), std::move(b.operands[1]));
  }

  static bool IsNegative(const Terms& sum) {
    return std::ranges::all_of(sum, [](const auto& term) { return term.second < 0; });
  }
  static Terms Negated(const Terms& sum) { return Times(sum, {{{}, -1}}); }

  std::map<std::string, Expression> factors_;
  bool too_large_ = false;
};

}  // namespace

Expression Simplified(const Expression& expression) { return Simplifier().Shortest(expression); }

}  // namespace neuromod::brain_file
