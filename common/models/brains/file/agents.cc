// Between a task and the lanes of a brain file: it scales what comes in, and picks the actions.

#include "common/models/brains/agents.h"

#include <algorithm>

#include "common/models/brains/c/senses.h"
#include "common/models/brains/file/lanes.h"

namespace neuromod::brain_file {
namespace {

constexpr int64_t kMostNumbersInSeats =
    32 << 20;  // Beyond one vector of lives. It bounds a thread's memory.

class FileAgents : public Agents {
 public:
  FileAgents(const std::shared_ptr<const Compiled>& compiled, bool discrete, int seats)
      : program_(compiled->program), discrete_(discrete) {
    do {
      groups_.push_back(MakeLanes(compiled));
      lanes_ = groups_[0]->count();
    } while (std::ssize(groups_) * lanes_ < seats &&
             std::ssize(groups_) * lanes_ * compiled->plan.memory < kMostNumbersInSeats);
    seats_.resize(std::min<size_t>(seats, groups_.size() * lanes_));
  }

  int seats() const override { return static_cast<int>(seats_.size()); }

  void Admit(int seat, const Network* network, uint32_t seed) override {
    if (std::exchange(admitted_, network) != network) {
      scaling_ = network->scaling.units().empty()
                     ? nullptr
                     : std::make_shared<ScalingTables>(network->scaling);
    }
    seats_[seat] = {scaling_};
    groups_[seat / lanes_]->Admit(seat % lanes_, network->genes, seed);
  }

  int64_t Respond(absl::Span<const Percept> percepts, float* actions) override {
    shown_.assign(groups_.size(), 0);
    for (const Percept& percept : percepts) Show(percept);
    for (size_t group = 0; group < groups_.size(); ++group) {
      if (shown_[group] != 0) groups_[group]->Step();
    }
    for (const Percept& percept : percepts) actions = WriteAction(percept.seat, actions);
    return std::ssize(percepts);
  }

  const std::string* BlownUp(int seat) const override {
    return groups_[seat / lanes_]->BlownUp(seat % lanes_);
  }

 private:
  struct Seat {
    std::shared_ptr<const ScalingTables> scaling;  // Null for a built-in task.
    bool acted = false;
  };

  void Show(const Percept& percept) {
    Seat& seat = seats_[percept.seat];
    const champion_senses_t senses =
        seat.scaling == nullptr ? champion_senses_t() : seat.scaling->View();
    const auto sense = [&](int k, double value) {
      return seat.scaling == nullptr ? static_cast<float>(value)
                                     : champion_sense(&senses, k, value);
    };
    float* input = groups_[percept.seat / lanes_]->inputs() + percept.seat % lanes_;
    for (int j = 0; j < program_.observations; ++j, input += lanes_)
      *input = sense(1 + j, percept.observation[j]);
    input[0] = seat.acted ? sense(0, percept.reward) : 0;
    input[lanes_] = percept.done ? 1 : 0;
    seat.acted = !percept.done;
    shown_[percept.seat / lanes_] = 1;
  }

  float* WriteAction(int seat, float* action) const {
    const float* results = groups_[seat / lanes_]->results() + seat % lanes_;
    const bool sound = BlownUp(seat) == nullptr;
    const auto result = [&](int i) { return sound ? results[i * lanes_] : 0; };
    int next = 0;
    for (const int outputs : program_.choices) {
      int highest = 0;
      for (int i = 1; i < outputs; ++i)
        highest = result(next + i) > result(next + highest) ? i : highest;
      if (discrete_) *action++ = static_cast<float>(highest);
      for (int i = 0; i < outputs && !discrete_; ++i) *action++ = i == highest ? 1 : 0;
      next += outputs;
    }
    for (; next < program_.actions; ++next) *action++ = champion_within(result(next), 1);
    return action;
  }

  const Program& program_;  // The groups keep it.
  const bool discrete_;
  std::vector<std::unique_ptr<Lanes>> groups_;
  int lanes_ = 1;
  std::vector<Seat> seats_;
  std::vector<char> shown_;            // For each group.
  const Network* admitted_ = nullptr;  // Lives of one network come one after another.
  std::shared_ptr<const ScalingTables> scaling_;
};

const bool kAgentsRegistered = RegisterAgents(v1::NetworkSpec::FILE, [](const v1::Spec& spec,
                                                                        int seats) {
  return std::make_unique<FileAgents>(*CompiledOf(spec), spec.task().external().discrete(), seats);
});

}  // namespace
}  // namespace neuromod::brain_file
