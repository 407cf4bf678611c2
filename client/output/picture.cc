#include "client/output/picture.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"

namespace neuromod {
namespace {

struct Mark {
  double x, y;
  char glyph;
  bool joined = false;  // Whether a line leads to it from the mark before.
};

struct Extent {
  double low = INFINITY, high = -INFINITY;

  void Cover(double value) {
    low = std::min(low, value);
    high = std::max(high, value);
  }
  // Which of `cells` equal cells a value falls in.
  int Cell(double value, int cells) const {
    return high > low ? static_cast<int>(std::lround((value - low) / (high - low) * (cells - 1)))
                      : 0;
  }
};

char GlyphOf(const v1::Figure& figure, int series) {
  const std::string& glyph = figure.series(series).glyph();
  return glyph.empty() ? "*o+x#%@&"[series % 8] : glyph[0];
}

// Rows with their labels, over an axis that names its two ends.
std::string Frame(const std::vector<std::string>& labels, const std::vector<std::string>& rows,
                  double left, double right, const std::string& axis) {
  int margin = 0;
  for (const std::string& label : labels) margin = std::max<int>(margin, label.size());
  std::string text;
  for (size_t i = 0; i < rows.size(); ++i) {
    absl::StrAppendFormat(&text, "  %*s |%s|\n", margin, labels[i], rows[i]);
  }
  const std::string first = absl::StrFormat("%s %.5g", axis, left);
  const int rest = std::max<int>(0, static_cast<int>(rows[0].size() - first.size()) - 1);
  return text + absl::StrFormat("  %*s  %s %*.5g\n", margin, "", first, rest, right);
}

// One column for each x, in bands of 50 or 100, unless that would take more than four bands.
std::string DrawEvents(const v1::Figure& figure, const std::vector<Mark>& marks, const Extent& x,
                       int width) {
  const std::vector<std::string> labels(figure.rows().begin(), figure.rows().end());
  const int band = width >= 120 ? 100 : 50;
  const double span = x.high - x.low + 1;
  const bool whole = span <= 4 * band;
  const int columns = whole ? static_cast<int>(span) : std::max(20, width - 22);
  std::vector<std::string> rows(labels.size(), std::string(columns, ' '));
  for (const Mark& mark : marks) {
    if (mark.y < 0 || mark.y >= static_cast<double>(rows.size())) continue;
    rows[static_cast<size_t>(mark.y)][x.Cell(mark.x, columns)] = mark.glyph;
  }
  if (!whole) return Frame(labels, rows, x.low, x.high, figure.x_label());
  std::string text;
  for (int first = 0; first < columns; first += band) {
    std::vector<std::string> part = rows;
    for (std::string& row : part) row = row.substr(first, band);
    text += Frame(labels, part, x.low + first, std::min(x.high, x.low + first + band - 1),
                  figure.x_label());
  }
  return text;
}

std::string DrawPlane(const v1::Figure& figure, const std::vector<Mark>& marks, const Extent& x,
                      const Extent& y, int width) {
  const bool path = figure.kind() == v1::Figure::PATH;
  const int height = path ? 20 : 10, columns = path ? 2 * height : std::clamp(width - 16, 20, 100);
  std::vector<std::string> rows(height, std::string(columns, ' ')), labels(height);
  for (size_t i = 0; i < marks.size(); ++i) {
    const Mark& to = marks[i];
    Mark from = to.joined ? marks[i - 1] : to;
    if (figure.kind() == v1::Figure::BARS) from = {to.x, 0, to.glyph};
    for (int step = 0; step <= columns; ++step) {
      const double share = static_cast<double>(step) / columns;
      rows[height - 1 - y.Cell(std::lerp(from.y, to.y, share), height)]
          [x.Cell(std::lerp(from.x, to.x, share), columns)] = to.glyph;
    }
  }
  labels.front() = absl::StrFormat("%.3g", y.high);
  labels.back() = absl::StrFormat("%.3g", y.low);
  return absl::StrCat("  ", figure.y_label(), "\n",
                      Frame(labels, rows, x.low, x.high, figure.x_label()));
}

}  // namespace

std::string DrawFigure(const v1::Figure& figure, int width) {
  std::vector<Mark> marks;
  Extent x, y;
  std::string legend;
  if (figure.kind() == v1::Figure::BARS) y.Cover(0);
  for (int s = 0; s < figure.series_size(); ++s) {
    const v1::Series& series = figure.series(s);
    for (int i = 0; i < series.y_size(); ++i) {
      const Mark mark = {i < series.x_size() ? series.x(i) : static_cast<float>(i), series.y(i),
                         GlyphOf(figure, s), i > 0 && !marks.empty() && !series.points()};
      if (!std::isfinite(mark.x) || !std::isfinite(mark.y)) continue;
      marks.push_back(mark);
      x.Cover(mark.x);
      y.Cover(mark.y);
    }
    if (series.y().empty()) continue;
    const std::string entry = absl::StrFormat("  %c %s ", GlyphOf(figure, s), series.name());
    if (std::ssize(legend) - static_cast<int64_t>(legend.rfind('\n')) + std::ssize(entry) > width) {
      legend += "\n";
    }
    legend += entry;
  }
  const bool events = figure.kind() == v1::Figure::EVENTS;
  if (marks.empty() || (events && figure.rows().empty())) return "";
  return absl::StrCat(
      figure.title(), "\n",
      events ? DrawEvents(figure, marks, x, width) : DrawPlane(figure, marks, x, y, width),
      absl::StripTrailingAsciiWhitespace(legend), "\n");
}

}  // namespace neuromod
