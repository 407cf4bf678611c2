#include "common/models/engine/kernel.h"

#include <algorithm>

namespace neuromod::brain_file {
namespace {

int WidthOf(Simd simd) { return simd == Simd::kAvx512 ? 16 : 8; }

int64_t VectorsOfOneLife(const Loop& loop, int width) {
  return int64_t{loop.outer} * (IsAdjacent(loop) ? (loop.inner + width - 1) / width : loop.inner);
}

}  // namespace

bool IsAdjacent(const Loop& loop) {
  return loop.kind != Loop::kInOrder &&
         std::ranges::all_of(loop.instructions, [](const Instruction& each) {
           const bool stores =
               each.kind == Instruction::kStore || each.kind == Instruction::kStoreNewborn;
           return each.spilled || each.inner_step == 1 || (each.inner_step == 0 && !stores);
         });
}

Loop ForOneLife(const Loop& loop, int width) {
  if (loop.kind != Loop::kEach) return loop;
  const Loop turned = loop.Turned();
  return VectorsOfOneLife(turned, width) < VectorsOfOneLife(loop, width) ? turned : loop;
}

// The factors were measured on a Zen 5. Bits never depend on them.
bool Compiled::SuitsOneLife(Simd simd, int lives) const {
  constexpr int64_t kBytesInCache = int64_t{256} * 1024, kBytesInMemory = int64_t{16} << 20;
  constexpr double kWait = 40;  // For the loop before, in instructions.
  const int width = WidthOf(simd);
  double alone = 0, in_lanes = 0;
  for (const Loop& loop : plan.step) {
    const auto instructions = static_cast<double>(loop.instructions.size());
    const auto vectors = static_cast<double>(VectorsOfOneLife(ForOneLife(loop, width), width));
    alone += kWait + instructions * vectors;
    in_lanes += instructions * loop.inner * loop.outer;
  }
  const int64_t bytes = plan.memory * width * int64_t{sizeof(float)};
  const double slowness = bytes > kBytesInMemory ? 4 : bytes > kBytesInCache ? 1.7 : 1;
  return alone < slowness * in_lanes / std::min(lives, width);
}

const Kernel& Compiled::KernelFor(Simd simd, bool one_life) const {
  const std::scoped_lock lock(mutex_);
  std::unique_ptr<const Kernel>& kernel = kernels_[{simd, one_life}];
  const int watched = static_cast<int>(program.watched.size()), width = WidthOf(simd);
  if (kernel == nullptr && simd != Simd::kPortable)
    kernel = MakeX86Kernel(plan, {width, one_life ? 1 : width, watched, plan.spills});
  if (kernel == nullptr) kernel = MakePortableKernel(plan, watched);
  return *kernel;
}

}  // namespace neuromod::brain_file
