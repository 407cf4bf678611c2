#include "server/store/store.h"

#include "server/store/changes.h"
#include "server/store/edits.h"
#include "server/store/populations.h"
#include "server/store/programs.h"
#include "server/store/records.h"
#include "server/store/transfer.h"
#include "server/store/updates.h"

namespace neuromod {
namespace {

using RunIds = std::vector<int64_t>;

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

absl::Status Store::Establish() {
  const absl::MutexLock lock(&mutex_);
  return writer_->Establish();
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
  return writer_->Read([&] { return body(db); });
}

absl::Status Store::Write(const Body& body) {
  const absl::MutexLock lock(&mutex_);
  Sqlite& db = writer_->db();
  return writer_->Write([&] { return body(db); });
}

template <typename T>
absl::StatusOr<T> Store::ValueOf(absl::Status (Store::*transaction)(const Body&),
                                 const std::function<absl::StatusOr<T>(Sqlite&)>& body) {
  absl::StatusOr<T> value;
  RETURN_IF_ERROR((this->*transaction)([&](Sqlite& db) { return (value = body(db)).status(); }));
  return value;
}

absl::StatusOr<RunIds> Store::Affected(const v1::ChangeRequest& request) {
  return ValueOf<RunIds>(&Store::Read, [&](Sqlite& db) { return AffectedRuns(db, request); });
}

absl::Status Store::Change(const v1::ChangeRequest& request, const RunIds& runs) {
  return Write([&](Sqlite& db) {
    ApplyChange(db, request, runs);
    return absl::OkStatus();
  });
}

absl::Status Store::StopRuns(const std::map<int64_t, std::string>& errors) {
  return Write([&](Sqlite& db) {
    for (const auto& [run, error] : errors) StopRun(db, run, error);
    return absl::OkStatus();
  });
}

absl::StatusOr<v1::SubmitReply> Store::AddStudy(const v1::SubmitRequest& request) {
  return ValueOf<v1::SubmitReply>(&Store::Write,
                                  [&](Sqlite& db) { return neuromod::AddStudy(db, request); });
}

absl::StatusOr<RunIds> Store::RunsToEdit(const v1::RunFilter& filter) {
  return ValueOf<RunIds>(&Store::Read,
                         [&](Sqlite& db) { return neuromod::RunsToEdit(db, filter); });
}

absl::StatusOr<v1::ChangeReply> Store::Edit(const v1::EditRequest& request) {
  const auto runs =
      ValueOf<RunIds>(&Store::Write, [&](Sqlite& db) { return ApplyEdit(db, request); });
  RETURN_IF_ERROR(runs.status());
  const absl::MutexLock lock(&mutex_);
  const absl::Status shrunk = request.erase() ? writer_->Shrink() : absl::OkStatus();
  if (request.erase() || request.has_note()) writer_->TruncateLog();
  RETURN_IF_ERROR(InContext("it is deleted, but the file could not shrink", shrunk));
  v1::ChangeReply reply;
  reply.mutable_runs()->Add(runs->begin(), runs->end());
  return reply;
}

absl::StatusOr<RunIds> Store::RunsOfSharedStudies(Sqlite& from) {
  return ValueOf<RunIds>(&Store::Read,
                         [&](Sqlite& db) { return neuromod::RunsOfSharedStudies(from, db); });
}

absl::StatusOr<v1::ImportReply> Store::Import(Sqlite& from) {
  absl::StatusOr<v1::ImportReply> reply;
  RETURN_IF_ERROR(from.Read([&] {
    reply = ValueOf<v1::ImportReply>(&Store::Write,
                                     [&](Sqlite& db) { return ImportStudies(from, db); });
    return reply.status();
  }));
  return reply;
}

absl::Status Store::Commit(const std::map<int64_t, RunUpdate>& updates) {
  return Write([&](Sqlite& db) {
    for (const auto& [run, update] : updates) WriteUpdate(db, run, update);
    return absl::OkStatus();
  });
}

absl::StatusOr<RunIds> Store::Behind(RunIds runs) {
  return ValueOf<RunIds>(&Store::Read, [&](Sqlite& db) {
    std::erase_if(runs, [&](int64_t run) {
      return db.Integer("SELECT 1 FROM scores WHERE run_id = ?", run) == 0;
    });
    return runs;
  });
}

absl::Status Store::AddCheckpoints(
    const std::map<int64_t, std::shared_ptr<const PopulationRows>>& runs) {
  return Write([&](Sqlite& db) {
    for (const auto& [run, rows] : runs) {
      if (db.Integer("SELECT max(generation) FROM scores WHERE run_id = ?", run) ==
          rows->generation)
        WriteCheckpoint(db, run, *rows);
    }
    return absl::OkStatus();
  });
}

absl::Status Store::AddDataset(const std::string& hash, absl::string_view bytes) {
  return Write([&](Sqlite& db) {
    db.Run("INSERT OR IGNORE INTO datasets VALUES (?, ?)", hash, Blob{bytes});
    return absl::OkStatus();
  });
}

absl::StatusOr<std::vector<Unfinished>> Store::ListUnfinished(int64_t first, int64_t last) {
  return ValueOf<std::vector<Unfinished>>(&Store::Read, [&](Sqlite& db) {
    std::vector<Unfinished> runs;
    for (auto row = db.Select("SELECT id, study_id, task, spec_json ->> '$.evolution.population', "
                              "pause_at FROM runs WHERE id "
                              "BETWEEN ? AND ? AND state IN ('queued', 'running') ORDER BY id",
                              first, last);
         row.Next();) {
      runs.push_back({row.Integer(0), row.Integer(1), row.Bytes(2),
                      static_cast<int>(row.Integer(3)),
                      row.IsNull(4) ? absl::InfiniteFuture()
                                    : absl::UnixEpoch() + absl::Seconds(row.Real(4))});
    }
    return runs;
  });
}

absl::StatusOr<Checkpoint> Store::Load(int64_t run, bool in_any_state) {
  Checkpoint checkpoint;
  RETURN_IF_ERROR(Read([&](Sqlite& db) {
    if (!in_any_state &&
        db.Integer("SELECT state IN ('queued', 'running') FROM runs WHERE id = ?", run) == 0) {
      return absl::CancelledError("the run has ended");
    }
    ASSIGN_OR_RETURN(checkpoint.spec, ReadSpec(db, run));
    ASSIGN_OR_RETURN(checkpoint.program, ReadExpectedProgram(db, run));
    const int64_t generations = db.Integer("SELECT generations FROM runs WHERE id = ?", run);
    if (generations > 0) RETURN_IF_ERROR(ReadCheckpoint(db, run, checkpoint));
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
