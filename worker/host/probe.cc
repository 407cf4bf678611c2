#include "worker/host/probe.h"

#include <algorithm>
#include <array>

#include "common/base/digest.h"
#include "common/rpc/lives.h"
#include "worker/host/survey.h"

namespace neuromod::external {

absl::StatusOr<std::string> Probe(Environments& program, v1::Spec spec) {
  // Digests are stored, so these never change.
  constexpr int kMostEpisodes = 10, kMostSteps = 1000;
  const std::array<Life, 2> lives = {Life{.seed = 1}, Life{.seed = 2}};
  v1::ExternalTask& keys = *spec.mutable_task()->mutable_external();
  keys.set_episodes(std::min(keys.episodes(), kMostEpisodes));
  keys.set_max_steps(std::min(keys.max_steps(), kMostSteps));
  std::array<std::string, 2> digests;
  for (std::string& digest : digests) {
    const auto watch = [&](const Moment& now) {
      digest = Sha256(digest.append(reinterpret_cast<const char*>(now.row.data()),
                                    sizeof(float) * now.row.size()));
    };
    RETURN_IF_ERROR(
        LiveIn(program, spec, lives, {.watch = watch, .agents = MakeRandomAgents}).status());
  }
  return digests[0] == digests[1] ? digests[0].substr(0, 16) : std::string(kUnrepeatable);
}

}  // namespace neuromod::external
