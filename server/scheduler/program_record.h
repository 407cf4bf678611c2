#ifndef NEUROMOD_SERVER_SCHEDULER_PROGRAM_RECORD_H_
#define NEUROMOD_SERVER_SCHEDULER_PROGRAM_RECORD_H_

#include <cstdint>
#include <map>
#include <memory>
#include <set>
#include <string>

#include "absl/time/time.h"
#include "proto/fleet.pb.h"

namespace neuromod {

// Which program of the user's computes the runs of one study that have the same task. The first
// worker to answer decides it, and the study's best networks then become its witnesses.
class ProgramRecord {
 public:
  // `stored` is what the database knows. Its digest may be empty or kUnrepeatable.
  explicit ProgramRecord(v1::ExpectedProgram stored);

  // Null once the program has turned out not to be repeatable, since nothing can be expected then.
  const std::shared_ptr<const v1::ExpectedProgram>& expected() const { return expected_; }
  // As the database keeps it.
  std::string Digest() const;

  // Returns whether the scores that came with `found` count.
  bool Hear(int64_t worker, const v1::FoundProgram& found, absl::Time now);
  void Forget(int64_t worker) { confirmed_by_.erase(worker); }
  // Keeps it if it is fitter than the others.
  void Consider(v1::ExpectedProgram::Witness witness);

  // Whether the worker had another program when it was last asked.
  bool Differs(int64_t worker) const { return ask_again_.contains(worker); }
  bool MayAsk(int64_t worker, absl::Time now) const {
    return !Differs(worker) || now >= ask_again_.at(worker);
  }

 private:
  std::shared_ptr<const v1::ExpectedProgram> expected_;
  std::set<int64_t> confirmed_by_;  // The connected workers that have it.
  std::map<int64_t, absl::Time> ask_again_;
};

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_SCHEDULER_PROGRAM_RECORD_H_
