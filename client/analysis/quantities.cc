#include "client/analysis/quantities.h"

#include <algorithm>
#include <set>

#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "absl/strings/substitute.h"
#include "client/analysis/structure.h"
#include "client/output/table.h"
#include "client/session/seeds.h"
#include "client/session/target.h"

namespace neuromod {
namespace {

// For run $0. A solved run that never stayed at the bar for kGenerationsInARow counts as solved in
// its last generation. Generations before the last restart, $2, did not give the champion.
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

constexpr absl::string_view kBestFive = "best_five.";

absl::StatusOr<std::vector<Quantities>> ReadBestFive(Control& control, const v1::RunStatus& run) {
  ASSIGN_OR_RETURN(const v1::RunDetail detail, FetchRunWithoutTrace(control, run.id()));
  ASSIGN_OR_RETURN(const auto networks, FittestNetworks(control, detail, 5));
  std::vector<Quantities> structures;
  structures.reserve(networks.size());
  for (const FitNetwork& one : networks)
    structures.push_back(StructureOf(one.network, detail.spec()));
  return structures;
}

absl::StatusOr<Quantities> ReadQuantities(Control& control, const v1::RunStatus& run,
                                          const v1::RunDetail& detail, int test) {
  Quantities quantities = test == 0 ? StructureOf(detail.network(), detail.spec()) : Quantities();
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
  if (test == detail.tests_size()) return quantities;
  // These names are taken even where this run has no value for them.
  std::set<std::string> taken = {"score", "top_score", "solved"};
  taken.insert(history.columns.begin(), history.columns.end());
  for (const auto& [name, value] : detail.tests(test).measures()) {
    quantities[taken.contains(name) || quantities.contains(name) ? "measure." + name : name] =
        value;
  }
  return quantities;
}

}  // namespace

std::optional<double> ValueOf(const std::string& expression, const Quantities& known) {
  if (known.contains(expression)) return known.at(expression);
  double product = 1;
  for (const absl::string_view part : absl::StrSplit(expression, '&')) {
    const size_t sign = part.find('>');
    const auto found = known.find(std::string(part.substr(0, sign)));
    if (found == known.end()) return std::nullopt;
    double bar = 0;
    if (sign == absl::string_view::npos) {
      product *= found->second;
    } else if (!absl::SimpleAtod(part.substr(sign + 1), &bar)) {
      return std::nullopt;
    } else if (!(found->second > bar)) {
      product = 0;
    }
  }
  return product;
}

absl::StatusOr<Quantities> RunQuantities::Read(const v1::RunStatus& run, const std::string& test) {
  if (test.empty()) {
    ASSIGN_OR_RETURN(const v1::RunDetail detail, FetchRunWithoutTrace(control_, run.id()));
    return ReadQuantities(control_, run, detail, 0);
  }
  if (!details_.contains(run.id())) {
    ASSIGN_OR_RETURN(details_[run.id()], FetchRunWithoutTrace(control_, run.id()));
  }
  const v1::RunDetail& detail = details_[run.id()];
  const auto found = std::ranges::find(detail.tests(), test, &v1::TestResult::label);
  return ReadQuantities(control_, run, detail, static_cast<int>(found - detail.tests().begin()));
}

absl::StatusOr<RunValues> RunQuantities::Of(const std::vector<v1::RunStatus>& runs,
                                            const std::string& name, const std::string& test) {
  RunValues sample;
  for (const v1::RunStatus& run : runs) {
    const std::pair key(run.id(), test);
    if (!known_.contains(key)) {
      ASSIGN_OR_RETURN(known_[key], Read(run, test));
    }
    const int64_t evolved_by = run.source_run() != 0 ? run.source_run() : run.id();
    if (const auto value = ValueOf(name, known_[key])) {
      sample.emplace(evolved_by, *value);
    } else if (name.starts_with(kBestFive.data())) {
      if (!best_five_.contains(run.id())) {
        ASSIGN_OR_RETURN(best_five_[run.id()], ReadBestFive(control_, run));
      }
      Sample values;
      for (const Quantities& structure : best_five_[run.id()]) {
        if (const auto one = ValueOf(name.substr(kBestFive.size()), structure))
          values.push_back(*one);
      }
      if (!values.empty()) sample.emplace(evolved_by, Mean(values));
    }
  }
  return sample;
}

std::vector<std::string> RunQuantities::Names() const {
  std::set<std::string> names;
  for (const auto& [test, quantities] : known_) {
    for (const auto& [name, value] : quantities) names.insert(name);
  }
  return {names.begin(), names.end()};
}

}  // namespace neuromod
