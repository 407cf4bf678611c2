#include "common/models/brains/developmental/parameters.h"

#include <algorithm>

namespace neuromod::dn {

float LearningRate(const v1::DevelopmentalBrain& spec, float mu, int age) {
  const int from = spec.amnesia_from(), to = spec.amnesia_to();
  double amnesia = 0;
  if (age > to) {
    amnesia = mu + (age - to) / spec.amnesia_period();
  } else if (age > from) {
    amnesia = double{mu} * (age - from) / (to - from);
  }
  return static_cast<float>(std::min(1.0, (1 + amnesia) / age));
}

}  // namespace neuromod::dn
