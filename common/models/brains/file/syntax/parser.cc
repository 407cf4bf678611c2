// The grammar of one logical line, and the blocks that indenting makes of the lines.

#include <algorithm>
#include <boost/spirit/home/x3.hpp>
#include <map>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "common/models/brains/file/syntax/lines.h"
#include "common/models/brains/file/syntax/syntax.h"

namespace neuromod::brain_file {
namespace {

// Grows a tree as tokens go by. The grammar never backs up over a token that it has handed in.
class TreeBuilder {
 public:
  explicit TreeBuilder(const char* file) : file_(file), open_(1) {}

  // With `around_last`, the node that was finished last becomes its first item.
  void Open(Syntax::Kind kind, const char* begin, const char* end, bool around_last) {
    Syntax node = {kind, static_cast<int>(begin - file_), {begin, end}};
    if (std::ssize(open_) > 2 * kMaxNesting) {
      throw Mistake{absl::StrCat("nested deeper than the limit of ", kMaxNesting), node.at};
    }
    if (around_last) {
      node.items.push_back(std::move(open_.back().items.back()));
      open_.back().items.pop_back();
    }
    open_.push_back(std::move(node));
  }

  void Close() {
    Syntax node = std::move(open_.back());
    open_.pop_back();
    for (const Syntax& item : node.items) node.height = std::max(node.height, item.height + 1);
    if (node.height > kMaxHeight) {
      throw Mistake{absl::StrCat("an expression has at most ", kMaxHeight,
                                 " operations in a row; split this one"),
                    node.at};
    }
    const bool only_brackets =
        node.kind == Syntax::kTuple && node.items.size() == 1 && !node.has_comma;
    open_.back().items.push_back(std::move(only_brackets ? node.items[0] : node));
  }

  Syntax& current() { return open_.back(); }

 private:
  const char* file_;
  std::vector<Syntax> open_;
};

namespace grammar {

namespace x3 = boost::spirit::x3;
using x3::char_;
using x3::lexeme;
using x3::lit;

TreeBuilder& BuilderOf(const auto& context) { return x3::get<TreeBuilder>(context); }

// A token that opens a node, that opens one around the last, or that is a node by itself.
auto Token(Syntax::Kind kind, const auto& token, bool around_last, bool whole) {
  return x3::raw[token][([=](auto& context) {
    const auto& range = x3::_attr(context);
    BuilderOf(context).Open(kind, range.begin(), range.end(), around_last);
    if (whole) BuilderOf(context).Close();
  })];
}
auto Open(Syntax::Kind kind, const auto& token) { return Token(kind, token, false, false); }
auto Wrap(Syntax::Kind kind, const auto& token) { return Token(kind, token, true, false); }
auto Leaf(Syntax::Kind kind, const auto& token) { return Token(kind, token, false, true); }
const auto kClose = x3::eps[([](auto& context) { BuilderOf(context).Close(); })];
const auto kComma =
    lit(',')[([](auto& context) { BuilderOf(context).current().has_comma = true; })];

const auto kDigit = char_('0', '9');
const auto kLetter = char_('a', 'z') | char_('A', 'Z') | '_' | ~char_('\0', '\x7f');
auto Word(const auto& word) { return lexeme[word >> !(kLetter | kDigit)]; }

const x3::symbols<> kReserved = {
    "and",    "as",   "assert", "async",  "await",  "break",   "class",    "continue",
    "def",    "del",  "elif",   "else",   "except", "finally", "for",      "from",
    "global", "if",   "import", "in",     "is",     "lambda",  "nonlocal", "not",
    "or",     "pass", "raise",  "return", "try",    "while",   "with",     "yield"};
const x3::symbols<> kComparisons = {"<", "<=", ">", ">=", "==", "!="};
const x3::symbols<> kProducts = {"*", "/", "//", "%", "@"};
const x3::symbols<> kAssigners = {
    "=", "+=", "-=", "*=", "/=", "//=", "%=", "@=", "**=", "&=", "|="};

const x3::rule<struct NameRule> kName;
const x3::rule<struct PrimaryRule> kPrimary;
const x3::rule<struct SignedRule> kSigned;
const x3::rule<struct SumRule> kSum;
const x3::rule<struct NegatedRule> kNegated;
const x3::rule<struct ExpressionRule> kExpression;
const x3::rule<struct ExpressionsRule> kExpressions;
const x3::rule<struct StatementRule> kStatement;

// Items with commas between them, and perhaps after the last.
auto ItemsUpTo(char closer, const auto& item) {
  return *(!lit(closer) >> (x3::eps > item > (kComma | &lit(closer)))) > closer;
}
// Operators of one strength, from left to right.
auto Chain(const auto& sign, const auto& operand) {
  return operand >> *(Wrap(Syntax::kBinary, sign) > operand > kClose);
}
auto Sign(const auto& sign) { return lexeme[sign >> !lit('=')]; }

const auto kName_def = !Word(kReserved) >> lexeme[kLetter >> *(kLetter | kDigit)];
const auto kDigits = kDigit >> *(kDigit | '_');
const auto kNumber = lexeme[((kDigits >> -('.' >> -kDigits)) | ('.' >> kDigits)) >>
                            -(char_("eE") >> -char_("+-") >> kDigits) >> !kLetter];
const auto kText = +lexeme[-char_("rR") >> '"' >> *lit(' ') >> '"'];
const auto kAtom = Leaf(Syntax::kNumber, kNumber) | Leaf(Syntax::kText, kText) |
                   Leaf(Syntax::kName, kName) |
                   (Open(Syntax::kTuple, lit('(')) > ItemsUpTo(')', kExpression) > kClose) |
                   (Open(Syntax::kList, lit('[')) > ItemsUpTo(']', kExpression) > kClose);
const auto kArgument =
    (&(kName >> Sign('=')) >> (Open(Syntax::kKeyword, kName) > '=' > kExpression > kClose)) |
    kExpression;
const auto kSubscript = Open(Syntax::kSubscript, x3::eps) >
                        +(Leaf(Syntax::kMark, lit(':')) | kExpression) > kClose;
const auto kPrimary_def = kAtom >>
                          *((Wrap(Syntax::kAttribute, lit('.')) > Leaf(Syntax::kName, kName) >
                             kClose) |
                            (Wrap(Syntax::kCall, lit('(')) > ItemsUpTo(')', kArgument) > kClose) |
                            (Wrap(Syntax::kIndex, lit('[')) > ItemsUpTo(']', kSubscript) > kClose));
const auto kSigned_def = (Open(Syntax::kUnary, char_("-+~")) > kSigned > kClose) |
                         (kPrimary >> -(Wrap(Syntax::kBinary, Sign("**")) > kSigned > kClose));
const auto kSum_def = Chain(Sign(char_("-+")), Chain(!lit("**") >> Sign(kProducts), kSigned));
const auto kBits = Chain(Sign('|'), Chain(Sign('&'), kSum));
const auto kNegated_def = (Open(Syntax::kUnary, Word("not")) > kNegated > kClose) |
                          (kBits >> -(Wrap(Syntax::kBinary, kComparisons) > kBits > kClose));
const auto kEither = Chain(Word("or"), Chain(Word("and"), kNegated));
const auto kExpression_def = kEither >> -(Wrap(Syntax::kChoice, Word("if")) > kEither >
                                          Word("else") > kExpression > kClose);
const auto kExpressions_def = Open(Syntax::kTuple, x3::eps) > kExpression >
                              *(kComma >> -kExpression) > kClose;

auto Annotation(const char* sign) {
  return -(Open(Syntax::kAnnotation, lit(sign)) > kExpression > kClose);
}
const auto kEnd = &lit(';') | x3::eoi;
const auto kStatement_def =
    Leaf(Syntax::kPass, Word("pass")) |
    Leaf(Syntax::kImport, (Word("import") | Word("from")) >> *~char_(';')) |
    (Open(Syntax::kReturn, Word("return")) > (kEnd | kExpressions) > kClose) |
    (Open(Syntax::kAssignment, x3::eps) > kExpressions > Annotation(":") >
     *(Leaf(Syntax::kMark, kAssigners) > kExpressions) > kClose);
const auto kParameter = Open(Syntax::kKeyword, kName) > Annotation(":") >
                        -(lit('=') > kExpression) > kClose;
const auto kHeading = (Open(Syntax::kIf, Word("if") | Word("elif")) > kExpression) |
                      Open(Syntax::kIf, Word("else")) |
                      (Open(Syntax::kDef, Word("def")) > Leaf(Syntax::kName, kName) > '(' >
                       ItemsUpTo(')', kParameter) > Annotation("->")) |
                      (Open(Syntax::kClass, Word("class")) > Leaf(Syntax::kName, kName) >
                       -(lit('(') > ItemsUpTo(')', kExpression)));
const auto kLine = -(kHeading > ':' > kClose) > *(!x3::eoi >> (kStatement > (lit(';') | x3::eoi)));

BOOST_SPIRIT_DEFINE(kName, kPrimary, kSigned, kSum, kNegated, kExpression, kExpressions, kStatement)

}  // namespace grammar

// Why the text that starts with `rest` cannot be read.
std::string Unexpected(absl::string_view rest) {
  static const auto* advice = [] {
    static constexpr char kLoop[] =
        "a brain file has no loops; write the operation on whole arrays, as in "
        "self.w += np.outer(post, pre), or call a method several times";
    static constexpr char kChained[] = "write a < b < c as (a < b) & (b < c)";
    return new std::map<std::string, const char*>{
        {"for", kLoop},
        {"while", kLoop},
        {"<", kChained},
        {">", kChained},
        {"lambda", "write a method in place of a lambda"},
        {"^", "write a power as **"},
        {"{", "a brain file has no dicts or sets; use attributes"},
        {"@", "a brain file has no decorators"},
        {"is", "compare with == in place of `is`"}};
  }();
  rest = absl::StripAsciiWhitespace(rest);
  if (rest.empty()) return "this line ends too early; is a colon or an operand missing?";
  size_t size = 0;
  while (size < rest.size() && (absl::ascii_isalnum(rest[size]) || (rest[size] & 0x80) != 0))
    ++size;
  const std::string token(rest.substr(0, std::max<size_t>(size, 1)));
  if (advice->contains(token)) return advice->at(token);
  return absl::StrCat("'", token,
                      "' is not expected here, or is no part of a brain file's language");
}

void DropAnnotations(Syntax& node) {
  std::erase_if(node.items, [](const Syntax& item) { return item.kind == Syntax::kAnnotation; });
  for (Syntax& item : node.items) DropAnnotations(item);
}

class Blocks {
 public:
  explicit Blocks(absl::string_view source) : file_(source) {}

  // The lines from the next one on that have this indent, with their bodies.
  std::vector<Syntax> Read(const std::string& indent, int depth) {
    std::vector<Syntax> block;
    while (next_ < file_.lines.size() && file_.lines[next_].indent.size() >= indent.size()) {
      const Lines::Line& line = file_.lines[next_++];
      if (line.indent != indent) {
        throw Mistake{"this line's indent matches that of no line above it", line.begin};
      }
      std::vector<Syntax> statements = ReadLine(line);
      if (statements[0].kind < Syntax::kIf) {
        std::ranges::move(statements, std::back_inserter(block));
        continue;
      }
      Syntax& heading = block.emplace_back(std::move(statements[0]));
      std::move(statements.begin() + 1, statements.end(), std::back_inserter(heading.body));
      if (heading.body.empty()) heading.body = ReadBody(line, depth + 1);
    }
    return block;
  }

 private:
  std::vector<Syntax> ReadBody(const Lines::Line& heading, int depth) {
    if (next_ == file_.lines.size() || file_.lines[next_].indent.size() <= heading.indent.size())
      throw Mistake{"an indented block must follow this line", heading.begin};
    if (depth > kMaxNesting)
      throw Mistake{absl::StrCat("nested deeper than the limit of ", kMaxNesting), heading.begin};
    return Read(file_.lines[next_].indent, depth);
  }

  std::vector<Syntax> ReadLine(const Lines::Line& line) const {
    namespace x3 = grammar::x3;
    const char *const file = file_.text.data(),
                      *first = file + line.begin, *const end = file + line.end;
    TreeBuilder builder(file);
    try {
      x3::phrase_parse(first, end,
                       x3::with<TreeBuilder>(std::ref(builder))[grammar::kLine > x3::eoi],
                       x3::lit(' ') | '\t');
    } catch (const x3::expectation_failure<const char*>& failure) {
      const char* at = std::find_if_not(failure.where(), end, absl::ascii_isblank);
      throw Mistake{Unexpected({at, static_cast<size_t>(end - at)}), static_cast<int>(at - file)};
    }
    DropAnnotations(builder.current());
    return std::move(builder.current().items);
  }

  const Lines file_;
  size_t next_ = 0;
};

}  // namespace

std::vector<Syntax> Parse(absl::string_view text) { return Blocks(text).Read("", 0); }

}  // namespace neuromod::brain_file
