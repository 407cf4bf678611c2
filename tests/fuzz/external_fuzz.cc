// What an external task's program prints. "<>" cuts the input into the pieces that the worker
// reads one at a time, and the first piece is the program's stderr.

#include <sys/socket.h>

#include <algorithm>
#include <cmath>

#include "absl/strings/str_split.h"
#include "common/network/named.h"
#include "common/text/unicode.h"
#include "tests/fuzz/checks.h"
#include "worker/host/lifetimes.h"

namespace neuromod {

// Takes the place of the one in child.cc, and starts no process: `command` is the input. Sockets
// stand in for the pipes, since they keep the pieces apart. All the reading is the real Child's.
absl::StatusOr<std::unique_ptr<Child>> Child::Start(const std::string& command,
                                                    const std::vector<std::string>& /*variables*/) {
  std::unique_ptr<Child> child(new Child);
  for (Pipe* pipe : {&child->stdout_, &child->stderr_}) {
    fuzz::Require(socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK, 0, pipe->ends.data()) == 0,
                  "no descriptor leaks");
  }
  const Pipe* pipe = &child->stderr_;
  for (const absl::string_view piece : absl::StrSplit(command, "<>")) {
    if (send(pipe->ends[1], piece.data(), piece.size(), 0) < 0) break;
    pipe = &child->stdout_;
  }
  return child;
}

}  // namespace neuromod

namespace neuromod::fuzz {
namespace {

v1::Spec SpecOf(const std::string& discrete) {
  constexpr char kToml[] = R"([task.external]
                              name = "fuzz"
                              observations = 2
                              actions = 2
                              episodes = 2
                              max_steps = 2
                              environments = 2
                              reward_scale = 1000)";
  return Require(ParseSpec(kToml, {"task.external.discrete=" + discrete}), "the spec loads");
}

// Three lives in two environments, of a network whose numbers are as large as a file's can be.
absl::Status Live(external::Program& program, const v1::Spec& spec) {
  RETURN_IF_ERROR(program.Expect());
  Network network = BareNetwork(InterfaceOf(spec));
  network.weights.setConstant(1e6);
  network.rule = {1e6, -1e6, 1e6, -1e6, 1e6};
  const Life life = {&network};
  ASSIGN_OR_RETURN(const Outcomes outcomes, external::LiveIn(program, spec, {life, life, life}));
  Require(std::ranges::all_of(outcomes.scores, [](double score) { return std::isfinite(score); }),
          "scores are finite");
  return absl::OkStatus();
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  static const std::array specs = {SpecOf("false"), SpecOf("true")};
  for (const v1::Spec& spec : specs) {
    const auto program = Require(
        external::Program::Start({"fuzz", std::string(Bytes(data, size)), absl::ZeroDuration()},
                                 spec.task().external()),
        "the program starts");
    const absl::Status status = Live(*program, spec);
    const std::string report = absl::StrCat(status.message(), program->LastWords());
    Require(Printable(report, /*keep_newlines=*/true) == report, "an error is safe to print");
  }
  return 0;
}

}  // namespace neuromod::fuzz
