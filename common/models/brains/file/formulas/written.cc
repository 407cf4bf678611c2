#include "common/models/brains/file/formulas/written.h"

#include <algorithm>
#include <numeric>

#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "common/models/brains/file/compiled.h"
#include "common/models/brains/file/formulas/expression.h"
#include "common/text/unicode.h"

namespace neuromod::brain_file {

absl::Status CheckFormulas(const std::vector<OpenFormula>& open,
                           const std::vector<std::string>& formulas) {
  if (formulas.size() != open.size())
    return BadInput("formulas: the brain has ", open.size(), " open, and the network fills in ",
                    formulas.size());
  for (size_t k = 0; k < open.size(); ++k) {
    if (ParseExpression(formulas[k], open[k].arguments)) continue;
    return BadInput("formulas[", k, "]: '", Printable(formulas[k].substr(0, 100)),
                    "' is not made of numbers, ", absl::StrJoin(open[k].arguments, ", "), " and ",
                    absl::StrJoin(AllOperators(), " "));
  }
  return absl::OkStatus();
}

absl::StatusOr<std::string> WrittenOut(const Recipe& recipe) {
  ASSIGN_OR_RETURN(const auto compiled, CompileOnce(recipe));
  const std::vector<OpenFormula>& open = compiled->program.formulas;
  std::string text = recipe.source, stem = "rule", functions;
  if (open.empty()) return text;
  while (absl::StrContains(text, stem + "(") || absl::StrContains(text, stem + "_") ||
         absl::StrContains(text, stem + " ="))
    stem = "found_" + stem;
  const auto name = [&](size_t k) {
    return open.size() == 1 ? stem : absl::StrCat(stem, "_", k + 1);
  };
  for (size_t k = 0; k < open.size(); ++k) {
    // A call gives an array of the shape of all its arguments together.
    const std::string widening =
        " + np.zeros_like(" + absl::StrJoin(open[k].arguments, " * ") + ")";
    absl::StrAppend(&functions, "def ", name(k), "(", absl::StrJoin(open[k].arguments, ", "),
                    "):\n    return ", recipe.formulas[k], open[k].widened ? widening : "",
                    "\n\n\n");
  }
  std::vector<size_t> last_first(open.size());
  std::iota(last_first.begin(), last_first.end(), 0);
  std::ranges::sort(last_first, std::greater(), [&](size_t k) { return open[k].begin; });
  for (const size_t k : last_first)
    text.replace(open[k].begin, open[k].end - open[k].begin, name(k));
  if (!absl::StrContains(text, "import numpy as np") && absl::StrContains(functions, "np."))
    functions.insert(0, "import numpy as np\n\n\n");
  const std::vector<Syntax> file = Parse(text);
  const auto first = std::ranges::find(file, Syntax::kClass, &Syntax::kind);
  return text.insert(text.rfind('\n', first->at) + 1, functions);
}

}  // namespace neuromod::brain_file
