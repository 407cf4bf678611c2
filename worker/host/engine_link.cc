#include "worker/host/engine_link.h"

#include <algorithm>
#include <atomic>
#include <cstdlib>

#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "absl/strings/strip.h"
#include "common/base/version.h"
#include "common/models/engine/bytes.h"
#include "common/models/engine/messages.h"
#include "common/platform/process.h"
#include "common/text/unicode.h"

namespace neuromod::external {
namespace {

constexpr size_t kLongestHeading = 200, kMostBytesInAnswer = size_t{1} << 28;

absl::Status Garbled() {
  return absl::AbortedError(
      "garbled the answer of neuromod's engine; does it write past the end of an array?");
}

bool Relay(const engine::Moments& moments, const engine::Job& job, const engine::Watcher& watch) {
  const size_t width = engine::Moment::kFirstObservation + job.rules.observations;
  if (moments.rows.size() != width * moments.places.size() ||
      moments.notes.size() != moments.places.size())
    return false;
  const double* row = moments.rows.data();
  auto note = moments.notes.begin();
  for (const auto [life, episode, actions] : moments.places) {
    if (!watch || life < 0 || life >= std::ssize(job.lives) || episode < 0 ||
        episode >= job.rules.episodes)
      return false;
    watch({life,
           episode,
           actions,
           {row, width},
           actions > 0 ? row[engine::Moment::kReward] : 0,
           *note++});
    row += width;
  }
  return true;
}

bool Answers(const engine::Record& record, const engine::Job& job) {
  const size_t lives = job.lives.size();
  const auto of_a_life = [&](const engine::Record::Note& note) {
    return static_cast<size_t>(note.life) < lives;
  };
  return !record.failure.empty() || (record.scores.size() == lives &&
                                     record.measures.size() == lives * engine::kMeasures.size() &&
                                     std::ranges::all_of(record.blow_ups, of_a_life) &&
                                     std::ranges::all_of(record.own_measures, of_a_life));
}

}  // namespace

std::string EnginePath() {
  const char* given = std::getenv("NEUROMOD_ENGINE");
  if (given != nullptr) return given;
  return ProgramPath().parent_path().parent_path() / "lib/neuromod/libneuromod-engine.so";
}

bool IsOwnEngine(const std::string& task, absl::string_view loaded) {
  const bool has_version = absl::ConsumePrefix(&loaded, "version ");
  if (has_version && loaded == Version()) return true;
  if (static std::atomic_flag warned; !warned.test_and_set()) {
    // Not by the log, which a command that computes by itself has turned off.
    absl::FPrintF(stderr,
                  "warning: task %s: the library %s %s. Until that is mended, each step goes "
                  "through a pipe, which is slower\n",
                  task, EnginePath(),
                  has_version ? absl::StrCat("is of version ", Printable(loaded),
                                             ", and this program of ", Version())
                              : "did not load: " + Printable(loaded));
  }
  return false;
}

absl::StatusOr<engine::Record> EngineLink::Live(const engine::Job& job, const engine::Brain& brain,
                                                const engine::Watcher& watch) {
  const bool known = job.rules.player != engine::Player::kNetwork ||
                     (std::exchange(last_file_, brain.file) == brain.file && brain.file != nullptr);
  std::string request = engine::Packed(known ? "" : brain.Packed());
  engine::Pack(job, request);
  child_.Ask(absl::StrCat("live ", request.size(), "\n", request), timeout_);
  try {
    for (;; child_.WaitAfresh()) {
      ASSIGN_OR_RETURN(absl::string_view heading, child_.ReadLine(kLongestHeading));
      const bool last = absl::ConsumePrefix(&heading, "lived ");
      size_t size = 0;
      if (!(last || absl::ConsumePrefix(&heading, "moments ")) ||
          !absl::SimpleAtoi(heading, &size) || size > kMostBytesInAnswer)
        return Garbled();
      ASSIGN_OR_RETURN(const absl::string_view bytes, child_.Read(size));
      engine::Unpacker unpacker({bytes.data(), size});
      if (last) {
        auto record = unpacker.Take<engine::Record>();
        if (Answers(record, job)) return record;
      }
      if (last || !Relay(unpacker.Take<engine::Moments>(), job, watch)) return Garbled();
    }
  } catch (const std::length_error&) {
    return Garbled();
  }
}

}  // namespace neuromod::external
