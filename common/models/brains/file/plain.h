#ifndef NEUROMOD_COMMON_MODELS_BRAINS_FILE_PLAIN_H_
#define NEUROMOD_COMMON_MODELS_BRAINS_FILE_PLAIN_H_

// Runs a program one number at a time. The kernels and the export to C give the same bits.

#include <cstdint>
#include <vector>

#include "absl/types/span.h"
#include "common/models/engine/program.h"

namespace neuromod::brain_file {

using Values = std::vector<std::vector<float>>;  // By node.

// The numbers of a constant, or of a node that is computed from its operands.
std::vector<float> Compute(const Node& node, const Values& values);

// Row by row.
std::vector<float> Gather(const Values& values, View view, int rows, int columns);

// One lifetime.
class PlainBrain {
 public:
  // `program` must outlive it.
  PlainBrain(const Program& program, absl::Span<const float> genes, uint32_t seed);

  // Takes the observation, the reward and done, and gives what `step` returns.
  const std::vector<float>& Step(absl::Span<const float> inputs);

  // Row by row, as it is now.
  std::vector<float> ValuesOf(const std::string& variable) const;
  // The first of Program::watched that was not finite, or null.
  const std::string* blown_up() const { return blown_up_; }

 private:
  void Run(bool step, absl::Span<const float> given);

  const Program& program_;
  Values values_, variables_;
  uint32_t counter_, xorshift_;
  const std::string* blown_up_ = nullptr;
};

}  // namespace neuromod::brain_file

#endif  // NEUROMOD_COMMON_MODELS_BRAINS_FILE_PLAIN_H_
