#include <algorithm>
#include <istream>
#include <nlohmann/json.hpp>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "common/text/node.h"
#include "common/text/slips.h"

namespace neuromod {
namespace {

// Lets the parser read text in place, and tells which line it has reached.
class Cursor : public std::streambuf {
 public:
  explicit Cursor(absl::string_view text) : counted_(const_cast<char*>(text.data())) {
    setg(counted_, counted_, counted_ + text.size());
  }

  bool SkipSpace() {
    while (gptr() < egptr() && absl::ascii_isspace(*gptr())) gbump(1);
    return gptr() < egptr();
  }

  // The last character is left out: it may be the line end that closed a number.
  int Line() {
    for (; counted_ + 1 < gptr(); ++counted_) line_ += *counted_ == '\n' ? 1 : 0;
    return line_;
  }

 private:
  char* counted_;
  int line_ = 1;
};

class TreeBuilder : public nlohmann::json_sax<nlohmann::json> {
 public:
  TreeBuilder(Cursor& cursor, Node& root) : cursor_(cursor), root_(root) {}

  const std::string& error() const { return error_; }

  bool null() override { return Add(Node::Kind::kNull) != nullptr; }
  bool boolean(bool value) override { return Set(Node::Kind::kBool, &Node::integer, value); }
  bool number_integer(int64_t value) override {
    return Set(Node::Kind::kInteger, &Node::integer, value);
  }
  bool number_unsigned(uint64_t value) override {
    return value <= INT64_MAX ? number_integer(static_cast<int64_t>(value))
                              : number_float(static_cast<double>(value), "");
  }
  bool number_float(double value, const std::string&) override {
    return Set(Node::Kind::kReal, &Node::real, value);
  }
  bool string(std::string& value) override { return Set(Node::Kind::kString, &Node::text, value); }
  bool binary(binary_t&) override { return false; }
  bool key(std::string& name) override {
    key_ = name;
    return true;
  }
  bool start_object(size_t) override { return Open(Node::Kind::kTable); }
  bool start_array(size_t) override { return Open(Node::Kind::kList); }
  bool end_object() override { return end_array(); }
  bool end_array() override {
    open_.pop_back();
    return true;
  }
  bool parse_error(size_t, const std::string&, const nlohmann::json::exception& error) override {
    const std::string what = error.what();
    const size_t cause = what.find("syntax error");
    error_ =
        absl::StrCat(key_.substr(0, 60), key_.empty() ? "" : ": ", "not valid JSON: ",
                     what.substr(cause == std::string::npos ? what.find(' ') + 1 : cause, 160));
    return false;
  }

 private:
  Node* Add(Node::Kind kind) {
    Node& node = open_.empty() ? root_ : open_.back()->items.emplace_back();
    node.kind = kind;
    node.line = cursor_.Line();
    node.key = std::exchange(key_, "");
    return &node;
  }

  template <typename Member, typename Value>
  bool Set(Node::Kind kind, Member Node::*member, const Value& value) {
    Add(kind)->*member = value;
    return true;
  }

  bool Open(Node::Kind kind) {
    open_.push_back(Add(kind));
    if (open_.size() <= kMaxNesting) return true;
    error_ = absl::StrCat("nested deeper than the limit of ", kMaxNesting);
    return false;
  }

  Cursor& cursor_;
  Node& root_;
  std::vector<Node*> open_;
  std::string key_, error_;
};

}  // namespace

absl::StatusOr<std::vector<Node>> ParseJson(absl::string_view text, absl::string_view name) {
  Cursor cursor(text);
  std::istream stream(&cursor);
  std::vector<Node> values;
  while (cursor.SkipSpace()) {
    TreeBuilder builder(cursor, values.emplace_back());
    if (!nlohmann::json::sax_parse(stream, &builder, nlohmann::json::input_format_t::json,
                                   /*strict=*/false)) {
      absl::string_view line = text;
      for (int n = 1; n < cursor.Line(); ++n) line.remove_prefix(line.find('\n') + 1);
      const absl::string_view read =
          text.substr(0, text.size() - std::max<std::streamsize>(cursor.in_avail(), 0));
      const bool stray_comma =
          (absl::EndsWith(read, "}") || absl::EndsWith(read, "]")) &&
          absl::EndsWith(absl::StripAsciiWhitespace(read.substr(0, read.size() - 1)), ",");
      const std::string slip = stray_comma ? "JSON has no comma after the last item"
                                           : JsonSlipIn(line.substr(0, line.find('\n')));
      return BadInput(name, ":", cursor.Line(), ": ", builder.error(), slip.empty() ? "" : "; ",
                      slip);
    }
  }
  return values;
}

}  // namespace neuromod
