#include "server/store/transfer.h"

#include <sqlite3.h>

#include <cstdio>
#include <map>

#include "absl/strings/str_join.h"
#include "common/platform/files.h"
#include "common/spec/interface.h"
#include "common/spec/resolve.h"
#include "server/store/populations.h"
#include "server/store/records.h"
#include "server/store/schema.h"

namespace neuromod {
namespace {

// Copies rows. The columns are those of `to`, so nothing in the other file becomes SQL.
class Copier {
 public:
  Copier(Sqlite& from, Sqlite& to) : from_(from), to_(to) {}

  absl::Status CopyStudy(int64_t study) {
    RETURN_IF_ERROR(CheckExists(from_, 0, study));
    int64_t here = 0;
    for (auto row = from_.Select(
             "SELECT origin, name, created_at, note, request_id FROM studies WHERE id = ?", study);
         row.Next();) {
      here = to_.Integer("SELECT id FROM studies WHERE origin = ?", row.Bytes(0));
      if (here != 0) break;
      here = to_.Integer(
          "INSERT INTO studies (origin, name, created_at, note, request_id) VALUES (?, ?, ?, ?, "
          "nullif(?5, (SELECT request_id FROM studies WHERE request_id = ?5))) RETURNING id",
          row.Values(0));
    }
    reply_.add_studies(here);
    for (auto row =
             from_.Select("SELECT task_json, digest FROM programs WHERE study_id = ?", study);
         row.Next();) {
      to_.Run("INSERT OR IGNORE INTO programs VALUES (?, ?, ?)", here, row.Values(0));
    }
    for (auto row =
             from_.Select("SELECT id, origin FROM runs WHERE study_id = ? ORDER BY id", study);
         row.Next();) {
      if (to_.Integer("SELECT count(*) FROM runs WHERE origin = ?", row.Bytes(1)) > 0) {
        reply_.set_known(reply_.known() + 1);
      } else {
        CopyRun(row.Integer(0), here);
      }
    }
    return absl::OkStatus();
  }

  // An analysis names its champion's run, if that has come too.
  v1::ImportReply Finish() {
    for (const auto& [run, here] : copied_) {
      CatchUp(to_, here);
      auto source = from_.Select(
          "SELECT origin FROM runs WHERE id = (SELECT source_run_id FROM runs WHERE id = ?)", run);
      const std::string origin = source.Next() ? source.Bytes(0) : "";
      to_.Run(
          "UPDATE runs SET source_run_id = (SELECT id FROM runs WHERE origin = ?), pause_at = "
          "NULL, "
          "state = iif(state IN ('queued', 'running'), 'paused', state) WHERE id = ?",
          origin, here);
    }
    reply_.set_added(std::ssize(copied_));
    return reply_;
  }

 private:
  // The rows of a table with `key`, given `value` in its column `owner`. Returns the last one's
  // rowid.
  int64_t CopyRows(const std::string& table, const std::string& key, int64_t id,
                   const std::string& owner, int64_t value) {
    std::vector<std::string> columns;
    for (auto row = to_.Select("SELECT name FROM pragma_table_info(?) WHERE name NOT IN (?, ?)",
                               table, key, owner);
         row.Next();) {
      columns.push_back(row.Bytes(0));
    }
    const std::string names = absl::StrJoin(columns, ", ");
    const char* insert = to_.Keep(
        absl::StrCat("INSERT INTO ", table, " (", owner, ", ", names, ") VALUES (",
                     absl::StrJoin(std::vector<std::string>(columns.size() + 1, "?"), ", "), ")"));
    for (auto row = from_.Select(
             from_.Keep(absl::StrCat("SELECT ", names, " FROM ", table, " WHERE ", key, " = ?")),
             id);
         row.Next();) {
      to_.Run(insert, value, row.Values(0));
    }
    return sqlite3_last_insert_rowid(to_.handle());
  }

  void CopyRun(int64_t run, int64_t study) {
    const int64_t here = copied_[run] = CopyRows("runs", "id", run, "study_id", study);
    for (const char* table : kTablesOfRun) CopyRows(table, "run_id", run, "run_id", here);
    for (auto row = from_.Select(
             "SELECT hash FROM datasets, runs WHERE id = ? AND instr(spec_json, hash)", run);
         row.Next();) {
      if (to_.Integer("SELECT count(*) FROM datasets WHERE hash = ?", row.Bytes(0)) > 0) continue;
      auto dataset = from_.Select("SELECT hash, bytes FROM datasets WHERE hash = ?", row.Bytes(0));
      if (dataset.Next()) to_.Run("INSERT INTO datasets VALUES (?, ?)", dataset.Values(0));
    }
  }

  Sqlite &from_, &to_;
  std::map<int64_t, int64_t> copied_;  // The ids of runs there, and here.
  v1::ImportReply reply_;
};

absl::Status CheckRows(Sqlite& db) {
  if (db.Integer("SELECT count(*) FROM main.sqlite_schema WHERE type = 'view' AND (name IN (SELECT "
                 "value FROM json_each(?)) OR name IN ('studies', 'runs', 'datasets', 'programs'))",
                 absl::StrCat("[\"", absl::StrJoin(kTablesOfRun, "\", \""), "\"]")) > 0) {
    return BadInput("one of its tables is a view");
  }
  if (auto row = db.Select("PRAGMA integrity_check(1)"); row.Next() && row.Bytes(0) != "ok")
    return BadInput(row.Bytes(0));
  for (const char* table : kTablesOfRun)
    db.Run(db.Keep(absl::StrCat("SELECT run_id FROM ", table, " LIMIT 0")));
  for (auto row = db.Select("SELECT hash, bytes FROM datasets"); row.Next();) {
    if (DatasetHash(row.Bytes(1)) != row.Bytes(0))
      return BadInput("a data set does not match its hash");
  }
  for (auto row = db.Select(R"sql(
SELECT id, task, origin IS NOT NULL AND study_id IN (SELECT id FROM studies WHERE origin IS NOT NULL)
  AND state IN ('queued', 'running', 'paused', 'done', 'cancelled', 'failed')
  AND generations = (SELECT count(*) FROM generations WHERE run_id = id) FROM runs)sql");
       row.Next();) {
    ASSIGN_OR_RETURN(const v1::Spec spec, ReadSpec(db, row.Integer(0)));
    const DatasetKey dataset = DatasetOf(spec);
    if (row.Integer(2) == 0 || row.Bytes(1) != TaskName(spec) ||
        (!dataset.value.empty() && !dataset.is_hash())) {
      return BadInput("the rows of run ", row.Integer(0), " do not agree");
    }
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status CheckForImport(Sqlite& db, const std::string& path) {
  db.Script("PRAGMA trusted_schema = OFF");
  const absl::Status status = db.Read([&] { return CheckRows(db); });
  return status.ok() || absl::IsAborted(status)
             ? status
             : BadInput(path, " is damaged, and nothing was imported: ", status.message());
}

absl::StatusOr<v1::ImportReply> CopyStudies(Sqlite& from, std::vector<int64_t> studies,
                                            Sqlite& to) {
  if (studies.empty()) {
    for (auto row = from.Select(
             "SELECT id FROM studies WHERE id IN (SELECT study_id FROM runs) ORDER BY id");
         row.Next();)
      studies.push_back(row.Integer(0));
  }
  Copier copier(from, to);
  for (const int64_t study : studies) RETURN_IF_ERROR(copier.CopyStudy(study));
  v1::ImportReply reply = copier.Finish();
  RETURN_IF_ERROR(from.TakeError());
  return reply;
}

absl::Status ExportStudies(Sqlite& from, const std::vector<int64_t>& studies,
                           const std::string& path) {
  std::remove(path.c_str());
  MakeFile(path);
  ASSIGN_OR_RETURN(const auto to, Sqlite::Open(path, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE));
  if (!studies.empty()) {
    RETURN_IF_ERROR(Migrate(*to, 0));
    return from.Read(
        [&] { return to->Write([&] { return CopyStudies(from, studies, *to).status(); }); });
  }
  sqlite3_backup* backup = sqlite3_backup_init(to->handle(), "main", from.handle(), "main");
  const int code =
      backup == nullptr ? sqlite3_errcode(to->handle()) : sqlite3_backup_step(backup, -1);
  sqlite3_backup_finish(backup);
  if (code != SQLITE_DONE)
    return absl::InternalError(absl::StrCat("cannot copy the database: ", sqlite3_errstr(code)));
  ASSIGN_OR_RETURN(const int format, FormatOf(*to, path));
  to->Script(absl::StrCat(format > 1 ? "UPDATE upkeep SET log_needed = 0;" : "",
                          "PRAGMA journal_mode = DELETE"));
  return to->TakeError();
}

}  // namespace neuromod
