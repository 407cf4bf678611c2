#include "client/session/evaluation.h"

#include "absl/strings/str_format.h"
#include "client/output/terminal.h"
#include "common/base/thread_pool.h"
#include "common/platform/clock.h"
#include "common/simd/dispatch.h"
#include "server/run/run.h"
#include "worker/host/offers.h"

namespace neuromod {

absl::StatusOr<JobResult> ComputeHere(const Job& job, Evaluator& evaluator, int threads,
                                      const std::function<void(int)>& progress) {
  JobResult result(job);
  absl::Mutex mutex;
  absl::Status status;
  int done = 0;
  const auto compute = [&](Batch batch) {
    if (const absl::MutexLock lock(&mutex); !status.ok()) return;
    v1::Batch message = MessageFor(job, batch);
    message.set_trace(false);
    message.set_courses(0);
    const v1::BatchResult answer = evaluator.Compute(message);
    const absl::MutexLock lock(&mutex);
    if (answer.skipped()) return;  // Another batch has just failed.
    status.Update(answer.error().empty() ? CheckResult(job, batch, answer)
                                         : absl::AbortedError(answer.error()));
    if (status.ok()) result.Add(job, batch, answer);
    progress(done += batch.count);
  };
  {
    ThreadPool pool(threads);
    const int wanted = (job.lives() + threads - 1) / threads;
    for (Batch next; (next.first += next.count) < job.lives();) {
      next.count = LivesThatFit(job, next.first, std::min(wanted, job.lives() - next.first));
      pool.Post([&compute, next] { compute(next); });
    }
  }
  RETURN_IF_ERROR(status);
  if (done < job.lives()) return absl::AbortedError("the task has just failed");
  return result;
}

absl::StatusOr<Evaluation> EvaluateHere(const v1::Arm& arm, const DatasetSource& datasets,
                                        int threads) {
  RETURN_IF_ERROR(CapSimdFromEnvironment());
  RETURN_IF_ERROR(external::CheckOffered(TaskName(arm.spec())));
  ASSIGN_OR_RETURN(
      const auto run,
      Run::Start({arm.spec(), nullptr, {arm.subjects().begin(), arm.subjects().end()}}));
  Evaluator evaluator(datasets);
  StatusLine line;
  for (Evaluation evaluation;;) {
    const std::shared_ptr<const Job> job = run->NextJob();
    const absl::Time start = SteadyNow();
    const auto show = [&](int done) {
      if (const double seconds = absl::ToDoubleSeconds(SteadyNow() - start); seconds > 1) {
        line.Update(absl::StrFormat("lifetime %d/%d  %.0f a second  %s left", done, job->lives(),
                                    done / seconds,
                                    RoughTime(seconds / done * (job->lives() - done))));
      }
    };
    ASSIGN_OR_RETURN(const JobResult result, ComputeHere(*job, evaluator, threads, show));
    evaluation.steps += result.steps;
    evaluation.seconds += result.seconds;
    if (const Progress progress = run->Accept(result); progress.verdict)
      return Evaluation{progress.verdict->tests, evaluation.steps, evaluation.seconds};
  }
}

}  // namespace neuromod
