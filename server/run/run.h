#ifndef NEUROMOD_SERVER_RUN_RUN_H_
#define NEUROMOD_SERVER_RUN_RUN_H_

#include <memory>
#include <string>
#include <vector>

#include "common/base/status.h"
#include "common/spec/behaviour.h"
#include "server/run/job_result.h"
#include "server/run/progress.h"
#include "server/search/search.h"

namespace neuromod {

// One run's state machine: generation after generation, with surveys between them if its brain
// needs any, then the play-off, then the tests. It does no I/O, and what it yields depends only on
// its checkpoint and the scores. Not thread-safe.
//
//   do { job = run.NextJob(); progress = run.Accept(ResultOf(job)); } while (!progress.verdict);
class Run {
 public:
  // Fails if the spec's search does not fit its genome, or the checkpoint is damaged.
  // It replays the checkpoint's log.
  static absl::StatusOr<std::unique_ptr<Run>> Start(Checkpoint checkpoint);
  ~Run();

  // The lifetimes to simulate next. This is where the search is asked for a generation.
  std::shared_ptr<const Job> NextJob();

  // Takes the result of the last NextJob(). The run is over once this returns a verdict.
  Progress Accept(const JobResult& result);

  // Breeds every member of the latest generation, which must exist.
  std::shared_ptr<const PopulationRows> TakeCheckpoint();

 private:
  Run(Checkpoint checkpoint, std::shared_ptr<const Encoding> encoding,
      std::unique_ptr<Search> search);

  // Takes the search back to where the stored generation left it.
  absl::Status Resume(const Population& stored);
  // Goes on to the next generation, whose fitness is known from the log.
  absl::Status Replay(const std::string& scores);
  // Whether a generation owes nothing to the one before.
  bool StartsAfresh(int generation) const;
  bool CheckpointIsDue() const;
  // Whether the latest generation is the last: the planned one, or one that reaches stop_at or a
  // budget.
  bool Evolved() const;
  // Returns whether one is due before the job's generation.
  bool PlanSurvey(bool first, Job& job) const;
  void PlanGeneration(Job& job);
  void PlanConfirmation(Job& job) const;
  void PlanPlayoff(Job& job);
  void PlanTest(Job& job) const;
  // Leaves out of the job each member whose genome an earlier one has.
  void DropTwins(Job& job);
  void AcceptGeneration(const JobResult& result);
  // Adds the generation that was accepted last to the progress, and makes it the latest.
  void EndGeneration(bool reached_stop, Progress& progress);
  // For each member, the mean of each of its lives' behaviours.
  std::vector<double> MeanBehaviours(const JobResult& result) const;
  void AcceptPlayoff(const JobResult& result);
  Verdict Judge(const JobResult& result) const;
  // The mean score of the individual at a place in the last job's order.
  double MeanScore(const JobResult& result, size_t place) const;

  const v1::Spec spec_;
  const std::string serialized_spec_;
  const size_t kind_;  // As Job::kind.
  const std::vector<v1::Subject> subjects_;
  const std::vector<std::string> seeds_;
  const std::function<bool(const GenerationSummary&)> stops_;
  const BehaviourSpace behaviours_;
  const std::shared_ptr<const Encoding> encoding_;
  const std::unique_ptr<Search> search_;
  std::shared_ptr<const Population> latest_;
  std::vector<int> neurons_;     // Of each member of `latest_`; empty if unknown or of no use.
  bool kept_by_worker_ = false;  // Whether a worker has the genomes of `latest_`.
  bool behind_ = false;          // Whether `latest_` is later than the last checkpoint.
  double seconds_behind_ = 0;    // Of computing, since that checkpoint.
  Spent spent_;
  std::optional<v1::Scaling> surveyed_;  // For the generation that comes next.
  std::shared_ptr<const Job> job_;
  std::shared_ptr<const Members> members_;  // The generation in `job_`.
  bool rescaled_ = false;  // Whether a survey changed its parents, which no log tells.
  // A generation that has its scores, and waits to be confirmed.
  struct Evaluated {
    GenerationSummary summary;
    Population population;
    int64_t actions = 0;
    std::vector<double> behaviours = {};
  };
  std::optional<Evaluated> evaluated_;
  std::vector<Search::Finalist> finalists_;
  std::optional<Search::Finalist> champion_;
  std::vector<FormulaRow> formulas_;
  std::vector<int> twins_;             // If some are left out: for each member, the one that lives.
  std::optional<Verdict> verdict_;     // While variants are tested.
  std::vector<std::string> variants_;  // Still to be tested, the next one last.
};

// Fails with "key: cause" if a run of this resolved spec could not start from these seeds.
absl::Status CheckRunnable(const v1::Spec& spec, std::vector<std::string> seeds = {});

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_RUN_RUN_H_
