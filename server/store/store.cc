#include "server/store/store.h"

#include "absl/time/clock.h"
#include "common/base/version.h"
#include "common/rpc/run_state.h"
#include "common/spec/interface.h"
#include "common/spec/resolve.h"
#include "common/text/bind.h"
#include "common/text/json.h"
#include "server/store/edits.h"
#include "server/store/populations.h"
#include "server/store/records.h"
#include "server/store/transfer.h"
#include "server/store/updates.h"

namespace neuromod {
namespace {

// A population counts as at least so many rows to write: where it is small, genomes tend to be
// large.
constexpr size_t kLeastRowsCounted = 250;

// As runs.pause_at has it.
std::optional<double> PauseAt(double time_limit) {
  return Unless(time_limit == 0,
                absl::ToDoubleSeconds(absl::Now() - absl::UnixEpoch()) + time_limit);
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

absl::Status Store::Read(const Body& body) {
  const absl::MutexLock lock(&mutex_);
  Sqlite& db = writer_->db();
  return db.Read([&] { return body(db); });
}

absl::Status Store::Write(const Body& body) {
  const absl::MutexLock lock(&mutex_);
  Sqlite& db = writer_->db();
  return writer_->Write([&] { return body(db); });
}

absl::StatusOr<v1::SubmitReply> Store::AddStudy(const v1::SubmitRequest& request) {
  v1::SubmitReply reply;
  RETURN_IF_ERROR(Write([&](Sqlite& db) {
    const std::string& id = request.request_id();
    int64_t study = db.Integer("SELECT id FROM studies WHERE request_id = ?", id);
    if (study == 0) {
      study = db.Integer(
          "INSERT INTO studies (name, request_id, origin) VALUES (?, ?, hex(randomblob(16))) "
          "RETURNING id",
          request.arms(0).spec().name(), Unless(id.empty(), id));
      for (const v1::Arm& arm : request.arms())
        RETURN_IF_ERROR(AddArm(db, study, arm, PauseAt(request.time_limit())));
    }
    reply.set_study(study);
    for (auto row = db.Select("SELECT id FROM runs WHERE study_id = ? ORDER BY id", study);
         row.Next();) {
      reply.add_runs(row.Integer(0));
    }
    return absl::OkStatus();
  }));
  return reply;
}

absl::StatusOr<std::vector<int64_t>> Store::Affected(const v1::ChangeRequest& request) {
  std::vector<int64_t> runs;
  RETURN_IF_ERROR(Read([&](Sqlite& db) {
    const v1::RunFilter& filter = request.filter();
    RETURN_IF_ERROR(CheckExists(db, filter.run(), filter.study()));
    for (auto row = db.Select(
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
  return Write([&](Sqlite& db) {
    for (const int64_t run : runs) {
      if (request.new_program()) {
        db.Run("DELETE FROM programs WHERE study_id = (SELECT study_id FROM runs WHERE id = ?)",
               run);
      }
      if (request.action() == v1::ChangeRequest::PAUSE) {
        db.Run("UPDATE runs SET state = 'paused' WHERE id = ? AND state IN ('queued', 'running')",
               run);
      } else if (request.action() == v1::ChangeRequest::RESUME) {
        db.Run(
            "UPDATE runs SET state = 'queued', error = NULL, finished_at = NULL WHERE id = ? AND "
            "state IN ('paused', 'failed')",
            run);
        db.Run("UPDATE runs SET pause_at = ? WHERE id = ? AND state IN ('queued', 'running')",
               PauseAt(request.time_limit()), run);
      } else if (request.action() == v1::ChangeRequest::CANCEL) {
        db.Run(
            "UPDATE runs SET state = 'cancelled', finished_at = datetime() WHERE id = ? AND "
            "state NOT IN ('done', 'cancelled')",
            run);
      } else {
        Extend(db, run, request.generations());
      }
    }
    return absl::OkStatus();
  });
}

absl::StatusOr<std::vector<int64_t>> Store::RunsToEdit(const v1::RunFilter& filter) {
  std::vector<int64_t> runs;
  RETURN_IF_ERROR(Read([&](Sqlite& db) {
    ASSIGN_OR_RETURN(runs, neuromod::RunsToEdit(db, filter));
    return absl::OkStatus();
  }));
  return runs;
}

absl::StatusOr<v1::ChangeReply> Store::Edit(const v1::EditRequest& request) {
  v1::ChangeReply reply;
  RETURN_IF_ERROR(Write([&](Sqlite& db) {
    ASSIGN_OR_RETURN(const std::vector<int64_t> runs, ApplyEdit(db, request));
    reply.mutable_runs()->Add(runs.begin(), runs.end());
    return absl::OkStatus();
  }));
  const absl::MutexLock lock(&mutex_);
  if (request.erase())
    RETURN_IF_ERROR(InContext("it is deleted, but the file could not shrink", writer_->Shrink()));
  return reply;
}

absl::StatusOr<v1::ImportReply> Store::Import(Sqlite& from) {
  v1::ImportReply reply;
  RETURN_IF_ERROR(from.Read([&] {
    return Write([&](Sqlite& db) {
      ASSIGN_OR_RETURN(reply, CopyStudies(from, {}, db));
      return absl::OkStatus();
    });
  }));
  return reply;
}

absl::Status Store::Commit(const std::map<int64_t, RunUpdate>& updates, size_t rows_to_spare) {
  size_t rows = 0;
  for (const auto& [run, update] : updates) {
    if (const size_t optional = update.OptionalRows())
      rows += std::max(optional, kLeastRowsCounted);
  }
  return Write([&](Sqlite& db) {
    for (const auto& [run, update] : updates) WriteUpdate(db, run, update, rows > rows_to_spare);
    return absl::OkStatus();
  });
}

absl::Status Store::CatchUp(const std::vector<int64_t>& runs) {
  constexpr size_t kRunsAtOnce = 20;  // Other runs' commits get their turn in between.
  std::vector<int64_t> behind;
  RETURN_IF_ERROR(Read([&](Sqlite& db) {
    std::ranges::copy_if(runs, std::back_inserter(behind),
                         [&](int64_t run) { return IsBehind(db, run); });
    return absl::OkStatus();
  }));
  for (size_t first = 0; first < behind.size(); first += kRunsAtOnce) {
    RETURN_IF_ERROR(Write([&](Sqlite& db) {
      for (const int64_t run : absl::MakeSpan(behind).subspan(first, kRunsAtOnce))
        neuromod::CatchUp(db, run);
      return absl::OkStatus();
    }));
  }
  return absl::OkStatus();
}

absl::Status Store::AddDataset(const std::string& hash, absl::string_view bytes) {
  return Write([&](Sqlite& db) {
    db.Run("INSERT OR IGNORE INTO datasets VALUES (?, ?)", hash, Blob{bytes});
    return absl::OkStatus();
  });
}

absl::StatusOr<std::vector<Unfinished>> Store::ListUnfinished(int64_t first, int64_t last) {
  const absl::MutexLock lock(&mutex_);
  Sqlite& db = writer_->db();
  std::vector<Unfinished> runs;
  for (auto row = db.Select("SELECT id, study_id, task, spec_json ->> '$.evolution.population', "
                            "pause_at FROM runs WHERE id "
                            "BETWEEN ? AND ? AND state IN ('queued', 'running') ORDER BY id",
                            first, last);
       row.Next();) {
    runs.push_back(
        {row.Integer(0), row.Integer(1), row.Bytes(2), static_cast<int>(row.Integer(3)),
         row.IsNull(4) ? absl::InfiniteFuture() : absl::UnixEpoch() + absl::Seconds(row.Real(4))});
  }
  RETURN_IF_ERROR(db.TakeError());
  return runs;
}

absl::StatusOr<Checkpoint> Store::Load(int64_t run) {
  Checkpoint checkpoint;
  RETURN_IF_ERROR(Read([&](Sqlite& db) {
    if (db.Integer("SELECT state IN ('queued', 'running') FROM runs WHERE id = ?", run) == 0) {
      return absl::CancelledError("the run has ended");
    }
    ASSIGN_OR_RETURN(checkpoint.spec, ReadSpec(db, run));
    if (auto row = db.Select("SELECT digest FROM runs JOIN programs USING (study_id) WHERE id = "
                             "? AND task_json = spec_json -> '$.task'",
                             run);
        row.Next()) {
      checkpoint.program.set_digest(row.Bytes(0));
    }
    const int64_t generations = db.Integer("SELECT generations FROM runs WHERE id = ?", run);
    if (generations > 0) {
      ASSIGN_OR_RETURN(checkpoint.population, LoadPopulation(db, run));
    }
    if (const auto& keys = checkpoint.spec.evolution();
        keys.has_seed_genomes() && (generations == 0 || keys.has_restart_every())) {
      ASSIGN_OR_RETURN(checkpoint.seeds, LoadSeeds(db, keys.seed_genomes()));
    }
    ASSIGN_OR_RETURN(checkpoint.subjects, ReadSubjects(db, run));
    return absl::OkStatus();
  }));
  return checkpoint;
}

}  // namespace neuromod
