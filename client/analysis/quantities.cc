#include "client/analysis/quantities.h"

#include <set>

#include "absl/strings/substitute.h"
#include "client/analysis/structure.h"
#include "client/output/table.h"

namespace neuromod {
namespace {

// A solved run with no such stretch of generations counts as solved in its last. A population that
// a restart threw away did not give the champion, so the search starts at the last restart, $2.
constexpr char kHistoryQuantities[] = R"sql(
SELECT standard_neurons AS population_standard, modulatory_neurons AS population_modulatory,
  (SELECT mean FROM generations WHERE run_id = $0 AND generation = 0) AS first_mean,
  CASE WHEN solved THEN coalesce((
    SELECT min(generation) FROM (
      SELECT generation,
        min(best) OVER (ORDER BY generation ROWS BETWEEN CURRENT ROW AND $1 FOLLOWING) AS least
      FROM generations WHERE run_id = $0 AND generation >= $2)
    WHERE least >= solved_score), last.generation) END AS generations_to_solve
FROM runs JOIN generations AS last ON run_id = id AND last.generation = runs.generations - 1
WHERE id = $0)sql";

absl::StatusOr<std::map<std::string, double>> ReadQuantities(Control& control,
                                                             const v1::RunStatus& run) {
  v1::GetRunRequest request;
  request.set_run(run.id());
  ASSIGN_OR_RETURN(const v1::RunDetail detail, control.GetRun(request));
  std::map<std::string, double> quantities = StructureOf(detail.network(), detail.spec());
  if (run.has_test_score()) quantities["score"] = run.test_score();
  if (run.has_top_test_score()) quantities["top_score"] = run.top_test_score();
  if (run.has_solved()) quantities["solved"] = run.solved() ? 1 : 0;
  const int every = detail.spec().evolution().restart_every();
  const int last_restart = every == 0 ? 0 : (run.generations() - 1) / every * every;
  Table history;
  RETURN_IF_ERROR(QueryInto(
      control, absl::Substitute(kHistoryQuantities, run.id(), kGenerationsInARow - 1, last_restart),
      history));
  for (const std::vector<Json>& row : history.rows) {
    for (size_t i = 0; i < row.size(); ++i) {
      if (row[i].is_number()) quantities[history.columns[i]] = row[i];
    }
  }
  if (detail.tests().empty()) return quantities;
  // These names are taken even where this run has no value for them.
  std::set<std::string> taken = {"score", "top_score", "solved"};
  taken.insert(history.columns.begin(), history.columns.end());
  for (const auto& [name, value] : detail.tests(0).measures()) {
    quantities[taken.contains(name) || quantities.contains(name) ? "measure." + name : name] =
        value;
  }
  return quantities;
}

}  // namespace

absl::StatusOr<Sample> RunQuantities::Of(const std::vector<v1::RunStatus>& runs,
                                         const std::string& name) {
  Sample sample;
  for (const v1::RunStatus& run : runs) {
    if (!known_.contains(run.id())) {
      ASSIGN_OR_RETURN(known_[run.id()], ReadQuantities(control_, run));
    }
    const auto& quantities = known_[run.id()];
    if (quantities.contains(name)) sample.push_back(quantities.at(name));
  }
  return sample;
}

std::vector<std::string> RunQuantities::Names() const {
  std::set<std::string> names;
  for (const auto& [run, quantities] : known_) {
    for (const auto& [name, value] : quantities) names.insert(name);
  }
  return {names.begin(), names.end()};
}

}  // namespace neuromod
