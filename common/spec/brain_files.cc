#include "common/spec/brain_files.h"

#include <algorithm>

#include "absl/strings/str_replace.h"
#include "common/platform/files.h"
#include "common/text/bind.h"
#include "common/text/unicode.h"
#include "common/text/words.h"
#include "common/traits/model_files.h"

namespace neuromod {
namespace {

// The compiler has a lower limit, on the decoded text.
constexpr size_t kMostBytesRead = size_t{256} * 1024;

std::vector<std::string> KindsOfBrain() {
  const auto* kinds = v1::NetworkSpec::Brain_descriptor();
  std::vector<std::string> words(kinds->value_count());
  for (int i = 0; i < kinds->value_count(); ++i) words[i] = WordFor(*kinds->value(i));
  return words;
}

}  // namespace

std::vector<BuiltInBrain> BuiltInBrains() {
  std::vector<BuiltInBrain> brains;
  for (const auto& [file, text] : RegisteredModelFiles().brains) {
    const absl::string_view docstring = text.substr(text.find("\"\"\"", text.find("\nclass ")) + 3);
    brains.push_back({absl::StrReplaceAll(file, {{".py", ""}, {"_", "-"}}),
                      std::string(docstring.substr(0, docstring.find('\n'))), text});
  }
  std::ranges::sort(brains, {}, &BuiltInBrain::name);
  return brains;
}

absl::StatusOr<BuiltInBrain> FindBuiltInBrain(absl::string_view name,
                                              std::vector<std::string> others) {
  for (const BuiltInBrain& brain : BuiltInBrains()) {
    if (Fold(brain.name) == Fold(name)) return brain;
    others.push_back(brain.name);
  }
  return BadInput("unknown value '", Printable(name.substr(0, 60)), "'; ", Suggest(name, others));
}

bool IsKindOfBrain(const std::string& value) {
  return std::ranges::count(KindsOfBrain(), Fold(value)) > 0;
}

absl::Status ReadBrainFile(const std::string& value, const std::filesystem::path& folder,
                           v1::FileBrain& file) {
  if (value.find_first_of("./") == std::string::npos) {
    ASSIGN_OR_RETURN(const BuiltInBrain brain, FindBuiltInBrain(value, KindsOfBrain()));
    file.set_name(brain.name);
    file.set_source(std::string(brain.source));
    return absl::OkStatus();
  }
  const std::filesystem::path path = folder / value;
  ASSIGN_OR_RETURN(const std::string bytes, ReadFile(path, kMostBytesRead));
  ASSIGN_OR_RETURN(*file.mutable_source(), DecodeText(bytes, path.string()));
  file.set_name(Printable(path.filename().string()));
  return absl::OkStatus();
}

}  // namespace neuromod
