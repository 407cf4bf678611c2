#include "worker/host/lifetimes.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "common/rpc/lives.h"

namespace neuromod::external {
namespace {

enum { kFirstEpisode, kLastEpisode, kActions };

// An environment of the program, and the life in it now.
struct Seat {
  int life = 0, episode = 0, actions = 0;
};

class Cohort {
 public:
  Cohort(Environments& program, const v1::Spec& spec, absl::Span<const Life> lives,
         const LifeOptions& options)
      : program_(program),
        shape_(Shape::Of(spec.task().external())),
        episodes_(spec.task().external().episodes()),
        max_steps_(spec.task().external().has_max_steps() ? spec.task().external().max_steps()
                                                          : program.max_steps()),
        summed_(spec.task().external().score() == v1::ExternalTask::SUM),
        lives_(lives),
        options_(options),
        agents_(options.agents(spec,
                               std::min<int>(lives.size(), spec.task().external().environments()))),
        seats_(agents_->seats()),
        actions_(seats_.size() * shape_.action_width()),
        no_action_(shape_.action_width()) {
    outcomes_.scores.resize(lives.size());
    outcomes_.measures.resize(lives.size() * kMeasures.size());
    outcomes_.actions = 0;
  }

  absl::StatusOr<Outcomes> Live() && {
    std::vector<int> asked, ended;
    std::vector<Percept> percepts;
    for (int seat = 0; seat < std::ssize(seats_) && Admit(seat); ++seat) asked.push_back(seat);
    while (!asked.empty()) {
      ASSIGN_OR_RETURN(absl::Span<const double> rows, program_.Exchange());
      percepts.clear();
      ended.clear();
      for (const int seat : asked) {
        if (!Score(seat, rows.first(shape_.row_width()), percepts)) ended.push_back(seat);
        rows.remove_prefix(shape_.row_width());
      }
      if (options_.own_measures) RETURN_IF_ERROR(Measure(ended));
      outcomes_.steps += agents_->Respond(percepts, actions_.data());
      asked.clear();
      for (size_t i = 0; i < percepts.size(); ++i) {
        if (const std::string* variable = agents_->BlownUp(percepts[i].seat)) {
          outcomes_.blow_ups[seats_[percepts[i].seat].life] = *variable;
          ended.push_back(percepts[i].seat);
          continue;
        }
        RETURN_IF_ERROR(CheckEnds(percepts[i]));
        Order(percepts[i], {&actions_[i * no_action_.size()], no_action_.size()});
        asked.push_back(percepts[i].seat);
      }
      for (const int seat : ended) {
        if (Admit(seat)) asked.push_back(seat);
      }
    }
    for (double& score : outcomes_.scores) score /= summed_ ? 1 : episodes_;
    for (const auto& [life, variable] : outcomes_.blow_ups) outcomes_.scores[life] = kBlownUp;
    AddOwnMeasures();
    return std::move(outcomes_);
  }

 private:
  // Starts the next life, if there is one.
  bool Admit(int environment) {
    if (born_ == std::ssize(lives_)) return false;
    const Life& life = lives_[born_];
    seats_[environment] = {.life = born_++};
    agents_->Admit(environment, life.network, EnvironmentSeed(life));
    program_.Add(environment, Verb::kNewLifetime, EnvironmentSeed(life), no_action_);
    return true;
  }

  // Takes an environment's answer. Returns whether its life goes on, and then adds its percept.
  bool Score(int environment, absl::Span<const double> row, std::vector<Percept>& percepts) {
    const Seat& seat = seats_[environment];
    const bool acted = seat.actions > 0;
    const double reward = acted ? row[Shape::kReward] : 0;
    const bool done = acted && (row[Shape::kDone] != 0 || seat.actions == max_steps_);
    const bool last = seat.episode + 1 == episodes_;
    double* measures = &outcomes_.measures[seat.life * kMeasures.size()];
    outcomes_.scores[seat.life] += reward;
    if (seat.episode == 0) measures[kFirstEpisode] += reward;
    if (last) measures[kLastEpisode] += reward;
    if (acted) ++measures[kActions];
    if (options_.watch) options_.watch({seat.life, seat.episode, seat.actions, row, reward});
    if (done && last) return false;
    percepts.push_back({environment, row.data() + Shape::kFirstObservation, reward, done});
    return true;
  }

  absl::Status CheckEnds(const Percept& percept) const {
    if (max_steps_ > 0 || percept.done || seats_[percept.seat].actions < kEndlessEpisode)
      return absl::OkStatus();
    return absl::OutOfRangeError(absl::StrCat(
        "did not end an episode within ", kEndlessEpisode,
        " actions. Set task.external.max_steps to the actions after which an episode is cut "
        "short, or to more than its length if it does end"));
  }

  void Order(const Percept& percept, absl::Span<const float> action) {
    Seat& seat = seats_[percept.seat];
    if (percept.done) {
      ++seat.episode;
      seat.actions = 0;
      program_.Add(percept.seat, Verb::kNewEpisode, 0, no_action_);
    } else {
      ++seat.actions;
      ++*outcomes_.actions;
      program_.Add(percept.seat, Verb::kAct, 0, action);
    }
  }

  absl::Status Measure(const std::vector<int>& ended) {
    for (const int environment : ended) {
      ASSIGN_OR_RETURN(const auto measures, program_.Measures(environment));
      for (const auto& [name, value] : measures) {
        const bool taken = std::ranges::count(kMeasures, name) > 0;
        std::vector<double>& values = own_[taken ? "task." + name : name];
        values.resize(lives_.size(), NAN);
        values[seats_[environment].life] = value;
      }
    }
    if (own_.size() <= kMostOwnMeasures) return absl::OkStatus();
    return absl::AbortedError(
        absl::StrCat("gave more than ", kMostOwnMeasures, " different measures"));
  }

  void AddOwnMeasures() {
    if (own_.empty()) return;
    std::vector<double> all;
    for (size_t life = 0; life < lives_.size(); ++life) {
      const double* usual = &outcomes_.measures[life * kMeasures.size()];
      all.insert(all.end(), usual, usual + kMeasures.size());
      for (const auto& [name, values] : own_) all.push_back(values[life]);
    }
    outcomes_.measures = std::move(all);
    for (const auto& [name, values] : own_) outcomes_.measure_names.push_back(name);
  }

  Environments& program_;
  const Shape shape_;
  const int episodes_, max_steps_;
  const bool summed_;
  const absl::Span<const Life> lives_;
  const LifeOptions& options_;
  const std::unique_ptr<Agents> agents_;
  std::vector<Seat> seats_;
  int born_ = 0;
  std::vector<float> actions_;
  const std::vector<float> no_action_;
  std::map<std::string, std::vector<double>> own_;  // By name, for each life.
  Outcomes outcomes_;
};

}  // namespace

absl::StatusOr<Outcomes> LiveIn(Environments& program, const v1::Spec& spec,
                                absl::Span<const Life> lives, const LifeOptions& options) {
  return Cohort(program, spec, lives, options).Live();
}

}  // namespace neuromod::external
