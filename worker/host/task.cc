// The task that lives its lifetimes in copies of a user's program, or in a built-in class.

#include <spdlog/spdlog.h>

#include <atomic>
#include <cmath>
#include <mutex>

#include "absl/synchronization/mutex.h"
#include "common/numeric/random.h"
#include "common/platform/clock.h"
#include "common/platform/process.h"
#include "common/rpc/lives.h"
#include "worker/host/built_in.h"
#include "worker/host/idle_programs.h"
#include "worker/host/offers.h"
#include "worker/host/probe.h"
#include "worker/host/story.h"
#include "worker/host/survey.h"

namespace neuromod::external {
namespace {

constexpr int kTries = 3;
constexpr absl::Duration kWithdrawWithin = absl::Milliseconds(250);

absl::StatusOr<double> FitnessOf(const Witness& witness, Program& program) {
  std::vector<Life> lives;
  lives.reserve(witness.seeds.size());
  for (const uint64_t seed : witness.seeds) lives.push_back({&witness.network, seed});
  ASSIGN_OR_RETURN(const Outcomes outcomes, LiveIn(program, witness.spec, lives));
  return Mean(outcomes.scores);
}

v1::TaskInfo UsualInfo() {
  v1::TaskInfo info;
  for (const char* name : engine::kMeasures) info.add_measures()->set_name(name);
  info.set_solved_score(NAN);  // Only test.solved can say.
  return info;
}

class ExternalTask : public Task {
 public:
  explicit ExternalTask(v1::Spec spec) : spec_(std::move(spec)) {}
  ~ExternalTask() override { IdlePrograms::Get().Discard(this); }

  v1::TaskInfo Info() const override { return UsualInfo(); }

  absl::StatusOr<Outcomes> Live(absl::Span<const Life> lives, bool measure) const override {
    return WithProgram<Outcomes>([&, tries = 0](Program& program) mutable {
      for (const Life& life : lives) {
        if (life.spectator != nullptr && tries > 0) life.spectator->StartAgain();
      }
      ++tries;
      return LiveWatchedIn(program, spec_, lives, measure);
    });
  }

  absl::StatusOr<v1::Trace> Trace(const Life& life) const override {
    return WithProgram<v1::Trace>([&](Program& program) { return StoryOf(program, spec_, life); });
  }

  absl::StatusOr<Survey> TakeSurvey(absl::Span<const Life> lives,
                                    const v1::Scaling& known) const override {
    return WithProgram<Survey>(
        [&](Program& program) { return SurveyIn(program, spec_, lives, known); });
  }

  absl::Status ExpectProgram(const std::string& digest, const Witnesses& witnesses) const override {
    {
      const absl::MutexLock lock(&mutex_);
      witnesses_ = witnesses;
      if (!digest.empty()) found_.set_digest(digest);
    }
    return WithProgram<bool>([](Program&) { return true; }).status();
  }

  v1::FoundProgram FoundProgram() const override {
    const absl::MutexLock lock(&mutex_);
    return found_;
  }

 private:
  const v1::ExternalTask& keys() const { return spec_.task().external(); }

  template <typename Result>
  absl::StatusOr<Result> WithProgram(
      const std::function<absl::StatusOr<Result>(Program&)>& use) const {
    ASSIGN_OR_RETURN(const Offer offer, FindOffer(keys().name()));
    // A batch that waited behind one that has just failed is about to be withdrawn. It is given
    // back, or a program that hangs would hold this thread all over again.
    if (SteadyNow() - absl::FromUnixNanos(failed_at_) < kWithdrawWithin) {
      absl::SleepFor(kWithdrawWithin);
      return absl::UnavailableError(absl::StrCat("task ", offer.name, " has just failed"));
    }
    IdlePrograms& idle = IdlePrograms::Get();
    for (int tries = 1;; ++tries) {
      Copy copy = idle.Take(this);
      const absl::Status ready = Prepare(offer, copy);
      absl::StatusOr<Result> result = ready.ok() ? use(*copy.program) : ready;
      if (result.ok()) {
        idle.Put(this, std::move(copy));
        return result;
      }
      const absl::Status& status = result.status();
      const std::string cause =
          absl::StrCat(status.message(), copy.program == nullptr ? "" : copy.program->LastWords());
      idle.Put(this, {});
      idle.Discard(this);  // They run the same code, which may have been mended since.
      if (absl::IsFailedPrecondition(status)) return status;
      if (tries < kTries && !absl::IsOutOfRange(status)) {
        spdlog::warn("task {}: restarting its program, which {}", offer.name, cause);
        continue;
      }
      failed_at_ = absl::ToUnixNanos(SteadyNow());
      return absl::AbortedError(absl::StrCat(
          "task ", offer.name, ": its program ",
          tries == 1
              ? ""
              : absl::StrCat("failed ", tries, " times on ", HostName(), "; the last time it "),
          cause));
    }
  }

  absl::Status Start(const Offer& offer, Copy& copy) const {
    copy = {};
    ASSIGN_OR_RETURN(copy.program, Program::Start(offer, keys()));
    return copy.program->Expect();
  }

  // Starts the copy if it must, and holds it to what is expected of it.
  absl::Status Prepare(const Offer& offer, Copy& copy) const {
    if (copy.program == nullptr) RETURN_IF_ERROR(Start(offer, copy));
    Witnesses witnesses;
    if (const absl::MutexLock lock(&mutex_); found_.kind() == v1::FoundProgram::REPEATABLE)
      witnesses = witnesses_;
    if (witnesses == nullptr) return absl::OkStatus();
    ASSIGN_OR_RETURN(v1::FoundProgram::Kind kind, CompareDigest(offer, copy));
    // What one member of a group meets depends on the others, so no witness can be replayed there.
    if (kind == v1::FoundProgram::REPEATABLE && !keys().has_group()) {
      ASSIGN_OR_RETURN(kind, Replay(*witnesses, copy));
    }
    if (kind == v1::FoundProgram::OTHER) return absl::FailedPreconditionError("another program");
    if (const absl::MutexLock lock(&mutex_); kind != v1::FoundProgram::REPEATABLE)
      found_.set_kind(kind);
    return absl::OkStatus();
  }

  // With the expected digest, or else with the first copy's.
  absl::StatusOr<v1::FoundProgram::Kind> CompareDigest(const Offer& offer, Copy& copy) const {
    if (copy.digest.empty()) {
      ASSIGN_OR_RETURN(copy.digest, DigestOf(*copy.program, spec_));
    }
    if (copy.digest.empty()) return v1::FoundProgram::UNREPEATABLE;
    {
      const absl::MutexLock lock(&mutex_);
      if (found_.digest().empty()) found_.set_digest(copy.digest);
      if (found_.digest() == copy.digest) return v1::FoundProgram::REPEATABLE;
    }
    const std::string other = copy.digest;
    RETURN_IF_ERROR(Start(offer, copy));
    ASSIGN_OR_RETURN(copy.digest, DigestOf(*copy.program, spec_));
    return copy.digest == other ? v1::FoundProgram::OTHER : v1::FoundProgram::VARYING;
  }

  static absl::StatusOr<v1::FoundProgram::Kind> Replay(const std::vector<Witness>& witnesses,
                                                       Copy& copy) {
    for (const Witness& witness : witnesses) {
      if (witness.number <= copy.last_witness) continue;
      ASSIGN_OR_RETURN(const double fitness, FitnessOf(witness, *copy.program));
      copy.last_witness = witness.number;
      if (fitness == witness.fitness) continue;
      // Scores are often whole numbers, which a task that is not repeatable may give twice.
      for (int again = 0; again < 3; ++again) {
        ASSIGN_OR_RETURN(const double repeated, FitnessOf(witness, *copy.program));
        if (repeated != fitness) return v1::FoundProgram::VARYING;
      }
      return v1::FoundProgram::OTHER;
    }
    return v1::FoundProgram::REPEATABLE;
  }

  const v1::Spec spec_;
  mutable std::atomic<int64_t> failed_at_ = 0;
  mutable absl::Mutex mutex_;
  mutable Witnesses witnesses_ ABSL_GUARDED_BY(mutex_);  // Null until a program is expected.
  mutable v1::FoundProgram found_ ABSL_GUARDED_BY(mutex_);
};

// The same for a built-in task, whose environments are in this process.
class BuiltInTask : public Task {
 public:
  explicit BuiltInTask(v1::Spec spec) : spec_(std::move(spec)) {}

  v1::TaskInfo Info() const override { return UsualInfo(); }

  // From lifetimes of random actions, of about a million actions in all.
  std::optional<double> Chance() const override {
    std::call_once(chance_known_, [&] {
      std::vector<double> scores;
      std::vector<Life> lives(16);
      for (int64_t actions = 0; actions < 1'000'000 && scores.size() < 20'000;) {
        for (size_t k = 0; k < lives.size(); ++k) lives[k].seed = Random(scores.size() + k).Bits();
        const auto outcomes = With([&](Environments& task) {
          return LiveIn(task, spec_, lives, {.player = engine::Player::kRandom});
        });
        if (!outcomes.ok()) return;
        scores.insert(scores.end(), outcomes->scores.begin(), outcomes->scores.end());
        actions += *outcomes->actions;
      }
      chance_ = Mean(scores);
    });
    return chance_;
  }

  absl::StatusOr<Outcomes> Live(absl::Span<const Life> lives, bool measure) const override {
    return With([&](Environments& task) { return LiveWatchedIn(task, spec_, lives, measure); });
  }

  absl::StatusOr<v1::Trace> Trace(const Life& life) const override {
    return With([&](Environments& task) { return StoryOf(task, spec_, life); });
  }

  absl::StatusOr<Survey> TakeSurvey(absl::Span<const Life> lives,
                                    const v1::Scaling& known) const override {
    return With([&](Environments& task) { return SurveyIn(task, spec_, lives, known); });
  }

 private:
  template <typename Use>
  std::invoke_result_t<Use, Environments&> With(const Use& use) const {
    ASSIGN_OR_RETURN(const auto task, BuiltIn::Make(spec_.task().external()));
    RETURN_IF_ERROR(InContext("task.external", CheckShape(task->shape(), spec_.task().external())));
    return use(*task);
  }

  const v1::Spec spec_;
  mutable std::once_flag chance_known_;
  mutable std::optional<double> chance_;
};

absl::StatusOr<std::unique_ptr<Task>> MakeExternal(const v1::Spec& spec, const DatasetSource&) {
  if (!spec.task().external().built_in()) return std::make_unique<ExternalTask>(spec);
  RETURN_IF_ERROR(BuiltIn::Make(spec.task().external()).status());
  return std::make_unique<BuiltInTask>(spec);
}

const bool kExternalRegistered = RegisterTask("external", {MakeExternal, {}});

}  // namespace
}  // namespace neuromod::external
