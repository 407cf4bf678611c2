#include "client/output/terminal.h"

#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>

#include "absl/strings/str_format.h"
#include "absl/time/clock.h"
#include "common/text/unicode.h"

namespace neuromod {

void Print(absl::string_view text) { absl::PrintF("%s", Printable(text, /*keep_newlines=*/true)); }

void PrintNote(absl::string_view text) {
  std::fflush(stdout);
  absl::FPrintF(stderr, "%s", Printable(text, /*keep_newlines=*/true));
}

int TerminalWidth(int fd) {
  winsize size = {};
  return ioctl(fd, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

std::string RoughTime(double seconds) {
  if (seconds < 99.5) return absl::StrFormat("%.0f s", seconds);
  if (seconds < 5400) return absl::StrFormat("%.0f min", seconds / 60);
  return absl::StrFormat("%.1f h", seconds / 3600);
}

void StatusLine::Update(const std::string& text) {
  announced_.clear();
  if (isatty(STDERR_FILENO) != 0) {
    absl::FPrintF(stderr, "\r%s\033[K",
                  Printable(text).substr(0, TerminalWidth(STDERR_FILENO) - 1));
    drawn_ = true;
  } else if (absl::Now() >= next_log_ && text != logged_) {
    PrintNote((logged_ = text) + "\n");
    // At once, then after 0, 1, 2, ... seconds, and in the end once a minute.
    next_log_ = absl::Now() + absl::Seconds(std::min(lines_logged_++, 60));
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
