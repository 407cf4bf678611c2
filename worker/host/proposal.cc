#include "worker/host/proposal.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "absl/strings/match.h"
#include "common/encodings/encoding.h"
#include "common/platform/clock.h"
#include "common/spec/budget.h"
#include "common/spec/load.h"
#include "common/text/any_value.h"
#include "common/text/json.h"
#include "common/text/words.h"
#include "worker/host/check.h"
#include "worker/host/lifetimes.h"
#include "worker/host/sizes.h"

namespace neuromod::external {
namespace {

// A brain with an open formula asks for this.
constexpr char kDiscover[] = "preset = \"discover\"";
constexpr int kEpisodesTried = 8;
constexpr int kBudgetLifetimes = 10'000;
// Shorter lifetimes say so little that a fitness takes more of them, with this many actions in all.
// The budget is then in actions, since skill may make them far longer.
constexpr int kShortLifetime = 10, kActionsInFitness = 40, kBudgetActions = 500'000;
constexpr int kFewestGenerations = 50, kMostSamplesInGroup = 256;
// Environments are used again if making new ones would double a run's time, and add this much.
constexpr double kSecondsWorthSaving = 20;

// One key of the printed spec.
struct Line {
  std::string table, key;
  Json value;
  std::string comment = {};
};

class Proposer {
 public:
  Proposer(const Offer& offer, const std::vector<std::string>& settings)
      : offer_(offer), settings_(settings) {
    lines_ = {{"", "name", offer.name}, {"task.external", "name", offer.name}};
  }

  absl::StatusOr<Proposal> Propose() {
    ASSIGN_OR_RETURN(v1::Spec spec, Spec());
    v1::ExternalTask keys = spec.task().external();
    ASSIGN_OR_RETURN(program_, AskProgram(offer_, keys));
    Task("observations", keys.observations());
    Task("actions", keys.actions());
    Task("discrete", keys.discrete());
    if (keys.has_choices()) Task("choices", keys.choices());
    if (keys.has_group()) Task("group", keys.group());
    if (keys.has_spaces()) Task("spaces", keys.spaces());
    ASSIGN_OR_RETURN(spec, Spec());
    if (absl::StrContains(MakeEncoding(spec).status().message(), kDiscover)) preset_ = kDiscover;
    ASSIGN_OR_RETURN(const Arm asked, ParseArm(Toml(), settings_));
    RETURN_IF_ERROR(Choose(asked));
    RETURN_IF_ERROR(WriteSettings());
    ASSIGN_OR_RETURN(spec, Spec());
    ASSIGN_OR_RETURN(Proposal proposal, Cost(spec, *program_));
    if (!IsSet(asked, "task.external.reuse")) RETURN_IF_ERROR(ConsiderReuse(spec, proposal));
    proposal.toml = Toml();
    for (const Line& line : lines_) {
      if (line.comment.empty()) continue;
      proposal.chosen.push_back(
          absl::StrCat(line.table, ".", line.key, " = ", Dump(line.value), ": ", line.comment));
    }
    return proposal;
  }

 private:
  void Task(const std::string& key, Json value, std::string comment = "") {
    lines_.push_back({"task.external", key, std::move(value), std::move(comment)});
  }

  static bool IsSet(const Arm& asked, const std::string& key) {
    const auto origin = asked.origins.find(key);
    return origin != asked.origins.end() && origin->second == "--set";
  }

  std::string Toml() const {
    std::map<std::string, std::string> tables;
    for (const Line& line : lines_) {
      // Text with quotes in it is easier to read between the other kind.
      const std::string text = line.value.is_string() ? line.value.get<std::string>() : "";
      const bool literal =
          absl::StrContains(text, '"') && text.find_first_of("'\n") == std::string::npos;
      absl::StrAppend(&tables[line.table], line.key, " = ",
                      literal ? "'" + text + "'" : Dump(line.value),
                      line.comment.empty() ? "" : "  # ", line.comment, "\n");
    }
    for (const auto& [name, value] : parameters_) {
      absl::StrAppend(&tables["task.external.parameters"], name, " = ", TomlOf(value), "\n");
    }
    std::string toml = preset_ + "\n" + tables.extract("").mapped();
    absl::StrAppend(&toml, "\n[task.external]\n", tables.extract("task.external").mapped());
    for (const auto& [table, text] : tables) absl::StrAppend(&toml, "\n[", table, "]\n", text);
    return toml;
  }

  absl::StatusOr<v1::Spec> Spec() const { return ParseSpec(Toml(), settings_); }

  // The median actions in an episode of random ones, as far as it is short.
  absl::StatusOr<int> TryEpisodes(v1::Spec spec) {
    v1::ExternalTask& keys = *spec.mutable_task()->mutable_external();
    const int limit = keys.has_max_steps() ? keys.max_steps() : program_->max_steps();
    keys.set_episodes(1);
    keys.set_max_steps(limit > 0 ? std::min(limit, kShortLifetime) : kShortLifetime);
    std::vector<Life> lives(kEpisodesTried);
    for (int i = 0; i < kEpisodesTried; ++i) lives[i].seed = i;
    std::vector<int> lengths(kEpisodesTried);
    const auto watch = [&](const Moment& now) { lengths[now.life] = now.actions; };
    RETURN_IF_ERROR(
        Blame(offer_, program_.get(),
              LiveIn(*program_, spec, lives, {.watch = watch, .player = engine::Player::kRandom})
                  .status()));
    std::ranges::sort(lengths);
    return lengths[kEpisodesTried / 2];
  }

  // Adds the lines that the user has left open. None of them changes what a network scores.
  absl::Status Choose(const Arm& asked) {
    const v1::EvolutionSpec& evolution = asked.spec.evolution();
    ASSIGN_OR_RETURN(const int usual, TryEpisodes(asked.spec));
    const int64_t actions = int64_t{usual} * asked.spec.task().external().episodes();
    const bool brief = actions < kShortLifetime;
    if (!IsSet(asked, "task.external.episodes")) {
      Task("episodes", 1,
           brief ? "In a lifetime. That is too short to learn in: set more, if what is learned "
                   "should carry over."
                 : "In a lifetime. With more, what is learned carries over.");
    }
    const bool counted = evolution.has_max_lifetimes() || IsSet(asked, "evolution.generations") ||
                         preset_ == kDiscover;
    const int64_t budget = evolution.has_max_actions() ? evolution.max_actions() : kBudgetActions;
    const int group = asked.spec.task().external().group();
    const bool fills = group > evolution.population() * evolution.lifetimes() &&
                       !IsSet(asked, "evolution.lifetimes");
    if (fills) {
      FillGroup(asked, group);
    } else if (brief && !counted && !IsSet(asked, "evolution.lifetimes") &&
               budget >= int64_t{kFewestGenerations} * kActionsInFitness * evolution.population()) {
      lines_.push_back({"evolution", "lifetimes", kActionsInFitness / actions,
                        "For each fitness, since one is so short."});
    }
    if (!counted && !evolution.has_max_actions()) {
      lines_.push_back(
          {"evolution", brief ? "max_actions" : "max_lifetimes",
           brief ? kBudgetActions : std::max(kBudgetLifetimes, kFewestGenerations * 2 * group),
           "The budget. `extend` adds to it later."});
    }
    return absl::OkStatus();
  }

  // A batched environment takes as long for a few of its members as for all.
  void FillGroup(const Arm& asked, int group) {
    constexpr char kWhy[] = "So that a generation fills the environment's members.";
    int population = asked.spec.evolution().population();
    if (!IsSet(asked, "evolution.population") && group / 8 * 2 > population) {
      population = std::min(group / 8 * 2, kMostSamplesInGroup);
      lines_.push_back({"evolution", "population", population, kWhy});
    }
    lines_.push_back({"evolution", "lifetimes", group / population, kWhy});
  }

  // Replaces the proposal with one that uses environments again, if that saves much and is safe.
  absl::Status ConsiderReuse(v1::Spec spec, Proposal& proposal) {
    if (proposal.seconds < kSecondsWorthSaving || spec.task().external().has_group())
      return absl::OkStatus();
    v1::ExternalTask& keys = *spec.mutable_task()->mutable_external();
    keys.set_reuse(true);
    ASSIGN_OR_RETURN(const auto program, AskProgram(offer_, keys));
    RETURN_IF_ERROR(Cost(spec, *program).status());  // This makes the environments.
    ASSIGN_OR_RETURN(const Proposal reusing, Cost(spec, *program));
    if (proposal.seconds - reusing.seconds < std::max(kSecondsWorthSaving, reusing.seconds) ||
        !CheckProgram(spec).ok()) {
      return absl::OkStatus();
    }
    Task("reuse", true, "Environments are slow to make, and a used one acted as a new one does.");
    proposal = reusing;
    return absl::OkStatus();
  }

  // Adds a line for each key that the settings change.
  absl::Status WriteSettings() {
    ASSIGN_OR_RETURN(const Arm arm, ParseArm(Toml(), settings_));
    const v1::Spec& wanted = arm.spec;
    WriteBrainFile(arm);
    // A search that needs these is refused without them.
    const Json behaviour = ToJson(wanted.evolution()).value("behaviour", Json::object());
    for (const auto& [measure, range] : behaviour.items()) {
      for (const auto& [key, value] : range.items())
        lines_.push_back({"evolution.behaviour." + Dump(measure), key, value});
    }
    parameters_ = ParametersInOrder(wanted.task().external());
    // One key can change the defaults of others, so they are taken one at a time.
    while (true) {
      const absl::StatusOr<v1::Spec> written = ParseSpec(Toml());
      RETURN_IF_ERROR(written.status());
      if (!WriteFirstChange("", ToJson(*written), ToJson(wanted))) return absl::OkStatus();
    }
  }

  // By its path if it has one, so that the printed spec follows later edits of the file.
  void WriteBrainFile(const Arm& arm) {
    const v1::NetworkSpec& network = arm.spec.network();
    if (!network.has_file()) return;
    lines_.push_back({"network", "brain", arm.brain_file.empty() ? "file" : arm.brain_file});
    if (arm.brain_file.empty()) {
      lines_.push_back({"network.file", "name", network.file().name()});
      lines_.push_back({"network.file", "source", network.file().source()});
    }
    for (const auto& [name, value] : ParametersInOrder(network, "settings"))
      lines_.push_back({"network.settings", Dump(name), ToJson(value).front()});
  }

  bool WriteFirstChange(const std::string& table, const Json& written, const Json& wanted) {
    for (const auto& [key, value] : wanted.items()) {
      const Json old = written.is_object() ? written.value(key, Json()) : Json();
      if (old == value || (table == "task.external" && key == "parameters") ||
          (table == "network" && key == "settings") || (table == "evolution" && key == "behaviour"))
        continue;
      if (value.is_object()) {
        if (WriteFirstChange(table.empty() ? key : absl::StrCat(table, ".", key), old, value))
          return true;
        continue;
      }
      if (table == "evolution" && key == "generations" && value == kMaxGenerations) continue;
      std::erase_if(lines_, [&, &key = key](const Line& line) {
        return line.table == table && line.key == key;
      });
      lines_.push_back({table, key, value});
      return true;
    }
    return false;
  }

  // Times one generation's worth of untrained networks.
  absl::StatusOr<Proposal> Cost(const v1::Spec& spec, Program& program) {
    RETURN_IF_ERROR(CheckBudget(spec));
    ASSIGN_OR_RETURN(const auto encoding, MakeEncoding(spec));
    const v1::EvolutionSpec& keys = spec.evolution();
    const int64_t each = int64_t{keys.population()} * keys.lifetimes();
    std::vector<Network> networks(
        std::min<int64_t>(each, std::max(32, spec.task().external().group())));
    std::vector<Life> lives;
    Random random(spec.seed());
    for (Network& network : networks) {
      ASSIGN_OR_RETURN(network, encoding->Decode(encoding->Create(random)));
      lives.push_back({&network, random.Bits()});
    }
    // One goes first, so that an episode which never ends is found soon.
    RETURN_IF_ERROR(Blame(offer_, &program, LiveIn(program, spec, {lives[0]}).status()));
    const absl::Time start = SteadyNow();
    const absl::StatusOr<Outcomes> outcomes = LiveIn(program, spec, lives);
    RETURN_IF_ERROR(Blame(offer_, &program, outcomes.status()));
    const double seconds =
        absl::ToDoubleSeconds(SteadyNow() - start) / static_cast<double>(lives.size());
    const double actions =
        static_cast<double>(*outcomes->actions) / static_cast<double>(lives.size());
    const double lifetimes = PlanLifetimes(spec, actions);
    return Proposal{"",
                    {},
                    std::llround(lifetimes),
                    std::llround(std::min(lifetimes * actions, 1e18)),
                    lifetimes * seconds};
  }

  const Offer& offer_;
  const std::vector<std::string>& settings_;
  std::string preset_ = "preset = \"learner\"";
  std::vector<Line> lines_;
  std::vector<std::pair<std::string, v1::ExternalValue>> parameters_;
  std::unique_ptr<Program> program_;
};

}  // namespace

absl::StatusOr<Proposal> Propose(const Offer& offer, const std::vector<std::string>& settings) {
  for (const std::string& setting : settings) {
    if (!Fold(setting).starts_with("sweep")) continue;
    return BadInput("--set ", setting,
                    ": give a sweep to `run` or `submit`, with the printed spec");
  }
  return Proposer(offer, settings).Propose();
}

}  // namespace neuromod::external
