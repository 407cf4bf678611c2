#ifndef NEUROMOD_COMMON_MODELS_BRAINS_FILE_SYNTAX_LINES_H_
#define NEUROMOD_COMMON_MODELS_BRAINS_FILE_SYNTAX_LINES_H_

#include <string>
#include <vector>

#include "absl/strings/string_view.h"

namespace neuromod::brain_file {

// Python's logical lines, which go on past the end of a line inside brackets or after a backslash.
struct Lines {
  // Throws a Mistake.
  explicit Lines(absl::string_view source);

  struct Line {
    int begin, end;  // In `text`.
    std::string indent;
  };

  // The source with spaces in place of comments, joins between lines and the insides of strings.
  std::string text;
  std::vector<Line> lines;  // Those that are not blank.
};

}  // namespace neuromod::brain_file

#endif  // NEUROMOD_COMMON_MODELS_BRAINS_FILE_SYNTAX_LINES_H_
