#include "common/models/brains/file/formulas/written.h"

#include <algorithm>
#include <numeric>

#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "common/models/brains/file/compiled.h"
#include "common/models/brains/file/formulas/expression.h"
#include "common/text/json.h"
#include "common/text/unicode.h"

namespace neuromod::brain_file {
namespace {

// Replaces the arguments of each `self.NAME = self.gene(...)` that makes one number.
void WriteGenes(const Genes& genes, const v1::Network& network, std::string& text) {
  for (const v1::Network::Array& given : network.genes()) {
    const auto array = std::ranges::find(genes.arrays, given.name(), &GeneArray::name);
    if (array == genes.arrays.end() || !array->shape.empty() || given.values_size() != 1) continue;
    const std::string call = absl::StrCat("self.", given.name(), " = self.gene(");
    for (size_t at = text.find(call); at != std::string::npos; at = text.find(call, at)) {
      size_t end = at += call.size();
      for (int depth = 0; end < text.size() && (depth > 0 || text[end] != ')'); ++end)
        depth += int{text[end] == '('} - int{text[end] == ')'};
      text.replace(
          at, end - at,
          absl::StrFormat("mean=%.8g, spread=%g", given.values(0), genes.spreads[array->first]));
    }
  }
}

// Replaces the value in each line of a class that gives one of the recipe's settings.
void WriteSettings(const Recipe& recipe, std::string& text) {
  std::vector<std::string> lines = absl::StrSplit(text, '\n');
  size_t indent = 0;  // Of the class's body.
  for (std::string& line : lines) {
    const size_t first = line.find_first_not_of(" \t"), equals = line.find('=');
    if (first == std::string::npos || line[first] == '#') continue;
    indent = first == 0 || indent == 0 ? first : indent;
    if (first == 0 || first != indent || equals == std::string::npos) continue;
    for (const auto& [name, value] : recipe.settings) {
      if (name != absl::StripAsciiWhitespace(line.substr(0, equals))) continue;
      const std::string number =
          value.has_flag() ? (value.flag() ? "True" : "False") : Dump(ToJson(value).front());
      const size_t comment = line.find("  #");
      line.replace(equals, comment == std::string::npos ? comment : comment - equals,
                   "= " + number);
    }
  }
  text = absl::StrJoin(lines, "\n");
}

}  // namespace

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

absl::StatusOr<std::string> WrittenOut(const Recipe& recipe, const v1::Network& network) {
  ASSIGN_OR_RETURN(const auto compiled, CompileOnce(recipe));
  const std::vector<OpenFormula>& open = compiled->program.formulas;
  std::string text = recipe.source, stem = "rule", functions;
  if (open.empty()) return text;
  while (absl::StrContains(text, stem + "(") || absl::StrContains(text, stem + "_") ||
         absl::StrContains(text, stem + " ="))
    stem.insert(0, "found_");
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
  WriteGenes(compiled->program.genes, network, text);
  WriteSettings(recipe, text);
  if (!absl::StrContains(text, "import numpy as np") && absl::StrContains(functions, "np."))
    functions.insert(0, "import numpy as np\n\n\n");
  const std::vector<Syntax> file = Parse(text);
  const auto first = std::ranges::find(file, Syntax::kClass, &Syntax::kind);
  return text.insert(text.rfind('\n', first->at) + 1, functions);
}

}  // namespace neuromod::brain_file
