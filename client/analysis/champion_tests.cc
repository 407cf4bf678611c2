#include "client/analysis/champion_tests.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <span>

#include "absl/strings/str_replace.h"
#include "client/analysis/statistics_text.h"
#include "client/output/table.h"

namespace neuromod {
namespace {

// Lengths that differ by less than this share count as the same.
constexpr double kSameLength = 0.05;

}  // namespace

double ChampionTests::Test::ActionsInPart() const {
  return result.measures().at(length->actions_measure) / length->parts;
}

double ChampionTests::Test::ScorePerAction() const {
  return result.mean() / length->scored_parts() / ActionsInPart();
}

void ChampionTests::Add(const v1::RunDetail& run) {
  const std::optional<LifetimeLength> length = TaskTraitsOf(run.spec()).Length(run.spec());
  Json keys;
  if (length) {
    const Json all = {{"task", neuromod::ToJson(run.spec().task())}};
    keys = all.flatten();
    keys.erase("/" + absl::StrReplaceAll(length->key, {{".", "/"}}));
  }
  for (v1::TestResult result : run.tests()) {
    // A lesion is named by its subject, and a later test of the whole champion by its arm.
    const std::string& arm = run.status().arm();
    if (!tests_.empty() && result.label() == "champion") {
      result.set_label(arm.substr(arm.find(": ") + 2));
    }
    tests_.push_back({std::move(result), length, keys});
  }
}

double ChampionTests::ScaledScore(const Test& test) const {
  const std::optional<LifetimeLength>& champions = tests_[0].length;
  return test.result.mean() * (test.length && champions ? test.length->ScaleTo(*champions) : 1);
}

bool ChampionTests::ResizesParts(const Test& test) const {
  const Test& champion = tests_[0];
  return test.length && test.result.measures().contains(test.length->actions_measure) &&
         !Json::diff(test.other_task_keys, champion.other_task_keys).empty() &&
         std::abs(test.ActionsInPart() / champion.ActionsInPart() - 1) > kSameLength;
}

Json ChampionTests::Change(const Test& test) const {
  return ResizesParts(test) ? Json() : Json(ScaledScore(test) - tests_[0].result.mean());
}

std::string ChampionTests::Text() const {
  const Test& champion = tests_[0];
  std::string text, notes;
  for (const auto& [name, value] : std::map<std::string, double>(
           champion.result.measures().begin(), champion.result.measures().end())) {
    absl::StrAppend(&text, name, ": ", Rounded(value), "\n");
  }
  const bool scaled = std::ranges::any_of(
      tests_, [&](const Test& test) { return ScaledScore(test) != test.result.mean(); });
  Table table = {{"test", "score", "sd", "change"}, {}};
  if (scaled) table.columns.insert(table.columns.end() - 1, champion.length->Per());
  for (const Test& test : tests_) {
    std::vector<Json>& row = table.rows.emplace_back();
    row = {test.result.label(), test.result.mean(), test.result.sd(), Change(test)};
    if (scaled) row.insert(row.end() - 1, ScaledScore(test));
    if (!ResizesParts(test)) continue;
    const auto from_to = [](double from, double to) {
      return absl::StrCat(" from ", Rounded(from), " to ", Rounded(to), "\n");
    };
    absl::StrAppend(
        &notes, "\n", test.result.label(), " changes the length of each ", test.length->part,
        ":\n  its actions go", from_to(champion.ActionsInPart(), test.ActionsInPart()),
        "  the score ", champion.length->Per(), " goes",
        from_to(champion.result.mean(), ScaledScore(test)), "  the score per action goes",
        from_to(champion.ScorePerAction(), test.ScorePerAction()));
  }
  return absl::StrCat(text, "\n", table.Text(), notes);
}

std::vector<std::pair<std::string, double>> ChampionTests::Changes() const {
  std::vector<std::pair<std::string, double>> changes;
  for (const Test& test : std::span(tests_).subspan(1)) {
    if (!ResizesParts(test)) changes.emplace_back(test.result.label(), Change(test));
  }
  return changes;
}

Json ChampionTests::ToJson() const {
  Json list = Json::array();
  for (const Test& test : tests_) {
    Json& json = list.emplace_back(neuromod::ToJson(test.result));
    json["scaled_mean"] = ScaledScore(test);
    json["change"] = Change(test);
  }
  return list;
}

}  // namespace neuromod
