#include "server/store/transfer.h"

#include <sqlite3.h>

#include <algorithm>
#include <filesystem>

#include "absl/strings/str_join.h"
#include "absl/strings/strip.h"
#include "common/spec/interface.h"
#include "common/spec/resolve.h"
#include "server/store/copier.h"
#include "server/store/records.h"
#include "server/store/schema.h"
#include "server/store/side_files.h"

namespace neuromod {
namespace {

// A draft that fails is thrown away, so it needs no journal.
absl::StatusOr<std::unique_ptr<Sqlite>> OpenDraft(const std::string& path) {
  ASSIGN_OR_RETURN(auto db, Sqlite::Open(path, SQLITE_OPEN_READWRITE));
  db->Script("PRAGMA journal_mode = OFF");
  return db;
}

// An earlier try may have written to it.
void EmptyDraft(const std::string& path) {
  std::error_code error;  // Writing will fail with the cause.
  std::filesystem::resize_file(path, 0, error);
}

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

absl::StatusOr<std::vector<int64_t>> RunsOfSharedStudies(Sqlite& from, Sqlite& to) {
  std::vector<int64_t> runs;
  for (auto row = from.Select("SELECT origin FROM studies"); row.Next();) {
    const int64_t study = to.Integer("SELECT id FROM studies WHERE origin = ?", row.Bytes(0));
    std::ranges::copy(RunsOfStudy(to, study), std::back_inserter(runs));
  }
  RETURN_IF_ERROR(from.TakeError());
  std::ranges::sort(runs);
  return runs;
}

absl::StatusOr<v1::ImportReply> ImportStudies(Sqlite& from, Sqlite& to) {
  std::vector<int64_t> studies;
  for (auto row = from.Select("SELECT DISTINCT study_id FROM runs ORDER BY 1"); row.Next();)
    studies.push_back(row.Integer(0));
  return CopyStudies(from, studies, to, /*program_error=*/std::nullopt);
}

absl::Status ExportStudies(Sqlite& from, const std::vector<int64_t>& studies,
                           const std::string& path) {
  EmptyDraft(path);
  ASSIGN_OR_RETURN(const auto to, OpenDraft(path));
  return from.Read([&] {
    return to->Write([&] {
      Migrate(*to, 0);
      return CopyStudies(from, studies, *to, kWithheldError).status();
    });
  });
}

// VACUUM INTO copies only live rows, and so no deleted text.
absl::Status BackUp(Sqlite& from, const std::string& path) {
  EmptyDraft(path);
  from.Script("PRAGMA query_only = OFF");
  from.Run("VACUUM INTO ?", std::filesystem::absolute(path).string());
  const absl::Status copied = from.TakeError();
  from.Script("PRAGMA query_only = ON");
  if (absl::IsInternal(copied)) {  // SQLite's message names the source, whichever file failed.
    return absl::InternalError(absl::StrCat("cannot copy ", from.path(), " to ", path,
                                            absl::StripPrefix(copied.message(), from.path())));
  }
  RETURN_IF_ERROR(copied);
  ASSIGN_OR_RETURN(const auto to, OpenDraft(path));
  ASSIGN_OR_RETURN(const int format, FormatOf(*to, path));
  if (format > 1) to->Run("UPDATE upkeep SET log_needed = 0");
  if (format > 2) StampAfresh(*to);
  return to->TakeError();
}

}  // namespace neuromod
