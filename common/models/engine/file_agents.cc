// Between a task and the lanes of a brain file: it scales what comes in, and picks the actions.

#include <algorithm>
#include <utility>

#include "common/models/engine/agents.h"
#include "common/models/engine/lanes.h"

namespace neuromod::engine {
namespace {

// Beyond one kernel's lives. It bounds a thread's memory.
constexpr int64_t kMostNumbersInSeats = 32 << 20;

using Floats [[gnu::vector_size(16), gnu::aligned(4), gnu::may_alias]] = float;

// champion_sense of four inputs from k on, without their ramps.
void SenseFour(const champion_senses_t& senses, int k, const double* values, float* seen,
               int stride) {
  using Doubles [[gnu::vector_size(32), gnu::aligned(8), gnu::may_alias]] = double;
  const Floats limit = Floats{} + CHAMPION_INPUT_LIMIT;
  Floats x = __builtin_convertvector(*reinterpret_cast<const Doubles*>(values) -
                                         *reinterpret_cast<const Doubles*>(senses.offset + k),
                                     Floats) *
             *reinterpret_cast<const Floats*>(senses.scale + k);
  x = x < limit ? x : limit;
  x = x > -limit ? x : -limit;
  for (int i = 0; i < 4; ++i) seen[i * stride] = x[i];
}

class FileAgents final : public NetworkAgents {
 public:
  FileAgents(const Brain& brain, const Seating& seating)
      : program_(brain.file->program), discrete_(brain.discrete) {
    const bool one_life = brain.file->SuitsOneLife(seating.simd, seating.seats);
    lanes_ = brain.file->KernelFor(seating.simd, one_life).layout().lives;
    const int64_t most = seating.need == Seating::kSnug ? 0
                         : seating.need == Seating::kMany
                             ? kMostNumbersInSeats / brain.file->plan.memory
                             : seating.seats;
    seats_.resize(std::min<int64_t>(seating.seats, std::max<int64_t>(most, lanes_)));
    groups_.reserve((seats_.size() + lanes_ - 1) / lanes_);
    for (int n = 0; n < std::ssize(seats_); ++n) {
      if (n % lanes_ == 0) groups_.push_back({{*brain.file, seating.simd, one_life}});
      Group& group = groups_.back();
      const int lane = n % lanes_;
      seats_[n] = {&group, lane, group.lanes.inputs() + lane, group.lanes.results() + lane};
    }
  }

  int seats() const override { return static_cast<int>(seats_.size()); }

  void Admit(int seat, const Individual& individual, uint32_t seed) override {
    Seat& place = seats_[seat];
    place.senses = individual.scaling.View();
    place.scaled = !individual.scaling.offset.empty();
    place.acted = false;
    place.held.clear();
    place.group->lanes.Admit(place.lane, individual.genes, seed);
  }

  int64_t Respond(std::span<const Percept> percepts, float* actions) override {
    for (const Percept& percept : percepts) Show(percept);
    for (Group& group : groups_) {
      if (!std::exchange(group.shown, false)) continue;
      group.lanes.Step();
      if (discrete_ && lanes_ > 1) FindHighest(group);
    }
    any_blown_up_ = false;
    for (const Percept& percept : percepts) actions = WriteAction(seats_[percept.seat], actions);
    return std::ssize(percepts);
  }

  // Its lane goes on with the others, so the life is put aside until its next percept.
  void Hold(int seat) override {
    if (lanes_ > 1) seats_[seat].held = seats_[seat].group->lanes.Save(seats_[seat].lane);
  }

  const std::string* BlownUp(int seat) const override {
    return seats_[seat].group->lanes.BlownUp(seats_[seat].lane);
  }

  void Step(const float* inputs, float* outputs) override {
    brain_file::Lanes& lanes = groups_[0].lanes;
    for (int k = 0; k < program_.observations + 2; ++k) lanes.inputs()[k * lanes_] = inputs[k];
    lanes.Step();
    for (int i = 0; i < program_.actions; ++i) outputs[i] = lanes.results()[i * lanes_];
  }

  void Read(int seat, int variable, float* values) override {
    seats_[seat].group->lanes.Read(seats_[seat].lane, variable, values);
  }
  void Write(int seat, int variable, const float* values) override {
    seats_[seat].group->lanes.Write(seats_[seat].lane, variable, values);
  }

  std::vector<float> Save(int seat) override {
    std::vector<float> saved = seats_[seat].group->lanes.Save(seats_[seat].lane);
    saved.push_back(seats_[seat].acted ? 1 : 0);
    return saved;
  }
  void Restore(int seat, std::span<const float> saved) override {
    seats_[seat].group->lanes.Restore(seats_[seat].lane, saved);
    seats_[seat].acted = saved.back() != 0;
  }

 private:
  struct Group {
    brain_file::Lanes lanes;
    bool shown = false;
    std::array<float, 16> highest = {};  // Each lane's discrete action.
  };
  struct Seat {
    Group* group = nullptr;
    int lane = 0;
    float* inputs = nullptr;
    const float* results = nullptr;
    champion_senses_t senses = {};
    bool scaled = false;  // A built-in task is not.
    bool acted = false;
    std::vector<float> held = {};
  };

  void Show(const Percept& percept) {
    Seat& seat = seats_[percept.seat];
    if (!seat.held.empty()) seat.group->lanes.Restore(seat.lane, std::exchange(seat.held, {}));
    const champion_senses_t senses = seat.senses;
    const auto sense = [&, scaled = seat.scaled](int k, double value) {
      return scaled ? champion_sense(&senses, k, value) : static_cast<float>(value);
    };
    const int lanes = lanes_, observations = program_.observations;
    float* input = seat.inputs;
    for (int j = 0; j < observations;) {
      const bool four =
          seat.scaled && j + 4 <= observations && senses.first[1 + j] == senses.first[5 + j];
      if (four) SenseFour(senses, 1 + j, percept.observation + j, input + j * lanes, lanes);
      if (!four) input[j * lanes] = sense(1 + j, percept.observation[j]);
      j += four ? 4 : 1;
    }
    input += observations * lanes;
    input[0] = seat.acted ? sense(0, percept.reward) : 0;
    input[lanes] = percept.done ? 1 : 0;
    seat.acted = !percept.done;
    seat.group->shown = true;
  }

  void FindHighest(Group& group) const {
    for (int lane = 0; lane < lanes_; lane += 4) {
      const float* results = group.lanes.results() + lane;
      Floats top = *reinterpret_cast<const Floats*>(results), highest = {};
      for (int i = 1; i < program_.actions; ++i) {
        const Floats result = *reinterpret_cast<const Floats*>(results + i * lanes_);
        highest = result > top ? Floats{} + static_cast<float>(i) : highest;
        top = result > top ? result : top;
      }
      *reinterpret_cast<Floats*>(&group.highest[lane]) = highest;
    }
  }

  float* WriteAction(const Seat& seat, float* action) {
    const float* results = seat.results;
    const bool sound = seat.group->lanes.BlownUp(seat.lane) == nullptr;
    any_blown_up_ |= !sound;
    if (discrete_ && lanes_ > 1 && sound) {
      *action = seat.group->highest[seat.lane];
      return action + 1;
    }
    const auto result = [&, lanes = lanes_](int i) { return sound ? results[i * lanes] : 0; };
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

  const brain_file::Program& program_;
  const bool discrete_;
  int lanes_;
  std::vector<Group> groups_;
  std::vector<Seat> seats_;
};

}  // namespace

std::unique_ptr<NetworkAgents> MakeFileAgents(const Brain& brain, const Seating& seating) {
  return std::make_unique<FileAgents>(brain, seating);
}

}  // namespace neuromod::engine
