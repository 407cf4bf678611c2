#include "server/store/store.h"

#include "absl/time/clock.h"
#include "common/base/version.h"
#include "common/rpc/run_state.h"
#include "common/spec/interface.h"
#include "common/spec/resolve.h"
#include "common/text/bind.h"
#include "common/text/json.h"
#include "server/store/records.h"
#include "server/store/updates.h"

namespace neuromod {
namespace {

template <typename T>
std::optional<T> Unless(bool absent, T value) {
  return absent ? std::nullopt : std::optional<T>(std::move(value));
}

// As runs.pause_at has it.
std::optional<double> PauseAt(double time_limit) {
  return Unless(time_limit == 0,
                absl::ToDoubleSeconds(absl::Now() - absl::UnixEpoch()) + time_limit);
}

absl::Status AddArm(Sqlite& db, int64_t study, const v1::Arm& arm, std::optional<double> pause_at) {
  const DatasetKey dataset = DatasetOf(arm.spec());
  if (!dataset.value.empty() &&
      db.Integer("SELECT count(*) FROM datasets WHERE hash = ?", dataset.value) == 0) {
    return BadInput(dataset.key, ": the database holds no data set '", dataset.value, "'");
  }
  if (const v1::EvolutionSpec& keys = arm.spec().evolution();
      (keys.has_seed_file() || keys.has_seed_run() || keys.has_seed_genomes()) &&
      db.Integer("SELECT count(*) FROM datasets WHERE hash = ?", keys.seed_genomes()) == 0) {
    return BadInput("evolution.seed_genomes: the database holds no data set '", keys.seed_genomes(),
                    "'; the client makes one from seed_file or seed_run");
  }
  const int64_t source = arm.source_run_id();
  if (source != 0) RETURN_IF_ERROR(CheckExists(db, source, 0));
  v1::Spec spec = arm.spec();
  spec.set_repeats(1);
  for (int repeat = 0; repeat < arm.spec().repeats(); ++repeat) {
    spec.set_seed(arm.spec().seed() + repeat);
    const int64_t run = db.Integer(
        "INSERT INTO runs (study_id, name, arm, task, seed, planned_generations, source_run_id, "
        "version, spec_json, pause_at) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?) RETURNING id",
        study, spec.name(), arm.label(), TaskName(spec), spec.seed(),
        arm.subjects().empty() ? PlanGenerations(spec) : 0, Unless(source == 0, source), Version(),
        Dump(ToJson(spec)), pause_at);
    for (int i = 0; i < arm.subjects_size(); ++i) {
      db.Run("INSERT INTO subjects VALUES (?, ?, ?, ?)", run, i, arm.subjects(i).label(),
             Dump(ToJson(arm.subjects(i).network())));
    }
  }
  return absl::OkStatus();
}

// Why an action does not apply to a run, or null. Asking for what already holds is no error.
const char* Obstacle(const v1::ChangeRequest& request, RunState state, bool reached_stop,
                     int64_t planned, bool end_unknown) {
  if (state == RunState::kCancelled && request.action() != v1::ChangeRequest::CANCEL) {
    return "was cancelled, which is final";
  }
  switch (request.action()) {
    case v1::ChangeRequest::PAUSE:
      return state == RunState::kDone     ? "is already done"
             : state == RunState::kFailed ? "has failed"
                                          : nullptr;
    case v1::ChangeRequest::CANCEL:
      return state == RunState::kDone ? "is already done" : nullptr;
    case v1::ChangeRequest::EXTEND:
      if (planned == 0) return "only tests networks, and has no generations";
      if (reached_stop)
        return "has reached evolution.stop_at, and would stop again at once; seed a new run from "
               "it with evolution.seed_run";
      if (end_unknown) {
        return "has not yet spent evolution.max_actions, so its last generation is not known; "
               "extend it once it is done";
      }
      return planned + request.generations() > kMaxGenerations
                 ? "would pass the limit of 100000000 generations"
                 : nullptr;
    default:
      return nullptr;
  }
}

// The run is planned by its generations from here on, so it loses any budget. It keeps its champion
// and its tests until it has new ones.
void Extend(Sqlite& db, int64_t run, int generations) {
  db.Run(R"sql(
UPDATE runs SET planned_generations = planned_generations + ?2,
  spec_json = json_remove(json_set(spec_json, '$.evolution.generations', planned_generations + ?2),
                          '$.evolution.max_lifetimes', '$.evolution.max_actions'),
  pause_at = iif(state = 'done', NULL, pause_at),
  state = iif(state = 'done', 'queued', state), finished_at = NULL
WHERE id = ?1)sql",
         run, generations);
}

std::shared_ptr<const Population> LoadPopulation(Sqlite& db, int64_t run, int generation) {
  std::vector<Genome> genomes;
  std::vector<double> fitness;
  for (auto row = db.Select("SELECT fitness, genome FROM individuals WHERE run_id = ? AND "
                            "generation = ? ORDER BY position",
                            run, generation);
       row.Next();) {
    fitness.push_back(row.Real(0));
    genomes.push_back(row.Bytes(1));
  }
  auto population = std::make_shared<Population>(
      Population{generation, std::make_shared<Brood>(std::move(genomes)), std::move(fitness)});
  if (auto row = db.Select("SELECT state FROM searches WHERE run_id = ?", run); row.Next()) {
    population->search_state = row.Bytes(0);
  }
  if (auto row = db.Select(
          "SELECT lifetimes, actions FROM generations WHERE run_id = ? AND generation = ?", run,
          generation);
      row.Next()) {
    population->spent = {row.Integer(0), Unless(row.IsNull(1), row.Integer(1))};
  }
  return population;
}

absl::StatusOr<std::vector<std::string>> LoadSeeds(Sqlite& db, const std::string& hash) {
  v1::SeedGenomes seeds;
  auto row = db.Select("SELECT bytes FROM datasets WHERE hash = ?", hash);
  if (!row.Next() || !seeds.ParseFromString(row.Bytes(0)) || seeds.genomes().empty()) {
    return BadInput("evolution.seed_genomes: data set ", hash, " holds no genomes");
  }
  return std::vector<std::string>(seeds.genomes().begin(), seeds.genomes().end());
}

}  // namespace

absl::StatusOr<std::unique_ptr<Store>> Store::Open(const std::string& path,
                                                   const std::string& holder, bool brief) {
  ASSIGN_OR_RETURN(auto writer, Writer::Open(path, holder, brief));
  return std::unique_ptr<Store>(new Store(std::move(writer)));
}

absl::Status Store::CheckFile() {
  const absl::MutexLock lock(&mutex_);
  return writer_->CheckFile();
}

void Store::Tend() {
  const absl::MutexLock lock(&mutex_);
  writer_->Tend();
}

absl::StatusOr<v1::SubmitReply> Store::AddStudy(const v1::SubmitRequest& request) {
  const absl::MutexLock lock(&mutex_);
  v1::SubmitReply reply;
  RETURN_IF_ERROR(writer_->Write([&] {
    const std::string& id = request.request_id();
    int64_t study = db_->Integer("SELECT id FROM studies WHERE request_id = ?", id);
    if (study == 0) {
      study = db_->Integer("INSERT INTO studies (name, request_id) VALUES (?, ?) RETURNING id",
                           request.arms(0).spec().name(), Unless(id.empty(), id));
      for (const v1::Arm& arm : request.arms())
        RETURN_IF_ERROR(AddArm(*db_, study, arm, PauseAt(request.time_limit())));
    }
    reply.set_study(study);
    for (auto row = db_->Select("SELECT id FROM runs WHERE study_id = ? ORDER BY id", study);
         row.Next();) {
      reply.add_runs(row.Integer(0));
    }
    return absl::OkStatus();
  }));
  return reply;
}

absl::StatusOr<std::vector<int64_t>> Store::Affected(const v1::ChangeRequest& request) {
  const absl::MutexLock lock(&mutex_);
  std::vector<int64_t> runs;
  RETURN_IF_ERROR(db_->Read([&] {
    const v1::RunFilter& filter = request.filter();
    RETURN_IF_ERROR(CheckExists(*db_, filter.run(), filter.study()));
    for (auto row = db_->Select(
             "SELECT id, state, reached_stop, planned_generations, generations < "
             "planned_generations AND spec_json ->> '$.evolution.max_actions' IS NOT NULL FROM "
             "runs WHERE ?1 IN (0, id) AND "
             "?2 IN (0, study_id) AND (NOT ?3 OR state IN ('queued', 'running')) ORDER BY id",
             filter.run(), filter.study(), int{filter.active()});
         row.Next();) {
      const char* obstacle = Obstacle(request, ParseRunState(row.Bytes(1)), row.Integer(2) != 0,
                                      row.Integer(3), row.Integer(4) != 0);
      if (obstacle == nullptr) {
        runs.push_back(row.Integer(0));
      } else if (filter.run() != 0) {
        return BadInput("run ", filter.run(), " ", obstacle);
      }
    }
    return absl::OkStatus();
  }));
  return runs;
}

absl::Status Store::Change(const v1::ChangeRequest& request, const std::vector<int64_t>& runs) {
  const absl::MutexLock lock(&mutex_);
  return writer_->Write([&] {
    for (const int64_t run : runs) {
      if (request.new_program()) {
        db_->Run("DELETE FROM programs WHERE study_id = (SELECT study_id FROM runs WHERE id = ?)",
                 run);
      }
      if (request.action() == v1::ChangeRequest::PAUSE) {
        db_->Run("UPDATE runs SET state = 'paused' WHERE id = ? AND state IN ('queued', 'running')",
                 run);
      } else if (request.action() == v1::ChangeRequest::RESUME) {
        db_->Run(
            "UPDATE runs SET state = 'queued', error = NULL, finished_at = NULL WHERE id = ? AND "
            "state IN ('paused', 'failed')",
            run);
        db_->Run("UPDATE runs SET pause_at = ? WHERE id = ? AND state IN ('queued', 'running')",
                 PauseAt(request.time_limit()), run);
      } else if (request.action() == v1::ChangeRequest::CANCEL) {
        db_->Run(
            "UPDATE runs SET state = 'cancelled', finished_at = datetime() WHERE id = ? AND "
            "state NOT IN ('done', 'cancelled')",
            run);
      } else {
        Extend(*db_, run, request.generations());
      }
    }
    return absl::OkStatus();
  });
}

absl::Status Store::Commit(const std::map<int64_t, RunUpdate>& updates) {
  const absl::MutexLock lock(&mutex_);
  return writer_->Write([&] {
    for (const auto& [run, update] : updates) WriteUpdate(*db_, run, update);
    return absl::OkStatus();
  });
}

absl::Status Store::AddDataset(const std::string& hash, absl::string_view bytes) {
  const absl::MutexLock lock(&mutex_);
  return writer_->Write([&] {
    db_->Run("INSERT OR IGNORE INTO datasets VALUES (?, ?)", hash, Blob{bytes});
    return absl::OkStatus();
  });
}

absl::StatusOr<std::vector<Unfinished>> Store::ListUnfinished(int64_t first, int64_t last) {
  const absl::MutexLock lock(&mutex_);
  std::vector<Unfinished> runs;
  for (auto row = db_->Select("SELECT id, study_id, task, spec_json ->> '$.evolution.population', "
                              "pause_at FROM runs WHERE id "
                              "BETWEEN ? AND ? AND state IN ('queued', 'running') ORDER BY id",
                              first, last);
       row.Next();) {
    runs.push_back(
        {row.Integer(0), row.Integer(1), row.Bytes(2), static_cast<int>(row.Integer(3)),
         row.IsNull(4) ? absl::InfiniteFuture() : absl::UnixEpoch() + absl::Seconds(row.Real(4))});
  }
  RETURN_IF_ERROR(db_->TakeError());
  return runs;
}

absl::StatusOr<Checkpoint> Store::Load(int64_t run) {
  const absl::MutexLock lock(&mutex_);
  Checkpoint checkpoint;
  RETURN_IF_ERROR(db_->Read([&] {
    if (db_->Integer("SELECT state IN ('queued', 'running') FROM runs WHERE id = ?", run) == 0) {
      return absl::CancelledError("the run has ended");
    }
    ASSIGN_OR_RETURN(checkpoint.spec, ReadSpec(*db_, run));
    if (auto row = db_->Select("SELECT digest FROM runs JOIN programs USING (study_id) WHERE id = "
                               "? AND task_json = spec_json -> '$.task'",
                               run);
        row.Next()) {
      checkpoint.program = row.Bytes(0);
    }
    const int64_t generations = db_->Integer("SELECT generations FROM runs WHERE id = ?", run);
    if (generations > 0) checkpoint.population = LoadPopulation(*db_, run, generations - 1);
    if (const auto& keys = checkpoint.spec.evolution();
        keys.has_seed_genomes() && (generations == 0 || keys.has_restart_every())) {
      ASSIGN_OR_RETURN(checkpoint.seeds, LoadSeeds(*db_, keys.seed_genomes()));
    }
    for (auto row = db_->Select(
             "SELECT label, network_json FROM subjects WHERE run_id = ? ORDER BY test", run);
         row.Next();) {
      v1::Subject& subject = checkpoint.subjects.emplace_back();
      subject.set_label(row.Bytes(0));
      RETURN_IF_ERROR(BindJson(row.Bytes(1), "a stored network", *subject.mutable_network()));
    }
    return absl::OkStatus();
  }));
  return checkpoint;
}

}  // namespace neuromod
