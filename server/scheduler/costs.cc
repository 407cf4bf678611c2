#include "server/scheduler/costs.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace neuromod {
namespace {

// All in seconds.
constexpr double kShortestBatch = 0.002;   // Below this, messages cost more than they gain.
constexpr double kLongestRoundTrip = 0.1;  // With more, a new run would wait too long.
constexpr double kRateWindow = 10;

double Decay(absl::Duration time) { return std::exp(-absl::ToDoubleSeconds(time) / kRateWindow); }

}  // namespace

// A surprise is put down mostly to the run, whose networks change, and partly to the worker.
void WorkerPace::Learn(int lives, double seconds, double surprise, double waited, absl::Time now) {
  slowness_ = std::clamp(slowness_ * std::pow(surprise, 0.2), 0.01, 100.0);
  round_trip_ += 0.1 * ((waited > 0 ? std::min(waited, kLongestRoundTrip) : 0) - round_trip_);
  const double decay = Decay(now - std::exchange(updated_, now));
  recent_lives_ = recent_lives_ * decay + lives;
  recent_seconds_ = recent_seconds_ * decay + seconds;
}

double WorkerPace::Weight(absl::Time now) const {
  return Decay(now - updated_) / std::max(kRateWindow * (1 - Decay(now - joined_)), 1e-3);
}

double RunCost::Of(const Job& job, const GroupCosts& group) const {
  if (cost_ > 0) return cost_;
  const auto alike = group.first.find(job.kind);
  return alike == group.first.end() ? 0 : alike->second;
}

double RunCost::Learn(double cost, double slowness, const Job& job, bool one_batch,
                      GroupCosts& group) {
  if (cost_ == 0) group.first[job.kind] = cost_ = cost;
  const double surprise = cost / cost_;
  cost_ *= std::pow(surprise, 0.4);
  if (job.purpose == v1::FITNESS) {
    double seconds = cost_ * slowness * job.lives();
    if (one_batch) seconds = std::min(seconds, kLongestBatch);
    double& mean = group.generation_seconds;
    mean = mean == 0 ? seconds : 0.9 * mean + 0.1 * seconds;
  }
  return surprise;
}

int BatchLives(const Job& job, int left, double batches, double seconds_a_life, double round_trip) {
  const double share = std::ceil(job.lives() / batches);
  double lives = std::min<double>(share, job.fewest_lives);
  if (seconds_a_life > 0) {
    const double shortest = std::max(kShortestBatch, round_trip / 4);
    lives = std::max(lives,
                     std::clamp(share, shortest / seconds_a_life, kLongestBatch / seconds_a_life));
  }
  return 1.25 * lives >= left ? left : static_cast<int>(lives);
}

}  // namespace neuromod
