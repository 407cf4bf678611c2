#include "common/models/brains/file/language/lower.h"

#include <algorithm>
#include <set>

#include "absl/strings/ascii.h"
#include "common/models/brains/file/language/interpreter.h"
#include "common/spec/lesions.h"
#include "common/text/unicode.h"
#include "common/text/words.h"

namespace neuromod::brain_file {
namespace {

constexpr int kMostExpressions = 25 * kMaxOperations;

// What one step leaves to the next. The file is lowered again until a pass adds nothing to this.
struct CarriedOver {
  std::set<std::string> changing;
  std::set<std::pair<std::string, std::string>> sharing;  // Attributes that are one array in NumPy.

  bool operator==(const CarriedOver&) const = default;
};

absl::Status ApplySetting(const std::string& name, const v1::ExternalValue& given,
                          const Recipe& recipe, Scope& members) {
  std::vector<std::string> known, alike;
  for (const auto& [member, value] : members) {
    if (value.kind == Value::kNumber) known.push_back(member);
    if (value.kind == Value::kNumber && Fold(member) == Fold(name)) alike.push_back(member);
  }
  if (std::ranges::count(known, name) > 0) alike = {name};
  if (alike.size() != 1) {
    return BadInput(Printable(recipe.name), " has no such setting; ",
                    known.empty() ? "it has none" : Suggest(name, known));
  }
  // Of two spellings of one setting, the later counts.
  if (given.shadowed() && std::ranges::count(known, Fold(name), Fold) == 1) return absl::OkStatus();
  Value& setting = members[alike[0]];
  if (setting.type == Type::kFlag ? !given.has_flag() : !given.has_integer() && !given.has_real())
    return BadInput(setting.type == Type::kFlag ? "expected true or false" : "expected a number");
  setting = given.has_flag()   ? Value::Number(given.flag() ? 1 : 0, Type::kFlag)
            : given.has_real() ? Value::Number(given.real(), Type::kReal)
                               : Value::Number(static_cast<double>(given.integer()), setting.type);
  return absl::OkStatus();
}

// Leaves out the nodes that neither the result nor a variable needs.
void Prune(Program& program) {
  std::vector<int*> roots = {&program.result};
  for (Variable& variable : program.variables) {
    roots.push_back(&variable.born.node);
    if (variable.next >= 0) roots.push_back(&variable.next);
  }
  std::vector<bool> needed(program.nodes.size());
  for (const int* root : roots) needed[*root] = true;
  for (int n = static_cast<int>(needed.size()) - 1; n >= 0; --n) {
    const Op op = program.nodes[n].op;
    if (op == Op::kInput || op == Op::kState || op == Op::kXorshift) needed[n] = true;
    for (const View& operand : program.nodes[n].operands)
      needed[operand.node] = needed[operand.node] || needed[n];
  }
  std::vector<int> places(needed.size());
  std::vector<Node> kept;
  for (size_t n = 0; n < needed.size(); ++n) {
    if (!needed[n]) continue;
    places[n] = static_cast<int>(kept.size());
    for (View& operand : kept.emplace_back(std::move(program.nodes[n])).operands)
      operand.node = places[operand.node];
  }
  for (int* root : roots) *root = places[*root];
  program.nodes = std::move(kept);
}

// One walk through `birth` and `step`.
class Pass {
 public:
  Pass(const Recipe& recipe, int& patience)
      : recipe_(recipe),
        program_{.observations = recipe.observations,
                 .actions = recipe.actions,
                 .choices = recipe.choices},
        file_(recipe, program_, patience) {}

  absl::StatusOr<Program> Lower(const std::vector<Syntax>& syntax, CarriedOver& carried) {
    file_.Load(syntax);
    for (const auto& [name, given] : recipe_.settings) {
      RETURN_IF_ERROR(InContext("network.settings." + Printable(name),
                                ApplySetting(name, given, recipe_, file_.class_attributes())));
    }
    for (const auto& [name, value] : file_.class_attributes()) {
      if (value.kind == Value::kNumber) program_.settings[name] = value.number;
    }
    file_.CallMethod("birth",
                     {Value::Number(recipe_.observations, Type::kWhole),
                      Value::Number(recipe_.actions, Type::kWhole)},
                     "observations, actions");
    BeginStep(carried);
    Step();
    const CarriedOver before = carried;
    NoteChanges(carried);
    if (carried == before) RETURN_IF_ERROR(EndStep());
    return std::move(program_);
  }

 private:
  Graph& graph() { return file_.operators().graph(); }

  // Turns each attribute that changes into a state.
  void BeginStep(const CarriedOver& carried) {
    Scope& attributes = file_.attributes();
    for (const std::string& name : carried.changing) {
      if (const auto member = file_.class_attributes().find(name);
          member != file_.class_attributes().end())
        attributes.insert(*member);
    }
    for (auto& [name, value] : attributes) {
      const bool changes = carried.changing.contains(name);
      if (value.kind != Value::kArray && !(changes && value.kind == Value::kNumber)) {
        if (changes)
          throw Mistake{absl::StrCat("step changes self.", name,
                                     ", so birth must set it to a number or an array, not ",
                                     value.Describe()),
                        file_.assigned_at(name)};
        continue;
      }
      const Array born = file_.operators().ToArray(value);
      const int index = static_cast<int>(program_.variables.size());
      program_.variables.push_back({name, born.shape, born.view()});
      if (!changes) continue;
      value = Value::Of(graph().Source(
          {.op = Op::kState, .index = index, .in_step = true, .label = "self." + name},
          born.shape));
      value.array.identity = born.identity;
      value.array.type = born.rank() == 0 ? Type::kReal : born.type;
    }
    for (const auto& [one, other] : carried.sharing) {
      if (!attributes.contains(one) || !attributes.contains(other)) continue;
      const int kept = attributes[one].array.identity, lost = attributes[other].array.identity;
      for (auto& [name, value] : attributes) {
        if (value.array.identity == lost) value.array.identity = kept;
      }
    }
    file_.BeginStep(carried.changing);
  }

  void Step() {
    const int observations = recipe_.observations;
    const Array inputs = graph().Source({.op = Op::kInput, .in_step = true}, {observations + 2});
    Array x = inputs;
    x.shape = {observations};
    const Value returned = file_.CallMethod("step",
                                            {Value::Of(x), Value::Of(inputs.At(0, observations)),
                                             Value::Of(inputs.At(0, observations + 1))},
                                            "x, r, done");
    const bool numbers = returned.kind == Value::kArray || returned.kind == Value::kItems ||
                         returned.kind == Value::kNumber;
    try {
      const Array result = numbers ? file_.operators().ToArray(returned) : Array();
      if (!numbers || result.rank() > 1 || result.size() != recipe_.actions) {
        Refuse("step must return one number for each action, in the shape (", recipe_.actions,
               ",), not ", numbers ? "the shape " + ShapeText(result.shape) : returned.Describe());
      }
      program_.result = graph().Settle(result, static_cast<int>(program_.watched.size())).node;
      program_.watched.emplace_back("what step returns");
    } catch (Mistake& mistake) {
      if (mistake.at < 0)
        mistake.at = numbers ? file_.returned_at() : file_.class_attributes()["step"].function->at;
      throw;
    }
  }

  void NoteChanges(CarriedOver& carried) {
    for (const auto& [name, at] : file_.assigned_in_step()) carried.changing.insert(name);
    std::map<int, std::string> holders;
    for (const auto& [name, value] : file_.attributes()) {
      if (value.kind != Value::kArray || value.array.rank() == 0) continue;
      const auto [holder, first] = holders.emplace(file_.operators().ToArray(value).identity, name);
      if (!first) carried.sharing.emplace(holder->second, name);
    }
  }

  absl::Status EndStep() {
    for (const auto& [name, at] : file_.assigned_in_step()) {
      const Array& last = file_.attributes()[name].array;
      auto variable = std::ranges::find(program_.variables, name, &Variable::name);
      if (variable == program_.variables.end())
        variable =
            program_.variables.insert(variable, {name, last.shape, graph().Constant(0).view()});
      if (variable->shape != last.shape) {
        throw Mistake{
            absl::StrCat("self.", name, " has the shape ", ShapeText(variable->shape),
                         " from birth, and this gives it the shape ", ShapeText(last.shape),
                         "; an attribute keeps its shape, so mend this line or birth"),
            at};
      }
      variable->next = last.node;
    }
    std::vector<std::string> known = file_.watched().Locals();
    for (const Variable& variable : program_.variables) {
      if (!variable.hidden()) known.push_back(variable.name);
    }
    for (const VariableLesion& lesion : recipe_.lesions) {
      if (std::ranges::count(known, lesion.variable) == 0) return NoSuchVariable(lesion, known);
    }
    if (recipe_.keeps_locals) file_.watched().KeepLocals();
    Prune(program_);
    return absl::OkStatus();
  }

  const Recipe& recipe_;
  Program program_;
  Interpreter file_;
};

// With the line, and a mark under the place.
std::string Describe(const Mistake& mistake, const Recipe& recipe) {
  const std::string& text = recipe.source;
  const size_t at = std::clamp<int>(mistake.at, 0, static_cast<int>(text.size()));
  const size_t begin = at == 0 ? 0 : text.rfind('\n', at - 1) + 1;
  const std::string line = text.substr(begin, text.find('\n', begin) - begin);
  const auto letters = [](absl::string_view part) {
    return std::ranges::count_if(part, [](char c) { return (c & 0xc0) != 0x80; });
  };
  const auto column = letters(line.substr(0, at - begin));
  std::string message = absl::StrCat(Printable(recipe.name), ":",
                                     1 + std::count(text.data(), text.data() + begin, '\n'), ":",
                                     1 + column, ": ", Printable(mistake.cause));
  const absl::string_view shown = absl::StripLeadingAsciiWhitespace(line);
  if (shown.empty() || line.size() > 200) return message;
  return absl::StrCat(
      message, "\n    ", Printable(shown), "\n    ",
      std::string(std::max<int64_t>(0, column - (letters(line) - letters(shown))), ' '), "^");
}

}  // namespace

absl::StatusOr<Program> Lower(const Recipe& recipe) {
  if (recipe.source.size() > kMaxFileBytes)
    return BadInput("network.brain: ", Printable(recipe.name), ": is past the limit of ",
                    kMaxFileBytes, " bytes");
  try {
    const std::vector<Syntax> syntax = Parse(recipe.source);
    int patience = kMostExpressions;
    for (CarriedOver carried;;) {
      const CarriedOver before = carried;
      absl::StatusOr<Program> program = Pass(recipe, patience).Lower(syntax, carried);
      if (!program.ok() || carried == before) return program;
    }
  } catch (const Mistake& mistake) {
    return BadInput("network.brain: ", Describe(mistake, recipe));
  }
}

}  // namespace neuromod::brain_file
