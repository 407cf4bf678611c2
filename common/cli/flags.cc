#include <spdlog/spdlog.h>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "absl/time/time.h"
#include "common/cli/command.h"
#include "common/platform/process.h"
#include "common/platform/resources.h"
#include "common/text/words.h"

namespace neuromod {
namespace {

// In seconds, or 0 if it is no duration.
double ParseSeconds(const std::string& text) {
  const std::vector<std::string> clock = absl::StrSplit(text, ':');
  const std::vector<std::string> days = absl::StrSplit(text, absl::MaxSplits('d', 1));
  double seconds = 0, count = 0;
  absl::Duration duration;
  if (clock.size() == 3)
    return ParseSeconds(absl::StrCat(clock[0], "h", clock[1], "m", clock[2], "s"));
  if (days.size() == 2) {
    const bool rest_fits = days[1].empty() || absl::ParseDuration(days[1], &duration);
    return rest_fits && absl::SimpleAtod(days[0], &count)
               ? count * 86400 + absl::ToDoubleSeconds(duration)
               : 0;
  }
  if (absl::ParseDuration(text, &duration)) return absl::ToDoubleSeconds(duration);
  return absl::SimpleAtod(text, &seconds) ? seconds : 0;
}

}  // namespace

Flags::Flag& Flags::Duration(const std::string& name, double& seconds, const std::string& help) {
  std::string unused;
  Flag& flag = Text(name, "DURATION", unused, help);
  flag.set = [&seconds](const std::string& text) {
    seconds = ParseSeconds(absl::AsciiStrToLower(text));
    if (seconds > 0 && seconds <= 1e9) return absl::OkStatus();
    return BadInput("expected a time above 0, such as 90s, 10m, 1h30m, 2d or 1:30:00; found '",
                    text.substr(0, 100), "'");
  };
  return flag;
}

Flags::Flag& Flags::Switch(const std::string& name, bool& value, const std::string& help) {
  Flag& flag = flags_.emplace_back();
  flag.name = name;
  flag.help = help;
  flag.takes_value = false;
  flag.set = [&value](const std::string&) {
    value = true;
    return absl::OkStatus();
  };
  return flag;
}

Flags::Flag& Flags::Text(const std::string& name, const std::string& value_name, std::string& value,
                         const std::string& help) {
  Flag& flag = flags_.emplace_back();
  flag.name = name;
  flag.value_name = value_name;
  flag.help = help;
  flag.set = [&value](const std::string& text) {
    value = text;
    return text.empty() ? BadInput("is empty") : absl::OkStatus();
  };
  return flag;
}

Flags::Flag& Flags::Texts(const std::string& name, const std::string& value_name,
                          std::vector<std::string>& values, const std::string& help) {
  std::string unused;
  Flag& flag = Text(name, value_name, unused, help);
  flag.repeats = true;
  flag.set = [&values](const std::string& text) {
    values.push_back(text);
    return absl::OkStatus();
  };
  return flag;
}

Flags::Flag& Flags::Choice(const std::string& name, const std::vector<std::string>& choices,
                           std::string& value, const std::string& help) {
  Flag& flag = Text(name, absl::StrJoin(choices, "|"), value, help);
  flag.set = [&value, choices](const std::string& text) {
    for (const std::string& choice : choices) {
      if (Fold(choice) != Fold(text)) continue;
      value = choice;
      return absl::OkStatus();
    }
    return BadInput("unknown value '", text, "'; ", Suggest(text, choices));
  };
  return flag;
}

// CLI11's own conversion reads 010 as 8.
Flags::Flag& Flags::Number(const std::string& name, int64_t least, int64_t greatest, int64_t& value,
                           const std::string& help) {
  std::string unused;
  Flag& flag = Text(name, "N", unused, help);
  flag.set = [&value, least, greatest](const std::string& text) {
    if (absl::SimpleAtoi(text, &value) && value >= least && value <= greatest) {
      return absl::OkStatus();
    }
    return BadInput("expected a whole number from ", least, " to ", greatest, ", found '", text,
                    "'");
  };
  return flag;
}

Flags::Flag& Flags::Numbers(const std::string& name, int64_t least, int64_t greatest,
                            std::vector<int64_t>& values, const std::string& help) {
  const auto value = std::make_shared<int64_t>();
  Flag& flag = Number(name, least, greatest, *value, help);
  flag.repeats = true;
  flag.set = [&values, value, read = flag.set](const std::string& text) {
    RETURN_IF_ERROR(read(text));
    if (std::ranges::count(values, *value) > 0) return BadInput(text, " is given twice");
    values.push_back(*value);
    return absl::OkStatus();
  };
  return flag;
}

void DefineLogLevel(Flags& flags) {
  static std::string level;
  Flags::Flag& flag = flags.Choice("--log-level", {"debug", "info", "warning", "error"}, level,
                                   "The least that is logged, on stderr (default: info)");
  flag.set = [choose = flag.set](const std::string& text) {
    RETURN_IF_ERROR(choose(text));
    spdlog::set_level(spdlog::level::from_str(level));
    return absl::OkStatus();
  };
}

void DefineExitWhenIdle(Flags& flags, int64_t& seconds, const std::string& idle_means) {
  Flags::Flag& flag =
      flags.Number("--exit-when-idle", 0, 1'000'000, seconds,
                   absl::StrCat("Exit after this long ", idle_means, " (alone: 30)"));
  flag.value_name = "[SECONDS]";
  flag.implied = "30";
}

void DefineThreads(Flags& flags, int64_t& threads) {
  threads = AvailableCores();
  flags.Number("--threads", 1, 4096, threads,
               "Threads that simulate (default: the cores that this process may use)");
}

}  // namespace neuromod
