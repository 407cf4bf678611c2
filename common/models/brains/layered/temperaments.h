#ifndef NEUROMOD_COMMON_MODELS_BRAINS_LAYERED_TEMPERAMENTS_H_
#define NEUROMOD_COMMON_MODELS_BRAINS_LAYERED_TEMPERAMENTS_H_

// The starts that race under evolution.nes.race_from. They are one genome, and differ only in the
// distribution of generation 0.

#include <array>
#include <map>
#include <string>
#include <vector>

#include "common/models/brains/layered/wiring.h"

namespace neuromod::layered {

using ByClass = std::array<double, kSourceClasses>;

// A width is a multiple of the usual deviation of a gene.
struct Temperament {
  std::string name;
  double rate = 1;  // Of the strategy, likewise.
  ByClass into_hidden = {1, 1, 1, 1, 1}, into_output = {1, 1, 1, 1, 1};  // Widths.
  bool learns = true;                         // If not, its learning rates stay at 0.
  double observation_rate = 0;                // The mean of that class's gene.
  std::map<std::string, double> values = {};  // Of parameters, in place of the spec's.
};

// The likeliest first.
std::vector<Temperament> TemperamentsFor(const Shape& shape);

}  // namespace neuromod::layered

#endif  // NEUROMOD_COMMON_MODELS_BRAINS_LAYERED_TEMPERAMENTS_H_
