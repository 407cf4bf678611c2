#include "server/run/formulas.h"

#include <cmath>
#include <map>

#include "common/rpc/lives.h"
#include "common/text/json.h"

namespace neuromod {

std::pair<size_t, std::vector<FormulaRow>> JudgeFormulas(const Encoding& encoding,
                                                         const std::vector<Genome>& finalists,
                                                         absl::Span<const double> scores,
                                                         double parsimony) {
  const size_t each = scores.size() / finalists.size();
  const auto mean = [&](size_t k) { return Mean(scores.subspan(k * each, each)); };
  std::map<int, size_t> by_length;
  size_t best = 0;
  for (size_t k = 0; k < finalists.size(); ++k) {
    size_t& known = by_length.emplace(encoding.Length(finalists[k]), k).first->second;
    if (mean(k) > mean(known)) known = k;
    if (mean(k) > mean(best)) best = k;
  }
  std::optional<size_t> winner;
  std::vector<FormulaRow> rows;
  for (const auto& [length, k] : by_length) {
    if (std::ranges::count(scores.subspan(k * each, each), kBlownUp) > 0) continue;
    std::vector<double> gaps(each);
    for (size_t life = 0; life < each; ++life)
      gaps[life] = scores[best * each + life] - scores[k * each + life];
    // One lifetime far below the rest would pass any error of its own making.
    const double error =
        std::min(SampleDeviation(gaps), SampleDeviation(scores.subspan(best * each, each)));
    const double lead = rows.empty() ? 0 : mean(best) - rows[0].score;
    const double saved = parsimony * lead * (encoding.Length(finalists[best]) - length);
    if (!winner && Mean(gaps) <= saved + error / std::sqrt(each)) winner = k;
    rows.push_back({length, mean(k), Dump(encoding.Decode(finalists[k])->formulas), winner == k});
  }
  return {winner.value_or(best), rows};
}

}  // namespace neuromod
