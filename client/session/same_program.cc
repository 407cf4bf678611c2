#include "client/session/same_program.h"

#include <algorithm>
#include <set>

#include "client/session/evaluation.h"
#include "common/rpc/lives.h"
#include "common/text/json.h"
#include "common/traits/task.h"
#include "server/run/job_result.h"
#include "worker/host/offers.h"
#include "worker/loop/evaluator.h"

namespace neuromod {
namespace {

absl::StatusOr<v1::RunDetail> RunWithProgram(Control& control, int64_t run) {
  v1::GetRunRequest request;
  request.set_run(run);
  request.set_program(true);
  return control.GetRun(request);
}

// Lives a finished run's test of its champion again.
absl::StatusOr<v1::TestResult> Retest(const v1::RunDetail& run, Evaluator& evaluator) {
  Job job;
  job.spec = run.spec().SerializeAsString();
  job.seed = run.spec().seed();
  job.purpose = v1::TEST;
  job.individuals = Job::Genomes{std::make_shared<std::vector<Genome>>(1, run.genome())};
  job.order = {0};
  job.lifetimes_each = run.spec().test().lifetimes();
  job.group = TaskTraitsOf(run.spec()).Group(run.spec());
  ASSIGN_OR_RETURN(const JobResult result, ComputeHere(job, evaluator, 1, [](int) {}));
  return result.Test(job, 0, "");
}

// A test meets rare events that a few witnesses miss, and has the measures. Those that are new or
// gone do not count, nor does a number that changes each time, such as a duration.
absl::StatusOr<bool> TestsOtherwise(const v1::RunDetail& run, Evaluator& evaluator) {
  const v1::TestResult& stored = run.tests(0);
  std::vector<v1::TestResult> again;
  const auto differs = [&](const auto& number) {
    return std::ranges::all_of(again, [&](const v1::TestResult& each) {
      return number(each) != number(stored) && number(each) == number(again[0]);
    });
  };
  const auto measure_differs = [&](const auto& measure) {
    return differs([&](const v1::TestResult& test) {
      const auto found = test.measures().find(measure.first);
      return found == test.measures().end() ? measure.second : found->second;
    });
  };
  for (int times = 0; times < 2; ++times) {
    ASSIGN_OR_RETURN(again.emplace_back(), Retest(run, evaluator));
    if (!differs([](const v1::TestResult& test) { return test.mean(); }) &&
        std::none_of(stored.measures().begin(), stored.measures().end(), measure_differs)) {
      return false;
    }
  }
  return true;
}

absl::StatusOr<bool> IsOther(Control& control, const v1::RunDetail& run) {
  v1::Batch check;
  check.set_spec(run.spec().SerializeAsString());
  *check.mutable_program() = run.program();
  if (run.program().digest() == kUnrepeatable) check.mutable_program()->Clear();
  Evaluator evaluator;
  const v1::BatchResult result = evaluator.Compute(check);
  if (!result.error().empty()) return absl::AbortedError(result.error());
  const v1::FoundProgram::Kind kind = result.program().kind();
  if (check.program().digest().empty() || kind == v1::FoundProgram::VARYING) return false;
  if (kind != v1::FoundProgram::REPEATABLE) return true;
  if (run.program().tested_run() == 0) return false;
  ASSIGN_OR_RETURN(const v1::RunDetail tested, RunWithProgram(control, run.program().tested_run()));
  return TestsOtherwise(tested, evaluator);
}

}  // namespace

absl::StatusOr<bool> OffersOtherProgram(Control& control, const std::vector<v1::RunStatus>& runs) {
  std::set<std::pair<int64_t, std::string>> arms, tasks;  // With their studies.
  bool other = false;
  for (const v1::RunStatus& run : runs) {
    if (ProgramOf(run.task()).empty() || !arms.emplace(run.study(), run.arm()).second) continue;
    RETURN_IF_ERROR(external::CheckOffered(run.task()));
    ASSIGN_OR_RETURN(const v1::RunDetail detail, RunWithProgram(control, run.id()));
    if (!tasks.emplace(run.study(), Dump(ToJson(detail.spec().task()))).second) continue;
    ASSIGN_OR_RETURN(const bool differs, IsOther(control, detail));
    other |= differs;
  }
  return other;
}

}  // namespace neuromod
