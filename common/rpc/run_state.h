#ifndef NEUROMOD_COMMON_RPC_RUN_STATE_H_
#define NEUROMOD_COMMON_RPC_RUN_STATE_H_

#include <algorithm>
#include <array>

#include "absl/strings/string_view.h"
#include "proto/control.pb.h"

namespace neuromod {

enum class RunState { kQueued, kRunning, kPaused, kDone, kCancelled, kFailed };

// As the database and v1::RunStatus spell them, in the same order.
inline constexpr std::array<absl::string_view, 6> kRunStateWords = {
    "queued", "running", "paused", "done", "cancelled", "failed"};

inline absl::string_view WordFor(RunState state) { return kRunStateWords[static_cast<int>(state)]; }

// A word that this release does not know counts as failed.
inline RunState ParseRunState(absl::string_view word) {
  const auto* found = std::ranges::find(kRunStateWords, word);
  return found == kRunStateWords.end() ? RunState::kFailed
                                       : static_cast<RunState>(found - kRunStateWords.begin());
}

inline RunState StateOf(const v1::RunStatus& run) { return ParseRunState(run.state()); }

inline bool IsActive(const v1::RunStatus& run) {
  return StateOf(run) == RunState::kQueued || StateOf(run) == RunState::kRunning;
}

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_RPC_RUN_STATE_H_
