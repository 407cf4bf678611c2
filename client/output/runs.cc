#include "client/output/runs.h"

#include <algorithm>
#include <set>

#include "absl/strings/str_format.h"
#include "client/output/picture.h"
#include "client/output/terminal.h"
#include "common/platform/process.h"
#include "common/text/unicode.h"
#include "common/text/words.h"
#include "worker/host/offers.h"

namespace neuromod {
namespace {

std::string DescribeTest(const v1::RunDetail& run) {
  const v1::RunStatus& status = run.status();
  std::string text = absl::StrFormat("Test score: %.4g", status.test_score());
  if (status.has_optimum()) absl::StrAppendFormat(&text, " (optimum %.4g)", status.optimum());
  if (status.has_chance()) absl::StrAppendFormat(&text, " (chance %.3g)", status.chance());
  absl::StrAppend(&text, " over ", Count(run.spec().test().lifetimes(), "unseen lifetime"),
                  !status.has_solved() ? ""
                  : status.solved()    ? ": solved"
                                       : ": not solved",
                  "\n");
  if (!run.network().neurons().empty()) {
    const auto modulatory = std::ranges::count(
        run.network().neurons(), v1::Network::Neuron::MODULATORY, &v1::Network::Neuron::kind);
    absl::StrAppend(&text, "Network:    ", Count(run.network().neurons_size(), "neuron"), " (",
                    modulatory, " modulatory), ",
                    Count(run.network().connections_size(), "connection"), "\n");
  }
  if (run.spec().network().has_file()) {
    int64_t genes = 0;
    for (const v1::Network::Array& array : run.network().genes()) genes += array.values_size();
    absl::StrAppend(&text, "Brain:      ", Printable(run.spec().network().file().name()), ", with ",
                    Count(genes, "gene"), "\n");
    for (const std::string& formula : run.network().formulas())
      absl::StrAppend(&text, "Formula:    ", Printable(formula), "\n");
  }
  return text;
}

std::string NextSteps(const Target& target, const v1::RunStatus& run, bool study) {
  std::vector<std::pair<std::string, std::string>> steps = {
      {absl::StrCat("status ", run.id()), "measures of the champion's test"},
      {absl::StrCat("history ", run.id()), "fitness in each generation"},
      {absl::StrCat("champion ", run.id()), "the network, as JSON"},
      {absl::StrCat("extend ", run.id(), " --generations 200", external::OfferFlags()),
       "evolve it further"}};
  if (study) steps.resize(2);
  size_t width = 0;
  for (auto& [line, what] : steps)
    width = std::max(width, (line = target.CommandLine(line)).size());
  std::string text = "\nNext:\n";
  for (const auto& [line, what] : steps)
    absl::StrAppendFormat(&text, "  %-*s  # %s\n", width, line, what);
  return text;
}

}  // namespace

Json RunsJson(const std::vector<v1::RunStatus>& runs) {
  Json json;
  if (!runs.empty() && runs.front().study() == runs.back().study()) json["study"] = runs[0].study();
  json["runs"] = Json::array();
  for (const v1::RunStatus& run : runs) json["runs"].push_back(ToJson(run));
  return json;
}

Table RunsTable(const std::vector<v1::RunStatus>& runs) {
  Table table = {{"run", "study", "name", "seed", "state", "generations", "best", "test", "solved"},
                 {}};
  const bool arms = std::ranges::any_of(runs, [](const auto& run) { return !run.arm().empty(); });
  if (arms) table.columns.emplace_back("arm");
  const auto note_of = [](const v1::RunStatus& run) {
    return run.note().empty() ? run.study_note() : run.note();
  };
  const bool notes =
      std::ranges::any_of(runs, [&](const auto& run) { return !note_of(run).empty(); });
  if (notes) table.columns.emplace_back("note");
  for (const v1::RunStatus& run : runs) {
    table.rows.push_back(
        {run.id(), run.study(), run.name(), run.seed(),
         run.unattended() && StateOf(run) == RunState::kRunning ? "interrupted" : run.state(),
         absl::StrCat(run.generations(), "/", run.planned_generations()),
         run.has_best() ? Json(run.best()) : Json(),
         run.has_test_score() ? Json(run.test_score()) : Json(),
         run.has_solved() ? (run.solved() ? "yes" : "no") : ""});
    if (arms) table.rows.back().emplace_back(run.arm());
    if (notes) table.rows.back().emplace_back(note_of(run));
  }
  return table;
}

Table TestsTable(const std::vector<v1::TestResult>& tests) {
  std::set<std::string> names;
  for (const v1::TestResult& test : tests) {
    for (const auto& [name, value] : test.measures()) names.insert(name);
  }
  Table table = {{"network", "mean score", "sd"}, {}};
  table.columns.insert(table.columns.end(), names.begin(), names.end());
  for (const v1::TestResult& test : tests) {
    std::vector<Json>& row = table.rows.emplace_back();
    row = {test.label(), test.mean(), test.sd()};
    for (const std::string& name : names) {
      row.push_back(test.measures().contains(name) ? Json(test.measures().at(name)) : Json());
    }
  }
  if (tests.size() > 5) return table;
  Table turned = {{""}, {}};
  for (const v1::TestResult& test : tests) turned.columns.push_back(test.label());
  for (size_t column = 1; column < table.columns.size(); ++column) {
    turned.rows.push_back({table.columns[column]});
    for (const auto& row : table.rows) turned.rows.back().push_back(row[column]);
  }
  return turned;
}

std::string DescribeRun(const v1::RunDetail& run, bool with_measures) {
  const v1::RunStatus& status = run.status();
  std::string text = absl::StrCat("Run ", status.id(), " of study ", status.study(), ": ",
                                  Printable(status.name()), status.arm().empty() ? "" : ", ",
                                  Printable(status.arm()), ", seed ", status.seed(), "\n");
  absl::StrAppendFormat(&text, "State:      %s, %d of %s%s, %.1f s of computing\n", status.state(),
                        status.generations(), Count(status.planned_generations(), "generation"),
                        status.reached_stop() ? " (it reached evolution.stop_at)" : "",
                        status.compute_seconds());
  if (!status.waiting().empty()) absl::StrAppend(&text, "Waiting:    ", status.waiting(), "\n");
  if (!status.warning().empty()) absl::StrAppend(&text, "Warning:    ", status.warning(), "\n");
  if (!status.error().empty()) absl::StrAppend(&text, "Cause:      ", status.error(), "\n");
  if (status.has_best()) {
    absl::StrAppendFormat(&text, "Fitness:    best %.4g, mean %.4g in generation %d\n",
                          status.best(), status.mean(), status.generations() - 1);
  }
  if (status.lifetimes() > 0) {
    absl::StrAppend(&text, "Spent:      ", Count(status.lifetimes(), "lifetime"),
                    status.has_actions() ? " and " + Count(status.actions(), "action") : "", "\n");
  }
  for (const std::string& note : {status.study_note(), status.note()}) {
    if (!note.empty()) absl::StrAppend(&text, "Your note:  ", note, "\n");
  }
  for (const std::string& note : run.notes())
    absl::StrAppend(&text, "Note:       ", Printable(note), "\n");
  for (int i = 1; i < run.builds_size(); ++i) {
    absl::StrAppend(&text, "Note:       from generation ", run.builds(i).from_generation(),
                    " on, version ", run.builds(i).version(), " computed it, with other bits than ",
                    run.builds(i - 1).version(), "\n");
  }
  if (!status.has_test_score()) return text;
  text += DescribeTest(run);
  if (with_measures) text += "\n" + TestsTable({run.tests().begin(), run.tests().end()}).Text();
  if (!run.trace().figures().empty()) {
    const int width = TerminalWidth(stdout);
    text += "\n" + DrawFigure(run.trace().figures(0), width > 0 ? width : 80);
  }
  return text;
}

absl::Status ReportOutcome(const Target& target, Control& control,
                           const std::vector<v1::RunStatus>& runs) {
  if (target.json()) {
    PrintJson(RunsJson(runs));
  } else if (runs.size() == 1) {
    ASSIGN_OR_RETURN(const v1::RunDetail run, FetchRun(control, runs[0].id()));
    Print(DescribeRun(run, /*with_measures=*/false));
  } else {
    Print(RunsTable(runs).Text());
    if (std::ranges::any_of(runs, &v1::RunStatus::has_solved)) {
      Print(absl::StrCat(std::ranges::count_if(runs, &v1::RunStatus::solved), " of ",
                         Count(std::ssize(runs), "run"), " solved\n"));
    }
  }
  RETURN_IF_ERROR(CheckAllDone(runs));
  if (!target.json() && !runs.empty()) Print(NextSteps(target, runs[0], runs.size() > 1));
  return absl::OkStatus();
}

absl::Status CheckAllDone(const std::vector<v1::RunStatus>& runs) {
  for (const v1::RunStatus& run : runs) {
    if (StateOf(run) == RunState::kDone) continue;
    return absl::AbortedError(StateOf(run) == RunState::kFailed
                                  ? absl::StrCat("run ", run.id(), " failed: ", run.error())
                                  : absl::StrCat("run ", run.id(), " was ", run.state()));
  }
  return absl::OkStatus();
}

}  // namespace neuromod
