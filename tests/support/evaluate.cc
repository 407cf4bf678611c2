// The one fixture that needs the worker's tasks, which not every test program links.

#include "common/rpc/lives.h"
#include "tests/support/fixtures.h"

namespace neuromod::test {

v1::TestResult Evaluate(const v1::Spec& spec, const Network& network, int lifetimes,
                        const DatasetSource& datasets) {
  const auto task = Must(MakeTask(spec, datasets));
  const Outcomes outcomes = Must(task->Live(TestLives(network, lifetimes, spec.seed()), true));
  return Summarize("", outcomes.scores, outcomes.measures, task->Info());
}

}  // namespace neuromod::test
