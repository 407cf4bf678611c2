#include "worker/host/check.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "common/encodings/encoding.h"
#include "common/text/words.h"
#include "common/traits/brain.h"
#include "worker/host/lifetimes.h"
#include "worker/host/offers.h"

namespace neuromod::external {
namespace {

constexpr int kCheckedLifetimes = 8;
constexpr size_t kMostNumbersKept = 1'000'000;  // Of a lifetime. Its score stands for the rest.

// All that a program said in one lifetime.
struct Transcript {
  std::vector<double> numbers;
  std::vector<std::pair<int, int>> places;  // Each row's episode, and the actions before it.
  double score = 0;
};

// Where two transcripts part; empty if they do not.
std::string Difference(const Transcript& a, const Transcript& b, int width) {
  const auto bits = [](double x) { return std::bit_cast<uint64_t>(x); };
  const auto [x, y] = std::ranges::mismatch(a.numbers, b.numbers, {}, bits, bits);
  if (x == a.numbers.end() || y == b.numbers.end()) {
    if (a.score == b.score) return "";
    return absl::StrCat("the score was ", Shortest(a.score), " and then ", Shortest(b.score));
  }
  const auto [row, column] = std::div(static_cast<int>(x - a.numbers.begin()), width);
  const std::string what = column == Moment::kReward ? "the reward"
                           : column == Moment::kDone
                               ? "done"
                               : absl::StrCat("observation ", column - Moment::kFirstObservation);
  return absl::StrCat("in episode ", a.places[row].first, ", after ",
                      Count(a.places[row].second, "action"), ", ", what, " was ", Shortest(*x),
                      " and then ", Shortest(*y));
}

class Examiner {
 public:
  Examiner(const Offer& offer, const v1::Spec& spec)
      : offer_(offer), spec_(spec), width_(Shape::Of(spec.task().external()).row_width()) {}

  absl::StatusOr<Findings> Examine() {
    ASSIGN_OR_RETURN(const auto encoding, MakeEncoding(spec_));
    Random random(spec_.seed());
    std::vector<Network> networks(kCheckedLifetimes);
    for (Network& network : networks) {
      ASSIGN_OR_RETURN(network, encoding->Decode(encoding->Create(random)));
      lives_.push_back({&network, random.Bits()});
    }
    RETURN_IF_ERROR(Restart());
    // One at a time, so that an episode which never ends is found soon.
    for (const Life& life : lives_) {
      ASSIGN_OR_RETURN(std::vector<Transcript> alone, Record({life}));
      first_.push_back(std::move(alone[0]));
    }

    RETURN_IF_ERROR(Restart());
    RETURN_IF_ERROR(Repeat(1, "in a second process",
                           "Draw every random number from a generator that the seed sets"));
    RETURN_IF_ERROR(Repeat(1, "when its environment was used again",
                           "A reset with a seed must clear all that earlier lifetimes left"));
    if (spec_.task().external().has_group()) return Sum();
    RETURN_IF_ERROR(Repeat(kCheckedLifetimes, "alone than beside others",
                           "Environments must share no state, such as a global generator"));
    return Sum();
  }

 private:
  absl::Status Restart() {
    auto started = Program::Start(offer_, spec_.task().external());
    RETURN_IF_ERROR(Blame(offer_, nullptr, started.status()));
    program_ = *std::move(started);
    return Blame(offer_, program_.get(), program_->Expect());
  }

  absl::StatusOr<std::vector<Transcript>> Record(absl::Span<const Life> lives,
                                                 engine::Player player = engine::Player::kNetwork) {
    std::vector<Transcript> transcripts(lives.size());
    const auto watch = [&](const Moment& now) {
      Transcript& transcript = transcripts[now.life];
      transcript.score += now.reward;
      if (transcript.numbers.size() >= kMostNumbersKept) return;
      transcript.numbers.insert(transcript.numbers.end(), now.row.begin(), now.row.end());
      transcript.places.emplace_back(now.episode, now.actions);
    };
    const auto outcomes =
        LiveIn(*program_, spec_, lives, {.own_measures = true, .watch = watch, .player = player});
    RETURN_IF_ERROR(Blame(offer_, program_.get(), outcomes.status()));
    return transcripts;
  }

  absl::Status Repeat(int count, absl::string_view how, absl::string_view advice) {
    ASSIGN_OR_RETURN(const auto again, Record({lives_.data(), static_cast<size_t>(count)}));
    for (int i = 0; i < count; ++i) {
      const std::string difference = Difference(first_[i], again[i], width_);
      if (difference.empty()) continue;
      return absl::AbortedError(absl::StrCat(
          "task ", offer_.name,
          " is not deterministic: with the same actions, the lifetime of seed ",
          EnvironmentSeed(lives_[i]), " went otherwise ", how, ": ", difference, ". ", advice));
    }
    return absl::OkStatus();
  }

  // Whether lifetimes of different seeds are all alike, given the same actions.
  absl::StatusOr<bool> IgnoresSeeds() {
    ASSIGN_OR_RETURN(const auto all, Record(lives_, engine::Player::kLockstep));
    return std::ranges::all_of(
        all, [&](const Transcript& each) { return Difference(all[0], each, width_).empty(); });
  }

  absl::StatusOr<Findings> Sum() {
    Findings findings;
    findings.lifetimes = kCheckedLifetimes;
    bool rewarded = false, ended = false;
    double largest = 0;
    for (const Transcript& transcript : first_) {
      findings.observations += std::ssize(transcript.places);
      for (size_t i = 0; i < transcript.numbers.size(); ++i) {
        const double number = transcript.numbers[i];
        rewarded |= i % width_ == Moment::kReward && number != 0;
        ended |= i % width_ == Moment::kDone && number != 0;
        if (i % width_ >= Moment::kFirstObservation) largest = std::max(largest, std::abs(number));
      }
    }
    std::vector<std::string>& warnings = findings.warnings;
    if (!rewarded) warnings.emplace_back("every reward was 0, so evolution has nothing to go by");
    if (!ended && spec_.task().external().has_max_steps())
      warnings.emplace_back("no episode ended before task.external.max_steps");
    ASSIGN_OR_RETURN(const bool ignores_seeds, IgnoresSeeds());
    if (ignores_seeds) {
      warnings.emplace_back(
          "the seed made no difference in any lifetime of random play. If those are meant to vary, "
          "the task's reset ignores its seed, and a test only repeats the lifetime that evolution "
          "saw: draw every random number from a generator that reset(seed=...) sets");
    }
    if (largest > 100 && BrainOf(spec_).SurveyLifetimes(spec_) == 0) {
      warnings.push_back(absl::StrCat("an observation reached ", largest,
                                      " in size; neurons saturate unless they are near 1"));
    }
    return findings;
  }

  const Offer& offer_;
  const v1::Spec& spec_;
  const int width_;
  std::vector<Life> lives_;
  std::unique_ptr<Program> program_;
  std::vector<Transcript> first_;
};

}  // namespace

absl::Status Blame(const Offer& offer, Program* program, const absl::Status& status) {
  if (status.ok()) return status;
  return absl::AbortedError(absl::StrCat("task ", offer.name, ": its program ", status.message(),
                                         program == nullptr ? "" : program->LastWords()));
}

absl::StatusOr<Findings> CheckProgram(const v1::Spec& spec) {
  ASSIGN_OR_RETURN(const Offer offer, FindOffer(spec.task().external().name()));
  return Examiner(offer, spec).Examine();
}

}  // namespace neuromod::external
