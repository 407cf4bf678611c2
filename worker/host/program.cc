#include "worker/host/program.h"

#include <array>
#include <bit>
#include <cmath>
#include <cstdlib>
#include <cstring>
#include <map>
#include <utility>

#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "common/rpc/lives.h"
#include "common/spec/interface.h"
#include "common/text/any_value.h"
#include "common/text/unicode.h"
#include "common/text/words.h"

namespace neuromod::external {
namespace {

static_assert(std::endian::native == std::endian::little, "Numbers are sent as they lie in memory");

constexpr size_t kLongestLine = 200;
constexpr size_t kLongestReadyLine = 1000, kLongestSpaces = 32768;
constexpr double kLargestNumber = 1e30;  // Its distance from any other fits a float.

template <typename... Parts>
absl::Status ProgramError(const Parts&... parts) {
  return absl::AbortedError(absl::StrCat(parts...));
}

absl::Status Stray(absl::string_view text, absl::string_view expected) {
  return ProgramError("printed '", Printable(text.substr(0, kLongestLine)), "' where ", expected,
                      " was due (stdout is for the protocol; print to stderr)");
}

std::string Describe(const Shape& shape) {
  return absl::StrCat(
      "observations = ", shape.observations, ", actions = ", shape.actions,
      ", discrete = ", shape.discrete ? "true" : "false",
      shape.choices.empty() ? "" : ", choices = \"" + Printable(shape.choices) + "\"");
}

std::string ParameterLine(const std::string& name, const v1::ExternalValue& value) {
  if (value.has_integer()) return absl::StrCat("integer ", name, " ", value.integer(), "\n");
  if (value.has_real()) return absl::StrCat("real ", name, " ", Shortest(value.real()), "\n");
  if (value.has_flag()) return absl::StrCat("flag ", name, value.flag() ? " true\n" : " false\n");
  if (value.has_python()) return absl::StrCat("python ", name, " ", value.python(), "\n");
  if (value.has_text()) return absl::StrCat("text ", name, " ", value.text(), "\n");
  const Json nested = ParseNestedValue(value.json()).value_or(Json::array());
  return absl::StrCat("json ", name, " ", Dump(nested), "\n");
}

template <typename Number>
void ReadNumbers(absl::string_view bytes, std::vector<double>& numbers) {
  for (size_t i = 0; i < numbers.size(); ++i) {
    Number number;
    std::memcpy(&number, &bytes[i * sizeof number], sizeof number);
    numbers[i] = number;
  }
}

}  // namespace

absl::StatusOr<std::unique_ptr<Program>> Program::Start(const Offer& offer,
                                                        const v1::ExternalTask& keys) {
  std::vector<std::string> variables = {"NEUROMOD_TASK=" + offer.name,
                                        absl::StrCat("NEUROMOD_PROTOCOL=", keys.protocol()),
                                        absl::StrCat("NEUROMOD_REUSE=", keys.reuse() ? 1 : 0)};
  // There is a copy for each core. OpenBLAS and MKL obey this unless their own variable is set.
  if (std::getenv("OMP_NUM_THREADS") == nullptr) variables.emplace_back("OMP_NUM_THREADS=1");
  ASSIGN_OR_RETURN(auto child, Child::Start(offer.command, variables));
  return std::unique_ptr<Program>(new Program(std::move(child), keys, offer.timeout));
}

absl::StatusOr<Shape> Program::Greet() {
  std::string greeting = "neuromod 1\n";
  for (const auto& [name, value] : ParametersInOrder(keys_)) greeting += ParameterLine(name, value);
  child_->Ask(greeting + "start\n", timeout_);
  ASSIGN_OR_RETURN(const absl::string_view line, child_->ReadLine(kLongestReadyLine));
  const std::vector<absl::string_view> words = absl::StrSplit(line, ' ');
  if (words.size() < 4 || words[0] != "ready" ||
      !absl::SimpleAtoi(words[1], &shape_.observations) ||
      (words[2] != "discrete" && words[2] != "box") ||
      !absl::SimpleAtoi(words[3], &shape_.actions)) {
    return Stray(line, "'ready OBSERVATIONS discrete|box ACTIONS'");
  }
  shape_.discrete = words[2] == "discrete";
  bool has_spaces = false;
  for (size_t i = 4; i < words.size(); ++i) {
    absl::string_view word = words[i];
    has_measures_ |= word == "measures";
    sends_doubles_ |= word == "doubles";
    has_spaces |= word == "spaces";
    if (word == "measures" || word == "doubles" || word == "spaces") continue;
    if (absl::ConsumePrefix(&word, "choices=")) {
      shape_.choices = Printable(word);
    } else if (!absl::ConsumePrefix(&word, "max_steps=") || !absl::SimpleAtoi(word, &max_steps_)) {
      return Stray(line,
                   "'ready OBSERVATIONS discrete|box ACTIONS [measures] [max_steps=N] [doubles] "
                   "[choices=SIZES] [spaces]'");
    }
  }
  if (!has_spaces) return shape_;
  ASSIGN_OR_RETURN(const absl::string_view spaces, child_->ReadLine(kLongestSpaces));
  spaces_ = Printable(spaces);
  return shape_;
}

absl::Status Program::Expect() {
  constexpr char kAdvice[] =
      ". For a new study, leave those keys out of the spec, or run check-task again. A stored "
      "study needs the spaces that it began with";
  ASSIGN_OR_RETURN(const Shape shape, Greet());
  if (shape != Shape::Of(keys_)) {
    return ProgramError("had the wrong shape: ", Describe(shape), ", where the spec has ",
                        Describe(Shape::Of(keys_)), kAdvice);
  }
  if (!keys_.has_spaces() || keys_.spaces() == spaces_) return absl::OkStatus();
  return ProgramError("had the spaces ", spaces_.substr(0, kLongestLine),
                      ", where task.external.spaces has others", kAdvice);
}

void Program::Add(int environment, Verb verb, uint32_t seed, absl::Span<const float> action) {
  const std::array<uint32_t, 3> head = {static_cast<uint32_t>(environment),
                                        static_cast<uint32_t>(verb), seed};
  request_.append(reinterpret_cast<const char*>(head.data()), sizeof head);
  request_.append(reinterpret_cast<const char*>(action.data()), sizeof(float) * action.size());
  ++orders_;
}

absl::StatusOr<absl::Span<const double>> Program::Exchange() {
  const int orders = std::exchange(orders_, 0);
  child_->Ask(absl::StrCat("step ", orders, "\n", request_), timeout_);
  request_.clear();

  const std::string due = absl::StrCat("state ", orders, " ", shape_.row_width());
  ASSIGN_OR_RETURN(const absl::string_view line, child_->ReadLine(kLongestLine));
  if (line != due) {
    if (line.substr(0, 6) != "state ") return Stray(line, absl::StrCat("'", due, "'"));
    return ProgramError("answered in the wrong shape: '", Printable(line), "' where '", due,
                        "' was due (rows, and 2 + observations)");
  }
  rows_.resize(orders * shape_.row_width());
  const size_t size = (sends_doubles_ ? sizeof(double) : sizeof(float)) * rows_.size();
  const absl::StatusOr<absl::string_view> bytes = child_->Read(size);
  if (!bytes.ok()) {
    return ProgramError("sent ", child_->unread().size(), " of the ", size, " bytes of '", due,
                        "', and then ", bytes.status().message());
  }
  (sends_doubles_ ? ReadNumbers<double> : ReadNumbers<float>)(*bytes, rows_);
  if (!child_->unread().empty()) {
    return Stray(child_->unread(), absl::StrCat("the end of the ", size, " bytes of '", due, "'"));
  }
  RETURN_IF_ERROR(CheckRows());
  return rows_;
}

absl::StatusOr<std::map<std::string, double>> Program::Measures(int environment) {
  std::map<std::string, double> measures;
  if (!has_measures_) return measures;
  child_->Ask(absl::StrCat("measure ", environment, "\n"), timeout_);
  ASSIGN_OR_RETURN(const absl::string_view line, child_->ReadLine(kMostOwnMeasures * kLongestLine));
  const std::vector<absl::string_view> words = absl::StrSplit(line, ' ');
  if (words[0] != "measures" || !child_->unread().empty())
    return Stray(line, "'measures NAME=VALUE ...'");
  for (size_t i = 1; i < words.size(); ++i) {
    const std::pair<std::string, std::string> parts =
        absl::StrSplit(words[i], absl::MaxSplits('=', 1));
    double value = 0;
    if (!IsPlainName(parts.first) || !absl::SimpleAtod(parts.second, &value) ||
        !(std::isnan(value) || IsUsableScore(value))) {
      return ProgramError(
          "gave the measure '", Printable(words[i].substr(0, kLongestLine)),
          "'; a name is 1 to 64 letters, digits, - and _, and a value is NaN or within +-1e100");
    }
    measures[parts.first] = value;
  }
  return measures;
}

absl::Status Program::CheckRows() const {
  for (size_t first = 0; first < rows_.size(); first += shape_.row_width()) {
    const double* row = &rows_[first];
    if (row[Shape::kDone] != 0 && row[Shape::kDone] != 1) {
      return ProgramError("returned ", row[Shape::kDone], " for done, which must be 0 or 1");
    }
    for (int column = 0; column < shape_.row_width(); ++column) {
      if (std::abs(row[column]) <= kLargestNumber) continue;
      return ProgramError("returned ", std::isnan(row[column]) ? "NaN" : absl::StrCat(row[column]),
                          " for ",
                          column == Shape::kReward
                              ? "the reward"
                              : absl::StrCat("observation ", column - Shape::kFirstObservation),
                          ", which must be a number within +-", kLargestNumber);
    }
  }
  return absl::OkStatus();
}

std::string Program::LastWords() {
  const std::string text = child_->EndOfStderr();
  return text.empty() ? "" : "; the end of its stderr:\n" + text;
}

}  // namespace neuromod::external
