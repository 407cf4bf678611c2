#include "common/models/tasks/wander/foresight.h"

#include "common/models/tasks/measures.h"
#include "common/models/tasks/wander/plane.h"

namespace neuromod::dn {

Foresight::Foresight(const v1::DevelopmentalBrain& spec, float mu, const Brain& brain)
    : brain_(brain), view_(spec, mu, brain.hidden(), kWanderInputs) {
  if (const Area* area = brain.pain_area()) pain_.emplace(spec, mu, *area, brain.pain().count());
  if (const Area* area = brain.sweet_area()) sweet_.emplace(spec, mu, *area, brain.sweet().count());
}

void Foresight::Follow(const float* view) {
  view_.Follow(view);
  if (pain_) pain_->Follow(brain_.pain().pattern());
  if (sweet_) sweet_->Follow(brain_.sweet().pattern());
}

std::vector<double> Foresight::Errors() const {
  return {view_.mean_error(), pain_ ? pain_->mean_error() : kDoesNotApply,
          sweet_ ? sweet_->mean_error() : kDoesNotApply};
}

}  // namespace neuromod::dn
