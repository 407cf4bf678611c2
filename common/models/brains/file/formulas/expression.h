#ifndef NEUROMOD_COMMON_MODELS_BRAINS_FILE_FORMULAS_EXPRESSION_H_
#define NEUROMOD_COMMON_MODELS_BRAINS_FILE_FORMULAS_EXPRESSION_H_

// What stands for an open formula, as a tree.

#include <optional>
#include <string>
#include <vector>

namespace neuromod::brain_file {

struct Expression {
  static Expression Constant(double value);

  bool is_constant() const { return name.empty(); }
  // Its operators, arguments and constants.
  int Length() const;
  // With no more brackets than give the same tree back.
  std::string Python() const;

  std::string name = {};  // An argument or an operator. Empty for a constant.
  double value = 0;       // To three significant digits.
  std::vector<Expression> operands = {};
};

// 0 if it is none of those that genome.formulas.operators can name.
int OperandsOf(const std::string& op);
std::vector<std::string> AllOperators();

// None unless the text is made of those operators, numbers and these arguments.
std::optional<Expression> ParseExpression(const std::string& text,
                                          const std::vector<std::string>& arguments);

// An equal expression, within rounding, that is no longer. Most that are equal get the same form:
// sums and products are multiplied out and sorted, and then common factors are taken out again.
Expression Simplified(const Expression& expression);

}  // namespace neuromod::brain_file

#endif  // NEUROMOD_COMMON_MODELS_BRAINS_FILE_FORMULAS_EXPRESSION_H_
