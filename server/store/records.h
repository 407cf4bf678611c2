#ifndef NEUROMOD_SERVER_STORE_RECORDS_H_
#define NEUROMOD_SERVER_STORE_RECORDS_H_

// Reads runs back. Any number of connections may do so while one writes.

#include <map>
#include <string>
#include <vector>

#include "proto/control.pb.h"
#include "server/store/sqlite.h"

namespace neuromod {

// Fails with kNotFound if a run or a study that is not 0 does not exist.
absl::Status CheckExists(Sqlite& db, int64_t run, int64_t study);

// A run's resolved spec: as it is now, and as it was before the run was extended.
absl::StatusOr<v1::Spec> ReadSpec(Sqlite& db, int64_t run);
absl::StatusOr<v1::Spec> ReadSubmittedSpec(Sqlite& db, int64_t run);

// These leave `waiting` empty.
absl::StatusOr<v1::ListRunsReply> ReadRuns(Sqlite& db, const v1::ListRunsRequest& request);
absl::StatusOr<v1::RunDetail> ReadRun(Sqlite& db, const v1::GetRunRequest& request);

absl::StatusOr<std::string> ReadDataset(Sqlite& db, const std::string& hash);

// The ids of a study's runs, in order.
std::vector<int64_t> RunsOfStudy(Sqlite& db, int64_t study);

// The number of runs in each state that has any.
absl::StatusOr<std::map<std::string, int64_t>> CountRuns(Sqlite& db);

// The networks that a run was given to test.
absl::StatusOr<std::vector<v1::Subject>> ReadSubjects(Sqlite& db, int64_t run);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_STORE_RECORDS_H_
