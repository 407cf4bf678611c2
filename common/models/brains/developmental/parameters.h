#ifndef NEUROMOD_COMMON_MODELS_BRAINS_DEVELOPMENTAL_PARAMETERS_H_
#define NEUROMOD_COMMON_MODELS_BRAINS_DEVELOPMENTAL_PARAMETERS_H_

#include "proto/brains/developmental.pb.h"

namespace neuromod::dn {

// The numbers that evolution may set, named as in the spec, where each is explained.
struct Parameters {
  int c = 1, k = 1;
  float tau = 0, mu = 0;
  float alpha = 0, beta = 0, gamma = 1;
  float novelty = 0;
  int practice = 0, initial_age = 0;
};

// The weight of a neuron's newest input at its n-th firing: (1 + mu(n)) / n, at most 1.
float LearningRate(const v1::DevelopmentalBrain& spec, float mu, int age);

}  // namespace neuromod::dn

#endif  // NEUROMOD_COMMON_MODELS_BRAINS_DEVELOPMENTAL_PARAMETERS_H_
