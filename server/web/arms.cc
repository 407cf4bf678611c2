#include "server/web/arms.h"

#include <map>
#include <set>

#include "absl/strings/str_join.h"
#include "absl/strings/strip.h"
#include "common/text/json.h"

namespace neuromod {
namespace {

using FlatSpec = std::map<std::string, std::string>;

// Analyses of several champions are one arm if only the "run 7: " before their labels differs.
std::string ArmLabel(const v1::RunStatus& run) {
  const std::string source = absl::StrCat("run ", run.source_run());
  if (run.arm() == source) return "";
  return std::string(absl::StripPrefix(run.arm(), source + ": "));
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

absl::Status LabelByDifferences(Control& control, std::vector<RunsOfArm>& arms) {
  constexpr size_t kMostKeysShown = 4;
  std::vector<FlatSpec> specs(arms.size());
  std::map<std::string, std::multiset<std::string>> values;
  for (size_t i = 0; i < arms.size(); ++i) {
    v1::GetRunRequest request;
    request.set_run(arms[i].runs[0].id());
    ASSIGN_OR_RETURN(const v1::RunDetail run, control.GetRun(request));
    Flatten(ToJson(run.spec()), "", specs[i]);
    specs[i]["task"] = run.status().task();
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
  const std::multiset<std::string> taken(labels.begin(), labels.end());
  for (size_t i = 0; i < arms.size(); ++i) {
    const v1::RunStatus& run = arms[i].runs[0];
    const std::string& rest = labels[i].empty() ? arms[i].label : labels[i];
    arms[i].label = taken.count(labels[i]) == 1 && !labels[i].empty()
                        ? labels[i]
                        : absl::StrCat("study ", run.study(), " (", run.study_name(), ")",
                                       rest.empty() ? "" : ", ", rest);
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::vector<RunsOfArm>> ReadArms(Control& control,
                                                const std::vector<int64_t>& studies,
                                                bool pool_analyses) {
  std::vector<RunsOfArm> arms;
  for (const int64_t study : studies) {
    v1::RunFilter filter;
    filter.set_study(study);
    ASSIGN_OR_RETURN(std::vector<v1::RunStatus> runs, control.AllRuns(filter));
    std::map<std::string, size_t> places;
    for (v1::RunStatus& run : runs) {
      const auto [place, is_new] =
          places.insert({pool_analyses ? ArmLabel(run) : run.arm(), arms.size()});
      if (is_new) arms.push_back({place->first, {}});
      arms[place->second].runs.push_back(std::move(run));
    }
  }
  if (arms.empty()) return absl::NotFoundError("the study has no runs");
  if (studies.size() > 1) RETURN_IF_ERROR(LabelByDifferences(control, arms));
  return arms;
}

}  // namespace neuromod
