#include "worker/host/probe.h"

#include <algorithm>
#include <array>

#include "common/base/digest.h"
#include "worker/host/lifetimes.h"

namespace neuromod::external {

absl::StatusOr<std::string> DigestOf(Environments& program, v1::Spec spec) {
  // Digests are stored, so these never change.
  constexpr int kMostEpisodes = 10, kMostSteps = 1000;
  const std::array<Life, 2> lives = {Life{.seed = 1}, Life{.seed = 2}};
  v1::ExternalTask& keys = *spec.mutable_task()->mutable_external();
  keys.set_episodes(std::min(keys.episodes(), kMostEpisodes));
  const int limit = keys.has_max_steps() ? keys.max_steps() : program.max_steps();
  keys.set_max_steps(limit > 0 ? std::min(limit, kMostSteps) : kMostSteps);
  std::array<std::string, 2> digests;
  for (std::string& digest : digests) {
    const auto watch = [&](const Moment& now) {
      // In single precision, to which most differences between maths libraries do not reach.
      const std::vector<float> row(now.row.begin(), now.row.end());
      digest = Sha256(
          digest.append(reinterpret_cast<const char*>(row.data()), sizeof(float) * row.size()));
    };
    RETURN_IF_ERROR(
        LiveIn(program, spec, lives, {.watch = watch, .player = engine::Player::kRandom}).status());
  }
  return digests[0] == digests[1] ? digests[0].substr(0, 16) : "";
}

}  // namespace neuromod::external
