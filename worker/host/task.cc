#include <spdlog/spdlog.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <list>
#include <thread>

#include "absl/synchronization/mutex.h"
#include "common/models/tasks/figures.h"
#include "common/platform/clock.h"
#include "common/platform/process.h"
#include "common/rpc/lives.h"
#include "worker/host/lifetimes.h"
#include "worker/host/offers.h"
#include "worker/host/probe.h"
#include "worker/host/survey.h"

namespace neuromod::external {
namespace {

constexpr int kTries = 3;
constexpr absl::Duration kKeepIdle = absl::Seconds(30);
constexpr absl::Duration kWithdrawWithin = absl::Milliseconds(250);
constexpr int kMostTracedParts = 1000, kMostTracedRewards = 2000;

// Programs between batches, for all tasks together, so that a study of many runs does not leave a
// process behind for each. Thread-safe.
class Shelf {
 public:
  static Shelf& Get() {
    static auto* shelf = new Shelf;
    return *shelf;
  }

  // Null if the owner has none here. Each Take is followed by a Put, which may be of null.
  std::unique_ptr<Program> Take(const Task* owner) {
    const absl::MutexLock lock(&mutex_);
    most_taken_ = std::max(most_taken_, ++taken_);
    const auto found = std::ranges::find(idle_, owner, &Idle::owner);
    if (found == idle_.end()) return nullptr;
    std::unique_ptr<Program> program = std::move(found->program);
    idle_.erase(found);
    return program;
  }

  void Put(const Task* owner, std::unique_ptr<Program> program) {
    const absl::MutexLock lock(&mutex_);
    --taken_;
    if (program != nullptr) idle_.push_front({owner, std::move(program), SteadyNow()});
    if (std::ssize(idle_) > 4 * most_taken_ + 4) idle_.pop_back();
  }

  void Discard(const Task* owner) {
    const absl::MutexLock lock(&mutex_);
    idle_.remove_if([&](const Idle& idle) { return idle.owner == owner; });
  }

 private:
  struct Idle {
    const Task* owner;
    std::unique_ptr<Program> program;
    absl::Time since;
  };

  Shelf() {
    std::thread([this] {
      while (true) {
        absl::SleepFor(kKeepIdle / 10);
        const absl::MutexLock lock(&mutex_);
        idle_.remove_if([](const Idle& idle) { return SteadyNow() - idle.since > kKeepIdle; });
      }
    }).detach();
  }

  absl::Mutex mutex_;
  std::list<Idle> idle_ ABSL_GUARDED_BY(mutex_);  // The one used last comes first.
  int taken_ ABSL_GUARDED_BY(mutex_) = 0;
  int most_taken_ ABSL_GUARDED_BY(mutex_) = 0;
};

class ExternalTask : public Task {
 public:
  explicit ExternalTask(v1::Spec spec) : spec_(std::move(spec)) {}
  ~ExternalTask() override { Shelf::Get().Discard(this); }

  v1::TaskInfo Info() const override {
    v1::TaskInfo info;
    for (const char* name : kMeasures) info.add_measures()->set_name(name);
    info.set_solved_score(NAN);  // Only test.solved can say.
    return info;
  }

  absl::StatusOr<Outcomes> Live(absl::Span<const Life> lives, bool measure) const override {
    Outcomes outcomes;
    RETURN_IF_ERROR(WithProgram([&](Program& program) {
      ASSIGN_OR_RETURN(outcomes, LiveIn(program, spec_, lives, {.own_measures = measure}));
      return absl::OkStatus();
    }));
    if (!measure) outcomes.measures.clear();
    return outcomes;
  }

  absl::StatusOr<v1::Trace> Trace(const Life& life) const override {
    v1::Trace trace;
    RETURN_IF_ERROR(WithProgram([&](Program& program) { return Tell(program, life, trace); }));
    return trace;
  }

  absl::StatusOr<Survey> TakeSurvey(absl::Span<const Life> lives) const override {
    Survey survey;
    RETURN_IF_ERROR(WithProgram([&](Program& program) {
      ASSIGN_OR_RETURN(survey, SurveyIn(program, spec_, lives));
      return absl::OkStatus();
    }));
    return survey;
  }

  absl::StatusOr<std::string> IdentifyProgram(const std::string& expected) const override {
    const Use nothing = [](Program&) { return absl::OkStatus(); };
    probing_ = true;
    if (digest().empty()) RETURN_IF_ERROR(WithProgram(nothing));
    if (!expected.empty() && expected != kUnrepeatable && digest() != expected &&
        !IsUnrepeatable(digest())) {
      Shelf::Get().Discard(this);  // So that another process is probed.
      RETURN_IF_ERROR(WithProgram(nothing));
    }
    return digest();
  }

 private:
  using Use = std::function<absl::Status(Program&)>;

  const v1::ExternalTask& keys() const { return spec_.task().external(); }

  std::string digest() const {
    const absl::MutexLock lock(&mutex_);
    return digest_;
  }

  absl::StatusOr<std::string> StartAndProbe(const Offer& offer,
                                            std::unique_ptr<Program>& program) const {
    ASSIGN_OR_RETURN(program, Program::Start(offer));
    RETURN_IF_ERROR(program->Expect(keys()));
    if (!probing_ || IsUnrepeatable(digest())) return digest();
    return Probe(*program, spec_);
  }

  // Every copy of the program must say what the first did.
  absl::Status Start(const Offer& offer, std::unique_ptr<Program>& program) const {
    ASSIGN_OR_RETURN(const std::string found, StartAndProbe(offer, program));
    {
      const absl::MutexLock lock(&mutex_);
      if (digest_.empty()) digest_ = found;
      if (found == digest_ || IsUnrepeatable(digest_)) return absl::OkStatus();
    }
    ASSIGN_OR_RETURN(const std::string again, StartAndProbe(offer, program));
    if (again == found) return absl::FailedPreconditionError("its program has changed");
    const absl::MutexLock lock(&mutex_);
    digest_ = std::string(kVariesByProcess);
    return absl::OkStatus();
  }

  absl::Status Tell(Program& program, const Life& life, v1::Trace& trace) const {
    trace.Clear();
    const int block = (keys().episodes() + kMostTracedParts - 1) / kMostTracedParts;
    std::vector<double> parts((keys().episodes() + block - 1) / block);
    std::vector<float> rewards;
    const auto watch = [&](const Moment& now) {
      parts[now.episode / block] += now.reward;
      if (now.actions > 0 && rewards.size() < kMostTracedRewards) rewards.push_back(now.reward);
    };
    ASSIGN_OR_RETURN(const Outcomes outcomes, LiveIn(program, spec_, {life}, {.watch = watch}));
    if (parts.size() > 1) {
      v1::Series& episodes = AddSeries(
          AddFigure(trace, v1::Figure::LINES, "Reward over one lifetime", "episode",
                    block == 1 ? "reward" : absl::StrCat("reward in ", block, " episodes")),
          "reward", '*', /*points=*/true);
      for (int i = 0; i < std::ssize(parts); ++i) AddPoint(episodes, i * block, parts[i]);
    }
    AddSeries(AddFigure(trace, v1::Figure::LINES, "Reward for each action", "action", "reward"),
              "reward", '.', /*points=*/parts.size() == 1)
        .mutable_y()
        ->Add(rewards.begin(), rewards.end());
    trace.set_score(outcomes.scores[0]);
    trace.mutable_score_parts()->Add(parts.begin(), parts.end());
    return absl::OkStatus();
  }

  absl::Status WithProgram(const Use& use) const {
    ASSIGN_OR_RETURN(const Offer offer, FindOffer(keys().name()));
    // A batch that waited behind one that has just failed is about to be withdrawn. It is given
    // back, or a program that hangs would hold this thread all over again.
    if (SteadyNow() - absl::FromUnixNanos(failed_at_) < kWithdrawWithin) {
      absl::SleepFor(kWithdrawWithin);
      return absl::UnavailableError(absl::StrCat("task ", offer.name, " has just failed"));
    }
    for (int tries = 1;; ++tries) {
      std::unique_ptr<Program> program = Shelf::Get().Take(this);
      absl::Status status = Try(offer, use, program);
      if (status.ok()) {
        Shelf::Get().Put(this, std::move(program));
        return status;
      }
      const std::string cause =
          absl::StrCat(status.message(), program == nullptr ? "" : program->LastWords());
      Shelf::Get().Put(this, nullptr);
      Shelf::Get().Discard(this);  // They run the same code, which may have been mended since.
      if (absl::IsFailedPrecondition(status)) return status;
      if (tries < kTries) {
        spdlog::warn("task {}: restarting its program, which {}", offer.name, cause);
        continue;
      }
      failed_at_ = absl::ToUnixNanos(SteadyNow());
      return absl::AbortedError(absl::StrCat("task ", offer.name, ": its program failed ", kTries,
                                             " times on ", HostName(), "; the last time it ",
                                             cause));
    }
  }

  absl::Status Try(const Offer& offer, const Use& use, std::unique_ptr<Program>& program) const {
    if (program == nullptr) RETURN_IF_ERROR(Start(offer, program));
    return use(*program);
  }

  const v1::Spec spec_;
  mutable std::atomic<int64_t> failed_at_ = 0;
  mutable std::atomic<bool> probing_ = false;
  mutable absl::Mutex mutex_;
  mutable std::string digest_ ABSL_GUARDED_BY(mutex_);
};

const bool kExternalRegistered = RegisterTask(
    "external", {[](const v1::Spec& spec, const DatasetSource&) -> std::unique_ptr<Task> {
                   return std::make_unique<ExternalTask>(spec);
                 },
                 {}});

}  // namespace
}  // namespace neuromod::external
