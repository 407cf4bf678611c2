#ifndef NEUROMOD_COMMON_CLI_COMMAND_H_
#define NEUROMOD_COMMON_CLI_COMMAND_H_

// The command lines of all three programs. Only command.cc sees CLI11, which is slow to compile.

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "common/base/status.h"

namespace neuromod {

// What a command takes. A name is "--flag", or "WORD" for an argument by position.
class Flags {
 public:
  struct Flag {
    std::string name, value_name, help;
    std::function<absl::Status(const std::string&)> set;
    bool takes_value = true;
    bool required = false;
    bool repeats = false;
    std::optional<std::string> implied;  // The value where the flag stands alone.
  };

  // The reference that each returns is good until the next call.
  Flag& Switch(const std::string& name, bool& value, const std::string& help);
  Flag& Text(const std::string& name, const std::string& value_name, std::string& value,
             const std::string& help);
  Flag& Texts(const std::string& name, const std::string& value_name,
              std::vector<std::string>& values, const std::string& help);
  Flag& Choice(const std::string& name, const std::vector<std::string>& choices, std::string& value,
               const std::string& help);
  // In decimal, from `least` to `greatest`.
  Flag& Number(const std::string& name, int64_t least, int64_t greatest, int64_t& value,
               const std::string& help);
  // The same, any number of times.
  Flag& Numbers(const std::string& name, int64_t least, int64_t greatest,
                std::vector<int64_t>& values, const std::string& help);

  // Such as 90s, 10m, 1h30m, 2d or 1:30:00. A bare number is seconds.
  Flag& Duration(const std::string& name, double& seconds, const std::string& help);

  const std::vector<Flag>& all() const { return flags_; }

 private:
  std::vector<Flag> flags_;
};

class Command {
 public:
  virtual ~Command() = default;
  virtual void Define(Flags& flags) = 0;
  virtual absl::Status Run() = 0;
};

struct CommandInfo {
  std::string name;
  std::string summary;
  std::string example;  // One or more whole command lines.
  std::shared_ptr<Command> command;
};

// Parses the command line, runs `program` or one of its subcommands, and ends the process: with 0,
// with 2 for bad usage or input, or else with 1. An error goes to stderr.
[[noreturn]] void Main(int argc, char** argv, CommandInfo program,
                       std::vector<CommandInfo> subcommands = {});

// Adds --log-level. Without it the level is info.
void DefineLogLevel(Flags& flags);

// Adds --exit-when-idle. `seconds` stays as it is without it.
void DefineExitWhenIdle(Flags& flags, int64_t& seconds, const std::string& idle_means);

// Adds --threads, and sets `threads` to the default.
void DefineThreads(Flags& flags, int64_t& threads);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_CLI_COMMAND_H_
