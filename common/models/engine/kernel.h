#ifndef NEUROMOD_COMMON_MODELS_ENGINE_KERNEL_H_
#define NEUROMOD_COMMON_MODELS_ENGINE_KERNEL_H_

// What runs a Plan. Every kernel gives the bits of plain.cc.

#include <cstdint>
#include <map>
#include <memory>
#include <mutex>

#include "common/models/engine/plan.h"

namespace neuromod::brain_file {

// The instruction set. The portable one is SSE2 or NEON.
enum class Simd : int32_t { kPortable, kAvx2, kAvx512 };

// The best that this processor has.
Simd BestSimd();

inline constexpr int kLargestFinite = 0x7f7fffff;  // As bits.

// A kernel's memory is first some vectors of its own, and then the plan's.
struct Layout {
  // Its own vectors. From kWatch on there is one for each of Program::watched, whose bits pass
  // kLargestFinite for good once that has been infinite or NaN. Then come the spills.
  enum { kNewborn, kBirthCounter, kStepCounter, kXorshiftState, kWatch };
  static constexpr int kLargestBlock = 16;  // The vectors that a kernel takes at once.

  int SpillAt(int spill) const { return kWatch + watched + spill * kLargestBlock; }
  // In floats, on a line of the cache.
  int PlanAt() const { return (SpillAt(spills) * width + 15) / 16 * 16; }

  int width;  // Of a vector.
  // Either `width`, with a life in each lane, or 1, with neighbouring elements in the lanes. The
  // kernel's own vectors then have the same number in every lane, but for those that watch.
  int lives;
  int watched, spills;
};

class Kernel {
 public:
  explicit Kernel(const Layout& layout) : layout_(layout) {}
  virtual ~Kernel() = default;

  const Layout& layout() const { return layout_; }

  virtual void Birth(float* memory) const = 0;
  // Returns a bit for each lane in which something that is watched has ever blown up.
  virtual uint32_t Step(float* memory) const = 0;

 private:
  const Layout layout_;
};

// A program that is ready to run. Thread-safe.
class Compiled {
 public:
  explicit Compiled(Program lowered) : program(std::move(lowered)), plan(program) {}

  // With a life in each lane, or else for one life. The portable kernel has only the first form.
  const Kernel& KernelFor(Simd simd, bool one_life) const;
  // Whether the kernel for one life should be the quicker for so many lives at once.
  bool SuitsOneLife(Simd simd, int lives) const;

  const Program program;
  const Plan plan;

 private:
  mutable std::mutex mutex_;
  mutable std::map<std::pair<Simd, bool>, std::unique_ptr<const Kernel>> kernels_;
};

// For kernel.cc. The plan must outlive them.
std::unique_ptr<Kernel> MakePortableKernel(const Plan& plan, int watched);
// Null if the system lets no process make machine code.
std::unique_ptr<Kernel> MakeX86Kernel(const Plan& plan, const Layout& layout);

// Whether one life's vectors can lie along a loop's inner axis. If not, each holds one element.
bool IsAdjacent(const Loop& loop);
// The loop, turned if that takes one life fewer vectors of this width.
Loop ForOneLife(const Loop& loop, int width);

}  // namespace neuromod::brain_file

#endif  // NEUROMOD_COMMON_MODELS_ENGINE_KERNEL_H_
