#include "server/store/trace_json.h"

#include <array>
#include <charconv>
#include <cmath>
#include <limits>

#include "absl/strings/escaping.h"
#include "absl/strings/str_replace.h"
#include "common/text/json.h"

namespace neuromod {
namespace {

class TracePrinter {
 public:
  std::string text;

  void Add(const v1::Trace& trace) {
    Field("{\"score\":", trace.score());
    List(",\"score_parts\":", trace.score_parts());
    List(",\"figures\":", trace.figures());
    text += '}';
  }

 private:
  template <typename Value>
  void Field(const char* opening, const Value& value) {
    text += opening;
    Add(value);
  }

  template <typename Items>
  void List(const char* opening, const Items& items) {
    (text += opening) += '[';
    for (const auto& item : items) {
      Add(item);
      text += ',';
    }
    if (!items.empty()) text.pop_back();
    text += ']';
  }

  void Add(const v1::Figure& figure) {
    text += "{\"kind\":";
    v1::Figure::Kind_IsValid(figure.kind()) ? Add(v1::Figure::Kind_Name(figure.kind()))
                                            : Add(static_cast<double>(figure.kind()));
    Field(",\"title\":", figure.title());
    Field(",\"x_label\":", figure.x_label());
    Field(",\"y_label\":", figure.y_label());
    List(",\"rows\":", figure.rows());
    List(",\"series\":", figure.series());
    List(",\"images\":", figure.images());
    text += '}';
  }

  void Add(const v1::Series& series) {
    Field("{\"name\":", series.name());
    List(",\"x\":", series.x());
    List(",\"y\":", series.y());
    text += series.points() ? ",\"points\":true" : ",\"points\":false";
    Field(",\"glyph\":", series.glyph());
    text += '}';
  }

  void Add(const v1::Image& image) {
    Field("{\"name\":", image.name());
    Field(",\"width\":", static_cast<double>(image.width()));
    Field(",\"pixels\":", absl::Base64Escape(image.pixels()));
    text += '}';
  }

  void Add(const std::string& words) {
    text += absl::StrReplaceAll(Dump(words), {{"<", "\\u003c"}, {">", "\\u003e"}});
  }

  // With the digits that its type always holds, or else with enough to read it back.
  template <std::floating_point Real>
  void Add(Real number) {
    if (!std::isfinite(number)) {
      text += std::isnan(number) ? "\"NaN\"" : number > 0 ? "\"Infinity\"" : "\"-Infinity\"";
      return;
    }
    if (number >= 1 && number < 1e6 && number == std::floor(number))
      return absl::StrAppend(&text, static_cast<int>(number));
    std::array<char, 32> digits{};
    const auto print = [&](int precision) {
      return std::to_chars(digits.begin(), digits.end(), number, std::chars_format::general,
                           precision)
          .ptr;
    };
    char* end = print(std::numeric_limits<Real>::digits10);
    Real read = 0;
    std::from_chars(digits.data(), end, read);
    if (read != number) end = print(std::numeric_limits<Real>::max_digits10);
    text.append(digits.data(), end);
  }
};

}  // namespace

std::string TraceJson(const v1::Trace& trace) {
  TracePrinter printer;
  printer.Add(trace);
  return std::move(printer.text);
}

}  // namespace neuromod
