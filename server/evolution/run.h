#ifndef NEUROMOD_SERVER_EVOLUTION_RUN_H_
#define NEUROMOD_SERVER_EVOLUTION_RUN_H_

#include <memory>
#include <string>
#include <vector>

#include "common/base/status.h"
#include "server/evolution/job.h"
#include "server/evolution/progress.h"

namespace neuromod {

// One run's state machine: generation after generation, then the play-off, then the test. It does
// no I/O, and what it yields depends only on its checkpoint and the scores. Not thread-safe.
//
//   do { job = run.NextJob(); progress = run.Accept(ResultOf(job)); } while (!progress.verdict);
class Run {
 public:
  // Fails if the checkpoint holds a genome that its encoding cannot read.
  static absl::StatusOr<std::unique_ptr<Run>> Start(Checkpoint checkpoint);
  ~Run();

  // The lifetimes to simulate next. This is where a generation's parents are chosen.
  std::shared_ptr<const Job> NextJob();

  // Takes the result of the last NextJob(). The run is over once this returns a verdict.
  Progress Accept(const JobResult& result);

 private:
  Run(Checkpoint checkpoint, std::unique_ptr<Encoding> encoding);

  // Whether the latest generation is the last: the planned one, or one that reaches stop_at.
  bool Evolved() const;
  void Breed(Job& job);
  // A generation with no parents: the seeds, then their mutants in turn, then random genomes.
  std::vector<Genome> Found(int generation, bool may_grow) const;
  void ChooseSubjects(Job& job) const;
  void AcceptGeneration(const JobResult& result, Progress& progress);
  Verdict Judge(const JobResult& result) const;
  // The mean score of the individual at a place in the last job's order.
  double MeanScore(const JobResult& result, size_t place) const;

  const v1::Spec spec_;
  const std::string serialized_spec_;
  const std::vector<v1::Subject> subjects_;
  const std::vector<std::string> seeds_;
  const std::shared_ptr<const Encoding> encoding_;
  std::shared_ptr<const Population> latest_;
  std::shared_ptr<const Job> job_;
  std::shared_ptr<const Brood> brood_;  // The generation in `job_`.
  std::optional<int> champion_;
};

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_EVOLUTION_RUN_H_
