#ifndef NEUROMOD_CLIENT_SESSION_TARGET_H_
#define NEUROMOD_CLIENT_SESSION_TARGET_H_

#include <memory>
#include <string>

#include "common/cli/command.h"
#include "common/rpc/control.h"

namespace neuromod {

inline constexpr char kDefaultDatabase[] = "neuromod.db";

// Where a command's runs are: --db, or --access, or the coordinator of the default access folder
// if it is up, or else ./neuromod.db.
class Target {
 public:
  // Adds --db, --access and --json.
  void Define(Flags& flags);
  // For a command that always works in this process: no --access.
  void DefineLocal(Flags& flags);

  // Settles which it is. The result lives as long as this does.
  absl::StatusOr<Control*> Open();

  bool json() const { return json_; }
  // Whether the user named one.
  bool named() const { return !database_.empty() || !access_.empty(); }
  // These two hold after Open.
  bool remote() const { return remote_; }
  std::string database() const { return database_.empty() ? kDefaultDatabase : database_; }
  // The file that says who may read the runs: the database, or the coordinator's access file.
  std::string source() const;

  // A command line for the user to copy: this program, `words`, and the flag that leads here.
  std::string CommandLine(const std::string& words) const;

 private:
  std::string database_, access_;
  bool json_ = false, local_only_ = false, remote_ = false;
  std::unique_ptr<Control> control_;
};

// Adds the argument RUN.
Flags::Flag& DefineRun(Flags& flags, int64_t& run);

// A run's detail, with its trace.
absl::StatusOr<v1::RunDetail> FetchRun(Control& control, int64_t run);
absl::StatusOr<v1::RunDetail> FetchRunWithoutTrace(Control& control, int64_t run);

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_SESSION_TARGET_H_
