#include "client/output/destination.h"

#include <filesystem>
#include <fstream>

#include "absl/strings/match.h"
#include "common/platform/file_lock.h"
#include "common/platform/files.h"
#include "server/store/side_files.h"

namespace neuromod {
namespace {

// The reports of every release begin alike: see server/web/assets/page.html. So do replays.
bool IsEmptyOrOwn(const std::string& path, Destination::Kind kind) {
  std::error_code error;
  if (std::filesystem::is_empty(path, error)) return true;
  std::string start(2000, '\0');
  std::ifstream(path, std::ios::binary).read(start.data(), std::ssize(start));
  if (kind == Destination::Kind::kReplay) {
    return absl::StartsWith(start, "lifetime,episode,step,") ||
           (absl::StartsWith(start, "PK") && absl::StartsWith(start.substr(30), "lifetime.npy"));
  }
  return absl::StartsWith(start, "<!DOCTYPE html>") &&
         absl::StrContains(start, "<title>neuromod</title>");
}

}  // namespace

void Destination::Define(Flags& flags) {
  flags.Switch("--force", force_,
               kind_ == Kind::kReport   ? "Replace the file even if it is not an earlier report"
               : kind_ == Kind::kReplay ? "Replace the file even if it is not an earlier replay"
                                        : "Replace the file if it exists");
}

absl::Status Destination::Check(const std::string& path, const std::string& source) const {
  namespace fs = std::filesystem;
  std::error_code error;
  const std::string real = SideFile(fs::absolute(path, error), "");
  for (const char* side : {"", "-wal", "-shm", "-journal", ".lock"}) {
    const std::string file = SideFile(fs::absolute(source, error), side);
    if (real == file || fs::equivalent(path, file, error))
      return BadInput(flag_, ": ", path, " is the database", *side == '\0' ? "" : "'s own file");
  }
  if (!Exists(path)) return absl::OkStatus();
  if (!fs::is_regular_file(path, error)) return BadInput(flag_, ": ", path, " is not a plain file");
  if (const auto holder = FileLock::Holder(LockPath(path)))
    return BadInput(path, " is in use by ", *holder);
  if (force_ || (kind_ != Kind::kDatabase && IsEmptyOrOwn(path, kind_))) return absl::OkStatus();
  return BadInput(path, kind_ == Kind::kReport ? " exists, and is not a report" : " exists",
                  "; choose another name, or add --force");
}

}  // namespace neuromod
