#include "client/papers/verdicts.h"

#include <algorithm>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "client/analysis/quantities.h"
#include "client/analysis/statistics_text.h"
#include "client/session/target.h"
#include "common/text/words.h"
#include "common/traits/task.h"
#include "server/coordinator/coordinator.h"

namespace neuromod {
namespace {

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
    ASSIGN_OR_RETURN(const v1::RunDetail detail, FetchRunWithoutTrace(control, run.id()));
    const std::string caveat = TaskTraitsOf(detail.spec()).Caveat(detail.spec());
    if (!caveat.empty() && std::ranges::count(notes, caveat) == 0) notes.push_back(caveat);
  }
  return notes;
}

constexpr char kVariantsHeading[] = "Our variants and additions, which do not count";

std::string Mark(const Finding& finding) {
  if (finding.verdict == Holds::kNo) return " (fails)";
  return finding.verdict == Holds::kInconclusive ? " (inconclusive)" : "";
}

Table TableOf(const std::vector<JudgedClaim>& claims) {
  Table table = {{"Claim", "Paper", "Holds", "Rule", "Ours [95% interval]", "Runs"}, {}};
  for (const JudgedClaim& judged : claims) {
    const Claim& claim = judged.claim;
    std::vector<Json> start = {
        claim.tuned.empty() ? claim.text : absl::StrCat(claim.text, " (tuned: ", claim.tuned, ")"),
        claim.paper, WordFor(judged.verdict())};
    for (const Finding& finding : judged.findings) {
      table.rows.push_back({start[0], start[1], start[2], finding.rule,
                            finding.ours + Mark(finding), absl::StrJoin(finding.runs, ", ")});
      start = {"", "", ""};
    }
  }
  return table;
}

// The table is too wide for a terminal, so each claim heads the rows of its rules.
std::string TextOf(const std::vector<JudgedClaim>& claims) {
  std::string text = "Holds         Claim\n";
  const auto line = [&](const char* label, const std::string& rest) {
    if (!rest.empty()) absl::StrAppendFormat(&text, "%16s%-7s%s\n", "", label, rest);
  };
  for (const JudgedClaim& judged : claims) {
    absl::StrAppendFormat(&text, "%-14s%s\n", WordFor(judged.verdict()), judged.claim.text);
    line("paper", judged.claim.paper);
    line("tuned", judged.claim.tuned);
    for (const Finding& finding : judged.findings) {
      line("rule", finding.rule);
      line("ours", absl::StrCat(finding.ours, ", n = ", absl::StrJoin(finding.runs, " and "),
                                Mark(finding)));
    }
  }
  return text;
}

std::string MarkdownOf(const std::vector<JudgedClaim>& claims) {
  const Table table = TableOf(claims);
  std::string text = absl::StrCat("| ", absl::StrJoin(table.columns, " | "), " |\n");
  for (size_t i = 0; i < table.columns.size(); ++i) text += "|---";
  text += "|\n";
  for (const std::vector<Json>& row : table.rows) {
    std::vector<std::string> cells(row.begin(), row.end());
    if (cells[2] == WordFor(Holds::kNo)) cells[2] = "**no**";
    cells[3] = "`" + cells[3] + "`";
    absl::StrAppend(&text, "| ", absl::StrJoin(cells, " | "), " |\n");
  }
  return text;
}

Json JsonOf(const Finding& finding) {
  Json estimates = Json::array();
  for (const Estimate& estimate : finding.estimates) {
    estimates.push_back(EstimateJson(estimate, "value"));
  }
  const bool decided = finding.verdict == Holds::kYes || finding.verdict == Holds::kNo;
  return {{"rule", finding.rule},
          {"runs", finding.runs},
          {"estimates", estimates},
          {"p", finding.p ? Json(*finding.p) : Json()},
          {"paired", finding.paired},
          {"holds", decided ? Json(finding.verdict == Holds::kYes) : Json()},
          {"verdict", WordFor(finding.verdict)}};
}

Json JsonOf(const std::vector<JudgedClaim>& claims) {
  Json list = Json::array();
  for (const JudgedClaim& judged : claims) {
    Json rules = Json::array();
    for (const Finding& finding : judged.findings) rules.push_back(JsonOf(finding));
    list.push_back({{"claim", judged.claim.text},
                    {"paper", judged.claim.paper},
                    {"holds", WordFor(judged.verdict())},
                    {"tuned", judged.claim.tuned.empty() ? Json() : Json(judged.claim.tuned)},
                    {"rules", rules}});
  }
  return list;
}

absl::StatusOr<std::vector<JudgedClaim>> JudgeEach(const std::vector<Claim>& claims,
                                                   const SampleSource& samples) {
  std::vector<JudgedClaim> all;
  for (const Claim& claim : claims) {
    JudgedClaim& judged = all.emplace_back(JudgedClaim{claim, {}});
    for (const std::string& rule : claim.rules) {
      ASSIGN_OR_RETURN(judged.findings.emplace_back(), ApplyRule(rule, samples));
    }
  }
  return all;
}

}  // namespace

Holds JudgedClaim::verdict() const {
  return std::ranges::max(findings, {}, &Finding::verdict).verdict;
}

std::string Verdicts::Summary() const {
  const auto count = [&](Holds verdict) {
    return std::ranges::count(claims, verdict, &JudgedClaim::verdict);
  };
  std::string text = absl::StrCat("Claims that hold: ", count(Holds::kYes), " of ", claims.size());
  const auto tuned = std::ranges::count_if(claims, [](const JudgedClaim& judged) {
    return judged.verdict() == Holds::kYes && !judged.claim.tuned.empty();
  });
  if (tuned > 0) absl::StrAppend(&text, ", ", tuned, " of them with tuned settings");
  text += ".";
  for (const auto& [label, verdict] : {std::pair{"Do not hold", Holds::kNo},
                                       {"Inconclusive", Holds::kInconclusive},
                                       {"Untested", Holds::kUntested}}) {
    if (count(verdict) > 0) absl::StrAppend(&text, " ", label, ": ", count(verdict), ".");
  }
  for (const std::string& note : notes) absl::StrAppend(&text, " ", note);
  return text;
}

std::vector<ReportTable> Verdicts::Tables() const {
  std::vector<ReportTable> tables = {{title, TableOf(claims), Summary()}};
  if (!variants.empty()) {
    tables.push_back({absl::StrCat(kVariantsHeading, " (", paper, ")"), TableOf(variants)});
  }
  return tables;
}

std::string Verdicts::Text() const {
  std::string text = absl::StrCat(paper, ": ", title, "\n\n", TextOf(claims), "\n");
  if (!variants.empty()) absl::StrAppend(&text, kVariantsHeading, ":\n\n", TextOf(variants), "\n");
  return absl::StrCat(text, Summary(), "\n");
}

std::string Verdicts::Markdown() const {
  std::string text =
      absl::StrCat("## ", paper, "\n\n", title, ". ", Summary(), "\n\n", MarkdownOf(claims));
  if (!variants.empty()) {
    absl::StrAppend(&text, "\n", kVariantsHeading, ":\n\n", MarkdownOf(variants));
  }
  return text;
}

Json Verdicts::ToJson() const {
  return {{"name", paper},
          {"title", title},
          {"notes", notes},
          {"claims", JsonOf(claims)},
          {"variants", JsonOf(variants)}};
}

absl::StatusOr<Verdicts> Judge(Control& control, const Reproduction& reproduction) {
  const Paper& paper = reproduction.paper();
  RunQuantities quantities(control);
  const SampleSource samples = [&](const std::string& selector,
                                   const std::string& quantity) -> absl::StatusOr<RunValues> {
    ASSIGN_OR_RETURN(const std::vector<v1::RunStatus> runs, reproduction.Runs(selector));
    return quantities.Of(runs, quantity);
  };
  Verdicts verdicts = {paper.name, paper.title, {}, {}, {}};
  ASSIGN_OR_RETURN(verdicts.claims, JudgeEach(paper.claims, samples));
  ASSIGN_OR_RETURN(verdicts.variants, JudgeEach(paper.variants, samples));
  ASSIGN_OR_RETURN(verdicts.notes, NotesOn(control, reproduction));
  return verdicts;
}

}  // namespace neuromod
