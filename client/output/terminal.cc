#include "client/output/terminal.h"

#include <algorithm>
#include <cstdio>

#include "absl/strings/str_format.h"
#include "common/platform/clock.h"
#include "common/platform/process.h"
#include "common/text/unicode.h"

namespace neuromod {

void Print(absl::string_view text) { absl::PrintF("%s", Printable(text, /*keep_newlines=*/true)); }

void PrintNote(absl::string_view text) {
  std::fflush(stdout);
  absl::FPrintF(stderr, "%s", Printable(text, /*keep_newlines=*/true));
}

std::string RoughTime(double seconds) {
  if (seconds < 99.5) return absl::StrFormat("%.0f s", seconds);
  if (seconds < 5400) return absl::StrFormat("%.0f min", seconds / 60);
  return absl::StrFormat("%.1f h", seconds / 3600);
}

void StatusLine::Update(const std::string& text) {
  announced_.clear();
  if (const int width = TerminalWidth(stderr); width > 0) {
    absl::FPrintF(stderr, "\r%s\033[K", Printable(text).substr(0, width - 1));
    drawn_ = true;
  } else if (SteadyNow() >= next_log_ && text != logged_) {
    PrintNote((logged_ = text) + "\n");
    // At once, then after 0, 1, 2, ... seconds, and in the end once a minute.
    next_log_ = SteadyNow() + absl::Seconds(std::min(lines_logged_++, 60));
  }
}

void StatusLine::Announce(const std::string& text) {
  if (text == announced_) return;
  Erase();
  PrintNote((announced_ = text) + "\n");
}

void StatusLine::Erase() {
  if (std::exchange(drawn_, false)) std::fputs("\r\033[K", stderr);
}

}  // namespace neuromod
