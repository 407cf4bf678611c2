#include "tests/simulation/disk.h"

#include <sqlite3.h>

#include <filesystem>
#include <fstream>

namespace neuromod::simulation {

// SQLite's own file system, with the methods that change a file replaced.
struct DiskFile {
  static inline Disk* disk = nullptr;
  static inline sqlite3_vfs *real_vfs = nullptr, vfs = {};

  // It follows the real file in memory. Its first member stands in for the real methods.
  sqlite3_io_methods methods;
  const sqlite3_io_methods* real;
  const char* path;

  static DiskFile& Of(sqlite3_file* file) {
    return *reinterpret_cast<DiskFile*>(reinterpret_cast<char*>(file) + real_vfs->szOsFile);
  }

  static int Open(sqlite3_vfs* /*vfs*/, const char* path, sqlite3_file* file, int flags, int* out) {
    const int code = real_vfs->xOpen(real_vfs, path, file, flags, out);
    if (code != SQLITE_OK || path == nullptr) return code;
    DiskFile& ours = Of(file) = {*file->pMethods, file->pMethods, path};
    ours.methods.xWrite = Write;
    ours.methods.xTruncate = Truncate;
    ours.methods.xSync = Sync;
    file->pMethods = &ours.methods;
    if (Disk::File& known = disk->files_[path]; std::exchange(known.removed, false)) {
      known.unsynced.push_back({0, std::nullopt});
    }
    return code;
  }

  static int Write(sqlite3_file* file, const void* bytes, int count, sqlite3_int64 offset) {
    if (!disk->Works()) return disk->dead() ? SQLITE_IOERR_WRITE : SQLITE_FULL;
    disk->files_[Of(file).path].unsynced.push_back(
        {offset, std::string(static_cast<const char*>(bytes), count)});
    return Of(file).real->xWrite(file, bytes, count, offset);
  }

  static int Truncate(sqlite3_file* file, sqlite3_int64 size) {
    if (!disk->Works()) return SQLITE_IOERR_TRUNCATE;
    disk->files_[Of(file).path].unsynced.push_back({size, std::nullopt});
    return Of(file).real->xTruncate(file, size);
  }

  static int Sync(sqlite3_file* file, int /*flags*/) {
    if (!disk->Works()) return SQLITE_IOERR_FSYNC;
    Disk::File& known = disk->files_[Of(file).path];
    for (const Disk::Change& change : std::exchange(known.unsynced, {}))
      change.Apply(known.durable);
    return SQLITE_OK;
  }

  static int Remove(sqlite3_vfs* /*vfs*/, const char* path, int sync_folder) {
    if (!disk->Works()) return SQLITE_IOERR_DELETE;
    if (const auto known = disk->files_.find(path); known != disk->files_.end())
      known->second.removed = true;
    if (sync_folder != 0)
      std::erase_if(disk->files_, [](const auto& file) { return file.second.removed; });
    return real_vfs->xDelete(real_vfs, path, 0);
  }
};

Disk::Disk(Random& random) : random_(random) {
  DiskFile::disk = this;
  sqlite3_vfs& vfs = DiskFile::vfs = *(DiskFile::real_vfs = sqlite3_vfs_find(nullptr));
  vfs.zName = "simulated";
  vfs.szOsFile += sizeof(DiskFile);
  vfs.xOpen = DiskFile::Open;
  vfs.xDelete = DiskFile::Remove;
  sqlite3_vfs_register(&vfs, /*makeDflt=*/1);
}

Disk::~Disk() {
  sqlite3_vfs_unregister(&DiskFile::vfs);
  sqlite3_vfs_register(DiskFile::real_vfs, /*makeDflt=*/1);
}

void Disk::Change::Apply(std::string& content) const {
  content.resize(bytes ? std::max<size_t>(content.size(), offset + bytes->size()) : offset);
  if (bytes) content.replace(offset, bytes->size(), *bytes);
}

bool Disk::Works() {
  if (until_death_ > 0) --until_death_;
  if (dead()) return false;
  if (failures_left_ == 0 || until_failure_-- > 0) return true;
  --failures_left_;
  ++failures_;
  return false;
}

void Disk::LosePower() {
  const double kept = random_.Below(3) / 2.0;
  std::erase_if(files_,
                [&](const auto& file) { return file.second.removed && random_.Chance(0.5); });
  for (auto& [path, file] : files_) {
    for (const Change& change : std::exchange(file.unsynced, {})) {
      if (random_.Chance(kept)) change.Apply(file.durable);
    }
    file.removed = false;
    std::ofstream(path, std::ios::binary) << file.durable;
    std::filesystem::remove(path + "-shm");
  }
}

}  // namespace neuromod::simulation
