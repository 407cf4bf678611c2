#ifndef NEUROMOD_CLIENT_PAPERS_REPRODUCTION_H_
#define NEUROMOD_CLIENT_PAPERS_REPRODUCTION_H_

#include <set>
#include <string>
#include <vector>

#include "client/papers/protocol.h"
#include "client/session/session.h"
#include "client/session/study_input.h"

namespace neuromod {

// The runs of one paper's protocol.
//
// A study's request id follows from what was asked for, and from nothing else. So the same command
// finds the same studies again, and computes only what they lack.
class Reproduction {
 public:
  // `repeats` lowers the number of runs, unless it is 0. `settings` change every arm, except that a
  // key of one task leaves the others alone.
  static absl::StatusOr<Reproduction> Plan(Paper paper, int repeats,
                                           const std::vector<std::string>& settings);

  // Leaves only these studies, and those that they start from, to be computed. The stored runs of
  // the others are still found and judged.
  absl::Status ComputeOnly(const std::vector<std::string>& studies);

  // Looks up what is stored already.
  absl::Status Find(Control& control);

  struct Work {
    int64_t runs = 0;    // That have not ended.
    double seconds = 0;  // On one thread of this machine.
  };
  // What is left, from timing a few lifetimes of each study. Tests of champions are not counted.
  absl::StatusOr<Work> Probe() const;

  // Submits or resumes every study that needs no other's runs, and returns at once.
  absl::Status Start(Control& control);
  // Submits or resumes each study in turn, and waits for it to end.
  absl::Status Finish(Control& control, Session& session);

  // The finished runs of "STUDY/ARM", or with ":solved" after it, the solved ones.
  absl::StatusOr<std::vector<v1::RunStatus>> Runs(const std::string& selector) const;

  const Paper& paper() const { return paper_; }
  // Whether a setting applies to any arm.
  bool Takes(const std::string& setting) const;
  // The stored runs that were not extended, in any state.
  std::vector<v1::RunStatus> AllRuns() const;
  // Those of the studies that are to be computed.
  std::vector<v1::RunStatus> WantedRuns() const;
  // How many runs the protocol has. One that starts from another counts once that one is done.
  int64_t PlannedRuns() const;
  // The stored studies, tests of champions aside.
  std::vector<int64_t> Studies() const;

 private:
  struct Part {
    Study study;
    std::vector<std::string> arms;  // The protocol's name for the arm of each run.
    std::vector<v1::RunStatus> runs;

    // The stored ones, in any state.
    std::vector<v1::RunStatus> RunsOf(absl::string_view arm) const;
  };

  // The places of "STUDY/ARM": its study's in the paper, and its own in that study.
  absl::StatusOr<std::pair<size_t, int>> PlaceOf(absl::string_view arm) const;
  // The place of the study that a derived arm starts from.
  absl::StatusOr<size_t> SourceOf(const PaperArm& arm) const;
  absl::Status Derive(Control& control, size_t part);
  static absl::Status Submit(Control& control, Part& part);

  Paper paper_;
  std::vector<Part> parts_;     // One for each of the paper's studies.
  std::set<size_t> wanted_;     // The places of those that are to be computed.
  std::set<int64_t> extended_;  // Runs that no longer have the protocol's budget, and do not count.
};

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_PAPERS_REPRODUCTION_H_
