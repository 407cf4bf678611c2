#include "client/session/follow.h"

#include <algorithm>
#include <deque>
#include <set>
#include <utility>

#include "absl/strings/str_format.h"
#include "client/output/terminal.h"
#include "common/platform/clock.h"
#include "common/platform/process.h"

namespace neuromod {
namespace {

// Generations a second, over about the last 20 seconds.
class Pace {
 public:
  void Add(int64_t generations, int64_t left) {
    left_ = left;
    if (!samples_.empty() && samples_.back().second == generations) return;
    samples_.emplace_back(SteadyNow(), generations);
    while (samples_.size() > 2 && SteadyNow() - samples_[1].first > absl::Seconds(20)) {
      samples_.pop_front();
    }
  }

  double Rate() const {
    if (samples_.size() < 2) return 0;
    return static_cast<double>(samples_.back().second - samples_.front().second) /
           absl::ToDoubleSeconds(samples_.back().first - samples_.front().first);
  }

  // Infinite until there is a rate.
  absl::Duration TimeLeft() const {
    const double rate = Rate();
    return rate > 0 ? absl::Seconds(left_) / rate : absl::InfiniteDuration();
  }

 private:
  std::deque<std::pair<absl::Time, int64_t>> samples_;
  int64_t left_ = 0;
};

int GenerationsLeft(const v1::RunStatus& run) {
  return run.reached_stop() ? 0 : run.planned_generations() - run.generations();
}

// `lead` is the active run that stands for the rest.
std::string ProgressOf(const std::vector<v1::RunStatus>& runs, const v1::RunStatus& lead,
                       Pace& pace) {
  int64_t done = 0, left = 0, ended = 0;
  for (const v1::RunStatus& run : runs) {
    done += run.generations();
    left += IsActive(run) ? GenerationsLeft(run) : 0;
    ended += IsActive(run) ? 0 : 1;
  }
  pace.Add(done, left);
  std::string text = runs.size() > 1 ? absl::StrCat(ended, "/", runs.size(), " ended  ") : "";
  absl::StrAppend(&text, "run ", lead.id());
  if (!lead.waiting().empty()) return absl::StrCat(text, " is waiting: ", lead.waiting());
  if (GenerationsLeft(lead) == 0) return text + "  testing";
  absl::StrAppend(&text, "  generation ", lead.generations(), "/", lead.planned_generations());
  if (lead.has_best())
    absl::StrAppendFormat(&text, "  best %.4g  mean %.4g", lead.best(), lead.mean());
  if (const double rate = pace.Rate(); rate > 0) {
    absl::StrAppendFormat(&text, "  %.*f gen/s  %s left", rate < 10 ? 2 : 0, rate,
                          RoughTime(absl::ToDoubleSeconds(pace.TimeLeft())));
  }
  return text;
}

}  // namespace

absl::StatusOr<std::vector<v1::RunStatus>> Follow(Control& control, const v1::RunFilter& filter,
                                                  const std::function<absl::Status()>& trouble) {
  StatusLine line;
  Pace pace;
  absl::Time start = SteadyNow();
  bool testing = false;
  std::set<std::string> warnings;
  while (true) {
    const absl::Time asked = SteadyNow();
    auto runs = control.AllRuns(filter);
    if (absl::IsUnavailable(runs.status())) {
      line.Announce(absl::StrCat("waiting: ", runs.status().message()));
    } else {
      RETURN_IF_ERROR(runs.status());
      for (const v1::RunStatus& run : *runs) {
        if (!run.warning().empty() && warnings.insert(run.warning()).second)
          line.Announce("warning: " + run.warning());
      }
      const auto lead = std::ranges::max_element(*runs, {}, [](const v1::RunStatus& run) {
        return IsActive(run) ? (run.waiting().empty() ? 2 : 1) : 0;
      });
      if (lead == runs->end() || !IsActive(*lead)) return runs;
      const std::string text = ProgressOf(*runs, *lead, pace);
      lead->waiting().empty() ? line.Update(text) : line.Announce(text);
    }
    RETURN_IF_ERROR(trouble());
    // Often near the start and the end, and never so often that asking slows the runs. A test has
    // no known length, so it counts as a start.
    const absl::Duration left = pace.TimeLeft();
    if (left == absl::ZeroDuration() && !std::exchange(testing, true)) start = asked;
    const absl::Duration near = testing ? asked - start : std::min(asked - start, 2 * left);
    const absl::Duration pause =
        std::max(std::clamp(near / 25, absl::Milliseconds(4), absl::Milliseconds(500)),
                 std::min(20 * (SteadyNow() - asked), absl::Seconds(2)));
    if (!SleepUnlessStopped(pause)) return absl::CancelledError("interrupted");
  }
}

}  // namespace neuromod
