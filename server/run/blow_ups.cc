#include "server/run/blow_ups.h"

#include <cmath>
#include <map>

#include "absl/strings/str_join.h"

namespace neuromod {

std::pair<int, std::string> RankBlowUps(const Job& job, const JobResult& result,
                                        std::vector<double>& fitness) {
  if (result.blow_ups.empty()) return {};
  std::map<int, std::string> blown_up;  // By position, with the variable of its first such life.
  for (const auto& [life, variable] : result.blow_ups)
    blown_up.emplace(job.order[life / job.lifetimes_each], variable);
  double worst = INFINITY;
  for (int position = 0; position < std::ssize(fitness); ++position) {
    if (!blown_up.contains(position)) worst = std::min(worst, fitness[position]);
  }
  std::map<std::string, int> counts;
  for (const auto& [position, variable] : blown_up) {
    if (std::isfinite(worst)) fitness[position] = worst - 1e-6 * std::abs(worst) - 1e-36;
    ++counts[variable];
  }
  const auto where = [](std::string* out, const auto& count) {
    absl::StrAppend(out, count.second, " in ", count.first);
  };
  return {blown_up.size(), absl::StrCat("blow-ups to infinity or NaN had given ", blown_up.size(),
                                        " of ", fitness.size(), " individuals the worst fitness: ",
                                        absl::StrJoin(counts, ", ", where))};
}

}  // namespace neuromod
