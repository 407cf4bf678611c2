#ifndef NEUROMOD_SERVER_SCHEDULER_PROGRAM_RECORD_H_
#define NEUROMOD_SERVER_SCHEDULER_PROGRAM_RECORD_H_

#include <cstdint>
#include <map>
#include <set>
#include <string>

#include "absl/time/time.h"

namespace neuromod {

// Which program of the user's computes the runs of one study that have the same task. The first
// worker to answer decides it.
struct ProgramRecord {
  std::string digest;   // As BatchResult.program. Empty until it is known.
  bool patient = true;  // Whether a run waits for a worker that has it, and does not fail.
  std::set<int64_t> shown_by = {};  // The workers that have had it.
  std::map<int64_t, absl::Time> strangers =
      {};  // Those that have another, and when each is asked again.
};

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_SCHEDULER_PROGRAM_RECORD_H_
