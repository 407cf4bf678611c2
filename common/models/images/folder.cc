#include "common/models/images/folder.h"

#include <algorithm>
#include <filesystem>
#include <system_error>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "common/models/images/decode.h"
#include "common/models/images/image_set.h"
#include "common/platform/files.h"
#include "common/text/unicode.h"
#include "common/text/words.h"

namespace neuromod {
namespace {

namespace fs = std::filesystem;

constexpr size_t kMaxImageFileBytes = size_t{64} << 20;

template <typename... Parts>
absl::Status Unfit(const fs::path& path, const Parts&... cause) {
  return BadInput(Printable(path.string()), ": ", cause...);
}

bool IsAnyOf(absl::string_view name, std::initializer_list<absl::string_view> names) {
  return std::ranges::any_of(names, [&](auto one) { return absl::EqualsIgnoreCase(name, one); });
}

bool HasImageExtension(const fs::path& path) {
  return IsAnyOf(path.extension().string(), {".pgm", ".ppm", ".pnm", ".png", ".jpg", ".jpeg"});
}

// What operating systems leave in folders.
bool IsLitter(const std::string& name) {
  return name.starts_with('.') ||
         IsAnyOf(name, {"Thumbs.db", "desktop.ini", "__MACOSX", "@eaDir", "Icon\r"});
}

bool IsNote(const fs::path& path) {
  return IsAnyOf(path.stem().string(), {"README", "LICENSE", "LICENCE"}) ||
         IsAnyOf(path.extension().string(), {".txt", ".md"});
}

// Sorts as `name` does, but with each number by its value. Unlike a collation, it needs no locale.
std::string NaturalKey(absl::string_view name) {
  constexpr size_t kDigits = 20;
  std::string key;
  while (!name.empty()) {
    const size_t digits = std::min(name.find_first_not_of("0123456789"), name.size());
    if (digits > 0 && digits < kDigits) key.append(kDigits - digits, '0');
    const size_t taken = std::max<size_t>(digits, 1);
    key.append(name.data(), taken);
    name.remove_prefix(taken);
  }
  return key;
}

// A folder's entries in natural order, without litter.
absl::StatusOr<std::vector<fs::path>> ListFolder(const fs::path& folder) {
  std::vector<std::pair<std::string, std::string>> names;
  std::error_code error;
  for (fs::directory_iterator entry(folder, error), end; !error && entry != end;
       entry.increment(error)) {
    const std::string name = entry->path().filename();
    if (!IsLitter(name)) names.emplace_back(NaturalKey(name), name);
    if (names.size() > kMaxImages) return Unfit(folder, "more than ", kMaxImages, " files");
  }
  if (error) return Unfit(folder, error.message());
  std::ranges::sort(names);
  std::vector<fs::path> paths;
  paths.reserve(names.size());
  for (const auto& [key, name] : names) paths.push_back(folder / name);
  return paths;
}

absl::StatusOr<fs::file_type> TypeOf(const fs::path& path) {
  std::error_code error;
  const fs::file_type type = fs::status(path, error).type();
  if (error) return Unfit(path, error.message());
  return type;
}

// Anything unknown is refused, not skipped: it may be an image that the user counts on.
absl::StatusOr<std::vector<fs::path>> ListClass(const fs::path& folder) {
  ASSIGN_OR_RETURN(const std::vector<fs::path> entries, ListFolder(folder));
  std::vector<fs::path> images;
  for (const fs::path& path : entries) {
    if (IsNote(path) && !HasImageExtension(path)) continue;
    ASSIGN_OR_RETURN(const fs::file_type type, TypeOf(path));
    if (type == fs::file_type::directory) {
      return Unfit(path, "a folder inside a class; give the folder that holds the classes");
    }
    if (type != fs::file_type::regular) return Unfit(path, "not a regular file");
    images.push_back(path);
  }
  if (images.empty()) return Unfit(folder, "an empty class: it holds no images");
  if (images.size() < kMinImagesInClass) {
    return Unfit(folder, "too small to split: it has ", Count(std::ssize(images), "image"),
                 ", and a class needs at least ", kMinImagesInClass);
  }
  return images;
}

}  // namespace

absl::StatusOr<std::string> PackImageFolder(const std::string& folder, int width, int height) {
  ASSIGN_OR_RETURN(const std::vector<fs::path> entries, ListFolder(folder));
  std::vector<ImageClass> classes;
  std::vector<fs::path> files;
  for (const fs::path& path : entries) {
    ASSIGN_OR_RETURN(const fs::file_type type, TypeOf(path));
    if (type != fs::file_type::directory) {
      if (!HasImageExtension(path)) continue;
      return Unfit(path, "an image with no class; put each class's images in a subfolder");
    }
    ASSIGN_OR_RETURN(const std::vector<fs::path> images, ListClass(path));
    classes.push_back({Printable(path.filename().string()), static_cast<int>(images.size())});
    files.insert(files.end(), images.begin(), images.end());
    if (files.size() > kMaxImages) return Unfit(folder, "more than ", kMaxImages, " images");
  }
  absl::StatusOr<std::string> set = StartImageSet(width, height, classes);
  if (!set.ok()) return Unfit(folder, set.status().message());
  set->reserve(set->size() + 2 * files.size() * width * height);
  for (const fs::path& path : files) {
    const absl::StatusOr<std::string> bytes = ReadFile(path, kMaxImageFileBytes);
    if (!bytes.ok()) return BadInput(Printable(bytes.status().message()));
    const absl::StatusOr<Picture> picture = DecodePicture(*bytes);
    if (!picture.ok()) return Unfit(path, picture.status().message());
    AppendImage(Scale(*picture, width, height), *set);
  }
  return set;
}

}  // namespace neuromod
