#include "worker/host/program.h"

#include <array>
#include <bit>
#include <cstdlib>
#include <cstring>
#include <map>
#include <utility>

#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "common/text/any_value.h"
#include "common/text/unicode.h"
#include "common/text/words.h"

namespace neuromod::external {
namespace {

static_assert(std::endian::native == std::endian::little, "Numbers are sent as they lie in memory");

constexpr size_t kLongestReadyLine = 1000, kLongestSpaces = 32768, kLongestAbout = 200'000;
constexpr char kAdviceOnShapes[] =
    ". For a new study, leave those keys out of the spec, or run check-task again. A stored "
    "study needs the spaces that it began with";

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
      shape.choices.empty() ? "" : ", choices = \"" + Printable(shape.choices) + "\"",
      shape.group == 0 ? "" : absl::StrCat(", group = ", shape.group));
}

// Its type and its text.
std::pair<const char*, std::string> TypeAndText(const v1::ExternalValue& value) {
  if (value.has_integer()) return {"integer", absl::StrCat(value.integer())};
  if (value.has_real()) return {"real", Shortest(value.real())};
  if (value.has_flag()) return {"flag", value.flag() ? "true" : "false"};
  if (value.has_python()) return {"python", value.python()};
  if (value.has_text()) return {"text", value.text()};
  return {"json", Dump(ParseNestedValue(value.json()).value_or(Json::array()))};
}

// Fails if a row's done is neither 0 nor 1.
template <typename Number>
absl::Status ReadRows(absl::string_view bytes, int observations, engine::Round& round) {
  auto next = [at = bytes.data()]() mutable {
    Number number;
    std::memcpy(&number, std::exchange(at, at + sizeof number), sizeof number);
    return number;
  };
  for (int order = 0; order < round.orders; ++order) {
    round.rewards[order] = next();
    const double done = next();
    if (done != 0 && done != 1)
      return ProgramError("returned ", done, " for done, which must be 0 or 1");
    round.terminated[order] = done != 0 ? 1 : 0;
    for (int j = 0; j < observations; ++j) round.observations[order * observations + j] = next();
  }
  return absl::OkStatus();
}

}  // namespace

std::vector<std::string> ParameterLines(const v1::ExternalTask& keys) {
  std::vector<std::string> lines;
  for (const auto& [name, value] : ParametersInOrder(keys)) {
    const auto [type, text] = TypeAndText(value);
    if (!keys.draw().contains(name)) lines.push_back(absl::StrCat(type, " ", name, " ", text));
  }
  for (const auto& [name, value] : ParametersInOrder(keys, "draw")) {
    const Json from = *ParseNestedValue(value.json());
    if (from.is_object()) {
      const bool whole = from["min"].is_number_integer() && from["max"].is_number_integer();
      lines.push_back(absl::StrCat(whole ? "integers " : "reals ", name, " ", Dump(from["min"]),
                                   " ", Dump(from["max"])));
      continue;
    }
    for (const Json& each : from) {
      const auto [type, text] = TypeAndText(ValueOf(each));
      lines.push_back(absl::StrCat("choice ", name, " ", type, " ", text));
    }
  }
  return lines;
}

absl::Status CheckShape(const Shape& shape, const v1::ExternalTask& keys) {
  if (shape == Shape::Of(keys)) return absl::OkStatus();
  return ProgramError("had the wrong shape: ", Describe(shape), ", where the spec has ",
                      Describe(Shape::Of(keys)), kAdviceOnShapes);
}

absl::StatusOr<std::unique_ptr<Program>> Program::Start(const Offer& offer,
                                                        const v1::ExternalTask& keys, bool about) {
  std::vector<std::string> variables = {"NEUROMOD_TASK=" + offer.name,
                                        absl::StrCat("NEUROMOD_PROTOCOL=", keys.protocol()),
                                        absl::StrCat("NEUROMOD_REUSE=", keys.reuse() ? 1 : 0),
                                        "NEUROMOD_ENGINE=" + EnginePath(), "NEUROMOD_NOTES=1"};
  if (about) variables.emplace_back("NEUROMOD_ABOUT=1");
  // There is a copy for each core. OpenBLAS and MKL obey this unless their own variable is set.
  if (std::getenv("OMP_NUM_THREADS") == nullptr) variables.emplace_back("OMP_NUM_THREADS=1");
  ASSIGN_OR_RETURN(auto child, Child::Start(offer.command, variables));
  return std::unique_ptr<Program>(new Program(std::move(child), keys, offer.timeout));
}

absl::StatusOr<Shape> Program::Greet() {
  std::string greeting = "neuromod 1\n";
  for (const std::string& line : ParameterLines(keys_)) absl::StrAppend(&greeting, line, "\n");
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
  bool has_spaces = false, has_engine = false, has_about = false, draws = false;
  const std::map<absl::string_view, bool*> marks = {{"measures", &has_measures_},
                                                    {"doubles", &sends_doubles_},
                                                    {"spaces", &has_spaces},
                                                    {"notes", &has_notes_},
                                                    {"draws", &draws},
                                                    {"about", &has_about},
                                                    {"engine", &has_engine}};
  for (size_t i = 4; i < words.size(); ++i) {
    absl::string_view word = words[i];
    if (marks.contains(word)) {
      *marks.at(word) = true;
    } else if (absl::ConsumePrefix(&word, "choices=")) {
      shape_.choices = Printable(word);
    } else if (int* number = absl::ConsumePrefix(&word, "max_steps=") ? &max_steps_
                             : absl::ConsumePrefix(&word, "group=")   ? &shape_.group
                                                                      : nullptr;
               number == nullptr || !absl::SimpleAtoi(word, number)) {
      return Stray(line,
                   "'ready OBSERVATIONS discrete|box ACTIONS [measures] [max_steps=N] [doubles] "
                   "[choices=SIZES] [group=N] [spaces] [notes] [draws] [about]'");
    }
  }
  if (!draws && !keys_.draw().empty()) {
    return ProgramError("does not say 'draws', so it cannot take task.external.draw; build it ",
                        "with this release's task.h or Python package");
  }
  if (has_spaces) {
    ASSIGN_OR_RETURN(const absl::string_view spaces, child_->ReadLine(kLongestSpaces));
    spaces_ = Printable(spaces);
  }
  if (has_about) {
    ASSIGN_OR_RETURN(const absl::string_view about, child_->ReadLine(kLongestAbout));
    about_ = Printable(about);
  }
  if (!has_engine) return shape_;
  ASSIGN_OR_RETURN(const absl::string_view loaded, child_->ReadLine(kLongestSpaces));
  if (IsOwnEngine(keys_.name(), loaded)) engine_.emplace(*child_, timeout_);
  return shape_;
}

absl::Status Program::Expect() {
  ASSIGN_OR_RETURN(const Shape shape, Greet());
  RETURN_IF_ERROR(CheckShape(shape, keys_));
  if (!keys_.has_spaces() || keys_.spaces() == spaces_) return absl::OkStatus();
  return ProgramError("had the spaces ", spaces_.substr(0, kLongestLine),
                      ", where task.external.spaces has others", kAdviceOnShapes);
}

absl::StatusOr<engine::Record> Program::Live(const engine::Job& job, const engine::Brain& brain,
                                             const engine::Watcher& watch) {
  return engine_ ? engine_->Live(job, brain, watch) : Environments::Live(job, brain, watch);
}

absl::Status Program::Exchange(engine::Round& round) {
  const int orders = round.orders, width = shape_.action_width();
  const bool noted = has_notes_ && round.notes != engine::kNoNotes;
  std::string request = absl::StrCat(noted ? "note " : "step ", orders, "\n");
  for (int k = 0; k < orders; ++k) {
    const std::array head = {round.environments[k], round.verbs[k], round.seeds[k]};
    request.append(reinterpret_cast<const char*>(head.data()), sizeof head);
    request.append(reinterpret_cast<const char*>(&round.actions[k * width]), sizeof(float) * width);
  }
  child_->Ask(std::move(request), timeout_);

  const std::string due = absl::StrCat("state ", orders, " ", shape_.row_width());
  ASSIGN_OR_RETURN(const absl::string_view line, child_->ReadLine(kLongestLine));
  if (line != due) {
    if (line.substr(0, 6) != "state ") return Stray(line, absl::StrCat("'", due, "'"));
    return ProgramError("answered in the wrong shape: '", Printable(line), "' where '", due,
                        "' was due (rows, and 2 + observations)");
  }
  const size_t size =
      (sends_doubles_ ? sizeof(double) : sizeof(float)) * orders * shape_.row_width();
  const absl::StatusOr<absl::string_view> bytes = child_->Read(size);
  if (!bytes.ok()) {
    return ProgramError("sent ", child_->unread().size(), " of the ", size, " bytes of '", due,
                        "', and then ", bytes.status().message());
  }
  absl::Status read =
      (sends_doubles_ ? ReadRows<double> : ReadRows<float>)(*bytes, shape_.observations, round);
  for (int k = 0; noted && k < orders; ++k) {
    ASSIGN_OR_RETURN(absl::string_view words, child_->ReadLine(kMostOwnMeasures * kLongestLine));
    if (!absl::ConsumePrefix(&words, "notes")) return Stray(words, "'notes NAME=VALUE ...'");
    round.noted[k] = std::string(words);
  }
  if (child_->unread().empty()) return read;
  return Stray(child_->unread(), absl::StrCat("the end of the ", size, " bytes of '", due, "'"));
}

absl::StatusOr<std::string> Program::Measures(int environment) {
  if (!has_measures_) return "measures";
  child_->Ask(absl::StrCat("measure ", environment, "\n"), timeout_);
  ASSIGN_OR_RETURN(const absl::string_view line, child_->ReadLine(kMostOwnMeasures * kLongestLine));
  if (line.substr(0, line.find(' ')) != "measures" || !child_->unread().empty())
    return Stray(line, "'measures NAME=VALUE ...'");
  return std::string(line);
}

std::string Program::LastWords() {
  const std::string text = child_->EndOfStderr();
  return text.empty() ? "" : "; the end of its stderr:\n" + text;
}

}  // namespace neuromod::external
