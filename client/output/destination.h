#ifndef NEUROMOD_CLIENT_OUTPUT_DESTINATION_H_
#define NEUROMOD_CLIENT_OUTPUT_DESTINATION_H_

#include <string>

#include "common/cli/command.h"

namespace neuromod {

// A file that a command writes. Every such command asks this class whether it may.
class Destination {
 public:
  enum class Kind { kReport, kDatabase, kReplay };

  // `flag` names the path in messages.
  Destination(Kind kind, std::string flag) : kind_(kind), flag_(std::move(flag)) {}

  // Adds --force.
  void Define(Flags& flags);
  bool forced() const { return force_; }

  // Fails unless `path` is free, or is an earlier report or replay where this is one, or --force
  // was given. Even then it fails for `source` (Target::source), which need not exist yet, for a
  // database that is in use, and for what is not a plain file.
  absl::Status Check(const std::string& path, const std::string& source) const;

 private:
  const Kind kind_;
  const std::string flag_;
  bool force_ = false;
};

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_OUTPUT_DESTINATION_H_
