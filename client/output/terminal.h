#ifndef NEUROMOD_CLIENT_OUTPUT_TERMINAL_H_
#define NEUROMOD_CLIENT_OUTPUT_TERMINAL_H_

// Results go to stdout, and progress to stderr.

#include <string>

#include "absl/strings/string_view.h"
#include "absl/time/time.h"

namespace neuromod {

// Text for people. Control characters in it are shown, not obeyed.
void Print(absl::string_view text);
void PrintNote(absl::string_view text);  // To stderr.

// "40 s", "12 min", "3.5 h".
std::string RoughTime(double seconds);

// Progress: one line that is rewritten on a terminal, and a plain line now and then in a file.
class StatusLine {
 public:
  ~StatusLine() { Erase(); }

  void Update(const std::string& text);
  // A line that stays, unless it is the one that was announced last.
  void Announce(const std::string& text);

 private:
  void Erase();

  bool drawn_ = false;
  std::string announced_, logged_;
  absl::Time next_log_ = absl::InfinitePast();
  int lines_logged_ = 0;
};

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_OUTPUT_TERMINAL_H_
