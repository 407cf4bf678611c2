#include "common/models/tasks/shadow.h"

namespace neuromod {

std::unique_ptr<Shadow> Shadow::For(const v1::Spec& spec, const Life& life) {
  return std::unique_ptr<Shadow>(ProbeOf(life.spectator) != nullptr ? new Shadow(spec, life)
                                                                    : nullptr);
}

Shadow::Shadow(const v1::Spec& spec, const Life& life)
    : spectator_(*life.spectator),
      embodied_(EmbodimentOf(spec, {life.network->formulas, /*keeps_locals=*/true})),
      individual_(embodied_.individual(*life.network)),
      agents_(engine::MakeAgents(embodied_.brain, {.simd = SimdInUse()})),
      action_(embodied_.brain.discrete ? 1 : embodied_.brain.actions) {
  agents_->Admit(0, individual_, static_cast<uint32_t>(life.seed));
  int place = 0;
  for (const brain_file::Variable& each : engine::VariablesOf(embodied_.brain, individual_)) {
    if (!each.hidden() && spectator_.Wants(each.name, each.next >= 0))
      shown_.push_back({place, each});
    ++place;
  }
}

const std::vector<float>& Shadow::Follow(engine::Percept percept) {
  percept.seat = 0;
  agents_->Respond({&percept, 1}, action_.data());
  for (const auto& [place, variable] : shown_) {
    values_.resize(variable.size());
    agents_->Read(0, place, values_.data());
    spectator_.Touch(variable.name.c_str(), values_,
                     variable.shape.size() == 2 ? variable.rows() : int(variable.shape.size()) - 1);
  }
  return action_;
}

}  // namespace neuromod
