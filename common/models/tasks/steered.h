#ifndef NEUROMOD_COMMON_MODELS_TASKS_STEERED_H_
#define NEUROMOD_COMMON_MODELS_TASKS_STEERED_H_

// Lets a brain file steer the agents of a built-in task that reads one output.

#include <optional>
#include <utility>
#include <vector>

#include "common/models/brains/embodiment.h"
#include "common/models/tasks/measures.h"
#include "common/models/tasks/shadow.h"
#include "common/rpc/lives.h"

namespace neuromod {

// Lives them, many at a time. `born(life)` makes a body, which has:
//   senses()      an array of floats, which is the brain's x
//   reward()      since the step before
//   done()        whether no action is due at this step
//   Act(output)   moves on to the next step
//   over()
// `score(body)` and, if they are wanted, `measures(body)` are asked as a life ends.
Outcomes LiveSteered(const v1::Spec& spec, absl::Span<const Life> lives, const auto& born,
                     const auto& score, const auto& measures, bool measure) {
  if (const size_t alike = WithFirstFormulas(lives); alike < lives.size()) {
    Outcomes all;
    for (size_t count = alike; !lives.empty(); lives.remove_prefix(count)) {
      count = WithFirstFormulas(lives);
      all.Append(LiveSteered(spec, lives.first(count), born, score, measures, measure));
    }
    return all;
  }
  struct Seat {
    int life = 0;
    std::optional<decltype(born(lives[0]))> body;
    std::vector<double> observation;
    const Network* network = nullptr;
    engine::Individual individual;
    std::unique_ptr<Shadow> shadow;
  };
  const Embodiment embodied = EmbodimentOf(spec, {lives[0].network->formulas});
  const auto agents = engine::MakeAgents(
      embodied.brain, {static_cast<int>(lives.size()), engine::Seating::kSnug, SimdInUse()});
  std::vector<Seat> seats(agents->seats());
  std::vector<engine::Percept> percepts;
  std::vector<float> outputs(seats.size());
  Outcomes outcomes;
  outcomes.scores.resize(lives.size());
  std::vector<std::vector<Measurement>> measured(measure ? lives.size() : 0);
  for (int next = 0;;) {
    percepts.clear();
    for (int place = 0; place < std::ssize(seats); ++place) {
      Seat& seat = seats[place];
      if (!seat.body && next < std::ssize(lives)) {
        if (std::exchange(seat.network, lives[next].network) != lives[next].network)
          seat.individual = embodied.individual(*seat.network);
        agents->Admit(place, seat.individual, static_cast<uint32_t>(lives[next].seed));
        seat.body.emplace(born(lives[next]));
        seat.shadow = Shadow::For(spec, lives[next]);
        seat.life = next++;
      }
      if (!seat.body) continue;
      seat.observation.assign(seat.body->senses().begin(), seat.body->senses().end());
      percepts.push_back({place, seat.observation.data(), seat.body->reward(), seat.body->done()});
    }
    if (percepts.empty()) break;
    outcomes.steps += agents->Respond(percepts, outputs.data());
    for (size_t k = 0; k < percepts.size(); ++k) {
      Seat& seat = seats[percepts[k].seat];
      const std::string* variable = agents->BlownUp(percepts[k].seat);
      if (seat.shadow != nullptr) seat.shadow->Follow(percepts[k]);
      seat.body->Act(outputs[k]);
      if (variable == nullptr && !seat.body->over()) continue;
      if (measure) measured[seat.life] = measures(*seat.body);
      outcomes.scores[seat.life] = variable == nullptr ? score(*seat.body) : kBlownUp;
      if (variable != nullptr) outcomes.blow_ups[seat.life] = *variable;
      seat.body.reset();
    }
  }
  for (const std::vector<Measurement>& each : measured) AppendMeasures(each, outcomes);
  return outcomes;
}

Outcomes LiveSteered(const v1::Spec& spec, absl::Span<const Life> lives, const auto& born,
                     const auto& score) {
  return LiveSteered(
      spec, lives, born, score, [](const auto&) { return std::vector<Measurement>(); }, false);
}

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_MODELS_TASKS_STEERED_H_
