#include "common/spec/load.h"

#include <algorithm>
#include <filesystem>
#include <set>

#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "common/platform/files.h"
#include "common/spec/presets.h"
#include "common/spec/resolve.h"
#include "common/text/bind.h"
#include "common/text/unicode.h"
#include "common/text/words.h"

namespace neuromod {
namespace {

constexpr size_t kMaxSpecBytes = size_t{256} * 1024;

// One key of [sweep].
struct Axis {
  std::string key;
  std::string source;
  Node values;
};

// Sets the key with the dotted name `key`.
absl::Status SetKey(const std::string& key, Node value, const std::string& source, Arm& arm) {
  const std::vector<std::string> parts = absl::StrSplit(key, absl::MaxSplits('.', kMaxNesting));
  for (auto part = parts.rbegin(); part != parts.rend(); ++part) {
    Node table;
    table.kind = Node::Kind::kTable;
    table.line = value.line;
    value.key = *part;
    table.items.push_back(std::move(value));
    value = std::move(table);
  }
  return Bind(value, source, arm.spec, &arm.origins);
}

std::string LabelOf(const Node& value) {
  if (value.kind == Node::Kind::kInteger) return absl::StrCat(value.integer);
  if (value.kind == Node::Kind::kReal) return Shortest(value.real);
  if (value.kind == Node::Kind::kBool) return value.integer != 0 ? "true" : "false";
  std::string label = value.text;
  for (const Node& item : value.items) {
    absl::StrAppend(&label, label.empty() ? "" : " ", item.key, item.key.empty() ? "" : ":",
                    LabelOf(item));
  }
  return label;
}

// Lays one source after another over a spec, and gathers their sweeps.
class Layers {
 public:
  explicit Layers(const std::string& source) { base_.origins[""] = source; }

  absl::Status AddPreset(const Preset& preset) {
    RETURN_IF_ERROR(AddToml(preset.toml, "preset " + preset.name));
    base_.preset = preset.name;
    return absl::OkStatus();
  }

  absl::Status AddFile(const std::string& path) {
    ASSIGN_OR_RETURN(const std::string bytes, ReadFile(path, kMaxSpecBytes));
    ASSIGN_OR_RETURN(const std::string text, DecodeText(bytes, path));
    RETURN_IF_ERROR(AddToml(text, path));
    folder_ = std::filesystem::path(path).parent_path();
    if (!base_.origins.contains("name") || absl::StartsWith(base_.origins["name"], "preset ")) {
      base_.spec.set_name(Printable(std::filesystem::path(path).stem().string().substr(0, 50)));
    }
    return absl::OkStatus();
  }

  absl::Status AddToml(absl::string_view text, const std::string& source) {
    ASSIGN_OR_RETURN(Node root, ParseToml(text, source));
    std::vector<Node> keys;
    for (Node& item : root.items) {
      if (Fold(item.key) != "preset") continue;
      const auto preset = FindPreset(LabelOf(item));
      RETURN_IF_ERROR(InContext(PlaceOf(source, item) + ": preset", preset.status()));
      RETURN_IF_ERROR(AddPreset(**preset));
    }
    for (Node& item : root.items) {
      if (Fold(item.key) == "sweep") {
        RETURN_IF_ERROR(AddAxes(item, "", source));
      } else if (Fold(item.key) != "preset") {
        keys.push_back(std::move(item));
      }
    }
    root.items = std::move(keys);
    return Bind(root, source, base_.spec, &base_.origins);
  }

  absl::Status AddSetting(const std::string& setting) {
    const size_t equals = setting.find('=');
    if (equals == std::string::npos) {
      return BadInput("--set: ", setting.substr(0, 100), ": expected KEY=VALUE");
    }
    std::string key = Fold(setting.substr(0, equals));
    Node value = ParseLoose(absl::StripAsciiWhitespace(setting.substr(equals + 1)));
    const bool swept = absl::StartsWith(key, "sweep.");
    if (swept) key.erase(0, key.find('.') + 1);
    std::erase_if(axes_, [&](const Axis& axis) { return axis.key == key; });
    if (!swept) return SetKey(key, value, "--set", base_);
    if (value.kind != Node::Kind::kList) {
      value.kind = Node::Kind::kList;
      for (const absl::string_view item : absl::StrSplit(value.text, ',', absl::SkipEmpty())) {
        value.items.push_back(ParseLoose(absl::StripAsciiWhitespace(item)));
      }
    }
    return AddAxes(value, key, "--set");
  }

  // Every combination of the sweep's values, with the first key changing slowest.
  absl::StatusOr<std::vector<Arm>> Finish() const {
    double combinations = 1;
    for (const Axis& axis : axes_) combinations *= static_cast<double>(axis.values.items.size());
    RETURN_IF_ERROR(CheckRuns(combinations));
    std::vector<Arm> arms = {base_};
    for (const Axis& axis : axes_) {
      std::vector<Arm> crossed;
      for (const Arm& arm : arms) {
        for (const Node& value : axis.values.items) {
          Arm& next = crossed.emplace_back(arm);
          absl::StrAppend(&next.label, arm.label.empty() ? "" : ", ", axis.key, "=",
                          LabelOf(value));
          RETURN_IF_ERROR(SetKey(axis.key, value, axis.source, next));
        }
      }
      arms = std::move(crossed);
    }
    double runs = 0;
    for (Arm& arm : arms) {
      RETURN_IF_ERROR(arm.Locate(Resolve(arm.spec)));
      runs += arm.spec.repeats();
      // A folder that a file names is found from that file, not from where the command runs.
      const DatasetKey dataset = DatasetOf(arm.spec);
      if (!dataset.value.empty() && !dataset.is_hash() && arm.origins[dataset.key] != "--set") {
        SetDataset(arm.spec, folder_ / dataset.value);
      }
      v1::EvolutionSpec& evolution = *arm.spec.mutable_evolution();
      if (evolution.has_seed_file() && arm.origins["evolution.seed_file"] != "--set") {
        evolution.set_seed_file(folder_ / evolution.seed_file());
      }
    }
    RETURN_IF_ERROR(CheckRuns(runs));
    return arms;
  }

 private:
  absl::Status CheckRuns(double runs) const {
    if (runs <= kMaxRunsInStudy) return absl::OkStatus();
    return BadInput(PlaceOf(axes_[0].source, axes_[0].values), ": sweep: makes ", Shortest(runs),
                    " runs, past the limit of ", kMaxRunsInStudy, " in a study");
  }

  absl::Status AddAxes(const Node& node, const std::string& key, const std::string& source) {
    if (node.kind == Node::Kind::kTable) {
      for (const Node& item : node.items) {
        const std::string inner = absl::StrCat(key, key.empty() ? "" : ".", Fold(item.key));
        RETURN_IF_ERROR(AddAxes(item, inner, source));
      }
      return absl::OkStatus();
    }
    const std::string place =
        absl::StrCat(PlaceOf(source, node), ": sweep", key.empty() ? "" : ".", key, ": ");
    if (key.empty()) return BadInput(place, "expected a table of keys, each with a list of values");
    if (node.kind != Node::Kind::kList) return BadInput(place, "expected a list of values");
    if (node.items.empty()) return BadInput(place, "the list is empty");
    if (std::ranges::count(axes_, key, &Axis::key) > 0) return BadInput(place, "is given twice");
    std::set<std::string> labels;
    for (const Node& value : node.items) {
      if (!labels.insert(LabelOf(value)).second) {
        return BadInput(place, LabelOf(value), " is in the list twice");
      }
    }
    axes_.push_back({key, source, node});
    return absl::OkStatus();
  }

  Arm base_;
  std::vector<Axis> axes_;
  std::filesystem::path folder_;
};

}  // namespace

absl::Status Arm::Locate(const absl::Status& error) const {
  if (error.ok()) return error;
  absl::Status located = neuromod::Locate(error, origins);
  if (label.empty()) return located;
  return {located.code(), absl::StrCat(located.message(), " (with ", label, ")")};
}

absl::StatusOr<std::vector<Arm>> LoadStudy(const std::string& source,
                                           const std::vector<std::string>& settings) {
  Layers layers(source);
  if (const auto preset = FindPreset(source); preset.ok()) {
    RETURN_IF_ERROR(layers.AddPreset(**preset));
  } else if (const absl::Status status = layers.AddFile(source); !status.ok()) {
    const bool meant_a_preset =
        absl::IsNotFound(status) && source.find_first_of("./") == std::string::npos;
    return meant_a_preset ? preset.status() : status;
  }
  for (const std::string& setting : settings) RETURN_IF_ERROR(layers.AddSetting(setting));
  return layers.Finish();
}

absl::StatusOr<v1::Spec> ParseSpec(absl::string_view toml,
                                   const std::vector<std::string>& settings) {
  Layers layers("spec");
  RETURN_IF_ERROR(layers.AddToml(toml, "spec"));
  for (const std::string& setting : settings) RETURN_IF_ERROR(layers.AddSetting(setting));
  ASSIGN_OR_RETURN(const std::vector<Arm> arms, layers.Finish());
  return arms[0].spec;
}

}  // namespace neuromod
