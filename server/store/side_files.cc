#include "server/store/side_files.h"

#include <spdlog/spdlog.h>
#include <sqlite3.h>

#include <cstdio>
#include <filesystem>
#include <fstream>

#include "absl/strings/match.h"
#include "common/platform/files.h"

namespace neuromod {
namespace {

// upkeep.stamp is this, and then the stamp and the one before it, of 16 digits each.
constexpr absl::string_view kStampMark = "neuromod stamp ";
constexpr size_t kStampDigits = 16;

// As https://sqlite.org/fileformat.html has them.
constexpr size_t kWriteVersionAt = 18, kApplicationIdAt = 68;
constexpr size_t kLogHeaderBytes = 32, kFrameHeaderBytes = 24, kSaltBytes = 8;

// The two stamps of each upkeep.stamp in some pages, the later one first.
std::vector<std::string> StampsIn(absl::string_view pages) {
  std::vector<std::string> stamps;
  for (size_t at = 0; (at = pages.find(kStampMark, at)) != pages.npos;) {
    at += kStampMark.size();
    stamps.emplace_back(pages.substr(at, 2 * kStampDigits));
  }
  return stamps;
}

// Empty if it has none, or a crash has left it unreadable without its log.
std::string StampsOfFile(const std::string& path) {
  const auto db = OpenImmutable(path);
  if (!db.ok()) return "";
  auto row = (*db)->Select("SELECT stamp FROM upkeep");
  const std::vector<std::string> stamps = StampsIn(row.Next() ? row.Bytes(0) : "");
  return stamps.empty() ? "" : stamps[0];
}

std::string NextBytes(std::ifstream& file, size_t count) {
  std::string bytes(count, '\0');
  bytes.resize(file.read(bytes.data(), std::ssize(bytes)).gcount());
  return bytes;
}

// A log holds new pages. The file's stamp is among theirs, unless they follow another file's.
bool IsLogOfAnother(const std::string& log, const std::string& of_file) {
  std::ifstream file(log, std::ios::binary);
  const std::string header = NextBytes(file, kLogHeaderBytes);
  if (header.size() < kLogHeaderBytes) return false;
  const size_t page_bytes = static_cast<uint8_t>(header[9]) << 16 | static_cast<uint8_t>(header[10])
                                                                        << 8;
  for (bool stamped = false;;) {
    const std::string frame = NextBytes(file, kFrameHeaderBytes + page_bytes);
    // A frame with another salt is left from before the log began again.
    if (frame.size() < kFrameHeaderBytes ||
        frame.compare(8, kSaltBytes, header, 16, kSaltBytes) != 0)
      return stamped;
    for (const std::string& stamps : StampsIn(frame)) {
      if (absl::StrContains(stamps, of_file.substr(0, kStampDigits))) return false;
      stamped = true;
    }
  }
}

// A journal holds old pages, and first the one with the stamp that its transaction replaces.
bool IsJournalOfAnother(const std::string& journal, const std::string& of_file) {
  std::ifstream file(journal, std::ios::binary);
  const std::vector<std::string> stamps = StampsIn(NextBytes(file, 1 << 20));
  return !stamps.empty() && !absl::StrContains(of_file, stamps[0].substr(0, kStampDigits));
}

bool HasBytes(const std::string& path) {
  std::error_code error;
  return std::filesystem::file_size(path, error) > 0 && !error;
}

}  // namespace

std::string SideFile(const std::string& path, const std::string& suffix) {
  std::error_code error;
  const std::string real = std::filesystem::weakly_canonical(path, error);
  return (error ? path : real) + suffix;
}

absl::StatusOr<std::unique_ptr<Sqlite>> OpenImmutable(const std::string& path) {
  return Sqlite::Open(path, SQLITE_OPEN_READONLY, "immutable=1");
}

// SQLite reads it, since closing the file by other means would drop every lock that this process
// has on it.
std::string HeaderOf(const std::string& path) {
  std::string header(100, '\0');
  sqlite3_file* file = nullptr;
  const auto db = OpenImmutable(path);
  if (db.ok())
    sqlite3_file_control((*db)->handle(), "main", SQLITE_FCNTL_FILE_POINTER,
                         static_cast<void*>(&file));
  if (file != nullptr && file->pMethods != nullptr)
    file->pMethods->xRead(file, header.data(), 100, 0);
  return header;
}

bool IsInWalMode(const std::string& path) { return HeaderOf(path)[kWriteVersionAt] == 2; }

void Restamp(Sqlite& db, bool log_needed) {
  db.Run(
      "UPDATE upkeep SET log_needed = ?2, stamp = ?1 || hex(randomblob(8)) || substr(stamp, "
      "length(?1) + 1, 16)",
      kStampMark, int{log_needed});
}

void ForgetLastStamp(Sqlite& db) {
  db.Run("UPDATE upkeep SET stamp = substr(stamp, 1, ?1 + 16) || substr(stamp, ?1 + 1, 16)",
         static_cast<int>(kStampMark.size()));
}

void StampAfresh(Sqlite& db) {
  db.Run("UPDATE upkeep SET stamp = ? || hex(randomblob(16))", kStampMark);
}

// The log is looked at before and after the header, since a writer may start or stop meanwhile.
bool HasLogButNeedsNone(const std::string& path) {
  const std::string log = SideFile(path, "-wal");
  if (!HasBytes(log)) return false;
  const std::string header = HeaderOf(path);
  return header[kWriteVersionAt] == 1 && header.substr(kApplicationIdAt, 4) == "NMOD" &&
         HasBytes(log);
}

std::vector<std::string> StrayLogs(const std::string& path) {
  const std::string log = SideFile(path, "-wal"), journal = SideFile(path, "-journal");
  std::vector<std::string> stray;
  if (!HasBytes(log) && !HasBytes(journal)) return stray;
  const std::string stamps = StampsOfFile(path);
  if (HasLogButNeedsNone(path) || (!stamps.empty() && IsLogOfAnother(log, stamps)))
    stray.push_back(log);
  if (!stamps.empty() && IsJournalOfAnother(journal, stamps)) stray.push_back(journal);
  return stray;
}

absl::Status SetStrayLogsAside(const std::string& path) {
  for (const std::string& log : StrayLogs(path)) {
    const std::string aside = UnusedName(log + ".stray");
    if (std::rename(log.c_str(), aside.c_str()) != 0)
      return BadInput(log, " belongs to another file, and cannot be moved: ", LastError());
    std::remove(SideFile(path, "-shm").c_str());
    spdlog::warn("{} belongs to the file that {} has replaced, so it was not applied; it is now {}",
                 log, path, aside);
  }
  return absl::OkStatus();
}

}  // namespace neuromod
