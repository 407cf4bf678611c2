#include "common/spec/load.h"

#include <algorithm>
#include <array>
#include <filesystem>
#include <set>

#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "common/platform/files.h"
#include "common/spec/brain_files.h"
#include "common/spec/effect.h"
#include "common/spec/interface.h"
#include "common/spec/presets.h"
#include "common/spec/ranges.h"
#include "common/spec/resolve.h"
#include "common/text/any_value.h"
#include "common/text/bind.h"
#include "common/text/slips.h"
#include "common/text/unicode.h"
#include "common/text/words.h"
#include "common/traits/brain.h"

namespace neuromod {
namespace {

constexpr size_t kMaxSpecBytes = size_t{256} * 1024;

// One key of [sweep].
struct Axis {
  std::string key;
  std::string source;
  Node values;
};

// Whether a dotted key is among a task's own parameters, whose names and types are the user's.
bool IsOwnParameter(absl::string_view key) {
  const std::vector<absl::string_view> parts =
      absl::StrSplit(absl::StripPrefix(key, "sweep."), '.');
  return parts.size() > 3 && parts[0] == "task" && parts[2] == "parameters";
}

// A dotted key as keys are compared: folded, but for the names that belong to a task or a brain
// of the user's.
std::string CanonicalKey(absl::string_view key) {
  std::string canonical;
  for (const absl::string_view part : absl::StrSplit(key, '.')) {
    const bool own = IsOwnParameter(canonical) || absl::EndsWith(canonical, "network.settings.") ||
                     absl::StrContains(canonical, "test.variants.") ||
                     absl::EndsWith(canonical, ".draw.");
    absl::StrAppend(&canonical, own ? std::string(absl::StripAsciiWhitespace(part)) : Fold(part),
                    ".");
  }
  canonical.pop_back();
  return canonical;
}

// The values of --set sweep.KEY=TEXT, with or without brackets around them.
Node SweepValues(absl::string_view text) {
  Node values = ParseLoose(text);
  if (values.kind == Node::Kind::kList) return values;
  std::string list = values.text;
  if (absl::StartsWith(list, "(") && absl::EndsWith(list, ")"))
    list = list.substr(1, list.size() - 2);
  // The last comma keeps this from being TOML, so each value keeps the text that it was typed as.
  values = ParseLoose(absl::StrCat("[", list, ",,]"));
  if (values.kind == Node::Kind::kList) return values;
  values.kind = Node::Kind::kList;
  for (const absl::string_view item : absl::StrSplit(list, ',', absl::SkipEmpty())) {
    values.items.push_back(ParseLoose(absl::StripAsciiWhitespace(item)));
  }
  return values;
}

// An external task's parameter has no declared type by which to refuse such text.
void WarnOfDoubtfulText(const std::string& key, const Node& value, Arm& arm, int depth = 0) {
  const auto is_word = [](const Node& n) { return n.unquoted && n.kind == Node::Kind::kString; };
  const bool whole = std::ranges::count(key, '.') == 3 && depth == 0;
  const bool pattern = whole && value.kind == Node::Kind::kList && value.items.size() == 1 &&
                       is_word(value.items[0]);
  if (pattern || (is_word(value) && ResemblesAnotherType(value.text))) {
    arm.warnings.push_back(absl::StrCat(
        "--set: ", key, ": ", value.text.substr(0, 60),
        " is passed as text. Put it in quotes if that is meant; other values are written as false, "
        "0.5, [1, \"a\"] or {a = 1}"));
    return;
  }
  for (const Node& item : value.items) WarnOfDoubtfulText(key, item, arm, depth + 1);
}

void WarnOfTaskParameters(Arm& arm) {
  const auto& task = TaskField(arm.spec);
  const auto parameters =
      ParametersInOrder(arm.spec.task().GetReflection()->GetMessage(arm.spec.task(), &task));
  std::set<std::string> warnings;
  for (const auto& [name, value] : parameters) {
    const std::string key = absl::StrCat("task.", task.name(), ".parameters.", name);
    for (const char* type : {"integer", "real", "flag", "text"}) {
      const auto origin = arm.origins.find(absl::StrCat(key, ".", type));
      if (origin == arm.origins.end()) continue;
      warnings.insert(absl::StrCat(
          origin->second, ": ", key, ": `", type, "` is read as its type, ",
          "so a bare value is passed. For a table, write { json = '{\"", type, "\": ...}' }"));
    }
    if (!value.shadowed()) continue;
    for (const auto& [later, other] : parameters) {
      if (other.shadowed() || Fold(later) != Fold(name)) continue;
      warnings.insert(absl::StrCat(arm.origins[key], ": ", key, ": is passed beside ", later,
                                   "; a task that does not tell them apart gets only ", later));
    }
  }
  arm.warnings.insert(arm.warnings.end(), warnings.begin(), warnings.end());
}

// Lays a table of keys over an arm. A brain file is read later, and is until then only named.
absl::Status BindKeys(Node root, const std::string& source, Arm& arm) {
  for (Node& table : root.items) {
    for (Node& key : table.items) {
      if (Fold(table.key) != "network" || Fold(key.key) != "brain" ||
          key.kind != Node::Kind::kString)
        continue;
      arm.brain_file = IsKindOfBrain(key.text) ? "" : key.text;
      if (!arm.brain_file.empty()) key.text = "file";
    }
  }
  return Bind(root, source, arm.spec, &arm.origins);
}

// Sets the key with the dotted name `key`.
absl::Status SetKey(const std::string& key, Node value, const std::string& source, Arm& arm) {
  if (IsOwnParameter(key)) WarnOfDoubtfulText(key, value, arm);
  // Seeds that are asked for anew replace the stored ones of a saved spec.
  if ((key == "evolution.seed_run" || key == "evolution.seed_file") &&
      arm.spec.evolution().has_seed_genomes() && arm.origins["evolution.seed_genomes"] != "--set") {
    arm.spec.mutable_evolution()->clear_seed_genomes();
  }
  const std::vector<std::string> parts = absl::StrSplit(key, absl::MaxSplits('.', kMaxNesting));
  for (auto part = parts.rbegin(); part != parts.rend(); ++part) {
    Node table;
    table.kind = Node::Kind::kTable;
    table.line = value.line;
    value.key = *part;
    table.items.push_back(std::move(value));
    value = std::move(table);
  }
  return BindKeys(std::move(value), source, arm);
}

// Reads the arm's brain file. For any other brain, moves network.settings to its own table.
absl::Status FinishBrain(const std::filesystem::path& folder, Arm& arm) {
  v1::NetworkSpec& network = *arm.spec.mutable_network();
  if (network.brain() != v1::NetworkSpec::FILE) {
    const v1::NetworkSpec given = network;
    network.clear_settings();
    if (arm.spec.task().kind_case() == v1::TaskSpec::KIND_NOT_SET) return absl::OkStatus();
    const std::string table = "network." + Fold(v1::NetworkSpec::Brain_Name(BrainKindOf(arm.spec)));
    for (const auto& [name, value] : given.settings()) {
      RETURN_IF_ERROR(SetKey(absl::StrCat(table, ".", Fold(name)), ParseLoose(TomlOf(value)),
                             arm.origins["network.settings." + name], arm));
    }
    return absl::OkStatus();
  }
  // A preset's or a saved spec's encoding was for another brain.
  if (const auto origin = arm.origins.find("genome.encoding");
      origin != arm.origins.end() && origin->second != "--set" &&
      arm.spec.genome().encoding() != v1::GenomeSpec::FORMULAS)
    arm.spec.mutable_genome()->clear_encoding();
  if (arm.brain_file.empty()) return absl::OkStatus();
  return arm.Locate(
      InContext("network.brain",
                ReadBrainFile(arm.brain_file, arm.origins["network.brain"] == "--set" ? "" : folder,
                              *network.mutable_file())));
}

std::string LabelOf(const Node& value) {
  if (value.kind == Node::Kind::kInteger) return absl::StrCat(value.integer);
  if (value.kind == Node::Kind::kReal) return Shortest(value.real);
  if (value.kind == Node::Kind::kBool) return value.integer != 0 ? "true" : "false";
  if (value.kind != Node::Kind::kList && value.kind != Node::Kind::kTable) return value.text;
  if (NamesItsType(value) && value.items[0].key == "python") return value.items[0].text;
  const std::string items = absl::StrJoin(value.items, " ", [](std::string* out, const Node& item) {
    const bool table = item.kind == Node::Kind::kTable;
    absl::StrAppend(out, item.key, item.key.empty() ? "" : ":", table ? "{" : "", LabelOf(item),
                    table ? "}" : "");
  });
  return value.kind == Node::Kind::kList ? "[" + items + "]" : items;
}

// Takes a dotted key, or a whole table, back to its default.
absl::Status Unset(const std::string& key, Arm& arm) {
  google::protobuf::Message* table = &arm.spec;
  const std::vector<std::string> parts = absl::StrSplit(key, '.');
  for (size_t i = 0; i < parts.size(); ++i) {
    const auto* field = table->GetDescriptor()->FindFieldByName(parts[i]);
    const auto* reflection = table->GetReflection();
    if (field == nullptr) break;
    std::erase_if(arm.origins, [&](const auto& origin) {
      return absl::StartsWith(origin.first + ".", key + ".");
    });
    if (i + 1 == parts.size()) {
      reflection->ClearField(table, field);
      return absl::OkStatus();
    }
    for (int n = 0;
         field->is_map() && i + 2 == parts.size() && n < reflection->FieldSize(*table, field);
         ++n) {
      const auto& entry = reflection->GetRepeatedMessage(*table, field, n);
      if (entry.GetReflection()->GetString(entry, field->message_type()->map_key()) != parts.back())
        continue;
      reflection->SwapElements(table, field, n, reflection->FieldSize(*table, field) - 1);
      reflection->RemoveLast(table, field);
      return absl::OkStatus();
    }
    if (field->is_repeated() || field->message_type() == nullptr) break;
    // Naming a table of another task would choose that task.
    if (field->containing_oneof() != nullptr && !reflection->HasField(*table, field)) break;
    table = reflection->MutableMessage(table, field);
  }
  return BadInput("unset: this spec has no key '", key.substr(0, 100), "'");
}

// The key that draws the task's parameter of this key. Empty for any other.
std::string DrawKeyOf(const std::string& key) {
  const std::vector<std::string> parts = absl::StrSplit(key, '.');
  return parts.size() >= 4 && parts[0] == "task" && parts[2] == "parameters"
             ? absl::StrCat("task.", parts[1], ".draw.", parts[3])
             : "";
}

// The key under which it was set, in whatever letter case. Empty if it was not.
std::string AsSet(const std::string& key, const Arm& arm) {
  for (const auto& [set, origin] : arm.origins) {
    if (!key.empty() && Fold(set) == Fold(key)) return set;
  }
  return "";
}

// A parameter that is set is no longer drawn.
absl::Status Override(const std::string& key, const Node& value, const std::string& source,
                      Arm& arm) {
  if (const std::string drawn = AsSet(DrawKeyOf(key), arm); !drawn.empty())
    RETURN_IF_ERROR(Unset(drawn, arm));
  return SetKey(key, value, source, arm);
}

// And one that is drawn loses the value that an earlier source gave it.
absl::Status DropDrawnParameters(Arm& arm) {
  for (const auto& [key, origin] : std::map(arm.origins)) {
    const std::string drawn = AsSet(DrawKeyOf(key), arm);
    if (drawn.empty() || !arm.origins.contains(key)) continue;
    if (!origin.starts_with("preset ") && arm.origins[drawn] != "--set")
      return BadInput(origin, ": ", key, ": is also drawn, by ", drawn, "; leave one out");
    RETURN_IF_ERROR(Unset(key, arm));
  }
  return absl::OkStatus();
}

// Lays one source after another over a spec, and gathers their sweeps.
class Layers {
 public:
  // `swept` takes the place of the preset that a file names.
  explicit Layers(const std::string& source, const Preset* swept = nullptr) : swept_(swept) {
    base_.origins[""] = source;
  }

  // The presets of sweep.preset, which is then no axis any more. The others lie on top of it.
  absl::StatusOr<std::vector<const Preset*>> TakeSweptPresets() {
    std::vector<const Preset*> presets;
    const auto axis = std::ranges::find(axes_, "preset", &Axis::key);
    if (axis == axes_.end()) return presets;
    for (const Node& value : axis->values.items) {
      const auto preset = FindPreset(LabelOf(value));
      RETURN_IF_ERROR(InContext(PlaceOf(axis->source, value) + ": sweep.preset", preset.status()));
      presets.push_back(*preset);
    }
    axes_.erase(axis);
    return presets;
  }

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
    const Preset* const swept = std::exchange(swept_, nullptr);
    if (swept != nullptr) RETURN_IF_ERROR(AddPreset(*swept));
    for (Node& item : root.items) {
      if (Fold(item.key) != "preset" || swept != nullptr) continue;
      const auto preset = FindPreset(LabelOf(item));
      RETURN_IF_ERROR(InContext(PlaceOf(source, item) + ": preset", preset.status()));
      RETURN_IF_ERROR(AddPreset(**preset));
    }
    for (Node& item : root.items) {
      if (Fold(item.key) == "sweep") {
        RETURN_IF_ERROR(AddAxes(item, "", source));
      } else if (Fold(item.key) == "unset") {
        for (const Node& key : item.kind == Node::Kind::kList ? item.items : std::vector{item}) {
          RETURN_IF_ERROR(
              InContext(PlaceOf(source, key), Unset(CanonicalKey(LabelOf(key)), base_)));
        }
      } else if (Fold(item.key) != "preset") {
        keys.push_back(std::move(item));
      }
    }
    root.items = std::move(keys);
    RETURN_IF_ERROR(BindKeys(std::move(root), source, base_));
    toml_ = std::string(text);
    base_.written_task = base_.spec.task();
    printed_ = std::ranges::all_of(
        std::array{"seed", "network.brain", "genome.encoding", "evolution.stop_share",
                   "test.playoff_size", "record.population_every"},
        [&](const char* key) { return base_.origins.contains(key); });
    return absl::OkStatus();
  }

  absl::Status AddSetting(const std::string& setting) {
    const size_t equals = setting.find('=');
    if (equals == std::string::npos) {
      return BadInput("--set: ", setting.substr(0, 100), ": expected KEY=VALUE");
    }
    std::string key = CanonicalKey(setting.substr(0, equals));
    const std::string text(absl::StripAsciiWhitespace(setting.substr(equals + 1)));
    if (key == "unset") {
      key = CanonicalKey(text);
      const std::string axis = key.starts_with("sweep.") ? key.substr(key.find('.') + 1) : key;
      const bool dropped =
          std::erase_if(axes_, [&](const Axis& each) { return each.key == axis; }) > 0;
      return dropped && axis != key ? absl::OkStatus() : Unset(key, base_);
    }
    const bool swept = absl::StartsWith(key, "sweep.");
    if (swept) key.erase(0, key.find('.') + 1);
    std::erase_if(axes_, [&](const Axis& axis) { return axis.key == key; });
    if (swept) return AddAxes(SweepValues(text), key, "--set");
    return Override(key, ParseLoose(text), "--set", base_);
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
          RETURN_IF_ERROR(Override(axis.key, value, axis.source, next));
        }
      }
      arms = std::move(crossed);
    }
    double runs = 0;
    for (Arm& arm : arms) {
      RETURN_IF_ERROR(DropDrawnParameters(arm));
      RETURN_IF_ERROR(FinishBrain(folder_, arm));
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
    for (Arm& arm : arms) WarnOfTaskParameters(arm);
    WarnOfIdleKeys(arms);
    return arms;
  }

 private:
  bool IsSwept(const std::string& key) const {
    return std::ranges::any_of(axes_, [&](const Axis& axis) {
      return key == axis.key || absl::StartsWith(key, axis.key + ".");
    });
  }

  // Whether a key is only there because a printed spec has every key, and was not edited.
  bool IsAsPrinted(const Arm& arm, const std::string& key, const Switch& cause) const {
    if (!printed_ || arm.origins.at(key) == "--set" || IsSwept(key)) return false;
    const std::string value = ValueOfKey(base_.spec, key);
    const auto switched = arm.origins.find(cause.key);
    return value == ValueOfKey(v1::Spec::default_instance(), key) || IsSwept(cause.key) ||
           (switched != arm.origins.end() && switched->second == "--set") ||
           absl::StrContains(toml_, NoEffectComment(value, cause) + key.substr(key.rfind('.') + 1));
  }

  // A key that has an effect in some arms is fine, unless it is swept and so makes identical ones.
  void WarnOfIdleKeys(std::vector<Arm>& arms) const {
    std::map<std::string, std::vector<std::pair<Arm*, Switch>>> idle;
    for (Arm& arm : arms) {
      for (const auto& [key, origin] : arm.origins) {
        if (absl::StartsWith(origin, "preset ")) continue;
        const auto inner = arm.origins.upper_bound(key + ".");
        if (inner != arm.origins.end() && absl::StartsWith(inner->first, key + ".")) continue;
        const std::optional<Switch> cause = SwitchAgainst(arm.spec, key);
        if (cause && !IsAsPrinted(arm, key, *cause)) idle[key].emplace_back(&arm, *cause);
      }
    }
    for (const auto& [key, cases] : idle) {
      const bool swept = IsSwept(key);
      if (!swept && cases.size() < arms.size()) continue;
      const auto& [arm, cause] = cases[0];
      arm->warnings.push_back(
          absl::StrCat(arm->origins.at(key), ": ", key, ": ", cause.Verdict(),
                       swept ? ", so arms that differ only in it are the same" : ""));
    }
  }

  absl::Status CheckRuns(double runs) const {
    if (runs <= kMaxRunsInStudy) return absl::OkStatus();
    return BadInput(PlaceOf(axes_[0].source, axes_[0].values), ": sweep: makes ", Shortest(runs),
                    " runs, past the limit of ", kMaxRunsInStudy, " in a study");
  }

  absl::Status AddAxes(const Node& node, const std::string& key, const std::string& source) {
    if (node.kind == Node::Kind::kTable) {
      for (const Node& item : node.items) {
        const std::string inner = CanonicalKey(absl::StrCat(key, key.empty() ? "" : ".", item.key));
        RETURN_IF_ERROR(AddAxes(item, inner, source));
      }
      return absl::OkStatus();
    }
    const std::string place =
        absl::StrCat(PlaceOf(source, node), ": sweep", key.empty() ? "" : ".", key, ": ");
    if (key.empty()) return BadInput(place, "expected a table of keys, each with a list of values");
    const bool lone = node.items.size() == 1 && node.items[0].unquoted;
    const absl::StatusOr<std::optional<Node>> range = ExpandRange(lone ? node.items[0] : node);
    if (!range.ok()) return BadInput(place, range.status().message());
    if (range->has_value()) return AddAxes(**range, key, source);
    if (node.kind != Node::Kind::kList)
      return BadInput(place, "expected a list of values, or a range such as \"0..1:5\"");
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

  const Preset* swept_;
  Arm base_;
  std::vector<Axis> axes_;
  std::filesystem::path folder_;
  std::string toml_;      // The last layer of TOML.
  bool printed_ = false;  // Whether that has keys from all over the spec, as SpecToml writes them.
};

absl::StatusOr<Layers> ReadLayers(const std::string& source,
                                  const std::vector<std::string>& settings, const Preset* swept) {
  const auto preset = FindPreset(source);
  Layers layers(source, preset.ok() ? nullptr : swept);
  if (preset.ok()) {
    RETURN_IF_ERROR(layers.AddPreset(swept != nullptr ? *swept : **preset));
  } else if (const absl::Status status = layers.AddFile(source); !status.ok()) {
    const bool meant_a_preset =
        absl::IsNotFound(status) && source.find_first_of("./") == std::string::npos;
    return meant_a_preset ? preset.status() : status;
  }
  for (const std::string& setting : settings) RETURN_IF_ERROR(layers.AddSetting(setting));
  return layers;
}

}  // namespace

absl::Status Arm::Locate(const absl::Status& error) const {
  if (error.ok()) return error;
  absl::Status located = neuromod::Locate(error, origins);
  if (label.empty()) return located;
  return {located.code(), absl::StrCat(located.message(), " (with ", label, ")")};
}

absl::StatusOr<std::vector<Arm>> LoadStudy(const std::string& source,
                                           const std::vector<std::string>& settings) {
  ASSIGN_OR_RETURN(Layers layers, ReadLayers(source, settings, nullptr));
  ASSIGN_OR_RETURN(const std::vector<const Preset*> presets, layers.TakeSweptPresets());
  if (presets.empty()) return layers.Finish();
  std::vector<Arm> all;
  for (const Preset* preset : presets) {
    ASSIGN_OR_RETURN(Layers over, ReadLayers(source, settings, preset));
    RETURN_IF_ERROR(over.TakeSweptPresets().status());
    ASSIGN_OR_RETURN(std::vector<Arm> arms, over.Finish());
    for (Arm& arm : arms) {
      arm.label = absl::StrCat("preset=", preset->name, arm.label.empty() ? "" : ", ", arm.label);
      all.push_back(std::move(arm));
    }
  }
  return all;
}

absl::StatusOr<v1::Spec> ParseSpec(absl::string_view toml,
                                   const std::vector<std::string>& settings) {
  ASSIGN_OR_RETURN(Arm arm, ParseArm(toml, settings));
  return std::move(arm.spec);
}

absl::StatusOr<Arm> ParseArm(absl::string_view toml, const std::vector<std::string>& settings) {
  Layers layers("spec");
  RETURN_IF_ERROR(layers.AddToml(toml, "spec"));
  for (const std::string& setting : settings) RETURN_IF_ERROR(layers.AddSetting(setting));
  ASSIGN_OR_RETURN(const std::vector<Arm> arms, layers.Finish());
  return arms[0];
}

}  // namespace neuromod
