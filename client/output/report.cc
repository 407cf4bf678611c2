#include "client/output/report.h"

#include <algorithm>
#include <set>

#include "common/base/version.h"
#include "common/platform/files.h"
#include "common/spec/interface.h"
#include "server/store/transfer.h"
#include "server/web/page.h"
#include "server/web/views.h"

namespace neuromod {
namespace {

// The studies of a report share these, which bounds its size.
constexpr Resolution kWholeReport = {
    .history_rows = 200'000, .curve_points = 10'000, .tests = 3000};
constexpr size_t kBytesOfRuns = 2'000'000;
constexpr size_t kRunsInFull = 60;

constexpr size_t kRunsOfSmallStudy = 10;

// The best run of each arm, and after them the other runs of a small study.
std::vector<int64_t> RunsToShow(const Json& study) {
  std::vector<int64_t> best, others;
  std::set<int64_t> seen;  // A run that tests several networks is in an arm for each.
  for (const Json& arm : study["arms"]) {
    if (seen.insert(arm["best_run"].get<int64_t>()).second) best.push_back(arm["best_run"]);
  }
  for (const Json& arm : study["arms"]) {
    for (const Json& run : arm["runs"]) {
      if (seen.insert(run["id"].get<int64_t>()).second) others.push_back(run["id"]);
    }
  }
  if (best.size() + others.size() <= kRunsOfSmallStudy) {
    best.insert(best.end(), others.begin(), others.end());
  }
  return best;
}

// Takes a run from each study in turn until there is no more room. Each gets at least one.
absl::StatusOr<Json> RunViews(Control& control, const Json& studies) {
  std::vector<std::vector<int64_t>> wanted;
  for (const Json& study : studies) wanted.push_back(RunsToShow(study));
  Json views = Json::array();
  size_t bytes = 0;
  for (size_t turn = 0; turn < kRunsInFull; ++turn) {
    for (const std::vector<int64_t>& runs : wanted) {
      if (turn > 0 && (bytes > kBytesOfRuns || views.size() >= kRunsInFull)) return views;
      if (turn >= runs.size()) continue;
      ASSIGN_OR_RETURN(views.emplace_back(), RunView(control, runs[turn]));
      bytes += Dump(views.back()).size();
    }
  }
  return views;
}

// A report is passed on, so what a user's program printed is taken out of every run's status.
void WithholdProgramErrors(Json& json) {
  if (json.is_object() && json.contains("waiting") && !ProgramOf(json.value("task", "")).empty()) {
    const auto says = [&](const char* key) { return json[key] != Json(""); };
    if (says("error")) json["error"] = kWithheldError;
    if (says("waiting") && json["unattended"] != true) json["waiting"] = kWithheldError;
  }
  if (!json.is_structured()) return;
  for (Json& part : json) WithholdProgramErrors(part);
}

}  // namespace

absl::Status WriteReport(Control& control, const Report& report, const std::string& path) {
  Json tables = Json::array(), studies = Json::array();
  for (const auto& [heading, table, note] : report.tables) {
    tables.push_back(
        {{"heading", heading}, {"columns", table.columns}, {"rows", table.rows}, {"note", note}});
  }
  std::vector<std::vector<int64_t>> sections;
  for (const int64_t study : report.studies) {
    if (sections.empty() || !report.together) sections.emplace_back();
    sections.back().push_back(study);
  }
  for (const std::vector<int64_t>& section : sections) {
    const int n = static_cast<int>(sections.size());
    const Resolution share = {kWholeReport.history_rows / n, kWholeReport.curve_points / n,
                              kWholeReport.tests / n};
    ASSIGN_OR_RETURN(studies.emplace_back(), StudyView(control, section, share));
  }
  ASSIGN_OR_RETURN(Json runs, RunViews(control, studies));
  Json data = {{"title", report.title},
               {"version", Version()},
               {"tables", std::move(tables)},
               {"studies", std::move(studies)},
               {"runs", std::move(runs)}};
  WithholdProgramErrors(data);
  return WriteFile(path, WebPage("report.js", data), 0666, report.source);
}

}  // namespace neuromod
