#ifndef NEUROMOD_SERVER_SCHEDULER_BLAME_H_
#define NEUROMOD_SERVER_SCHEDULER_BLAME_H_

#include <array>
#include <set>
#include <string>

#include "absl/time/time.h"

namespace neuromod {

// The tries of one batch that cost a worker: it died with the batch, or its result was refused.
class Blame {
 public:
  // After this many the batch fails its run.
  static constexpr int kMaxTries = 5;

  // `instance` is that of a worker that died, or empty.
  void Add(const std::string& instance) {
    ++tries_;
    if (!instance.empty()) lost_with_.insert(instance);
  }
  // That worker's process is alive, so the batch did not kill it.
  void Clear(const std::string& instance) {
    tries_ -= static_cast<int>(lost_with_.erase(instance));
  }

  bool fatal() const { return tries_ >= kMaxTries; }
  // Batches beside it may have been the cause, so from now on it runs alone.
  bool suspect() const { return tries_ >= 2; }

  // How long to hold it back after a try that was not fatal. When many workers go at once, those
  // that are not yet known to be dead would take it in turn, and it would get the blame. The last
  // rest outlasts the time in which a silent worker is noticed.
  absl::Duration Rest() const {
    constexpr std::array<double, kMaxTries> kSeconds = {0, 0, 0, 0.5, 10};
    return absl::Seconds(kSeconds.at(tries_));
  }

 private:
  int tries_ = 0;
  std::multiset<std::string> lost_with_;
};

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_SCHEDULER_BLAME_H_
