#ifndef NEUROMOD_COMMON_MODELS_BRAINS_DEVELOPMENTAL_PREDICTOR_H_
#define NEUROMOD_COMMON_MODELS_BRAINS_DEVELOPMENTAL_PREDICTOR_H_

#include <vector>

#include "absl/types/span.h"
#include "common/models/brains/developmental/area.h"

namespace neuromod::dn {

// The weights from a hidden area back to its sensory area, which predict the next input. Each
// neuron keeps the amnesic average of the inputs that followed its firing.
class Predictor {
 public:
  // `spec` and `area` must outlive the predictor.
  Predictor(const v1::DevelopmentalBrain& spec, float mu, const Area& area, int inputs,
            const Kernels& kernels = VectorKernels());

  // Call it each time that the area has responded to `input`, a row of a Table. It scores the last
  // prediction, learns from `input`, and predicts anew.
  void Follow(const float* input);

  // The firing neurons' averages, weighted by their responses. It is zero if none has one yet.
  absl::Span<const float> prediction() const { return {prediction_.row(), size_t(inputs_)}; }
  // The mean distance from a prediction to the input that came.
  double mean_error() const { return followed_ > 0 ? errors_ / followed_ : 0; }

 private:
  void Score(const float* input);
  void Learn(const float* input);
  void Predict();

  const v1::DevelopmentalBrain& spec_;
  const Kernels& kernels_;
  const Area& area_;
  const float mu_;
  const int inputs_;

  Table averages_;  // A row for each neuron.
  std::vector<int> ages_;
  std::vector<Response> fired_;  // The neurons that made the prediction.
  Table prediction_, miss_;
  double errors_ = 0;
  int followed_ = 0;
};

}  // namespace neuromod::dn

#endif  // NEUROMOD_COMMON_MODELS_BRAINS_DEVELOPMENTAL_PREDICTOR_H_
