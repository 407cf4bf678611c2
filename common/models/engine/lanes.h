#ifndef NEUROMOD_COMMON_MODELS_ENGINE_LANES_H_
#define NEUROMOD_COMMON_MODELS_ENGINE_LANES_H_

#include <array>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "common/models/engine/kernel.h"

namespace neuromod::brain_file {

// The lives that one kernel runs at once, and their memory. Not thread-safe.
class Lanes {
 public:
  // `compiled` must outlive them. The other arguments are those of its KernelFor.
  Lanes(const Compiled& compiled, Simd simd, bool one_life);

  int count() const { return layout_.lives; }
  // The life is born at the next Step.
  void Admit(int lane, std::span<const float> genes, uint32_t seed);
  // Input k of a lane goes to inputs()[k * count() + lane], before each Step.
  float* inputs() { return At(plan_.inputs); }
  // A step of every life.
  void Step();
  // What `step` returned, laid out likewise.
  const float* results() const { return At(plan_.addresses[program_.result]); }
  // As PlainBrain::blown_up.
  const std::string* BlownUp(int lane) const { return blown_up_[lane]; }

  // One of Program::variables, row by row.
  void Read(int lane, int variable, float* values);
  void Write(int lane, int variable, const float* values);
  // All of a life, for any lane of any kernel of the same program to carry on from.
  std::vector<float> Save(int lane);
  void Restore(int lane, std::span<const float> saved);

 private:
  struct alignas(64) Line {
    std::array<float, 16> numbers;
  };

  float* Own(int vector) const { return memory_ + vector * layout_.width; }
  float* At(int address) const { return cells_ + int64_t{address} * layout_.lives; }
  void SetOwn(int vector, int lane, float value);
  void ForgetBlowUps(int lane);
  void NoteBlowUps(uint32_t lanes);
  void Bear();

  const Program& program_;
  const Plan& plan_;
  const Kernel& kernel_;
  const Layout layout_;
  std::vector<Line> lines_;
  float *memory_, *cells_;
  std::vector<int> gene_nodes_;
  bool newborn_ = false;
  std::array<const std::string*, 16> blown_up_ = {};
};

}  // namespace neuromod::brain_file

#endif  // NEUROMOD_COMMON_MODELS_ENGINE_LANES_H_
