#include "server/web/inside.h"

#include <algorithm>
#include <map>
#include <numeric>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "common/numeric/quantiles.h"
#include "common/spec/behaviour.h"
#include "common/spec/variants.h"
#include "server/web/rows.h"

namespace neuromod {
namespace {

constexpr size_t kMostRuns = 200;  // Of an arm, from its first.

// "(1, 2, 3)": those that are done.
std::string IdsOf(const RunsOfArm& arm) {
  std::vector<int64_t> ids;
  for (const v1::RunStatus& run : arm.Done()) {
    if (ids.size() < kMostRuns) ids.push_back(run.id());
  }
  return "(" + absl::StrJoin(ids, ", ") + ")";
}

Json Ends(const std::optional<Interval>& interval) {
  return interval ? Json::array({SixDigits(interval->low), SixDigits(interval->high)}) : Json();
}

}  // namespace

absl::StatusOr<Json> LearningView(Control& control, const RunsOfArm& arm) {
  struct Point {
    Sample means;
    std::optional<Interval> own;
  };
  std::map<std::pair<std::string, std::string>, std::map<int64_t, Point>>
      curves;  // By event and unit.
  // A run has the curves of its first test alone.
  if (!arm.test.empty() && arm.test != "champion") return Json::array();
  // Where runs differ in how many parts a point has, the narrower points are put together.
  RETURN_IF_ERROR(
      ForEachRow(control,
                 absl::StrFormat(R"sql(
      SELECT event, unit, position / widest * widest, avg(mean), iif(count(*) = 1, low, NULL), high
      FROM (SELECT *, max(parts) OVER (PARTITION BY event, unit) AS widest FROM curves WHERE run_id IN %s)
      GROUP BY run_id, 1, 2, 3)sql",
                                 IdsOf(arm)),
                 [&](Row row) {
                   Point& point = curves[{row[0]->text(), row[1]->text()}][row[2]->integer()];
                   point.means.push_back(row[3]->real());
                   if (row[4]->has_real()) point.own = {row[4]->real(), row[5]->real()};
                 }));
  Json view = Json::array();
  for (const auto& [name, points] : curves) {
    Json curve = {{"event", name.first},
                  {"unit", name.second},
                  {"runs", std::min(arm.Done().size(), kMostRuns)}};
    for (const auto& [position, point] : points) {
      const Sample& means = point.means;
      curve["x"].push_back(position);
      curve["mean"].push_back(SixDigits(std::accumulate(means.begin(), means.end(), 0.0) /
                                        static_cast<double>(means.size())));
      curve["interval"].push_back(Ends(curve["runs"] == 1 ? point.own : StudentsInterval(means)));
    }
    view.push_back(std::move(curve));
  }
  return view;
}

absl::StatusOr<Json> HeldOutView(Control& control, const RunsOfArm& arm) {
  std::map<std::string, Sample> scores;
  if (!arm.test.empty()) return Json::array();
  RETURN_IF_ERROR(ForEachRow(control,
                             absl::StrFormat("SELECT substr(name, %d), value FROM measures WHERE "
                                             "run_id IN %s AND test = 0 AND name GLOB '%s*'",
                                             sizeof kHeldOut, IdsOf(arm), kHeldOut),
                             [&](Row row) { scores[row[0]->text()].push_back(row[1]->real()); }));
  Json view = Json::array();
  for (const auto& [name, sample] : scores)
    view.push_back(
        {{"label", name}, {"values", sample}, {"interval", Ends(MedianInterval(sample))}});
  return view;
}

Json ChangesView(std::span<const RunsOfArm> arms, const std::vector<double>& scales) {
  std::map<int64_t, double> own;  // By the champion's run. Its first arm is the champion as it is.
  Json view = Json::array();
  for (size_t i = 0; i < arms.size(); ++i) {
    Sample changes;
    for (const v1::RunStatus& run : arms[i].Done()) {
      const double score = run.test_score() * scales[i];
      const auto [first, is_new] = own.emplace(run.source_run(), score);
      if (run.source_run() != 0 && !is_new) changes.push_back(score - first->second);
    }
    if (!changes.empty() && !NamesANeuron(arms[i].test))
      view.push_back({{"label", arms[i].label},
                      {"values", changes},
                      {"interval", Ends(MedianInterval(changes))}});
  }
  return view;
}

absl::StatusOr<Json> FormulasView(Control& control, const RunsOfArm& arm) {
  Json view = Json::array();
  RETURN_IF_ERROR(
      ForEachRow(control,
                 "SELECT run_id, length, score, champion, (SELECT group_concat(value, '; ') FROM "
                 "json_each(formulas_json)) FROM formulas WHERE run_id IN " +
                     IdsOf(arm) + " ORDER BY 1, 2",
                 [&](Row row) {
                   view.push_back({{"run", row[0]->integer()},
                                   {"length", row[1]->integer()},
                                   {"score", SixDigits(row[2]->real())},
                                   {"champion", row[3]->integer() != 0},
                                   {"text", row[4]->text()}});
                 }));
  return view;
}

absl::StatusOr<Json> ArchiveView(Control& control, const v1::RunDetail& run) {
  constexpr int kMostPoints = 250;
  const BehaviourSpace space(run.spec().evolution());
  if (space.size() == 0) return Json();
  Json view = {{"cells", Json::array()}, {"history", Json::array()}, {"measures", space.size()}};
  int folded = space.cells();
  for (int k = 0; k < std::min(space.size(), 2); ++k) {
    const v1::Behaviour& range = space.ranges()[k];
    view["axes"].push_back({{"name", space.names()[k]},
                            {"min", range.min()},
                            {"max", range.max()},
                            {"cells", range.cells()}});
    folded /= range.cells();
  }
  RETURN_IF_ERROR(ForEachRow(
      control,
      absl::StrFormat(
          "SELECT cell / %d, cell, max(fitness) FROM elites WHERE run_id = %d GROUP BY 1", folded,
          run.status().id()),
      [&](Row row) {
        view["cells"].push_back({row[0]->integer(), row[1]->integer(), SixDigits(row[2]->real())});
      }));
  const int generations = run.status().generations();
  RETURN_IF_ERROR(
      ForEachRow(control,
                 absl::StrFormat(
                     "SELECT generation, coverage, qd_score FROM generations WHERE run_id = %d AND "
                     "(%d - generation) %% %d = 0 ORDER BY 1",
                     run.status().id(), generations - 1, CeilDivide(generations + 1, kMostPoints)),
                 [&](Row row) {
                   view["history"].push_back(
                       {row[0]->integer(), SixDigits(row[1]->real()), SixDigits(row[2]->real())});
                 }));
  return view;
}

}  // namespace neuromod
