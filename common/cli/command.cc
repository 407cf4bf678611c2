#include "common/cli/command.h"

#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>

#include <CLI/CLI.hpp>
#include <cstdio>
#include <iostream>

#include "absl/strings/str_replace.h"
#include "absl/synchronization/mutex.h"
#include "common/base/version.h"
#include "common/platform/files.h"
#include "common/platform/process.h"
#include "common/text/unicode.h"
#include "common/text/words.h"

namespace neuromod {
namespace {

// Static destructors are skipped: a thread may still be inside a long evaluation.
[[noreturn]] void Exit(const std::string& program, absl::Status status) {
  if (std::cout.flush(); (std::fflush(stdout) != 0 || std::ferror(stdout) != 0) && status.ok()) {
    status = absl::InternalError("cannot write the output: " + LastError());
  }
  if (!status.ok()) std::cerr << program << ": " << Printable(status.message(), true) << "\n";
  std::_Exit(status.ok() ? 0 : absl::IsInvalidArgument(status) || absl::IsNotFound(status) ? 2 : 1);
}

void AddFlag(CLI::App& app, const Flags::Flag& flag, absl::Status& first_error) {
  const auto set = [flag, &first_error](const CLI::results_t& values) {
    for (const std::string& value : values) {
      first_error.Update(InContext(flag.name, flag.set(value)));
    }
    return true;
  };
  if (!flag.takes_value) {
    app.add_flag_callback(
        flag.name, [set] { set({""}); }, flag.help);
    return;
  }
  CLI::Option* option = app.add_option(flag.name, set, flag.help);
  if (flag.name[0] == '-') option->type_name(flag.value_name);
  if (flag.required) option->required();
  if (flag.repeats) option->take_all();
  if (flag.repeats && flag.name[0] != '-') option->expected(1, -1)->allow_extra_args();
  if (flag.implied) option->expected(0, 1)->default_str(*flag.implied);
}

void Describe(CLI::App& app, const CommandInfo& info, absl::Status& first_error) {
  app.footer("Example:\n  " + absl::StrReplaceAll(info.example, {{"\n", "\n  "}}));
  app.set_version_flag("--version", absl::StrCat("neuromod ", Version()), "Print the version");
  if (info.command == nullptr) return;
  Flags flags;
  info.command->Define(flags);
  for (const Flags::Flag& flag : flags.all()) AddFlag(app, flag, first_error);
}

// Moves the subcommand before any flags, and returns it.
absl::StatusOr<const CommandInfo*> ChooseSubcommand(std::vector<std::string>& words,
                                                    const std::vector<CommandInfo>& subcommands) {
  if (words.empty() || words[0] == "help") {
    words.erase(words.begin(), words.begin() + (words.empty() ? 0 : 1));
    words.emplace_back("--help");
  }
  for (auto word = words.begin(); word != words.end(); ++word) {
    const auto found = std::ranges::find(subcommands, *word, &CommandInfo::name);
    if (found != subcommands.end()) {
      std::rotate(words.begin(), word, word + 1);
      return &*found;
    }
    if (words[0].starts_with('-')) continue;
    std::vector<std::string> names;
    names.reserve(subcommands.size());
    for (const CommandInfo& info : subcommands) names.push_back(info.name);
    return BadInput("unknown command '", words[0], "'; ", Suggest(words[0], names));
  }
  return nullptr;
}

absl::Status ParseAndRun(std::vector<std::string> words, const CommandInfo& program,
                         const std::vector<CommandInfo>& subcommands) {
  const CommandInfo* chosen = &program;
  if (!subcommands.empty()) {
    ASSIGN_OR_RETURN(chosen, ChooseSubcommand(words, subcommands));
  }
  absl::Status first_error;
  CLI::App app(program.summary, program.name);
  app.get_formatter()->column_width(32);
  Describe(app, program, first_error);
  for (const CommandInfo& info : subcommands) {
    Describe(*app.add_subcommand(info.name, info.summary)->group("Commands"), info, first_error);
  }
  if (!subcommands.empty()) app.require_subcommand(1);
  try {
    std::ranges::reverse(words);
    app.parse(words);
  } catch (const CLI::ParseError& error) {
    if (error.get_exit_code() == 0) {
      app.exit(error);
      return absl::OkStatus();
    }
    const bool sub = chosen != nullptr && chosen != &program;
    return BadInput(error.what(), "; see `", program.name, sub ? " " + chosen->name : "",
                    " --help`");
  }
  RETURN_IF_ERROR(first_error);
  return chosen == nullptr ? BadInput("no command") : chosen->command->Run();
}

}  // namespace

void Main(int argc, char** argv, CommandInfo program, std::vector<CommandInfo> subcommands) {
  PrepareProcess();
  // Debian's Abseil is built with this debugging aid on, and it slows every lock in gRPC too.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  spdlog::set_default_logger(spdlog::stderr_logger_mt(program.name));
  spdlog::set_pattern("%Y-%m-%d %H:%M:%S.%e %l %v");
  const absl::Status status = ParseAndRun({argv + 1, argv + argc}, program, subcommands);
  // Commands close what they hold open.
  subcommands.clear();
  program.command.reset();
  Exit(program.name, status);
}

}  // namespace neuromod
