#ifndef NEUROMOD_CLIENT_OUTPUT_RUNS_H_
#define NEUROMOD_CLIENT_OUTPUT_RUNS_H_

// Runs, as people and scripts read them.

#include <string>
#include <vector>

#include "client/output/table.h"
#include "client/session/target.h"

namespace neuromod {

// {"runs": [...]}, after "study" if they are all of one.
Json RunsJson(const std::vector<v1::RunStatus>& runs);
Table RunsTable(const std::vector<v1::RunStatus>& runs);

// A column for each test, and a row for the score and for each measure.
Table TestsTable(const std::vector<v1::TestResult>& tests);

// State, scores, and a picture of one lifetime.
std::string DescribeRun(const v1::RunDetail& run, bool with_measures);

// Prints how runs ended, and commands to try next. Fails unless all are done.
absl::Status ReportOutcome(const Target& target, Control& control,
                           const std::vector<v1::RunStatus>& runs);

// Fails, with the first cause, unless all are done.
absl::Status CheckAllDone(const std::vector<v1::RunStatus>& runs);

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_OUTPUT_RUNS_H_
