#ifndef NEUROMOD_TESTS_SIMULATION_DISK_H_
#define NEUROMOD_TESTS_SIMULATION_DISK_H_

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "common/numeric/random.h"

namespace neuromod::simulation {

// While it lives, SQLite writes through it to real files, and it knows what has been synced.
class Disk {
 public:
  explicit Disk(Random& random);
  Disk(const Disk&) = delete;
  ~Disk();

  // After so many more writes, syncs and removals, the next `count` fail.
  void FailAfter(int operations, int count) {
    until_failure_ = operations;
    failures_left_ = count;
  }
  // The same, but all fail from then on, as if the process had died there.
  void DieAfter(int operations) { until_death_ = operations; }
  bool dead() const { return until_death_ == 0; }
  // Call these with every file closed. Power that is lost keeps a random part of what was not
  // synced.
  void Revive() { until_death_ = -1; }
  void LosePower();

  int64_t failures() const { return failures_; }

 private:
  friend struct DiskFile;

  // A write, or with no bytes a truncation to `offset`.
  struct Change {
    int64_t offset = 0;
    std::optional<std::string> bytes;

    void Apply(std::string& content) const;
  };

  struct File {
    std::string durable;
    std::vector<Change> unsynced;
    bool removed = false;  // By a removal that was not synced.
  };

  // Counts an operation, and says whether it goes through.
  bool Works();

  Random& random_;
  std::map<std::string, File> files_;
  int until_failure_ = 0, failures_left_ = 0, until_death_ = -1;
  int64_t failures_ = 0;
};

}  // namespace neuromod::simulation

#endif  // NEUROMOD_TESTS_SIMULATION_DISK_H_
