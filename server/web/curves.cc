#include "server/web/curves.h"

#include <algorithm>
#include <array>
#include <map>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "common/numeric/quantiles.h"
#include "server/search/race.h"
#include "server/web/rows.h"

namespace neuromod {
namespace {

// Columns of the table `generations`.
constexpr std::array kAxes = {"generation", "lifetimes", "actions"};
constexpr std::array kCurves = {"best", "mean", "standard_neurons", "modulatory_neurons"};

// One generation of one run.
struct HistoryPoint {
  std::array<int64_t, kAxes.size()> counts;
  std::array<double, kCurves.size()> values;
};

struct RunHistory {
  bool ended = false;
  std::vector<HistoryPoint> points = {};  // In order.
};
using Histories = std::map<int64_t, RunHistory>;  // By run.

// Every `stride`-th of the first `length` generations of each run, and its last among them.
absl::StatusOr<Histories> ReadHistories(Control& control, const std::vector<v1::RunStatus>& runs,
                                        int length, int64_t stride) {
  Histories histories;
  for (const v1::RunStatus& run : runs) {
    histories[run.id()].ended = StateOf(run) == RunState::kDone || run.reached_stop();
  }
  std::vector<int64_t> generations;
  for (int64_t generation = 0; generation < length; generation += stride) {
    generations.push_back(generation);
  }
  // Lists make SQLite seek each row, where a range or a remainder would scan the history.
  const std::string select =
      absl::StrCat("SELECT run_id, ", absl::StrJoin(kAxes, ", "), ", ",
                   absl::StrJoin(kCurves, ", "), ", leads FROM generations WHERE ");
  const std::string these_runs = absl::StrFormat(
      "FROM runs WHERE id BETWEEN %d AND %d", histories.begin()->first, histories.rbegin()->first);
  const std::string sql = absl::StrFormat(
      "%1$s run_id IN (SELECT id %2$s) AND generation IN (%3$s) UNION "
      "%1$s (run_id, generation) IN (SELECT id, min(generations, %4$d) - 1 %2$s) ORDER BY 1, 2",
      select, these_runs, absl::StrJoin(generations, ","), length);
  RETURN_IF_ERROR(ForEachRow(control, sql, [&](Row row) {
    // A race shows its leader.
    if (!histories.contains(row[0]->integer()) || row.back()->integer() == 0) return;
    HistoryPoint& point = histories[row[0]->integer()].points.emplace_back();
    for (size_t i = 0; i < kAxes.size(); ++i) point.counts[i] = row[1 + i]->integer();
    for (size_t i = 0; i < kCurves.size(); ++i) point.values[i] = row[1 + kAxes.size() + i]->real();
  }));
  std::erase_if(histories, [](const auto& run) { return run.second.points.empty(); });
  return histories;
}

// The curves along one axis, at the counts of the run that went furthest. At each, a run gives the
// latest generation that it had finished by its own count. One that has ended keeps its last
// values: without it, the curves would go on with the failures alone.
Json CurvesAlong(size_t axis, const Histories& histories) {
  const auto count = [&](const HistoryPoint& point) { return point.counts[axis]; };
  const auto furthest = std::ranges::max_element(
      histories, {}, [&](const auto& run) { return count(run.second.points.back()); });
  Json curves = {{"held", false}};
  for (const HistoryPoint& place : furthest->second.points) {
    std::array<Sample, kCurves.size()> samples;
    for (const auto& [id, run] : histories) {
      const auto after = std::ranges::upper_bound(run.points, count(place), {}, count);
      const bool past_its_end = count(place) > count(run.points.back());
      if (after == run.points.begin() || (past_its_end && !run.ended)) continue;
      if (past_its_end) curves["held"] = true;
      for (size_t i = 0; i < kCurves.size(); ++i) samples[i].push_back((after - 1)->values[i]);
    }
    curves["x"].push_back(count(place));
    curves["runs"].push_back(samples[0].size());
    for (size_t i = 0; i < kCurves.size(); ++i) {
      Json& quartiles = curves[kCurves[i]].emplace_back();
      for (const double share : {0.25, 0.5, 0.75}) {
        quartiles.push_back(SixDigits(Quantile(samples[i], share)));
      }
    }
  }
  return curves;
}

}  // namespace

absl::StatusOr<Json> CurvesView(Control& control, const std::vector<v1::RunStatus>& runs,
                                int points) {
  const int length = std::ranges::max_element(runs, {}, &v1::RunStatus::generations)->generations();
  if (length == 0) return Json();
  int64_t stride = CeilDivide(length, points);
  if (stride % kTurnsInRound == 0) ++stride;  // Or it could meet only the challengers of a race.
  ASSIGN_OR_RETURN(const Histories histories, ReadHistories(control, runs, length, stride));
  if (histories.empty()) return Json();
  Json view = {{"stride", stride}};
  for (size_t axis = 0; axis < kAxes.size(); ++axis) {
    // A run that began before actions were counted has NULL for them, which reads as 0.
    const bool counted = axis == 0 || std::ranges::all_of(histories, [&](const auto& run) {
                           return run.second.points[0].counts[axis] > 0;
                         });
    view[kAxes[axis]] = counted ? CurvesAlong(axis, histories) : Json();
  }
  return view;
}

}  // namespace neuromod
