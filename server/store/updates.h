#ifndef NEUROMOD_SERVER_STORE_UPDATES_H_
#define NEUROMOD_SERVER_STORE_UPDATES_H_

// A run's progress as rows.

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "server/evolution/progress.h"
#include "server/store/sqlite.h"

namespace neuromod {

// What has happened to one run since the last commit.
struct RunUpdate {
  void Add(Progress progress);

  std::optional<std::string> fingerprint;  // Set when it starts or carries on.
  std::string program;
  std::vector<GenerationSummary> history;
  std::vector<std::shared_ptr<const Population>> populations;  // To keep, and last the latest.
  bool keep_latest = false;
  int64_t steps = 0;
  double seconds = 0;
  std::optional<Verdict> verdict;
  std::string error;    // Set if it has failed.
  bool paused = false;  // By its time limit.
};

// Call it inside a transaction, so that history and population always agree.
void WriteUpdate(Sqlite& db, int64_t run, const RunUpdate& update);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_STORE_UPDATES_H_
