#include "server/web/arms.h"

#include <algorithm>
#include <map>
#include <set>

#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "absl/strings/strip.h"
#include "common/text/json.h"
#include "common/traits/task.h"
#include "server/web/rows.h"

namespace neuromod {
namespace {

using FlatSpec = std::map<std::string, std::string>;

// A network that a run was given to test.
struct GivenNetwork {
  std::string label;
  std::string source_arm;  // Of the run whose champion it comes from, if any.
  std::string program;     // Such as ", program 2", if a later one tested it.
  std::optional<double> score;
  bool solved = false;
};
using GivenNetworks = std::map<int64_t, std::vector<GivenNetwork>>;  // By run.

absl::StatusOr<GivenNetworks> ReadGivenNetworks(Control& control, int64_t study) {
  GivenNetworks given;
  RETURN_IF_ERROR(
      ForEachRow(control,
                 absl::StrCat(R"sql(
      SELECT runs.id, subjects.label, source.arm, tests.mean, tests.mean >= runs.solved_score,
        runs.program_label
      FROM runs JOIN subjects ON subjects.run_id = runs.id
      LEFT JOIN tests ON tests.run_id = runs.id AND tests.test = subjects.test
      LEFT JOIN runs AS source ON source.id = runs.source_run_id
      WHERE runs.study_id = )sql",
                              study, " ORDER BY runs.id, subjects.test"),
                 [&](Row row) {
                   given[row[0]->integer()].push_back(
                       {row[1]->text(), row[2]->text(), row[5]->text(),
                        row[3]->has_real() ? std::optional(row[3]->real()) : std::nullopt,
                        row[4]->integer() != 0});
                 }));
  return given;
}

bool IsLesion(const GivenNetwork& network) { return absl::StartsWith(network.label, "without "); }

// Sorts the runs of one study into arms.
class ArmSorter {
 public:
  explicit ArmSorter(GivenNetworks given) : given_(std::move(given)) {
    for (const auto& [run, networks] : given_) source_arms_.insert(networks[0].source_arm);
  }

  void Add(v1::RunStatus run) {
    if (!given_.contains(run.id())) return Put(run.arm(), "", run);
    const std::vector<GivenNetwork>& networks = given_[run.id()];
    for (const GivenNetwork& network : networks) {
      const bool one_of_several = networks.size() > 1 || IsLesion(network);
      if (network.score) run.set_test_score(*network.score);
      if (run.has_solved()) run.set_solved(network.solved);
      Put(LabelOf(run, network, one_of_several), one_of_several ? network.label : "", run);
    }
  }

  // Lesions of one champion's own neurons come last, since there may be thousands.
  std::vector<RunsOfArm> Arms() && {
    std::ranges::stable_partition(arms_,
                                  [](const RunsOfArm& arm) { return !NamesANeuron(arm.test); });
    return std::move(arms_);
  }

 private:
  std::string LabelOf(const v1::RunStatus& run, const GivenNetwork& network,
                      bool one_of_several) const {
    const auto within = [](const std::string& outer, const std::string& inner) {
      return outer.empty() ? inner : absl::StrCat(outer, ": ", inner);
    };
    if (run.source_run() == 0) return one_of_several ? within(run.arm(), network.label) : run.arm();
    const std::string source = absl::StrCat("run ", run.source_run());
    if (NamesANeuron(network.label)) return within(source, network.label + network.program);
    const std::string variant =
        one_of_several ? (IsLesion(network) ? network.label : "as evolved") + network.program
                       : std::string(absl::StripPrefix(run.arm(), source + ": "));
    return within(source_arms_.size() > 1 ? network.source_arm : "", variant);
  }

  void Put(const std::string& label, const std::string& test, const v1::RunStatus& run) {
    const auto [place, is_new] = places_.emplace(label, arms_.size());
    if (is_new) arms_.push_back({label, {}, test});
    arms_[place->second].runs.push_back(run);
  }

  GivenNetworks given_;
  std::set<std::string> source_arms_;
  std::vector<RunsOfArm> arms_;
  std::map<std::string, size_t> places_;  // In arms_, by label.
};

absl::StatusOr<v1::Spec> SpecOfRun(Control& control, const v1::RunStatus& run) {
  v1::GetRunRequest request;
  request.set_run(run.id());
  ASSIGN_OR_RETURN(const v1::RunDetail detail, control.GetRun(request));
  return detail.spec();
}

void Flatten(const Json& json, const std::string& key, FlatSpec& flat) {
  if (!json.is_object()) {
    flat[key] = json.is_string() ? json.get<std::string>() : Dump(json);
    return;
  }
  for (const auto& [name, value] : json.items()) {
    // A task's parameter is a table whose one key is its type.
    const bool type = json.size() == 1 && key.find(".parameters.") != std::string::npos;
    Flatten(value, type ? key : key.empty() ? name : absl::StrCat(key, ".", name), flat);
  }
}

// For each arm, the keys in which the arms' specs differ, with its values. All are empty if there
// are many such keys.
absl::StatusOr<std::vector<std::string>> DifferingKeys(Control& control,
                                                       const std::vector<RunsOfArm>& arms) {
  constexpr size_t kMostKeysShown = 4;
  std::vector<FlatSpec> specs(arms.size());
  std::map<std::string, std::multiset<std::string>> values;
  for (size_t i = 0; i < arms.size(); ++i) {
    ASSIGN_OR_RETURN(const v1::Spec spec, SpecOfRun(control, arms[i].runs[0]));
    Flatten(ToJson(spec), "", specs[i]);
    specs[i]["task"] = arms[i].runs[0].task();
    for (const char* key : {"name", "seed"}) specs[i].erase(key);
    for (const auto& [key, value] : specs[i]) values[key].insert(value);
  }
  // A key that only some have mostly follows from a switch, and is shown if nothing else differs.
  std::vector<std::string> differing, partial;
  for (const auto& [key, all] : values) {
    if (all.size() < arms.size()) partial.push_back(key);
    if (*all.begin() != *all.rbegin()) differing.push_back(key);
  }
  if (differing.empty()) differing = partial;
  std::vector<std::string> labels(arms.size());
  for (size_t i = 0; i < arms.size() && differing.size() <= kMostKeysShown; ++i) {
    labels[i] = absl::StrJoin(differing, ", ", [&](std::string* out, const std::string& key) {
      absl::StrAppend(out, key, "=", specs[i].contains(key) ? specs[i][key] : "unset");
    });
  }
  return labels;
}

// Labels each arm by the keys that set it apart. Where they do not, by its study and its own label.
absl::Status LabelAcrossStudies(Control& control, std::vector<RunsOfArm>& arms) {
  std::vector<std::string> keys(arms.size());
  const auto differs_in_network = [](const RunsOfArm& arm) {
    return !arm.test.empty() || arm.runs[0].source_run() != 0;
  };
  if (std::ranges::none_of(arms, differs_in_network)) {
    ASSIGN_OR_RETURN(keys, DifferingKeys(control, arms));
  }
  const std::multiset<std::string> taken(keys.begin(), keys.end());
  for (size_t i = 0; i < arms.size(); ++i) {
    const v1::RunStatus& run = arms[i].runs[0];
    const std::string& rest = arms[i].label.empty() ? keys[i] : arms[i].label;
    arms[i].label = taken.count(keys[i]) == 1 && !keys[i].empty()
                        ? keys[i]
                        : absl::StrCat("study ", run.study(), " (", run.study_name(), ")",
                                       rest.empty() ? "" : ", ", rest);
  }
  return absl::OkStatus();
}

}  // namespace

bool NamesANeuron(absl::string_view test) {
  return absl::StrContains(test, " -> ") || absl::StrContains(test, "neuron ");
}

std::vector<v1::RunStatus> RunsOfArm::Done() const {
  std::vector<v1::RunStatus> done;
  std::ranges::copy_if(runs, std::back_inserter(done),
                       [](const v1::RunStatus& run) { return StateOf(run) == RunState::kDone; });
  return done;
}

absl::StatusOr<std::vector<RunsOfArm>> ReadArms(Control& control,
                                                const std::vector<int64_t>& studies) {
  std::vector<RunsOfArm> arms;
  std::set<int64_t> seen;
  for (const int64_t study : studies) {
    if (!seen.insert(study).second) return BadInput("STUDY: ", study, " is given twice");
    v1::RunFilter filter;
    filter.set_study(study);
    ASSIGN_OR_RETURN(std::vector<v1::RunStatus> runs, control.AllRuns(filter));
    ASSIGN_OR_RETURN(GivenNetworks given, ReadGivenNetworks(control, study));
    ArmSorter sorter(std::move(given));
    for (v1::RunStatus& run : runs) sorter.Add(std::move(run));
    std::ranges::move(std::move(sorter).Arms(), std::back_inserter(arms));
  }
  if (arms.empty()) return absl::NotFoundError("the study has no runs");
  if (studies.size() > 1) RETURN_IF_ERROR(LabelAcrossStudies(control, arms));
  for (RunsOfArm& arm : arms) {
    if (arm.label.empty()) arm.label = arm.runs[0].study_name();
  }
  return arms;
}

absl::StatusOr<ArmScales> ScalesOf(Control& control, std::span<const RunsOfArm> arms) {
  ArmScales scales = {std::vector<double>(arms.size(), 1)};
  if (arms.size() < 2) return scales;
  std::map<int64_t, std::optional<LifetimeLength>> lengths;  // By run: arms may share theirs.
  for (size_t i = 0; i < arms.size(); ++i) {
    const v1::RunStatus &run = arms[i].runs[0], &first = arms[0].runs[0];
    if (run.task() != first.task()) continue;
    if (!lengths.contains(run.id())) {
      ASSIGN_OR_RETURN(const v1::Spec spec, SpecOfRun(control, run));
      lengths[run.id()] = TaskTraitsOf(spec).Length(spec);
    }
    if (!lengths[run.id()]) return scales;
    scales.factors[i] = lengths[run.id()]->ScaleTo(*lengths[first.id()]);
    if (scales.factors[i] != 1) scales.per = lengths[first.id()]->Per();
  }
  return scales;
}

}  // namespace neuromod
