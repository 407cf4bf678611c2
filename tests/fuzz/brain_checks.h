#ifndef NEUROMOD_TESTS_FUZZ_BRAIN_CHECKS_H_
#define NEUROMOD_TESTS_FUZZ_BRAIN_CHECKS_H_

#include <bit>
#include <stdexcept>
#include <string>

#include "common/models/brains/file/compiled.h"
#include "common/models/brains/file/plain.h"
#include "common/models/engine/lanes.h"

namespace neuromod::fuzz {

inline bool GivesPlainBits(const brain_file::Program& program, brain_file::Lanes lanes) {
  std::vector<float> genes = program.genes.means;
  for (size_t i = 0; i < genes.size(); ++i)
    genes[i] += program.genes.spreads[i] * (brain_file::Uniform(i) - 0.5F);
  brain_file::PlainBrain plain(program, genes, 1);
  lanes.Admit(0, genes, 1);
  bool same = true;
  for (int step = 0; step < 3 && plain.blown_up() == nullptr; ++step) {
    const std::vector<float> inputs = {0.5F, -0.3F * static_cast<float>(step), 1, 0};
    for (int k = 0; k < 4; ++k) lanes.inputs()[k * lanes.count()] = inputs[k];
    lanes.Step();
    const std::vector<float>& results = plain.Step(inputs);
    same &= lanes.BlownUp(0) == plain.blown_up();
    for (int i = 0; i < 3 && plain.blown_up() == nullptr; ++i)
      same &= std::bit_cast<uint32_t>(results[i]) ==
              std::bit_cast<uint32_t>(lanes.results()[i * lanes.count()]);
  }
  return same;
}

// Whether the text compiles. If it does, throws unless every kernel gives the plain version's bits.
inline bool TryBrain(const std::string& text) {
  using brain_file::Simd;
  const auto compiled = brain_file::Compile({"file", text, {}, 2, 3, {2}});
  if (!compiled.ok() || (*compiled)->plan.memory > 100'000) return compiled.ok();
  for (const Simd simd : {Simd::kPortable, Simd::kAvx2, Simd::kAvx512}) {
    for (const bool one_life : {false, true}) {
      if (simd <= brain_file::BestSimd() &&
          !GivesPlainBits((*compiled)->program, {**compiled, simd, one_life}))
        throw std::logic_error("a kernel gives other bits for:\n" + text);
    }
  }
  return true;
}

}  // namespace neuromod::fuzz

#endif  // NEUROMOD_TESTS_FUZZ_BRAIN_CHECKS_H_
