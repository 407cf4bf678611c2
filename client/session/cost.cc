#include "client/session/cost.h"

#include <cmath>
#include <ctime>

#include "client/output/table.h"
#include "client/output/terminal.h"
#include "client/session/evaluation.h"
#include "common/encodings/encoding.h"
#include "common/network/named.h"
#include "common/platform/clock.h"
#include "common/spec/budget.h"
#include "common/spec/resolve.h"
#include "common/text/words.h"
#include "worker/host/offers.h"

namespace neuromod {

// More and more lifetimes are lived, and the time of the first, which pays for the start, is left
// out.
absl::StatusOr<LifetimeCost> TimeLifetime(const v1::Arm& arm, const DatasetSource& datasets) {
  constexpr int kMostLives = 4096;
  constexpr double kEnoughSeconds = 0.02;
  ASSIGN_OR_RETURN(const auto encoding, MakeEncoding(arm.spec()));
  const Interface interface = InterfaceOf(arm.spec());
  v1::Arm probe = arm;
  probe.mutable_spec()->mutable_test()->set_lifetimes(1);
  // A program of the user's is another process, which this one's CPU time leaves out.
  const auto now = [outside = !ProgramOf(TaskName(arm.spec())).empty()] {
    return outside ? absl::ToDoubleSeconds(SteadyNow() - absl::UnixEpoch())
                   : static_cast<double>(std::clock()) / CLOCKS_PER_SEC;
  };
  Random random(1);
  double first = 0;
  for (int lives = 1;; lives *= 4) {
    while (probe.subjects_size() < lives) {
      if (arm.subjects().empty()) {
        ASSIGN_OR_RETURN(const Network network, encoding->Decode(encoding->Create(random)));
        *probe.add_subjects()->mutable_network() = NameNetwork(network, interface);
      } else {
        *probe.add_subjects() = arm.subjects(0);
      }
    }
    const double start = now();
    ASSIGN_OR_RETURN(const Evaluation lived, EvaluateHere(probe, datasets, 1));
    const double seconds = now() - start, actions = static_cast<double>(lived.steps) / lives;
    if (lives == 1) first = seconds;
    if (seconds - first > std::max(kEnoughSeconds, first))
      return LifetimeCost{(seconds - first) / (lives - 1), actions};
    if (lives == kMostLives) return LifetimeCost{seconds / lives, actions};
  }
}

double LifetimesOfRun(const v1::Arm& arm, double actions) {
  if (arm.subjects().empty()) return PlanLifetimes(arm.spec(), actions);
  return 1.0 * arm.subjects_size() * arm.spec().test().lifetimes();
}

absl::Status PrintPlan(const Study& study, int threads, bool json) {
  constexpr size_t kMostArmsTimed = 10;  // Others of the same task take the last one's cost.
  Table table = {{"arm", "runs", "first seed", "lifetimes a run", "seconds a run"}, {}};
  Json arms = Json::array();
  std::map<std::string, LifetimeCost> costs;
  std::optional<double> total = 0;
  int64_t runs = 0;
  for (const v1::Arm& arm : study.request.arms()) {
    const std::string task = TaskName(arm.spec());
    const DatasetKey dataset = DatasetOf(arm.spec());
    const bool here = external::CheckOffered(task).ok() &&
                      (dataset.value.empty() || study.datasets()(dataset.value).ok());
    if (here && (table.rows.size() < kMostArmsTimed || !costs.contains(task))) {
      ASSIGN_OR_RETURN(costs[task], TimeLifetime(arm, study.datasets()));
    }
    const double lifetimes = LifetimesOfRun(arm, here ? costs[task].actions : 1);
    const Json seconds = here ? Json(lifetimes * costs[task].seconds) : Json();
    runs += arm.spec().repeats();
    total = here && total ? std::optional(*total + arm.spec().repeats() * seconds.get<double>())
                          : std::nullopt;
    const std::string& label = arm.label().empty() ? arm.spec().name() : arm.label();
    table.rows.push_back(
        {label, arm.spec().repeats(), arm.spec().seed(), std::llround(lifetimes), seconds});
    arms.push_back({{"arm", label},
                    {"runs", arm.spec().repeats()},
                    {"lifetimes", std::llround(lifetimes)},
                    {"seconds", seconds}});
  }
  if (json) {
    PrintJson({{"arms", arms},
               {"runs", runs},
               {"threads", threads},
               {"seconds", total ? Json(*total / threads) : Json()}});
    return absl::OkStatus();
  }
  Print(absl::StrCat(
      table.Text(), "\n", Count(runs, "run"), " in ", Count(std::ssize(arms), "arm"),
      ". Nothing was stored.\n",
      total ? absl::StrCat("Expected time: about ", RoughTime(std::max(1.0, *total / threads)),
                           " on ", Count(threads, "thread"),
                           ", judging by random networks on this machine. Networks that grow, or "
                           "live longer, take more.\n")
            : "The time is unknown, since the task's program or data set is not here; give "
              "--task.\n"));
  return absl::OkStatus();
}

}  // namespace neuromod
