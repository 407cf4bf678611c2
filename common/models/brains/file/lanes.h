#ifndef NEUROMOD_COMMON_MODELS_BRAINS_FILE_LANES_H_
#define NEUROMOD_COMMON_MODELS_BRAINS_FILE_LANES_H_

#include <cstdint>
#include <memory>
#include <string>

#include "absl/types/span.h"
#include "common/models/brains/file/compiled.h"

namespace neuromod::brain_file {

// Lives of one program, one in each lane of a vector, to PlainBrain's bits. Not thread-safe.
class Lanes {
 public:
  virtual ~Lanes() = default;

  virtual int count() const = 0;
  // The life is born at the next Step.
  virtual void Admit(int lane, absl::Span<const float> genes, uint32_t seed) = 0;
  // Input k of a lane goes to inputs()[k * count() + lane], before each Step.
  virtual float* inputs() = 0;
  // A step of every life.
  virtual void Step() = 0;
  // What `step` returned, laid out likewise.
  virtual const float* results() const = 0;
  // As PlainBrain::blown_up.
  virtual const std::string* BlownUp(int lane) const = 0;
};

// For the instruction set in use.
std::unique_ptr<Lanes> MakeLanes(std::shared_ptr<const Compiled> compiled);

}  // namespace neuromod::brain_file

#endif  // NEUROMOD_COMMON_MODELS_BRAINS_FILE_LANES_H_
