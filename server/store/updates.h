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
  void Add(Progress progress);

  // About how many rows writing it takes.
  size_t Rows() const;

  std::optional<std::string> fingerprint;  // Set when it starts or carries on.
  std::string program;
  std::vector<GenerationSummary> history;
  std::vector<std::shared_ptr<const PopulationRows>> checkpoints;  // Those to keep, and the last.
  bool keep_last = false;
  std::vector<std::string> log;  // The scores of the generations in `history` after the last.
  int64_t steps = 0;
  double seconds = 0;
  std::optional<Verdict> verdict;
};

// Call it inside a transaction, so that history, checkpoint and log always agree.
void WriteUpdate(Sqlite& db, int64_t run, const RunUpdate& update);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_STORE_UPDATES_H_
