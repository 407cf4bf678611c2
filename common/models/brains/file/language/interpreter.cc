#include "common/models/brains/file/language/interpreter.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "common/models/brains/file/language/functions.h"
#include "common/numeric/exact.h"
#include "common/text/words.h"

namespace neuromod::brain_file {
namespace {

const Scope& Constants() {
  static const auto* constants = new Scope{{"None", {}},
                                           {"True", Value::Number(1, Type::kFlag)},
                                           {"False", Value::Number(0, Type::kFlag)},
                                           {"np.newaxis", {}},
                                           {"np.pi", Value::Number(std::numbers::pi, Type::kReal)},
                                           {"np.e", Value::Number(std::numbers::e, Type::kReal)},
                                           {"np.inf", Value::Number(INFINITY, Type::kReal)},
                                           {"np.nan", Value::Number(NAN, Type::kReal)}};
  return *constants;
}

void AddNames(const Scope& scope, std::vector<std::string>& names) {
  for (const auto& [name, value] : scope) names.push_back(name);
}

Value NumberOf(const std::string& text) {
  double number = 0;
  std::ignore = absl::SimpleAtod(absl::StrReplaceAll(text, {{"_", ""}}), &number);
  return Value::Number(number,
                       text.find_first_of(".eE") == std::string::npos ? Type::kWhole : Type::kReal);
}

bool IsGeneCall(const Syntax& call) {
  return call.kind == Syntax::kCall && call.items[0].kind == Syntax::kAttribute &&
         call.items[0].items[1].text == "gene";
}

}  // namespace

Interpreter::Interpreter(const Recipe& recipe, Program& program, int& patience)
    : recipe_(recipe),
      program_(program),
      patience_(patience),
      graph_(program.nodes),
      operators_(graph_),
      watched_(program, graph_, recipe.lesions),
      frames_{{{}, true}} {
  Run(Library());
  library_ = std::exchange(frames_[0], {}).locals;
}

void Interpreter::CountWork(int amount) {
  patience_ -= amount;
  if (patience_ < 0) Refuse("the brain is past the limit of ", kMaxOperations, " operations");
}

void Interpreter::Load(const std::vector<Syntax>& file) {
  Run(file);
  if (leaf_classes_.empty())
    throw Mistake{"a brain file needs a class, as in class Mine(neuromod.Brain):", 0};
  if (leaf_classes_.size() > 1) {
    throw Mistake{
        absl::StrCat("a file defines one brain, and this has ", leaf_classes_.begin()->first,
                     " and ", leaf_classes_.rbegin()->first),
        class_at_};
  }
  class_attributes_ = classes_[leaf_classes_.begin()->first];
  loaded_ = true;
}

Value Interpreter::CallMethod(const std::string& name, const std::vector<Value>& arguments,
                              absl::string_view parameters) {
  const Value method = class_attributes_.contains(name) ? class_attributes_[name] : Value();
  if (method.kind != Value::kFunction || method.function->items.size() < 2 + arguments.size()) {
    throw Mistake{absl::StrCat("the class needs the method def ", name, "(self, ", parameters, ")"),
                  method.kind == Value::kFunction ? method.function->at : class_at_};
  }
  return At(method.function->at,
            [&] { return Call(Attribute({.kind = Value::kSelf}, name), {arguments}); });
}

void Interpreter::BeginStep(const std::set<std::string>& changing) {
  in_step_ = true;
  std::set<std::string> names = changing;
  for (const auto& [name, value] : attributes_) names.insert(name);
  watched_.BeginStep(std::move(names));
  for (const auto& [name, value] : Scope(attributes_)) {
    if (value.kind != Value::kArray || !watched_.HasLesion(name)) continue;
    watched_.Begins(name, value.array);
    StoreAttribute(name, value, 0);
  }
}

std::optional<Value> Interpreter::Run(const std::vector<Syntax>& block) {
  enum { kNoIf, kTaken, kNotTaken } branch = kNoIf;
  std::optional<Value> returned;
  const auto run = [&](const Syntax& statement) {
    CountWork(1);
    if (statement.kind != Syntax::kIf || statement.text == "if") {
      branch = statement.kind == Syntax::kIf ? kNotTaken : kNoIf;
    } else if (branch == kNoIf) {
      Refuse("this ", statement.text, " follows no if");
    }
    if (loaded_ && (statement.kind == Syntax::kImport || statement.kind > Syntax::kIf))
      Refuse("an import, a def or a class cannot stand inside a method");
    if (branch == kNotTaken && (statement.items.empty() || IsTrue(Evaluate(statement.items[0])))) {
      branch = kTaken;
      returned = Run(statement.body);
    } else if (statement.kind == Syntax::kAssignment) {
      Assign(statement);
    } else if (statement.kind == Syntax::kReturn) {
      if (frames_.size() == 1) Refuse("this return is outside a method");
      returned = statement.items.empty() ? Value() : Evaluate(statement.items[0]);
      if (frames_.size() == 2) returned_at_ = statement.at;
    } else if (statement.kind == Syntax::kImport) {
      Import(statement.text);
    } else if (statement.kind == Syntax::kDef) {
      if (statement.items[0].text.starts_with("__"))
        Refuse("a brain has no ", statement.items[0].text, "; set attributes in birth");
      frames_.back().locals[statement.items[0].text] = {.kind = Value::kFunction,
                                                        .function = &statement,
                                                        .in_library = frames_.back().in_library};
    } else if (statement.kind == Syntax::kClass) {
      DefineClass(statement);
    }
    if (statement.text == "else") branch = kNoIf;
  };
  for (size_t k = 0; k < block.size() && !returned; ++k) At(block[k].at, [&] { run(block[k]); });
  return returned;
}

void Interpreter::Import(const std::string& statement) {
  const std::vector<std::string> words =
      absl::StrSplit(statement, absl::ByAnyChar(" \t,()"), absl::SkipEmpty());
  const auto module = [](const std::string& name) {
    if (name != "numpy" && name != "neuromod")
      Refuse("a brain file imports only numpy and neuromod, not '", name, "'");
    return Value::Offered(name == "numpy" ? "np" : name);
  };
  const bool from = words[0] == "from";
  if (words.size() < (from ? 4U : 2U) || (from && words[2] != "import"))
    Refuse("this import names nothing");
  for (size_t k = from ? 3 : 1; k < words.size(); ++k) {
    const Value imported = from ? Attribute(module(words[1]), words[k]) : module(words[k]);
    if (k + 2 < words.size() && words[k + 1] == "as") k += 2;
    frames_.back().locals[words[k]] = imported;
  }
}

void Interpreter::DefineClass(const Syntax& definition) {
  const std::string& name = definition.items[0].text;
  const Syntax* base = definition.items.size() == 2 ? &definition.items[1] : nullptr;
  const bool inherits =
      base != nullptr && base->kind == Syntax::kName && classes_.contains(base->text);
  if (frames_.size() > 1 || base == nullptr ||
      (!inherits && Evaluate(*base).name != "neuromod.Brain"))
    Refuse("write this as class ", name, "(neuromod.Brain):, at the top level");
  Scope members;
  {
    frames_.emplace_back();
    const absl::Cleanup leave = [&] { frames_.pop_back(); };
    if (Run(definition.body)) Refuse("a return is outside a method");
    members = std::move(frames_.back().locals);
  }
  if (inherits) {
    members.insert(classes_[base->text].begin(), classes_[base->text].end());
    leaf_classes_.erase(base->text);
  }
  classes_[name] = std::move(members);
  leaf_classes_[name] = class_at_ = definition.at;
}

void Interpreter::Assign(const Syntax& statement) {
  const std::vector<Syntax>& parts = statement.items;
  if (parts.size() == 1) {
    if (parts[0].kind != Syntax::kText) Evaluate(parts[0]);
    return;
  }
  const Syntax& target = parts[0];
  if (const std::string& mark = parts[1].text; mark != "=") {
    if (parts.size() > 3) Refuse(mark, " takes one value");
    const Value old = Evaluate(target), change = Evaluate(parts[2]);
    if (old.kind == Value::kItems)
      Refuse("a list cannot be changed; make it an array with np.array");
    At(parts[1].at, [&] {
      const Value changed = operators_.Binary(mark.substr(0, mark.size() - 1), old, change);
      if (old.kind == Value::kArray && old.array.rank() > 0 && target.kind != Syntax::kIndex) {
        std::ignore = changed.array.BroadcastTo(old.array.shape);
        if (changed.array.shape != old.array.shape) Refuse(mark, " cannot change an array's shape");
        operators_.ChangeInPlace(old.array, parts[1].at);
      }
      Store(target, changed, parts[1].at);
    });
    return;
  }
  const bool gene = parts.size() == 3 && target.kind == Syntax::kAttribute &&
                    IsGeneCall(parts[2]) && Evaluate(parts[2].items[0]).name == "self.gene";
  const Value value =
      !gene ? Evaluate(parts.back())
            : At(parts[2].at, [&] { return Gene(target.items[1].text, ArgumentsOf(parts[2])); });
  for (size_t k = 1; k < parts.size(); k += 2) {
    if (parts[k].text != "=") Refuse(parts[k].text, " takes one target");
    Store(parts[k - 1], value, parts[k].at);
  }
}

void Interpreter::Store(const Syntax& target, const Value& value, int at) {
  if (target.kind == Syntax::kName && !Constants().contains(target.text)) {
    StoreLocal(target.text, value);
  } else if (target.kind == Syntax::kAttribute) {
    if (Evaluate(target.items[0]).kind != Value::kSelf)
      Refuse("only attributes of self can be set");
    StoreAttribute(target.items[1].text, value, at);
  } else if (target.kind == Syntax::kIndex) {
    const Value whole = Evaluate(target.items[0]);
    if (whole.kind != Value::kArray || whole.array.rank() == 0)
      Refuse("a part of ", whole.Describe(), " cannot be set");
    const Array place =
        operators_.Index(Value::Of(Graph::Blank(whole.array.shape)), Subscripts(target)).array;
    const Array changed =
        graph_.Overwrite(operators_.ToArray(whole), place, operators_.ToArray(value));
    operators_.ChangeInPlace(whole.array, at);
    if (target.items[0].kind == Syntax::kIndex) Refuse("write a[i][j] as a[i, j] where it is set");
    Store(target.items[0], Value::Of(changed), at);
  } else if (target.kind == Syntax::kTuple || target.kind == Syntax::kList) {
    const int count = static_cast<int>(target.items.size());
    if (const double found = Functions().at("len").call(operators_, {value}).number; found != count)
      Refuse("there are ", count, " names for ", found, " values");
    for (int k = 0; k < count; ++k)
      Store(target.items[k], operators_.Index(value, {Value::Number(k, Type::kWhole)}), at);
  } else {
    Refuse("this cannot be assigned to");
  }
}

void Interpreter::StoreLocal(const std::string& name, Value value) {
  Frame& frame = frames_.back();
  if (in_step_ && !frame.method.empty()) {
    const std::string known_as = watched_.NameOfLocal(frame.method, name);
    if (watched_.HasLesion(known_as) && value.kind == Value::kNumber)
      value = Value::Of(operators_.ToArray(value));
    if (value.kind == Value::kArray) {
      value.array = watched_.Assigned(known_as, value.array);
      watched_.NoteLocal(known_as, value.array);
    }
  }
  Node* const node = value.kind == Value::kArray ? &program_.nodes[value.array.node] : nullptr;
  if (node != nullptr && node->in_step && node->label.empty() && frames_.size() == 2 &&
      !node->operands.empty())
    node->label = name;
  frame.locals[name] = std::move(value);
}

void Interpreter::StoreAttribute(const std::string& name, Value value, int at) {
  assigned_at_[name] = at;
  if (std::ranges::count(NamesIn("self"), name) > 0)
    Refuse("self.", name, " belongs to neuromod.Brain; use another name");
  if (in_step_) {
    if (value.kind == Value::kItems)
      Refuse("step cannot store a list; make it an array with np.array");
    value = Value::Of(graph_.Settle(watched_.Assigned(name, operators_.ToArray(value)),
                                    static_cast<int>(program_.watched.size())));
    program_.watched.push_back(program_.nodes.back().label = "self." + name);
    assigned_in_step_[name] = at;
  }
  attributes_[name] = std::move(value);
  if (std::ssize(attributes_) > kMaxAttributes)
    Refuse("a brain has at most ", kMaxAttributes, " attributes");
}

Value Interpreter::Evaluate(const Syntax& expression) {
  const int place = expression.kind == Syntax::kAttribute ? expression.items[1].at : expression.at;
  return At(place, [&] {
    CountWork(1);
    return EvaluateHere(expression);
  });
}

Value Interpreter::EvaluateHere(const Syntax& expression) {
  const std::vector<Syntax>& items = expression.items;
  const std::string& text = expression.text;
  if (expression.kind == Syntax::kNumber) return NumberOf(text);
  if (expression.kind == Syntax::kName) return Find(text);
  if (expression.kind == Syntax::kText)
    Refuse("text may stand only in a docstring; a setting is a number, True or False");
  if (expression.kind == Syntax::kChoice)
    return Evaluate(items[IsTrue(Evaluate(items[1])) ? 0 : 2]);
  if (expression.kind == Syntax::kTuple || expression.kind == Syntax::kList) {
    std::vector<Value> values(items.size());
    std::ranges::transform(items, values.begin(),
                           [&](const Syntax& item) { return Evaluate(item); });
    return Value::Items(std::move(values));
  }
  if (expression.kind == Syntax::kKeyword) Refuse("a class takes no named arguments");
  const Value first = Evaluate(items[0]);
  if (expression.kind == Syntax::kAttribute) return Attribute(first, items[1].text);
  if (expression.kind == Syntax::kCall)
    return first.name == "self.formula" ? Formula(expression)
                                        : Call(first, ArgumentsOf(expression));
  if (expression.kind == Syntax::kIndex) return operators_.Index(first, Subscripts(expression));
  if (text == "not") return Value::Number(IsTrue(first) ? 0 : 1, Type::kFlag);
  if (text == "and" || text == "or")
    return IsTrue(first) == (text == "or") ? first : Evaluate(items[1]);
  if (expression.kind == Syntax::kUnary) return operators_.Unary(text, first);
  const Value second = Evaluate(items[1]);
  if (text != "**" || first.kind != Value::kNumber || !(first.number > 0) ||
      second.kind != Value::kArray)
    return operators_.Binary(text, first, second);
  const Value logarithm = Value::Number(exact::Log(first.number), Type::kReal);
  return CallLibrary("exp", {operators_.Binary("*", logarithm, second)});
}

bool Interpreter::IsTrue(const Value& condition) const {
  if (condition.kind == Value::kArray) {
    Refuse(
        "if, and, or and not can test only settings and sizes, and this is known only during a "
        "lifetime. "
        "Write np.where(condition, a, b), or multiply by it, as in self.h = (1 - done) * self.h");
  }
  return condition.Known("a condition") != 0;
}

Value Interpreter::Find(const std::string& name) const {
  const Frame& frame = frames_.back();
  const std::array scopes = {&frame.locals, frame.in_library ? &library_ : &frames_[0].locals,
                             &Constants()};
  for (const Scope* scope : scopes) {
    if (const auto found = scope->find(name); found != scope->end()) return found->second;
  }
  if (Functions().contains(name) && (name[0] != '_' || frame.in_library))
    return Value::Offered(name);
  if (name == "np" || name == "neuromod")
    Refuse(name, " is not imported; begin the file with import ",
           name == "np" ? "numpy as np" : name);
  if (name == "print" || name == "breakpoint")
    Refuse("a compiled brain cannot call ", name,
           "; use it in a subclass that you give to Champion.in_numpy");
  if (name == "range" || name == "sum")
    Refuse("write np.", name == "sum" ? name : "arange", " in place of ", name);
  if (attributes_.contains(name) || class_attributes_.contains(name))
    Refuse("unknown name '", name, "'; did you mean self.", name, "?");
  std::vector<std::string> known;
  AddNames(*scopes[0], known);
  if (scopes[1] != scopes[0]) AddNames(*scopes[1], known);
  Refuse("unknown name '", name, "'; ", Suggest(name, known));
}

Value Interpreter::Attribute(const Value& owner, const std::string& name) {
  const bool self = owner.kind == Value::kSelf;
  if (self && attributes_.contains(name)) return attributes_[name];
  if (self && class_attributes_.contains(name)) {
    Value member = class_attributes_[name];
    if (member.kind == Value::kFunction) member.shared_items = Value::Items({owner}).shared_items;
    return member;
  }
  if (self && name == "discrete")
    return Value::Number(program_.choices == std::vector{program_.actions} ? 1 : 0, Type::kFlag);
  if (owner.kind == Value::kArray) {
    std::vector<Value> shape;
    for (const int length : owner.array.shape) shape.push_back(Value::Number(length, Type::kWhole));
    if (name == "shape") return Value::Items(shape);
    if (name == "size") return Value::Number(owner.array.size(), Type::kWhole);
    if (name == "T") return Value::Of(owner.array.Transposed());
  } else if (!self && owner.name != "np" && owner.name != "neuromod") {
    Refuse(owner.Describe(), " has no attribute '", name, "'");
  }
  const std::string kind = self ? "self" : owner.kind == Value::kArray ? "an array" : owner.name;
  if (Constants().contains(kind + "." + name)) return Constants().at(kind + "." + name);
  std::vector<std::string> known = NamesIn(kind);
  if (std::ranges::count(known, name) > 0)
    return owner.kind == Value::kArray ? Value::Offered("np." + name, {owner})
                                       : Value::Offered(kind + "." + name);
  if (self) {
    AddNames(attributes_, known);
    AddNames(class_attributes_, known);
    const std::string nearest = Suggest(name, known);
    Refuse("self.", name, " is not set yet; ",
           nearest.starts_with("did you") ? nearest + " If not, " : "", "set it in birth");
  }
  const std::string advice = InPlaceOf(name);
  Refuse(kind, " offers no '", name, "' in a brain file; ",
         advice.empty() ? Suggest(name, known) : "write " + advice);
}

std::vector<Value> Interpreter::Subscripts(const Syntax& index) {
  std::vector<Value> subscripts;
  for (size_t k = 1; k < index.items.size(); ++k) {
    std::vector<Value> parts(1);
    bool filled = false;
    for (const Syntax& item : index.items[k].items) {
      const bool colon = item.kind == Syntax::kMark;
      if (colon ? parts.size() == 3 : filled)
        throw Mistake{"this is not expected in an index", item.at};
      filled = !colon;
      colon ? parts.emplace_back() : parts.back() = Evaluate(item);
    }
    const bool slice = parts.size() > 1;
    parts.resize(3);
    subscripts.push_back(slice ? Value::Items(std::move(parts), Value::kSlice) : parts[0]);
  }
  if (subscripts.empty()) Refuse("an index is missing between these brackets");
  return subscripts;
}

}  // namespace neuromod::brain_file
