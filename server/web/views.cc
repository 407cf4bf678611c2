#include "server/web/views.h"

#include <algorithm>
#include <set>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "common/numeric/quantiles.h"
#include "common/spec/text.h"
#include "common/traits/brain.h"
#include "server/web/arms.h"
#include "server/web/curves.h"
#include "server/web/graphviz.h"
#include "server/web/inside.h"
#include "server/web/rows.h"

namespace neuromod {
namespace {

constexpr size_t kArmsWithCurves = 40, kArmsWithInsides = 20;
constexpr int kFewestPoints = 10, kMostPoints = 250;  // In a curve.
constexpr int kHeatColumns = 100, kHeatRows = 200, kHeatIndividuals = 200'000;

// The rows of a query whose one column is JSON text.
absl::StatusOr<Json> JsonRows(Control& control, const std::string& sql) {
  Json rows = Json::array();
  RETURN_IF_ERROR(ForEachRow(control, sql, [&](Row row) {
    Json parsed = Json::parse(row[0]->text(), nullptr, /*allow_exceptions=*/false);
    if (!parsed.is_discarded()) rows.push_back(std::move(parsed));
  }));
  return rows;
}

// The highest test score or, while there is none, the run that has come furthest.
int64_t BestRun(const RunsOfArm& arm) {
  const auto merit = [](const v1::RunStatus& run) {
    const bool done = StateOf(run) == RunState::kDone;
    return std::tuple(done, done ? run.test_score() : 0, run.generations());
  };
  return std::ranges::max_element(arm.runs, {}, merit)->id();
}

// The interval of the median of a score, and the same as `compare` prints it. Null if it has none.
Json MedianIntervalJson(const Sample& scores) {
  const std::optional<Interval> interval = MedianInterval(scores);
  if (!interval) return nullptr;
  const Interval rounded = RoundedOutwards(*interval);
  return {{"exact", {interval->low, interval->high}}, {"rounded", {rounded.low, rounded.high}}};
}

Json ArmView(const RunsOfArm& arm) {
  Sample scores, top_scores;
  for (const v1::RunStatus& run : arm.Done()) {
    if (run.has_test_score()) scores.push_back(run.test_score());
    if (run.has_top_test_score()) top_scores.push_back(run.top_test_score());
  }
  Json view = {{"label", arm.label},
               {"test", arm.test},
               {"best_run", BestRun(arm)},
               {"intervals",
                {{"test_score", MedianIntervalJson(scores)},
                 {"top_test_score", MedianIntervalJson(top_scores)}}},
               {"scale", 1},
               {"curves", nullptr},
               {"learning", Json::array()},
               {"held_out", Json::array()},
               {"formulas", Json::array()}};
  for (const v1::RunStatus& run : arm.runs) view["runs"].push_back(ToJson(run));
  return view;
}

// The studies' ids, names and notes, in the order that they were asked for.
absl::StatusOr<Json> HeadingView(Control& control, const std::vector<int64_t>& studies) {
  Json view = {{"id", studies[0]}, {"ids", studies}, {"notes", Json::array()}};
  std::vector<std::string> names;
  for (const int64_t study : studies) {
    const std::string of = studies.size() > 1 ? absl::StrCat("Study ", study, ": ") : "";
    RETURN_IF_ERROR(ForEachRow(
        control, absl::StrCat("SELECT name, note FROM studies WHERE id = ", study), [&](Row row) {
          names.push_back(row[0]->text());
          if (row[1]->has_text()) view["notes"].push_back(of + row[1]->text());
        }));
  }
  if (std::set(names.begin(), names.end()).size() == 1) names.resize(1);
  view["name"] = absl::StrJoin(names, ", ");
  return view;
}

// Fitness by generation and position, with neighbours averaged in a large population. Null if
// fewer than two generations were kept.
absl::StatusOr<Json> PopulationOverTime(Control& control, const v1::RunDetail& run) {
  const int every = run.spec().record().population_every();
  const int size = run.spec().evolution().population();
  if (every == 0 || run.status().generations() <= every) return Json();
  const int64_t kept = CeilDivide(run.status().generations(), every);
  const int64_t thinning = CeilDivide(kept, std::clamp(kHeatIndividuals / size, 2, kHeatColumns));
  const int64_t stride = every * thinning;
  const int64_t group = CeilDivide(size, kHeatRows);
  Json columns = Json::array();
  for (int64_t generation = 0; generation < run.status().generations(); generation += stride) {
    const std::string sql = absl::StrFormat(
        "SELECT avg(fitness) FROM individuals WHERE run_id = %d AND generation = %d "
        "GROUP BY position / %d ORDER BY position / %d",
        run.status().id(), generation, group, group);
    Json& column = columns.emplace_back(Json::array());
    RETURN_IF_ERROR(
        ForEachRow(control, sql, [&](Row row) { column.push_back(SixDigits(row[0]->real())); }));
  }
  return Json{{"stride", stride}, {"group", group}, {"size", size}, {"fitness", columns}};
}

}  // namespace

absl::StatusOr<Json> StudiesView(Control& control, int at_most) {
  // A program that was killed leaves its runs "running". Any one of them tells whether it was.
  v1::RunFilter one;
  RETURN_IF_ERROR(ForEachRow(control, "SELECT id FROM runs WHERE state = 'running' LIMIT 1",
                             [&](Row row) { one.set_run(row[0]->integer()); }));
  bool unattended = false;
  if (one.run() != 0) {
    ASSIGN_OR_RETURN(const auto runs, control.AllRuns(one));
    unattended = runs[0].unattended();
  }
  return JsonRows(control, absl::StrFormat(R"sql(
      SELECT json_object('id', id, 'name', name, 'created', created_at, 'states', json((
          SELECT json_group_object(iif(%d AND state = 'running', 'interrupted', state), n) FROM (
              SELECT state, count(*) AS n FROM runs WHERE study_id = studies.id GROUP BY state))))
      FROM studies ORDER BY id DESC LIMIT %d)sql",
                                           unattended, at_most));
}

absl::StatusOr<Json> StudyView(Control& control, const std::vector<int64_t>& studies,
                               const Resolution& resolution) {
  ASSIGN_OR_RETURN(std::vector<RunsOfArm> arms, ReadArms(control, studies));
  ASSIGN_OR_RETURN(Json view, HeadingView(control, studies));
  int64_t tests_left = std::max(resolution.tests, 1);  // An analysis has an arm for each test.
  const size_t all_arms = arms.size();
  std::erase_if(arms, [&](const RunsOfArm& arm) {
    if (arm.test.empty()) return false;
    return std::exchange(tests_left, tests_left - std::ssize(arm.runs)) <= 0;
  });
  view["arms_left_out"] = all_arms - arms.size();

  int runs = 0;
  for (const RunsOfArm& arm : arms) {
    runs += static_cast<int>(arm.runs.size());
    view["arms"].push_back(ArmView(arm));
  }
  const size_t drawn = std::min(arms.size(), kArmsWithCurves);
  const int points = std::clamp(
      std::min(resolution.history_rows / runs, resolution.curve_points / static_cast<int>(drawn)),
      kFewestPoints, kMostPoints);
  ASSIGN_OR_RETURN(const ArmScales scales, ScalesOf(control, std::span(arms).first(drawn)));
  for (size_t i = 0; i < drawn; ++i) {
    view["arms"][i]["scale"] = scales.factors[i];
    ASSIGN_OR_RETURN(view["arms"][i]["curves"], CurvesView(control, arms[i].runs, points));
    if (i >= kArmsWithInsides) continue;
    ASSIGN_OR_RETURN(view["arms"][i]["learning"], LearningView(control, arms[i]));
    ASSIGN_OR_RETURN(view["arms"][i]["held_out"], HeldOutView(control, arms[i]));
    ASSIGN_OR_RETURN(view["arms"][i]["formulas"], FormulasView(control, arms[i]));
  }
  view["changes"] = ChangesView(std::span(arms).first(drawn), scales.factors);
  view["drawn_arms"] = drawn;
  view["scaled_per"] = scales.per;

  // One more than is wanted tells whether any were left out.
  ASSIGN_OR_RETURN(Json tests, JsonRows(control, absl::StrFormat(R"sql(
      SELECT json_object('run', run_id, 'label', label, 'mean', mean, 'sd', sd, 'measures', json((
          SELECT json_group_object(name, value) FROM measures
          WHERE run_id = tests.run_id AND test = tests.test)))
      FROM tests WHERE run_id IN (SELECT id FROM runs WHERE study_id IN (%s))
      ORDER BY run_id, test LIMIT %d)sql",
                                                                 absl::StrJoin(studies, ", "),
                                                                 resolution.tests + 1)));
  view["more_tests"] = std::ssize(tests) > resolution.tests;
  if (view["more_tests"]) tests.erase(resolution.tests);
  view["tests"] = std::move(tests);
  return view;
}

absl::StatusOr<Json> RunView(Control& control, int64_t run) {
  v1::GetRunRequest request;
  request.set_run(run);
  request.set_trace(true);
  ASSIGN_OR_RETURN(v1::RunDetail detail, control.GetRun(request));
  detail.mutable_spec()->set_repeats(1);
  detail.clear_genome();
  Json view = ToJson(detail);
  view["spec"] = SpecToml(detail.spec());
  view["on_ring"] = detail.spec().evolution().selection() == v1::EvolutionSpec::TOURNAMENT;
  view["population_every"] = detail.spec().record().population_every();
  ASSIGN_OR_RETURN(view["population"], PopulationOverTime(control, detail));
  ASSIGN_OR_RETURN(view["archive"], ArchiveView(control, detail));
  view["source"] = BrainOf(detail.spec()).Source(detail.spec(), detail.network());
  if (!detail.network().connections().empty() ||
      (detail.has_network() && detail.spec().network().has_file())) {
    const auto svg = RenderDot(BrainOf(detail.spec())
                                   .Diagram(detail.spec(), detail.network(),
                                            absl::StrCat(detail.status().name(), ", run ", run)));
    view[svg.ok() ? "diagram" : "no_diagram"] =
        svg.ok() ? *svg : std::string(svg.status().message());
  }
  return view;
}

}  // namespace neuromod
