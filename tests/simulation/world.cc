#include "tests/simulation/world.h"

#include <deque>
#include <map>

#include "absl/strings/str_format.h"
#include "common/rpc/run_state.h"
#include "server/store/reader.h"
#include "tests/simulation/disk.h"
#include "tests/simulation/fleet.h"
#include "tests/support/fixtures.h"
#include "tests/support/scratch.h"

namespace neuromod::simulation {
namespace {

constexpr int kEvents = 1000, kMostStudies = 4, kMostQuietSteps = 100'000;

// Small runs of each search, one with restarts and kept populations.
const std::vector<v1::Spec>& Specs() {
  static const auto* specs = [] {
    auto* made = new std::vector<v1::Spec>;
    for (auto [preset, settings] : std::vector<std::pair<std::string, std::vector<std::string>>>{
             {"t-maze-single", {}},
             {"t-maze-single",
              {"evolution.selection=truncation", "evolution.restart_every=4",
               "evolution.stop_at=1000", "record.population_every=3"}},
             {"bandit-3x8", {"evolution.selection=cma"}},
             {"bandit-3x8", {"evolution.selection=nes"}}}) {
      settings.insert(settings.end(),
                      {"repeats=2", "evolution.population=6", "evolution.lifetimes=1",
                       "evolution.generations=5", "test.playoff_size=2", "test.playoff_lifetimes=1",
                       "test.lifetimes=2"});
      made->push_back(test::Preset(preset, settings));
    }
    return made;
  }();
  return *specs;
}

// All of a run that must have the same bits, however it was computed.
std::string RecordOf(Sqlite& db, int64_t run) {
  std::string record;
  for (const char* sql : {"SELECT generation, best, mean, sd, best_genome, lifetimes, note FROM "
                          "generations WHERE run_id = ? ORDER BY 1",
                          "SELECT generation, position, fitness, parent, mate, genome FROM "
                          "individuals WHERE run_id = ? ORDER BY 1, 2",
                          "SELECT position, genome FROM champions WHERE run_id = ?",
                          "SELECT test, mean, sd FROM tests WHERE run_id = ? ORDER BY 1",
                          "SELECT test, name, value FROM measures WHERE run_id = ? ORDER BY 1, 2",
                          "SELECT trace_json FROM traces WHERE run_id = ?"}) {
    for (auto row = db.Select(sql, run); row.Next();) {
      for (int column = 0; column < 7; ++column)
        absl::StrAppendFormat(&record, "%s %a,", row.Bytes(column), row.Real(column));
    }
  }
  return record;
}

// A coordinator, and all that dies with its process.
struct Process {
  std::deque<std::function<void()>> posted;
  std::unique_ptr<Coordinator> coordinator;
  std::unique_ptr<Fleet> fleet;
};

// What a user knows of a run. A command that failed may or may not have had its effect.
struct Promise {
  int kind = 0;
  int64_t seed = 0;
  int least_planned = 0, most_planned = 0, generations = 0;
  bool tested = false, paused = false, cancelled = false, may_be_cancelled = false;
};

class World {
 public:
  World(uint64_t seed, Tally& tally)
      : random_(seed), tally_(tally), disk_(random_), rollback_(seed % 3 == 0) {}

  absl::Status Play() {
    for (int event = 0; event < kEvents; ++event) {
      if (process_ == nullptr) {
        if (!Start().ok()) Crash();
        continue;
      }
      const int choice = random_.Below(1000);
      tally_.history = tally_.history * 31 + choice + absl::ToUnixMillis(now_) + disk_.failures();
      if (choice < 15) Submit(random_.Below(static_cast<int>(Specs().size())));
      if (choice >= 15 && choice < 45) Change();
      if (choice >= 45 && choice < 165) process_->fleet->Disturb(now_);
      if (choice >= 165 && choice < 175) disk_.FailAfter(random_.Below(30), random_.Between(1, 4));
      if (choice >= 175 && choice < 187)
        disk_.DieAfter(random_.Chance(0.5) ? 0 : random_.Below(40));
      if (choice >= 187 && choice < 230 && !disk_.dead()) RETURN_IF_ERROR(Look(/*may_fail=*/true));
      for (int steps = random_.Below(4); steps > 0 && !disk_.dead(); --steps) Step();
      if (disk_.dead()) Crash();
    }
    tally_.failed_writes += disk_.failures();
    return Finish();
  }

  // The record of a run that nothing happens to.
  absl::StatusOr<std::string> Undisturbed(const Promise& run, int generations) {
    RETURN_IF_ERROR(Start());
    v1::SubmitRequest request;
    v1::Spec& spec = *request.add_arms()->mutable_spec() = Specs()[run.kind];
    spec.set_repeats(1);
    spec.set_seed(run.seed);
    spec.mutable_evolution()->set_generations(generations);
    RETURN_IF_ERROR(process_->coordinator->Submit(request).status());
    Settle();
    RETURN_IF_ERROR(process_->coordinator->Close());
    ASSIGN_OR_RETURN(const auto db, OpenToRead(path_));
    return RecordOf(*db, 1);
  }

  struct Ended {
    int64_t id;
    Promise run;
    std::string record;
  };
  absl::StatusOr<std::vector<Ended>> Results() {
    ASSIGN_OR_RETURN(const auto db, OpenToRead(path_));
    if (db->Integer("SELECT count(*) FROM pragma_integrity_check WHERE integrity_check = 'ok'") !=
        1) {
      return absl::DataLossError("the database is damaged");
    }
    std::vector<Ended> results;
    for (const auto& [id, run] : promises_) {
      if (run.cancelled) continue;
      if (db->Integer(
              "SELECT state = 'done' AND generations = planned_generations FROM runs WHERE id = ?",
              id) == 0) {
        return absl::DataLossError(absl::StrCat("run ", id, " did not finish"));
      }
      results.push_back({id, run, RecordOf(*db, id)});
    }
    return results;
  }

 private:
  absl::Status Start() {
    process_ = std::make_unique<Process>();
    const auto post = [process = process_.get()](std::function<void()> work) {
      process->posted.push_back(std::move(work));
    };
    // It is overloaded for two seconds in three, and so parks workers.
    const auto busy_seconds = [this] {
      const double seconds = absl::ToDoubleSeconds(now_ - absl::UnixEpoch());
      return 2 * std::floor(seconds / 3) + std::min(std::fmod(seconds, 3), 2.0);
    };
    // A brief writer keeps the rollback journal that a network file system gets.
    ASSIGN_OR_RETURN(process_->coordinator,
                     Coordinator::Open({.database = path_,
                                        .holder = "the simulation",
                                        .fingerprints = ExpectedFingerprints(),
                                        .takes_up_all = true,
                                        .workers_may_join = true,
                                        .brief = rollback_,
                                        .post = post,
                                        .clock = [this] { return now_; },
                                        .busy_seconds = busy_seconds}));
    process_->fleet = std::make_unique<Fleet>(*process_->coordinator, evaluator_, random_, tally_);
    return absl::OkStatus();
  }

  void Crash() {
    disk_.DieAfter(0);
    process_.reset();
    const bool power = random_.Chance(0.5);
    if (power) disk_.LosePower();
    ++(power ? tally_.power_losses : tally_.crashes);
    disk_.Revive();
    if (random_.Chance(0.1)) disk_.DieAfter(random_.Between(1, 20));  // While it recovers.
  }

  // One thing that a thread of the coordinator, a worker or the clock would do next.
  void Step() {
    std::deque<std::function<void()>>& posted = process_->posted;
    if (!posted.empty() && random_.Chance(0.7)) {
      std::swap(posted.front(), posted[random_.Below(static_cast<int>(posted.size()))]);
      const std::function<void()> work = std::move(posted.front());
      posted.pop_front();
      return work();
    }
    if (process_->fleet->Work(now_) && random_.Chance(0.8)) return;
    now_ += absl::Milliseconds(200);
    process_->coordinator->Tick();
    if (random_.Chance(0.15)) process_->coordinator->Save();
  }

  // A client repeats a request until it has an answer.
  void Submit(int kind) {
    if (!unanswered_ && studies_ == kMostStudies) return;
    if (!unanswered_) unanswered_ = kind;
    v1::SubmitRequest request;
    request.set_request_id(absl::StrCat("study ", studies_));
    const v1::Spec& spec = *request.add_arms()->mutable_spec() = Specs()[*unanswered_];
    const absl::StatusOr<v1::SubmitReply> reply = process_->coordinator->Submit(request);
    ++tally_.commands;
    if (!reply.ok() || disk_.dead()) return;
    for (int i = 0; i < reply->runs_size(); ++i) {
      promises_[reply->runs(i)] = {*unanswered_, spec.seed() + i, spec.evolution().generations(),
                                   spec.evolution().generations()};
    }
    unanswered_.reset();
    ++studies_;
  }

  void Change() {
    if (promises_.empty()) return;
    auto& [id, run] =
        *std::next(promises_.begin(), random_.Below(static_cast<int>(promises_.size())));
    using Request = v1::ChangeRequest;
    Request request;
    const int choice = random_.Below(20);
    request.set_action(choice < 1    ? Request::CANCEL
                       : choice < 5  ? Request::PAUSE
                       : choice < 12 ? Request::RESUME
                                     : Request::EXTEND);
    request.set_generations(random_.Between(1, 3));
    request.mutable_filter()->set_run(id);
    const bool acknowledged = process_->coordinator->Change(request).ok() && !disk_.dead();
    ++tally_.commands;
    if (request.action() == Request::EXTEND) {
      run.most_planned += request.generations();
      run.least_planned += acknowledged ? request.generations() : 0;
    } else if (request.action() == Request::CANCEL) {
      run.may_be_cancelled = true;
      run.cancelled |= acknowledged;
    } else {
      run.paused = request.action() == Request::PAUSE && (acknowledged || run.paused);
    }
  }

  // What a reader has once seen, or a client has been told, must stay.
  absl::Status Look(bool may_fail) {
    const absl::StatusOr<std::unique_ptr<Sqlite>> db = OpenToRead(path_);
    if (!db.ok()) return may_fail && absl::IsInternal(db.status()) ? absl::OkStatus() : db.status();
    for (auto& [id, run] : promises_) {
      auto row = (*db)->Select(
          "SELECT state, planned_generations, generations, test_score IS NOT NULL AND EXISTS ("
          "SELECT 1 FROM champions WHERE run_id = id) FROM runs WHERE id = ?",
          id);
      const auto lost = [id = id](const char* what) {
        return absl::DataLossError(absl::StrCat("run ", id, " has lost ", what));
      };
      if (!row.Next())
        return may_fail && absl::IsInternal((*db)->TakeError()) ? absl::OkStatus()
                                                                : lost("its row");
      const RunState state = ParseRunState(row.Bytes(0));
      const bool cancelled = state == RunState::kCancelled;
      if (cancelled ? !run.may_be_cancelled : run.cancelled)
        return lost("or gained a cancellation");
      if (run.paused && (state == RunState::kQueued || state == RunState::kRunning))
        return lost("its pause");
      if (row.Integer(1) < run.least_planned || row.Integer(1) > run.most_planned)
        return lost("or gained an extension");
      if (row.Integer(2) < run.generations) return lost("generations");
      if (run.tested && row.Integer(3) == 0) return lost("its champion");
      run.generations = static_cast<int>(row.Integer(2));
      run.tested = row.Integer(3) != 0;
      if (!may_fail) run.cancelled = cancelled;
    }
    return absl::OkStatus();
  }

  // With no more faults. A run that five dying workers have failed is resumed, as its user would.
  absl::Status Finish() {
    disk_.Revive();
    disk_.FailAfter(0, 0);
    // Half of the schedules end with the coordinator that met the last faults, which must recover
    // by itself.
    if (process_ == nullptr || random_.Chance(0.5)) {
      Crash();
      disk_.Revive();
      RETURN_IF_ERROR(Start());
    }
    RETURN_IF_ERROR(Look(/*may_fail=*/true));
    if (!Settle()) return absl::DataLossError("the runs are stuck");
    v1::ChangeRequest resume;
    resume.set_action(v1::ChangeRequest::RESUME);
    RETURN_IF_ERROR(process_->coordinator->Change(resume).status());
    for (auto& [id, run] : promises_) run.paused = false;
    if (!Settle()) return absl::DataLossError("the runs are stuck");
    RETURN_IF_ERROR(process_->coordinator->Close());
    process_.reset();
    return Look(/*may_fail=*/false);
  }

  bool Settle() {
    for (int step = 0; step < kMostQuietSteps && !process_->coordinator->Idle(); ++step) Step();
    return process_->coordinator->Idle();
  }

  Random random_;
  Tally& tally_;
  const test::Scratch scratch_;
  const std::string path_ = scratch_.Path("simulated.db");
  Disk disk_;
  const bool rollback_;
  absl::Time now_ = absl::UnixEpoch();
  Evaluator evaluator_;
  std::unique_ptr<Process> process_;
  std::map<int64_t, Promise> promises_;
  std::optional<int> unanswered_;  // The kind of a study whose submit has had no answer.
  int studies_ = 0;
};

absl::StatusOr<std::vector<World::Ended>> Play(uint64_t seed, Tally& tally) {
  World world(seed, tally);
  RETURN_IF_ERROR(world.Play());
  return world.Results();
}

}  // namespace

absl::Status Simulate(uint64_t seed, Tally& tally) {
  static auto* undisturbed = new std::map<std::tuple<int, int64_t, int>, std::string>;
  ASSIGN_OR_RETURN(const std::vector<World::Ended> results, Play(seed, tally));
  for (const auto& [id, run, record] : results) {
    std::string& expected = (*undisturbed)[{run.kind, run.seed, run.generations}];
    if (Tally unused; expected.empty()) {
      ASSIGN_OR_RETURN(expected, World(1, unused).Undisturbed(run, run.generations));
    }
    if (record != expected)
      return absl::DataLossError(
          absl::StrCat("run ", id, " has other bits than an undisturbed one"));
    ++tally.runs;
  }
  return absl::OkStatus();
}

}  // namespace neuromod::simulation
