#include "worker/host/proposal.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "common/encodings/encoding.h"
#include "common/platform/clock.h"
#include "common/spec/budget.h"
#include "common/spec/load.h"
#include "common/text/any_value.h"
#include "common/text/json.h"
#include "common/text/words.h"
#include "worker/host/check.h"
#include "worker/host/survey.h"

namespace neuromod::external {
namespace {

constexpr int kEpisodesTried = 8, kLongestEpisodeTried = 5000, kUsualStepLimit = 1000;
// A lifetime gets more episodes if one is too short to learn anything in.
constexpr int kShortEpisode = 10, kActionsInShortLives = 200;
constexpr int kBudgetLifetimes = 10'000;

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
    auto started = Program::Start(offer_);
    RETURN_IF_ERROR(Blame(offer_, nullptr, started.status()));
    program_ = *std::move(started);
    const absl::StatusOr<Shape> shape = program_->Greet(spec.task().external());
    RETURN_IF_ERROR(Blame(offer_, program_.get(), shape.status()));
    Task("observations", shape->observations);
    Task("actions", shape->actions);
    Task("discrete", shape->discrete);
    RETURN_IF_ERROR(FitEpisodes());
    ASSIGN_OR_RETURN(spec, Spec());
    ASSIGN_OR_RETURN(const Arm asked, ParseArm(Toml(), settings_));
    if (!HasBudget(spec.evolution()) && !asked.origins.contains("evolution.generations")) {
      lines_.push_back({"evolution", "max_lifetimes", kBudgetLifetimes,
                        "The budget. `extend` adds to it later."});
    }
    RETURN_IF_ERROR(WriteSettings());
    ASSIGN_OR_RETURN(spec, Spec());
    ASSIGN_OR_RETURN(Proposal proposal, Cost(spec));
    proposal.toml = Toml();
    return proposal;
  }

 private:
  void Task(const std::string& key, Json value, std::string comment = "") {
    lines_.push_back({"task.external", key, std::move(value), std::move(comment)});
  }

  std::string Toml() const {
    std::map<std::string, std::string> tables;
    for (const Line& line : lines_) {
      absl::StrAppend(&tables[line.table], line.key, " = ", Dump(line.value),
                      line.comment.empty() ? "" : "  # ", line.comment, "\n");
    }
    for (const auto& [name, value] : parameters_) {
      absl::StrAppend(&tables["task.external.parameters"], name, " = ", TomlOf(value), "\n");
    }
    std::string toml = "preset = \"learner\"\n" + tables.extract("").mapped();
    absl::StrAppend(&toml, "\n[task.external]\n", tables.extract("task.external").mapped());
    for (const auto& [table, text] : tables) absl::StrAppend(&toml, "\n[", table, "]\n", text);
    return toml;
  }

  absl::StatusOr<v1::Spec> Spec() const { return ParseSpec(Toml(), settings_); }

  // The lengths of episodes of random actions, shortest first.
  absl::StatusOr<std::vector<int>> TryEpisodes(int limit) {
    ASSIGN_OR_RETURN(v1::Spec spec, Spec());
    spec.mutable_task()->mutable_external()->set_episodes(1);
    spec.mutable_task()->mutable_external()->set_max_steps(limit);
    std::vector<Life> lives(kEpisodesTried);
    for (int i = 0; i < kEpisodesTried; ++i) lives[i].seed = i;
    std::vector<int> lengths(kEpisodesTried);
    const auto watch = [&](const Moment& now) { lengths[now.life] = now.actions; };
    RETURN_IF_ERROR(Blame(
        offer_, program_.get(),
        LiveIn(*program_, spec, lives, {.watch = watch, .agents = MakeRandomAgents}).status()));
    std::ranges::sort(lengths);
    return lengths;
  }

  absl::Status FitEpisodes() {
    const int declared = std::min(program_->max_steps(), 1'000'000);
    ASSIGN_OR_RETURN(const std::vector<int> lengths,
                     TryEpisodes(declared > 0 ? std::min(declared, kLongestEpisodeTried)
                                              : kLongestEpisodeTried));
    const int longest = lengths.back(), usual = lengths[kEpisodesTried / 2];
    const int episodes = usual < kShortEpisode ? (kActionsInShortLives + usual - 1) / usual : 1;
    Task("episodes", episodes, "In a lifetime. What is learned carries over.");
    if (declared > 0) {
      Task("max_steps", declared, "The task's own limit.");
    } else if (longest < kLongestEpisodeTried && lengths[0] == longest) {
      Task("max_steps", longest, "Every episode that was tried was this long.");
    } else {
      // Too high a limit costs nothing where episodes end by themselves.
      Task(
          "max_steps",
          longest < kLongestEpisodeTried ? std::max(kUsualStepLimit, 2 * longest) : kUsualStepLimit,
          "A guess: the task states no limit.");
    }
    return absl::OkStatus();
  }

  // Adds a line for each key that the settings change.
  absl::Status WriteSettings() {
    ASSIGN_OR_RETURN(const v1::Spec wanted, Spec());
    parameters_ = ParametersInOrder(wanted.task().external());
    // One key can change the defaults of others, so they are taken one at a time.
    while (true) {
      const absl::StatusOr<v1::Spec> written = ParseSpec(Toml());
      RETURN_IF_ERROR(written.status());
      if (!WriteFirstChange("", ToJson(*written), ToJson(wanted))) return absl::OkStatus();
    }
  }

  bool WriteFirstChange(const std::string& table, const Json& written, const Json& wanted) {
    for (const auto& [key, value] : wanted.items()) {
      const Json old = written.is_object() ? written.value(key, Json()) : Json();
      if (old == value || (table == "task.external" && key == "parameters")) continue;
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
  absl::StatusOr<Proposal> Cost(const v1::Spec& spec) {
    RETURN_IF_ERROR(CheckBudget(spec));
    ASSIGN_OR_RETURN(const auto encoding, MakeEncoding(spec));
    const v1::EvolutionSpec& keys = spec.evolution();
    const int64_t each = int64_t{keys.population()} * keys.lifetimes();
    std::vector<Network> networks(std::min<int64_t>(each, 32));
    std::vector<Life> lives;
    Random random(spec.seed());
    for (Network& network : networks) {
      ASSIGN_OR_RETURN(network, encoding->Decode(encoding->Create(random)));
      lives.push_back({&network, random.Bits()});
    }
    const absl::Time start = SteadyNow();
    const absl::StatusOr<Outcomes> outcomes = LiveIn(*program_, spec, lives);
    RETURN_IF_ERROR(Blame(offer_, program_.get(), outcomes.status()));
    const double seconds =
        absl::ToDoubleSeconds(SteadyNow() - start) / static_cast<double>(lives.size());
    const double actions =
        static_cast<double>(*outcomes->actions) / static_cast<double>(lives.size());
    const double lifetimes = PlanLifetimes(spec, actions);
    return Proposal{"", std::llround(lifetimes), std::llround(std::min(lifetimes * actions, 1e18)),
                    lifetimes * seconds};
  }

  const Offer& offer_;
  const std::vector<std::string>& settings_;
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
