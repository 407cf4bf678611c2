#include "server/web/views.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <set>
#include <span>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "common/spec/text.h"
#include "common/traits/brain.h"
#include "server/web/arms.h"
#include "server/web/graphviz.h"

namespace neuromod {
namespace {

constexpr size_t kArmsWithCurves = 40;
constexpr int kFewestPoints = 10, kMostPoints = 250;  // In a curve.
constexpr int kHeatColumns = 100, kHeatRows = 200, kHeatIndividuals = 200'000;

// Columns of the table `generations`.
constexpr std::array kCurves = {"best",      "mean",   "standard_neurons", "modulatory_neurons",
                                "lifetimes", "actions"};

using Row = std::span<const v1::QueryPage::Cell* const>;
using Runs = std::vector<const v1::RunStatus*>;

absl::Status ForEachRow(Control& control, const std::string& sql,
                        const std::function<void(Row)>& read) {
  return control.Query(sql, [&](const v1::QueryPage& page) {
    for (int first = 0; first < page.cells_size(); first += page.columns_size()) {
      read(Row(page.cells().data() + first, page.columns_size()));
    }
    return absl::OkStatus();
  });
}

// The rows of a query whose one column is JSON text.
absl::StatusOr<Json> JsonRows(Control& control, const std::string& sql) {
  Json rows = Json::array();
  RETURN_IF_ERROR(ForEachRow(control, sql, [&](Row row) {
    Json parsed = Json::parse(row[0]->text(), nullptr, /*allow_exceptions=*/false);
    if (!parsed.is_discarded()) rows.push_back(std::move(parsed));
  }));
  return rows;
}

int64_t CeilDivide(int64_t a, int64_t b) { return (a + b - 1) / b; }

// Six digits are more than a figure shows, and take a third of the room.
double Rounded(double number) {
  double rounded = number;
  return absl::SimpleAtod(absl::StrCat(number), &rounded) ? rounded : number;
}

// Interpolated between the two nearest values, as NumPy and R do by default.
double SortedQuantile(const std::vector<double>& sorted, double share) {
  const double place = share * static_cast<double>(sorted.size() - 1);
  const auto below = static_cast<size_t>(place);
  return std::lerp(sorted[below], sorted[std::min(below + 1, sorted.size() - 1)], place - below);
}

// The highest test score or, while there is none, the run that has come furthest.
int64_t BestRun(const Runs& runs) {
  const auto merit = [](const v1::RunStatus* run) {
    return std::tuple(run->has_test_score(), run->test_score(), run->generations());
  };
  return (*std::ranges::max_element(runs, {}, merit))->id();
}

// The quartiles over an arm's runs of each of kCurves, at about `points` generations. A run that
// stopped early keeps its last values: without it, the curves would go on with the failures alone.
absl::StatusOr<Json> Curves(Control& control, const Runs& runs, int points) {
  std::set<int64_t> ids;
  int length = 0;
  for (const v1::RunStatus* run : runs) {
    ids.insert(run->id());
    length = std::max(length, run->generations());
  }
  if (length == 0) return Json();
  const int64_t stride = CeilDivide(length, points);
  std::set<int64_t> generations = {length - 1};
  for (int64_t generation = 0; generation < length; generation += stride) {
    generations.insert(generation);
  }

  // Two lists make SQLite seek each row, where a range or a remainder would scan the history.
  const std::string sql = absl::StrFormat(
      "SELECT run_id, generation, %s FROM generations WHERE run_id IN "
      "(SELECT id FROM runs WHERE id BETWEEN %d AND %d) AND generation IN (%s)",
      absl::StrJoin(kCurves, ", "), *ids.begin(), *ids.rbegin(), absl::StrJoin(generations, ","));
  using Samples = std::array<std::vector<double>, kCurves.size()>;
  const auto add = [](Row row, Samples& sample) {
    for (size_t i = 0; i < kCurves.size(); ++i)
      sample[i].push_back(row[2 + i]->real() +
                          static_cast<double>(row[2 + i]->integer()));  // Either, or NULL as 0.
  };
  std::map<int64_t, Samples> samples;  // By generation.
  RETURN_IF_ERROR(ForEachRow(control, sql, [&](Row row) {
    if (ids.contains(row[0]->integer())) add(row, samples[row[1]->integer()]);
  }));
  if (samples.empty()) return Json();

  const std::string last_rows = absl::StrFormat(
      "SELECT run_id, generation, %s FROM generations WHERE (run_id, generation) IN "
      "(SELECT id, generations - 1 FROM runs WHERE id BETWEEN %d AND %d AND (reached_stop OR state "
      "= 'done' AND spec_json ->> '$.evolution.max_actions'))",
      absl::StrJoin(kCurves, ", "), *ids.begin(), *ids.rbegin());
  bool held = false;
  RETURN_IF_ERROR(ForEachRow(control, last_rows, [&](Row row) {
    if (!ids.contains(row[0]->integer())) return;
    for (auto later = samples.upper_bound(row[1]->integer()); later != samples.end(); ++later) {
      add(row, later->second);
      held = true;
    }
  }));

  Json curves = {{"stride", stride}, {"held", held}};
  for (auto& [generation, sample] : samples) {
    curves["generation"].push_back(generation);
    curves["runs"].push_back(sample[0].size());
    for (size_t i = 0; i < kCurves.size(); ++i) {
      std::ranges::sort(sample[i]);
      Json quartiles;
      for (const double share : {0.25, 0.5, 0.75}) {
        quartiles.push_back(Rounded(SortedQuantile(sample[i], share)));
      }
      curves[kCurves[i]].push_back(std::move(quartiles));
    }
  }
  return curves;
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
        ForEachRow(control, sql, [&](Row row) { column.push_back(Rounded(row[0]->real())); }));
  }
  return Json{{"stride", stride}, {"group", group}, {"size", size}, {"fitness", columns}};
}

}  // namespace

absl::StatusOr<Json> StudiesView(Control& control, int at_most) {
  return JsonRows(control, absl::StrCat(R"sql(
      SELECT json_object('id', id, 'name', name, 'created', created_at, 'states', json((
          SELECT json_group_object(state, n) FROM (
              SELECT state, count(*) AS n FROM runs WHERE study_id = studies.id GROUP BY state))))
      FROM studies ORDER BY id DESC LIMIT )sql",
                                        at_most));
}

absl::StatusOr<Json> StudyView(Control& control, const std::vector<int64_t>& studies,
                               const Resolution& resolution) {
  ASSIGN_OR_RETURN(const std::vector<RunsOfArm> arms,
                   ReadArms(control, studies, /*pool_analyses=*/true));
  const std::string ids = absl::StrJoin(studies, ", ");
  ASSIGN_OR_RETURN(
      const Json labels,
      JsonRows(control,
               absl::StrCat("SELECT json_array(name, note) FROM studies WHERE id IN (", ids, ")")));
  std::vector<std::string> names;
  Json view = {{"id", studies[0]}, {"ids", studies}, {"notes", Json::array()}};
  for (const Json& label : labels) {
    if (std::ranges::count(names, label[0].get<std::string>()) == 0) names.push_back(label[0]);
    if (label[1].is_string()) view["notes"].push_back(label[1]);
  }
  view["name"] = absl::StrJoin(names, ", ");

  size_t runs = 0;
  for (const RunsOfArm& arm : arms) runs += arm.runs.size();
  const size_t drawn = std::min(arms.size(), kArmsWithCurves);
  view["arms"] = Json::array();
  for (const auto& [label, members] : arms) {
    Runs arm;
    for (const v1::RunStatus& run : members) arm.push_back(&run);
    Json json = {{"label", label}, {"best_run", BestRun(arm)}, {"curves", nullptr}};
    for (const v1::RunStatus* run : arm) json["runs"].push_back(ToJson(*run));
    if (view["arms"].size() < drawn) {
      const int points = std::min(resolution.history_rows / static_cast<int>(runs),
                                  resolution.curve_points / static_cast<int>(drawn));
      ASSIGN_OR_RETURN(json["curves"],
                       Curves(control, arm, std::clamp(points, kFewestPoints, kMostPoints)));
    }
    view["arms"].push_back(std::move(json));
  }
  view["drawn_arms"] = drawn;

  // One more than is wanted tells whether any were left out.
  ASSIGN_OR_RETURN(Json tests, JsonRows(control, absl::StrFormat(R"sql(
      SELECT json_object('run', run_id, 'label', label, 'mean', mean, 'sd', sd, 'measures', json((
          SELECT json_group_object(name, value) FROM measures
          WHERE run_id = tests.run_id AND test = tests.test)))
      FROM tests WHERE run_id IN (SELECT id FROM runs WHERE study_id IN (%s))
      ORDER BY run_id, test LIMIT %d)sql",
                                                                 ids, resolution.tests + 1)));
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
  if (!detail.network().connections().empty()) {
    const auto svg = RenderDot(BrainOf(detail.spec())
                                   .Diagram(detail.spec(), detail.network(),
                                            absl::StrCat(detail.status().name(), ", run ", run)));
    view[svg.ok() ? "diagram" : "no_diagram"] =
        svg.ok() ? *svg : std::string(svg.status().message());
  }
  return view;
}

}  // namespace neuromod
