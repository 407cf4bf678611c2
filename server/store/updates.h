#ifndef NEUROMOD_SERVER_STORE_UPDATES_H_
#define NEUROMOD_SERVER_STORE_UPDATES_H_

// A run's progress as rows.

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "server/run/progress.h"
#include "server/store/sqlite.h"

namespace neuromod {

// What has happened to one run since the last commit.
struct RunUpdate {
  void Add(int64_t run, Progress progress);

  bool ends() const { return verdict || paused || !error.empty(); }
  // The rows that writing it takes in any case, and those that scores could stand in for.
  size_t RequiredRows() const;
  size_t OptionalRows() const;

  std::optional<std::string> fingerprint;  // Set when it starts or carries on.
  std::string program;
  std::vector<GenerationSummary> history;
  std::vector<std::shared_ptr<const Population>> populations;  // To keep, and last the latest.
  bool keep_latest = false;
  bool whole = false;               // Whether scores cannot stand in for the populations.
  std::vector<std::string> scores;  // Otherwise, those of each generation in `history`.
  int64_t steps = 0;
  double seconds = 0;
  std::optional<Verdict> verdict;
  std::string error;    // Set if it has failed.
  bool paused = false;  // By its time limit.
};

// Call it inside a transaction, so that history and population always agree. If it is `sparing`,
// scores stand in for the population where they can.
void WriteUpdate(Sqlite& db, int64_t run, const RunUpdate& update, bool sparing);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_STORE_UPDATES_H_
