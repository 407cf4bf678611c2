#ifndef NEUROMOD_SERVER_STORE_SQLITE_H_
#define NEUROMOD_SERVER_STORE_SQLITE_H_

// A thin layer over SQLite's C interface.

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "common/base/status.h"

struct sqlite3;
struct sqlite3_stmt;
struct sqlite3_value;

namespace neuromod {

// An argument to bind as a BLOB.
struct Blob {
  absl::string_view bytes;
};

// A value to bind, which is NULL if it is `absent`.
template <typename T>
std::optional<T> Unless(bool absent, T value) {
  return absent ? std::nullopt : std::optional<T>(std::move(value));
}

// A connection. It remembers its first error, and runs no statement after that, so a transaction's
// body needs no checks of its own. kAborted means that another connection's lock was in the way.
// Not thread-safe.
class Sqlite {
 public:
  // The rows of one statement.
  class Rows {
   public:
    Rows(Sqlite& db, sqlite3_stmt* statement) : db_(db), statement_(statement) {}
    Rows(const Rows&) = delete;
    ~Rows();

    // Moves to the next row. False at the end, and on an error.
    bool Next();
    bool IsNull(int column) const;
    int64_t Integer(int column) const;
    double Real(int column) const;
    std::string Bytes(int column) const;  // Of TEXT or a BLOB.
    // As they are, to bind in another statement. They are good until the next row.
    std::vector<sqlite3_value*> Values(int first_column) const;

   private:
    Sqlite& db_;
    sqlite3_stmt* statement_;
  };

  // `flags` are sqlite3_open_v2's, and `options` those of a file URI, as in "immutable=1".
  static absl::StatusOr<std::unique_ptr<Sqlite>> Open(const std::string& path, int flags,
                                                      const std::string& options = "");
  // An empty database that no other user can read, and that is gone with the connection, however
  // that ends. Errors call it `name`.
  static absl::StatusOr<std::unique_ptr<Sqlite>> OpenTemporary(const std::string& name);
  // From now on this process makes SQLite's temporary files in the folder of `path`, if it may.
  static void KeepTemporaryFilesBeside(const std::string& path);
  ~Sqlite();

  // `sql` is a literal, and is prepared once. Users' text goes only in `arguments`.
  template <typename... Arguments>
  Rows Select(const char* sql, const Arguments&... arguments) {
    sqlite3_stmt* statement = Prepare(sql);
    [[maybe_unused]] int index = 0;
    if (statement != nullptr) (Bind(statement, ++index, arguments), ...);
    return {*this, statement};
  }
  // Keeps SQL that is put together from the program's own names, to use in place of a literal.
  const char* Keep(const std::string& sql) { return kept_.insert(sql).first->c_str(); }
  template <typename... Arguments>
  void Run(const char* sql, const Arguments&... arguments) {
    Select(sql, arguments...).Next();
  }
  // Runs a DELETE of rows that hold no text. It saves writing zeros over the pages that it frees.
  template <typename... Arguments>
  void Discard(const char* sql, const Arguments&... arguments) {
    Script("PRAGMA secure_delete = OFF");
    Run(sql, arguments...);
    ZeroDeletedRows();
  }
  // From now on, zeros overwrite what is deleted or replaced.
  void ZeroDeletedRows();
  // The first column of the first row, or 0.
  template <typename... Arguments>
  int64_t Integer(const char* sql, const Arguments&... arguments) {
    Rows rows = Select(sql, arguments...);
    return rows.Next() ? rows.Integer(0) : 0;
  }
  void Script(const std::string& sql);

  // Each runs `body` as one transaction. If it or any statement fails, nothing is changed.
  absl::Status Write(const std::function<absl::Status()>& body);
  absl::Status Read(const std::function<absl::Status()>& body);

  // The first error since the last call.
  absl::Status TakeError();
  const std::string& path() const { return path_; }
  sqlite3* handle() const { return handle_; }

 private:
  Sqlite(std::string path, sqlite3* handle) : path_(std::move(path)), handle_(handle) {}

  static absl::StatusOr<std::unique_ptr<Sqlite>> OpenUri(const std::string& uri, int flags,
                                                         const std::string& name);
  absl::Status Transaction(const char* begin, const std::function<absl::Status()>& body);
  sqlite3_stmt* Prepare(const char* sql);
  void Check(int code);

  void Bind(sqlite3_stmt* statement, int index, int64_t value);
  void Bind(sqlite3_stmt* statement, int index, int value);
  void Bind(sqlite3_stmt* statement, int index, double value);
  void Bind(sqlite3_stmt* statement, int index, absl::string_view text);
  void Bind(sqlite3_stmt* statement, int index, Blob blob);
  void Bind(sqlite3_stmt* statement, int first, const std::vector<sqlite3_value*>& values);
  template <typename T>
  void Bind(sqlite3_stmt* statement, int index, const std::optional<T>& value) {
    if (value) Bind(statement, index, *value);
  }

  const std::string path_;
  sqlite3* const handle_;
  std::map<const char*, sqlite3_stmt*> statements_;
  std::set<std::string> kept_;
  absl::Status error_;
};

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_STORE_SQLITE_H_
