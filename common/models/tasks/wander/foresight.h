#ifndef NEUROMOD_COMMON_MODELS_TASKS_WANDER_FORESIGHT_H_
#define NEUROMOD_COMMON_MODELS_TASKS_WANDER_FORESIGHT_H_

#include <array>
#include <optional>
#include <vector>

#include "common/models/brains/developmental/brain.h"
#include "common/models/brains/developmental/predictor.h"

namespace neuromod::dn {

// What a wanderer predicts: Y its next view and, if it has them, Y_p its next pain and Y_s its next
// sweet.
class Foresight {
 public:
  static constexpr std::array kMeasures = {"view_error", "pain_error", "sweet_error"};

  // `spec` and `brain` must outlive it.
  Foresight(const v1::DevelopmentalBrain& spec, float mu, const Brain& brain);

  // Call it at the end of each step, with the view that the step began with.
  void Follow(const float* view);

  // The values of kMeasures.
  std::vector<double> Errors() const;

 private:
  const Brain& brain_;
  Predictor view_;
  std::optional<Predictor> pain_, sweet_;
};

}  // namespace neuromod::dn

#endif  // NEUROMOD_COMMON_MODELS_TASKS_WANDER_FORESIGHT_H_
