#ifndef NEUROMOD_COMMON_MODELS_ENGINE_COHORT_H_
#define NEUROMOD_COMMON_MODELS_ENGINE_COHORT_H_

// Lives a batch of lifetimes in a user's environments. A lifetime is a number of episodes, lived by
// one brain that carries all it has over from one to the next, and its score is the mean or the sum
// of their returns. The brain sees every observation but the lifetime's last.
//
// The same code runs in the task's own process, and in a worker that speaks the step protocol.

#include <array>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "common/models/engine/agents.h"

namespace neuromod::engine {

// Those that every lifetime has.
inline constexpr std::array kMeasures = {"first_episode", "last_episode", "actions"};
// An episode with no limit that lasts for this many actions is taken never to end.
inline constexpr int kEndlessEpisode = 1'000'000;

enum class Player : int32_t { kNetwork, kRandom, kLockstep };
// What environments are asked to say of each step.
enum Notes : uint32_t { kNoNotes, kEvents, kEventsAndInfo };

struct Job {
  struct Rules {
    int observations = 0, actions = 0;
    bool discrete = false;
    int episodes = 1, max_steps = 0;
    bool summed = false;
    // Whether the environments are stepped as one. They then live `seats` lives at a time, and
    // start each episode together.
    bool grouped = false;
    int seats = 1;  // The most environments in use.
    Player player = Player::kNetwork;
    bool own_measures = false, watched = false;
    Notes notes = kNoNotes;
    Simd simd = Simd::kPortable;

    int action_width() const { return discrete ? 1 : actions; }
  };
  struct Life {
    int individual = 0;
    uint32_t seed = 0;  // Of the environment and of the brain.
  };

  static auto Fields(auto& x) { return std::tie(x.rules, x.individuals, x.lives); }

  Rules rules;
  std::vector<Individual> individuals = {};
  std::vector<Life> lives = {};
};

// What came of a job.
struct Record {
  struct Note {
    static auto Fields(auto& x) { return std::tie(x.life, x.text); }

    int life = 0;
    std::string text;
  };

  static auto Fields(auto& x) {
    return std::tie(x.failure, x.endless, x.scores, x.measures, x.steps, x.actions, x.blow_ups,
                    x.own_measures);
  }

  std::string failure;  // What the environments did wrong, if anything. The rest is then void.
  int endless = 0;      // 1 if that was an episode with no end.
  std::vector<double> scores;
  std::vector<double> measures;  // Life by life, each of kMeasures.
  int64_t steps = 0, actions = 0;
  std::vector<Note> blow_ups;      // With the variable.
  std::vector<Note> own_measures;  // With the line that the step protocol has for them.
};

// One observation of one life.
struct Moment {
  // The columns of `row`.
  enum { kReward, kDone, kFirstObservation };

  int life = 0, episode = 0;
  int actions = 0;              // So far in this episode.
  std::span<const double> row;  // As the environment gave it.
  double reward = 0;
  std::string_view note = {};  // " event=NAME NAME=VALUE ...".
};
using Watcher = std::function<void(const Moment&)>;

enum Verb : uint32_t { kAct, kNewEpisode, kNewLifetime };

// What the environments are to do next, and the room for their answers.
struct Round {
  // First, these are asked for their own measures.
  std::vector<uint32_t> ended;
  // Then each order has an item in each of these. Of a group, all orders have the same verb.
  int orders = 0;
  std::vector<uint32_t> environments, verbs, seeds;
  std::vector<float> actions;
  std::vector<double> rewards, observations;
  std::vector<uint8_t> terminated, truncated;  // Either ends an episode.
  Notes notes = kNoNotes;
  std::vector<std::string> noted;  // As Moment::note, if it asks for notes.
};

class Cohort {
 public:
  // The arguments must outlive it. `brain` is unused if the player is not a network. `snug` suits
  // environments for which a round has no cost of its own.
  Cohort(const Job& job, const Brain& brain, bool snug, const Watcher& watch);

  bool over() const {
    return (round_.orders == 0 && round_.ended.empty()) || !record_.failure.empty();
  }
  // Its arrays, but for `ended`, never move.
  Round& round() { return round_; }
  // Takes the measures of round().ended[k].
  void Measured(int k, std::string line);
  // Takes the round's answers, and makes the next round.
  void Advance();
  // Once it is over.
  Record Finish() &&;

 private:
  // An environment, and the life in it now.
  struct Seat {
    int life = 0, episode = 0, actions = 0;
    double score = 0, first_episode = 0, last_episode = 0, all_actions = 0;
  };

  bool CheckAnswers();
  void Score();
  void End(int seat);
  void Watch(int order, double reward);
  void OrderActions();
  void Order(int seat, Verb verb, uint32_t seed = 0);
  void Admit(int seat);

  const Job& job_;
  const Job::Rules rules_;
  const Watcher& watch_;
  const std::unique_ptr<Agents> agents_;
  std::vector<Seat> seats_;
  int born_ = 0;
  Round round_;
  std::vector<Percept> percepts_;
  std::vector<float> actions_;
  std::vector<int> free_;      // Seats whose lives have ended.
  std::vector<int> waiting_;   // Those of a group whose next episode is due.
  std::vector<int> measured_;  // The life of each of Round::ended.
  std::vector<double> row_;
  Record record_;
};

}  // namespace neuromod::engine

#endif  // NEUROMOD_COMMON_MODELS_ENGINE_COHORT_H_
