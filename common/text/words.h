#ifndef NEUROMOD_COMMON_TEXT_WORDS_H_
#define NEUROMOD_COMMON_TEXT_WORDS_H_

// Names and numbers as people write and read them.

#include <string>
#include <vector>

#include "absl/strings/string_view.h"

namespace neuromod {

// A name in lower case with _ for -, which is how names are compared.
std::string Fold(absl::string_view name);

// For an unknown name: "did you mean 'x'?" if one of `known` is near, else a list of them.
std::string Suggest(absl::string_view name, const std::vector<std::string>& known);

// The shortest text that reads back as `number`.
std::string Shortest(double number);

// "1 run", "2 runs".
std::string Count(int64_t number, absl::string_view noun);

// `word` as a shell reads it back.
std::string ShellQuote(const std::string& word);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_TEXT_WORDS_H_
