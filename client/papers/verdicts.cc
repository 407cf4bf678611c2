#include "client/papers/verdicts.h"

#include <algorithm>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "client/analysis/quantities.h"
#include "common/text/words.h"
#include "common/traits/task.h"
#include "server/coordinator/coordinator.h"

namespace neuromod {
namespace {

std::string Mark(const Finding& finding) { return finding.holds.value_or(true) ? "" : " (fails)"; }

absl::StatusOr<std::vector<std::string>> NotesOn(Control& control,
                                                 const Reproduction& reproduction) {
  std::vector<std::string> notes;
  const std::vector<v1::RunStatus> runs = reproduction.AllRuns();
  const int64_t done = std::ranges::count(runs, RunState::kDone, StateOf);
  if (done < reproduction.PlannedRuns()) {
    notes.push_back(absl::StrCat("Only ", done, " of ", Count(reproduction.PlannedRuns(), "run"),
                                 " are done, and the rows rest on those."));
  }
  if (runs.empty()) return notes;
  const std::string of_these = absl::StrCat(" JOIN runs ON id = run_id WHERE study_id IN (",
                                            absl::StrJoin(reproduction.Studies(), ","), ")");
  Table builds;
  RETURN_IF_ERROR(
      QueryInto(control, "SELECT DISTINCT task, fingerprint FROM builds" + of_these, builds));
  std::map<std::string, std::string> expected = ExpectedFingerprints();
  for (const std::vector<Json>& build : builds.rows) {
    if (build[1] == expected[build[0]]) continue;
    notes.push_back(absl::StrCat("Runs of task ", build[0].get<std::string>(),
                                 " come from a build that computes other bits than this one."));
  }
  std::set<std::pair<int64_t, std::string>> arms;
  for (const v1::RunStatus& run : runs) {
    if (!arms.emplace(run.study(), run.arm()).second) continue;
    v1::GetRunRequest request;
    request.set_run(run.id());
    ASSIGN_OR_RETURN(const v1::RunDetail detail, control.GetRun(request));
    const std::string caveat = TaskTraitsOf(detail.spec()).Caveat(detail.spec());
    if (!caveat.empty() && std::ranges::count(notes, caveat) == 0) notes.push_back(caveat);
  }
  return notes;
}

}  // namespace

std::string JudgedClaim::Holds() const {
  if (std::ranges::count(findings, std::optional(false), &Finding::holds) > 0) return "no";
  const auto tested = [](const Finding& finding) { return finding.holds.has_value(); };
  return std::ranges::all_of(findings, tested) ? "yes" : "untested";
}

std::string Verdicts::Summary() const {
  const auto count = [&](const char* word) {
    return std::ranges::count(claims, word, &JudgedClaim::Holds);
  };
  std::string text = absl::StrFormat("Claims that hold: %d of %d.", count("yes"), claims.size());
  if (count("untested") > 0) absl::StrAppend(&text, " Untested: ", count("untested"), ".");
  for (const std::string& note : notes) absl::StrAppend(&text, " ", note);
  return text;
}

Table Verdicts::ToTable() const {
  Table table = {{"Claim", "Paper", "Holds", "Rule", "Ours [95% interval]", "Runs"}, {}};
  for (const JudgedClaim& judged : claims) {
    std::vector<Json> start = {judged.claim.text, judged.claim.paper, judged.Holds()};
    for (const Finding& finding : judged.findings) {
      table.rows.push_back({start[0], start[1], start[2], finding.rule,
                            finding.ours + Mark(finding), absl::StrJoin(finding.runs, ", ")});
      start = {"", "", ""};
    }
  }
  return table;
}

// The table is too wide for a terminal, so each claim heads the rows of its rules.
std::string Verdicts::Text() const {
  std::string text = absl::StrCat(paper, ": ", title, "\n\nHolds     Claim\n");
  for (const JudgedClaim& judged : claims) {
    absl::StrAppendFormat(&text, "%-10s%s\n%12s%-7s%s\n", judged.Holds(), judged.claim.text, "",
                          "paper", judged.claim.paper);
    for (const Finding& finding : judged.findings) {
      absl::StrAppendFormat(&text, "%12s%-7s%s\n%12s%-7s%s, n = %s%s\n", "", "rule", finding.rule,
                            "", "ours", finding.ours, absl::StrJoin(finding.runs, " and "),
                            Mark(finding));
    }
  }
  return absl::StrCat(text, "\n", Summary(), "\n");
}

std::string Verdicts::Markdown() const {
  const Table table = ToTable();
  std::string text = absl::StrCat("## ", paper, "\n\n", title, ". ", Summary(), "\n\n| ",
                                  absl::StrJoin(table.columns, " | "), " |\n");
  for (size_t i = 0; i < table.columns.size(); ++i) text += "|---";
  text += "|\n";
  for (const std::vector<Json>& row : table.rows) {
    std::vector<std::string> cells(row.begin(), row.end());
    if (cells[2] == "no") cells[2] = "**no**";
    cells[3] = "`" + cells[3] + "`";
    absl::StrAppend(&text, "| ", absl::StrJoin(cells, " | "), " |\n");
  }
  return text;
}

Json Verdicts::ToJson() const {
  Json json = {{"name", paper}, {"title", title}, {"notes", notes}, {"claims", Json::array()}};
  for (const JudgedClaim& judged : claims) {
    Json rules = Json::array();
    for (const Finding& finding : judged.findings) {
      Json estimates = Json::array();
      for (const auto& [value, low, high] : finding.estimates) {
        estimates.push_back({{"value", value}, {"low", low}, {"high", high}});
      }
      rules.push_back({{"rule", finding.rule},
                       {"runs", finding.runs},
                       {"estimates", estimates},
                       {"p", finding.p ? Json(*finding.p) : Json()},
                       {"holds", finding.holds ? Json(*finding.holds) : Json()}});
    }
    json["claims"].push_back({{"claim", judged.claim.text},
                              {"paper", judged.claim.paper},
                              {"holds", judged.Holds()},
                              {"rules", rules}});
  }
  return json;
}

absl::StatusOr<Verdicts> Judge(Control& control, const Reproduction& reproduction) {
  const Paper& paper = reproduction.paper();
  RunQuantities quantities(control);
  const SampleSource samples = [&](const std::string& selector,
                                   const std::string& quantity) -> absl::StatusOr<Sample> {
    ASSIGN_OR_RETURN(const std::vector<v1::RunStatus> runs, reproduction.Runs(selector));
    return quantities.Of(runs, quantity);
  };
  Verdicts verdicts = {paper.name, paper.title, {}, {}};
  for (const Claim& claim : paper.claims) {
    JudgedClaim& judged = verdicts.claims.emplace_back(JudgedClaim{claim, {}});
    for (const std::string& rule : claim.rules) {
      ASSIGN_OR_RETURN(judged.findings.emplace_back(), ApplyRule(rule, samples));
    }
  }
  ASSIGN_OR_RETURN(verdicts.notes, NotesOn(control, reproduction));
  return verdicts;
}

}  // namespace neuromod
