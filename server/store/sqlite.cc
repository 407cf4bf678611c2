#include "server/store/sqlite.h"

#include <sqlite3.h>

#include <cerrno>
#include <filesystem>
#include <system_error>

#include "absl/strings/str_replace.h"

namespace neuromod {

Sqlite::Rows::~Rows() {
  if (statement_ == nullptr) return;
  sqlite3_reset(statement_);
  sqlite3_clear_bindings(statement_);
}

bool Sqlite::Rows::Next() {
  if (statement_ == nullptr || !db_.error_.ok()) return false;
  errno = 0;
  const int code = sqlite3_step(statement_);
  db_.Check(code);
  return code == SQLITE_ROW;
}

bool Sqlite::Rows::IsNull(int column) const {
  return sqlite3_column_type(statement_, column) == SQLITE_NULL;
}

int64_t Sqlite::Rows::Integer(int column) const { return sqlite3_column_int64(statement_, column); }

double Sqlite::Rows::Real(int column) const { return sqlite3_column_double(statement_, column); }

std::string Sqlite::Rows::Bytes(int column) const {
  const auto* bytes = static_cast<const char*>(sqlite3_column_blob(statement_, column));
  return bytes == nullptr ? "" : std::string(bytes, sqlite3_column_bytes(statement_, column));
}

absl::StatusOr<std::unique_ptr<Sqlite>> Sqlite::Open(const std::string& path, int flags,
                                                     const std::string& options) {
  // As a URI with a whole path, no file name has a special meaning.
  const std::string uri =
      absl::StrCat("file://",
                   absl::StrReplaceAll(std::filesystem::absolute(path).string(),
                                       {{"%", "%25"}, {"?", "%3f"}, {"#", "%23"}}),
                   "?", options);
  return OpenUri(uri, flags, path);
}

absl::StatusOr<std::unique_ptr<Sqlite>> Sqlite::OpenTemporary(const std::string& name) {
  return OpenUri("", SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE, name);
}

void Sqlite::KeepTemporaryFilesBeside(const std::string& path) {
  const std::string folder = std::filesystem::absolute(path).parent_path();
  if (const auto db = OpenTemporary(path); db.ok()) {
    (*db)->Script(absl::StrCat("PRAGMA temp_store_directory = '",
                               absl::StrReplaceAll(folder, {{"'", "''"}}), "'"));
  }
}

absl::StatusOr<std::unique_ptr<Sqlite>> Sqlite::OpenUri(const std::string& uri, int flags,
                                                        const std::string& name) {
  sqlite3* handle = nullptr;
  const int code =
      sqlite3_open_v2(uri.c_str(), &handle, flags | SQLITE_OPEN_URI | SQLITE_OPEN_NOMUTEX, nullptr);
  std::unique_ptr<Sqlite> db(new Sqlite(name, handle));
  db->Check(code);
  RETURN_IF_ERROR(db->TakeError());
  sqlite3_busy_timeout(handle, 5000);
  return db;
}

Sqlite::~Sqlite() {
  for (const auto& [sql, statement] : statements_) sqlite3_finalize(statement);
  sqlite3_close(handle_);
}

void Sqlite::Script(const std::string& sql) {
  if (error_.ok()) Check(sqlite3_exec(handle_, sql.c_str(), nullptr, nullptr, nullptr));
}

// Unlike Script, it works after an error too.
void Sqlite::ZeroDeletedRows() {
  sqlite3_exec(handle_, "PRAGMA secure_delete = ON", nullptr, nullptr, nullptr);
}

absl::Status Sqlite::Write(const std::function<absl::Status()>& body) {
  return Transaction("BEGIN IMMEDIATE", body);
}

absl::Status Sqlite::Read(const std::function<absl::Status()>& body) {
  return Transaction("BEGIN", body);
}

absl::Status Sqlite::Transaction(const char* begin, const std::function<absl::Status()>& body) {
  Run(begin);
  const absl::Status outcome = body();
  if (outcome.ok()) Run("COMMIT");
  if (sqlite3_get_autocommit(handle_) == 0) {
    sqlite3_exec(handle_, "ROLLBACK", nullptr, nullptr, nullptr);
  }
  return error_.ok() ? outcome : TakeError();
}

absl::Status Sqlite::TakeError() { return std::exchange(error_, absl::OkStatus()); }

sqlite3_stmt* Sqlite::Prepare(const char* sql) {
  if (!error_.ok()) return nullptr;
  sqlite3_stmt*& statement = statements_[sql];
  if (statement == nullptr) Check(sqlite3_prepare_v2(handle_, sql, -1, &statement, nullptr));
  return statement;
}

void Sqlite::Check(int code) {
  if (code == SQLITE_OK || code == SQLITE_ROW || code == SQLITE_DONE || !error_.ok()) return;
  const int system = sqlite3_system_errno(handle_) != 0 ? sqlite3_system_errno(handle_) : errno;
  std::string message = absl::StrCat(path_, ": ", sqlite3_errmsg(handle_));
  if ((code == SQLITE_IOERR || code == SQLITE_CANTOPEN) && system != 0) {
    absl::StrAppend(&message, " (", std::generic_category().message(system), ")");
  }
  if (sqlite3_extended_errcode(handle_) == SQLITE_READONLY_ROLLBACK) {
    message = path_ + ": its writer crashed; any command of a user who can write it mends it";
  }
  if (code == SQLITE_BUSY) {
    error_ = absl::AbortedError(message + ": another program holds a transaction open");
    return;
  }
  const bool bad_file = code == SQLITE_NOTADB || code == SQLITE_CORRUPT || code == SQLITE_CANTOPEN;
  error_ = bad_file ? BadInput(message) : absl::InternalError(message);
}

void Sqlite::Bind(sqlite3_stmt* statement, int index, int64_t value) {
  Check(sqlite3_bind_int64(statement, index, value));
}

void Sqlite::Bind(sqlite3_stmt* statement, int index, int value) {
  Bind(statement, index, int64_t{value});
}

void Sqlite::Bind(sqlite3_stmt* statement, int index, double value) {
  Check(sqlite3_bind_double(statement, index, value));
}

void Sqlite::Bind(sqlite3_stmt* statement, int index, absl::string_view text) {
  Check(sqlite3_bind_text64(statement, index, text.empty() ? "" : text.data(), text.size(),
                            SQLITE_TRANSIENT, SQLITE_UTF8));
}

void Sqlite::Bind(sqlite3_stmt* statement, int index, Blob blob) {
  Check(sqlite3_bind_blob64(statement, index, blob.bytes.empty() ? "" : blob.bytes.data(),
                            blob.bytes.size(), SQLITE_TRANSIENT));
}

void Sqlite::Bind(sqlite3_stmt* statement, int first, const std::vector<sqlite3_value*>& values) {
  for (sqlite3_value* value : values) Check(sqlite3_bind_value(statement, first++, value));
}

std::vector<sqlite3_value*> Sqlite::Rows::Values(int first_column) const {
  std::vector<sqlite3_value*> values;
  for (int i = first_column; i < sqlite3_column_count(statement_); ++i)
    values.push_back(sqlite3_column_value(statement_, i));
  return values;
}

}  // namespace neuromod
