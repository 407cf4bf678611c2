#include "worker/host/offers.h"

#include "absl/strings/ascii.h"
#include "common/spec/interface.h"
#include "common/text/words.h"
#include "worker/host/built_in.h"

namespace neuromod::external {
namespace {

constexpr size_t kMostOffers = 100;  // They must fit in a worker's greeting.
constexpr int64_t kDefaultTimeoutSeconds = 30;

int64_t timeout_seconds = kDefaultTimeoutSeconds;

std::map<std::string, std::string>& Commands() {
  static auto* commands = new std::map<std::string, std::string>;
  return *commands;
}

}  // namespace

void DefineOffers(Flags& flags) {
  std::vector<std::string> unused;
  flags
      .Texts("--task", "NAME=COMMAND", unused,
             "Offer the external task NAME, which this shell command serves. May be repeated")
      .set = AddOffer;
  flags
      .Number("--task-timeout", 1, 1'000'000, timeout_seconds,
              "How long a task's program may take to start or to answer (default: 30)")
      .value_name = "SECONDS";
}

absl::Status AddOffer(const std::string& text) {
  const size_t equals = text.find('=');
  const std::string name = text.substr(0, equals);
  if (equals == std::string::npos || !IsPlainName(name) ||
      absl::StripAsciiWhitespace(text.substr(equals + 1)).empty()) {
    return BadInput("expected NAME=COMMAND, with a name of 1 to 64 letters, digits, - and _; ",
                    "found '", text.substr(0, 100), "'");
  }
  if (Commands().size() == kMostOffers) return BadInput("more than ", kMostOffers, " tasks");
  if (Commands().emplace(name, text.substr(equals + 1)).second) return absl::OkStatus();
  return BadInput("'", name, "' is given twice");
}

std::vector<Offer> Offers() {
  std::vector<Offer> offers;
  for (const auto& [name, command] : Commands()) {
    offers.push_back({name, command, absl::Seconds(timeout_seconds)});
  }
  return offers;
}

absl::StatusOr<Offer> FindOffer(const std::string& name) {
  for (const Offer& offer : Offers()) {
    if (offer.name == name) return offer;
  }
  return BadInput("no program is offered for task ", name, "; add --task ", name, "=COMMAND",
                  std::ranges::count(BuiltInTasks(), name) > 0
                      ? ", or for the built-in one set task.external.built_in = true"
                      : "");
}

absl::Status CheckOffered(const std::string& task) {
  return ProgramOf(task).empty() ? absl::OkStatus() : FindOffer(ProgramOf(task)).status();
}

std::string OfferFlags() {
  std::string flags;
  for (const auto& [name, command] : Commands()) {
    absl::StrAppend(&flags, " --task ", ShellQuote(absl::StrCat(name, "=", command)));
  }
  if (timeout_seconds != kDefaultTimeoutSeconds) {
    absl::StrAppend(&flags, " --task-timeout ", timeout_seconds);
  }
  return flags;
}

void AddOfferedTasks(std::map<std::string, std::string>& fingerprints) {
  std::vector<std::string> tasks;
  for (const auto& [name, command] : Commands()) tasks.push_back("external:" + name);
  for (const std::string& name : BuiltInTasks()) tasks.push_back("external." + name);
  for (const std::string& task : tasks) {
    if (fingerprints.contains(FingerprintedAs(task)))
      fingerprints[task] = fingerprints[FingerprintedAs(task)];
  }
}

}  // namespace neuromod::external
