#include "server/coordinator/vetting.h"

#include "absl/strings/ascii.h"
#include "common/base/version.h"
#include "common/spec/interface.h"
#include "common/text/unicode.h"
#include "common/traits/model_files.h"

namespace neuromod {

std::map<std::string, std::string> ExpectedFingerprints() {
  std::map<std::string, std::string> fingerprints;
  for (const auto& [file, text] : RegisteredModelFiles().fingerprints) {
    fingerprints[file.substr(0, file.find('.'))] = std::string(absl::StripAsciiWhitespace(text));
  }
  return fingerprints;
}

absl::StatusOr<std::set<std::string>> Vet(const v1::Hello& hello,
                                          const std::map<std::string, std::string>& expected) {
  const auto refuse = [&](const std::string& reason) {
    return absl::FailedPreconditionError(
        absl::StrCat(reason, "; the worker is version ", Printable(hello.version().substr(0, 100)),
                     " and the coordinator ", Version(), ": run the same build on both"));
  };
  if (hello.protocol() != kProtocolVersion) {
    return refuse(
        absl::StrCat("it speaks protocol version ", hello.protocol(), ", not ", kProtocolVersion));
  }
  if (hello.threads() < 1 || hello.threads() > 4096 || hello.ByteSizeLong() > 16384) {
    return refuse("its greeting is past the limits");
  }
  std::set<std::string> tasks;
  for (const auto& [task, offered] : std::map<std::string, std::string>(
           hello.fingerprints().begin(), hello.fingerprints().end())) {
    const auto fingerprint = expected.find(FingerprintedAs(task));
    if (fingerprint == expected.end()) continue;
    if (offered != fingerprint->second) {
      return refuse(absl::StrCat("it would compute other bits: its fingerprint of ",
                                 IsTask(task) ? "task " : "part ", task, " is not ",
                                 fingerprint->second));
    }
    if (IsTask(task)) tasks.insert(task);
  }
  for (const auto& [name, fingerprint] : expected) {
    if (!IsTask(name) && !hello.fingerprints().contains(name))
      return refuse("it has no fingerprint of part " + name);
  }
  return tasks;
}

}  // namespace neuromod
