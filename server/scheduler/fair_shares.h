#ifndef NEUROMOD_SERVER_SCHEDULER_FAIR_SHARES_H_
#define NEUROMOD_SERVER_SCHEDULER_FAIR_SHARES_H_

#include <algorithm>
#include <cstdint>
#include <map>
#include <set>
#include <utility>

namespace neuromod {

// Gives studies equal shares of the fleet's time, by serving the one that has had the least.
class FairShares {
 public:
  // Seconds that a study has had, from a common start, and its id.
  using Place = std::pair<double, int64_t>;

  // The studies with a run that is ready, in the order to serve them.
  const std::set<Place>& waiting() const { return waiting_; }

  // `change` is 1 or -1.
  void CountReady(int64_t study, int change) {
    Share& share = shares_[study];
    waiting_.erase({share.used, study});
    share.ready += change;
    if (share.ready > 0) waiting_.emplace(share.used, study);
  }

  // A study that is new or has been idle starts at most `head_start` seconds ahead of the others.
  void Level(int64_t study, double head_start) {
    SetUsed(study, std::max(shares_[study].used, front_ - head_start));
  }

  void Charge(int64_t study, double seconds) {
    const double used = shares_[study].used;
    front_ = std::max(front_, used);
    SetUsed(study, used + seconds);
  }

  // It has no run that is ready.
  void Forget(int64_t study) { shares_.erase(study); }

  int studies() const { return static_cast<int>(shares_.size()); }

 private:
  struct Share {
    double used = 0;
    int ready = 0;
  };

  void SetUsed(int64_t study, double used) {
    const double old = std::exchange(shares_[study].used, used);
    if (old != used && waiting_.erase({old, study}) > 0) waiting_.emplace(used, study);
  }

  std::map<int64_t, Share> shares_;
  std::set<Place> waiting_;
  double front_ = 0;  // What the study that was served last had had.
};

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_SCHEDULER_FAIR_SHARES_H_
