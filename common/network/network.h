#ifndef NEUROMOD_COMMON_NETWORK_NETWORK_H_
#define NEUROMOD_COMMON_NETWORK_NETWORK_H_

#include <string>
#include <vector>

#include "common/network/neurons.h"
#include "proto/search.pb.h"

namespace neuromod {

// What a genome decodes to and a brain is born from. Inputs, outputs and parameters are in the
// order of the spec's Interface. A brain with no evolved wiring has parameters only.
struct Network : Neurons {
  // Where the interface says so: a learning rate for each of `weights`, in place of the rule. A
  // connection with a rate is one even if its weight is 0.
  Weights rates;
  v1::Scaling scaling;  // Of the interface's scaled inputs.
  std::vector<double> parameters;
  std::vector<float> genes;           // Of a brain file: the interface's arrays, each row by row.
  std::vector<std::string> formulas;  // For its open ones, as Python.
};

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_NETWORK_NETWORK_H_
