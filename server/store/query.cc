#include "server/store/query.h"

#include <sqlite3.h>

#include <array>
#include <set>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "common/platform/clock.h"
#include "common/text/slips.h"
#include "common/text/unicode.h"

namespace neuromod {
namespace {

// Processor time, since reports use queries too and must work on a slow disk or a busy machine.
constexpr absl::Duration kQueryTime = absl::Seconds(10);
constexpr size_t kResultBytes = size_t{128} << 20;
constexpr size_t kPageBytes = size_t{1} << 20;
constexpr int kValueBytes = 8 << 20;
constexpr size_t kCellOverhead = 16;

using Statement = std::unique_ptr<sqlite3_stmt, decltype(&sqlite3_finalize)>;

// With an argument, most pragmas change a setting. These take the name of what they describe.
bool PragmaOnlyReads(const std::string& name, bool has_argument) {
  static const auto* describing = new std::set<std::string>{
      "table_info",  "table_xinfo",      "table_list",        "index_list",      "index_info",
      "index_xinfo", "foreign_key_list", "foreign_key_check", "integrity_check", "quick_check"};
  static const auto* values = new std::set<std::string>{
      "user_version",  "application_id", "schema_version", "data_version",   "encoding",
      "page_count",    "page_size",      "freelist_count", "auto_vacuum",    "journal_mode",
      "synchronous",   "foreign_keys",   "cache_size",     "collation_list", "compile_options",
      "function_list", "module_list",    "pragma_list"};
  return describing->contains(name) || (!has_argument && values->contains(name));
}

int Authorize(void*, int action, const char* first, const char* second, const char*, const char*) {
  bool allowed = action == SQLITE_SELECT || action == SQLITE_READ || action == SQLITE_RECURSIVE;
  if (action == SQLITE_PRAGMA) {
    allowed = PragmaOnlyReads(absl::AsciiStrToLower(first), second != nullptr);
  }
  if (action == SQLITE_FUNCTION) {
    const std::string name = absl::AsciiStrToLower(second);
    allowed = name != "load_extension" && name != "fts3_tokenizer";
  }
  // SQLite asks for this when it sets up json_each and its like. The connection cannot write.
  if (action == SQLITE_UPDATE) allowed = absl::string_view(first) == "sqlite_master";
  return allowed ? SQLITE_OK : SQLITE_DENY;
}

absl::Status ReadsOnly() {
  return BadInput("query: only reads; it cannot write, attach a file or change a setting");
}

absl::Status QueryError(sqlite3* db) {
  const int code = sqlite3_errcode(db);
  if (code == SQLITE_AUTH || code == SQLITE_READONLY) return ReadsOnly();
  if (code != SQLITE_INTERRUPT) {
    const std::string slip = LookalikeIn(sqlite3_errmsg(db));
    return BadInput("query: ", sqlite3_errmsg(db), slip.empty() ? "" : "; ", slip);
  }
  return BadInput("query: stopped at the time limit of ", absl::FormatDuration(kQueryTime));
}

absl::StatusOr<Statement> PrepareOne(sqlite3* db, const std::string& sql) {
  const absl::string_view start = absl::StripLeadingAsciiWhitespace(sql);
  if (absl::StartsWith(start, ".")) {
    return BadInput("query: takes SQL, not the sqlite3 shell's commands; for the tables, try ",
                    "SELECT name, sql FROM sqlite_master");
  }
  sqlite3_stmt* prepared = nullptr;
  const char* rest = nullptr;
  if (sqlite3_prepare_v2(db, sql.c_str(), -1, &prepared, &rest) != SQLITE_OK) return QueryError(db);
  Statement statement(prepared, sqlite3_finalize);
  if (statement == nullptr) return BadInput("query: there is no statement");
  // SQLite counts even a look at journal_mode as a write. Authorize has vetted a pragma.
  const bool pragma = absl::StartsWithIgnoreCase(start, "pragma");
  if (!pragma && sqlite3_stmt_readonly(prepared) == 0) return ReadsOnly();
  const bool more = sqlite3_prepare_v2(db, rest, -1, &prepared, nullptr) != SQLITE_OK;
  if (const Statement next(prepared, sqlite3_finalize); more || next != nullptr) {
    return BadInput("query: takes one statement at a time");
  }
  return statement;
}

// Returns the cell's size.
size_t CopyCell(sqlite3_stmt* row, int column, v1::QueryPage::Cell& cell) {
  const int type = sqlite3_column_type(row, column);
  if (type == SQLITE_INTEGER) cell.set_integer(sqlite3_column_int64(row, column));
  if (type == SQLITE_FLOAT) cell.set_real(sqlite3_column_double(row, column));
  if (type != SQLITE_TEXT && type != SQLITE_BLOB) return kCellOverhead;
  const auto* data = static_cast<const char*>(sqlite3_column_blob(row, column));
  std::string& bytes = *(type == SQLITE_TEXT ? cell.mutable_text() : cell.mutable_blob());
  if (data != nullptr) bytes.assign(data, sqlite3_column_bytes(row, column));
  return kCellOverhead + bytes.size();
}

}  // namespace

absl::Status RunQuery(Sqlite& connection, const std::string& sql,
                      const std::function<absl::Status(const v1::QueryPage&)>& send) {
  sqlite3* db = connection.handle();
  std::array<std::pair<int, int>, 5> limits = {{{SQLITE_LIMIT_ATTACHED, 0},
                                                {SQLITE_LIMIT_SQL_LENGTH, 100000},
                                                {SQLITE_LIMIT_LENGTH, kValueBytes},
                                                {SQLITE_LIMIT_COLUMN, 100},
                                                {SQLITE_LIMIT_LIKE_PATTERN_LENGTH, 500}}};
  const auto swap_limits = [&] {
    for (auto& [kind, value] : limits) value = sqlite3_limit(db, kind, value);
  };
  swap_limits();
  const absl::Cleanup restore = [&] {
    swap_limits();
    sqlite3_set_authorizer(db, nullptr, nullptr);
    sqlite3_progress_handler(db, 0, nullptr, nullptr);
  };
  sqlite3_set_authorizer(db, Authorize, nullptr);
  absl::Duration deadline = ThreadCpuTime() + kQueryTime;
  sqlite3_progress_handler(
      db, 200,
      [](void* end) { return ThreadCpuTime() > *static_cast<absl::Duration*>(end) ? 1 : 0; },
      &deadline);
  ASSIGN_OR_RETURN(const Statement statement, PrepareOne(db, sql));

  v1::QueryPage page;
  for (int column = 0; column < sqlite3_column_count(statement.get()); ++column) {
    page.add_columns(Printable(sqlite3_column_name(statement.get(), column)));
  }
  size_t sent = 0, bytes = 0;
  int code = SQLITE_OK;
  while ((code = sqlite3_step(statement.get())) == SQLITE_ROW) {
    for (int column = 0; column < page.columns_size(); ++column) {
      bytes += CopyCell(statement.get(), column, *page.add_cells());
      if (sent + bytes > kResultBytes || bytes > kPageBytes + kValueBytes) {
        return BadInput("query: stopped at the size limit of 128 MiB, or 8 MiB a row; add a LIMIT");
      }
    }
    if (bytes < kPageBytes) continue;
    const absl::Duration before = ThreadCpuTime();
    RETURN_IF_ERROR(send(page));
    deadline += ThreadCpuTime() - before;  // The reader's work is not the query's.
    page.clear_cells();
    sent += std::exchange(bytes, 0);
  }
  return code == SQLITE_DONE ? send(page) : QueryError(db);
}

}  // namespace neuromod
