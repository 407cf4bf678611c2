#ifndef NEUROMOD_COMMON_MODELS_BRAINS_FILE_SYNTAX_SYNTAX_H_
#define NEUROMOD_COMMON_MODELS_BRAINS_FILE_SYNTAX_SYNTAX_H_

// A brain file as a tree. Nothing here knows what a name means.

#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/string_view.h"

namespace neuromod::brain_file {

inline constexpr size_t kMaxFileBytes = 32 * 1024;
inline constexpr int kMaxNesting = 40;  // Of brackets, signs and blocks.
inline constexpr int kMaxHeight = 200;  // Of one expression's tree, as in a sum of so many terms.

// What is thrown at a mistake in a file. Compile turns it into a status.
struct Mistake {
  std::string cause;
  int at = -1;  // A byte of the file. Negative until a caller that knows the place fills it in.
};

template <typename... Parts>
[[noreturn]] void Refuse(const Parts&... parts) {
  throw Mistake{absl::StrCat(parts...)};
}

struct Syntax {
  enum Kind {
    // Expressions, with their items:
    kNumber,
    kText,
    kName,
    kTuple,
    kList,
    kUnary,      // The operand.
    kBinary,     // Both operands.
    kChoice,     // a if b else c.
    kAttribute,  // The owner, and a kName.
    kCall,       // The function, and then each argument.
    kKeyword,    // The value of a named argument, or of a parameter's default if it has one.
    kIndex,      // The array, and a kSubscript for each axis.
    kSubscript,  // Expressions, with a kMark for each colon.
    kMark,
    kAnnotation,  // Ignored.
    // Statements:
    kAssignment,  // Expressions, with a kMark such as = or += between each two. Or just one.
    kReturn,      // The value, if there is one.
    kImport,      // `text` is the whole statement.
    kPass,
    // Statements with a body:
    kIf,     // The condition. `text` is "if", "elif" or, with no condition, "else".
    kDef,    // A kName, and a kKeyword for each parameter.
    kClass,  // A kName, and each base.
  };

  Kind kind = kPass;
  int at = 0;        // Its first token, or its operator, as a byte of the file.
  std::string text;  // That token.
  std::vector<Syntax> items = {}, body = {};
  bool has_comma = false;
  int height = 1;
};

// The statements of a file's decoded text. Throws a Mistake.
std::vector<Syntax> Parse(absl::string_view text);

}  // namespace neuromod::brain_file

#endif  // NEUROMOD_COMMON_MODELS_BRAINS_FILE_SYNTAX_SYNTAX_H_
