#include "common/simd/dispatch.h"

#include <hwy/targets.h>

#include <cstdlib>

#include "absl/strings/ascii.h"

namespace neuromod {
namespace {

constexpr int64_t kPortable = HWY_EMU128 | HWY_SCALAR;
// Highway's name for the one target that is built for ARM depends on its version.
constexpr int64_t kNeon = HWY_ARCH_ARM_A64 ? HWY_TARGETS & ~kPortable : 0;

std::vector<std::string> LevelsOf(int64_t targets) {
  targets &= HWY_TARGETS;
  std::vector<std::string> levels;
  if (targets & HWY_AVX3) levels.emplace_back("avx512");
  if (targets & HWY_AVX2) levels.emplace_back("avx2");
  if (targets & kNeon) levels.emplace_back("neon");
  levels.emplace_back("portable");
  return levels;
}

const std::vector<std::string> kLevels = LevelsOf(hwy::SupportedTargets());

std::string& Current() {
  static std::string level = kLevels.front();
  return level;
}

}  // namespace

std::vector<std::string> SimdLevels() { return kLevels; }

absl::Status CapSimd(absl::string_view level) {
  const std::string name = absl::AsciiStrToLower(level);
  if (name != "avx512" && name != "avx2" && name != "neon" && name != "portable") {
    return BadInput("'", level, "' is not avx512, avx2, neon or portable");
  }
  // Another kind of processor's level caps nothing, so that one setting suits a mixed fleet.
  hwy::DisableTargets(name == "portable" ? ~kPortable : name == "avx2" ? HWY_AVX3 : 0);
  const int64_t targets = hwy::SupportedTargets();
  // In Highway 1.0.3 SupportedTargets() points dispatch at the best target, disabled or not.
  hwy::GetChosenTarget().Update(targets);
  Current() = LevelsOf(targets).front();
  return absl::OkStatus();
}

absl::Status CapSimdFromEnvironment() {
  const char* level = std::getenv("NEUROMOD_SIMD");
  if (level == nullptr || *level == '\0') return absl::OkStatus();
  return InContext("NEUROMOD_SIMD", CapSimd(level));
}

std::string SimdLevel() { return Current(); }

}  // namespace neuromod
