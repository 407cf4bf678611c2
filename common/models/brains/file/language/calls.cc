// The Interpreter's calls: of the file's own functions, of library.py's, and of those of `self`.

#include <algorithm>
#include <cmath>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/strip.h"
#include "common/base/embedded.h"
#include "common/models/brains/file/language/functions.h"
#include "common/models/brains/file/language/interpreter.h"
#include "common/text/words.h"

namespace neuromod {

const EmbeddedFiles& BrainLibraryFiles();

namespace brain_file {
namespace {

// An argument for each parameter. One that ends in "=" may be left out.
std::vector<std::optional<Value>> Match(const std::string& function,
                                        std::vector<std::string> parameters,
                                        const std::vector<Value>& in_order, Scope named) {
  if (in_order.size() > parameters.size())
    Refuse(function, " takes ", Count(std::ssize(parameters), "argument"), ", not ",
           in_order.size());
  std::vector<std::optional<Value>> matched(in_order.begin(), in_order.end());
  matched.resize(parameters.size());
  std::string missing;
  for (size_t k = 0; k < parameters.size(); ++k) {
    const bool optional = parameters[k].ends_with('=');
    if (optional) parameters[k].pop_back();
    if (auto given = named.extract(parameters[k])) {
      if (matched[k]) Refuse(function, " gets its argument '", parameters[k], "' twice");
      matched[k] = std::move(given.mapped());
    }
    if (!matched[k] && !optional && missing.empty()) missing = parameters[k];
  }
  if (!named.empty())
    Refuse(function, " has no argument '", named.begin()->first, "'; ",
           Suggest(named.begin()->first, parameters));
  if (!missing.empty()) Refuse(function, " needs its argument '", missing, "'");
  return matched;
}

}  // namespace

const std::vector<Syntax>& Interpreter::Library() {
  static const auto* library = new std::vector(Parse(BrainLibraryFiles().at("library.py")));
  return *library;
}

std::vector<std::string> Interpreter::NamesIn(const std::string& owner) const {
  if (owner == "self")
    return {"gene", "normal", "uniform", "xorshift", "choose", "explore", "formula", "discrete"};
  if (owner == "neuromod") return {"Brain", "softmax", "sigmoid"};
  if (owner != "np")
    return {"T",    "shape", "size", "sum",    "mean",   "max",   "min",
            "clip", "copy",  "dot",  "cumsum", "argmax", "argmin"};
  std::vector<std::string> names = {"argmax", "argmin", "square", "sign", "exp",
                                    "log",    "tanh",   "sin",    "cos"};
  for (const auto& [name, function] : Functions()) {
    if (name.starts_with("np.")) names.push_back(name.substr(3));
  }
  return names;
}

Interpreter::Arguments Interpreter::ArgumentsOf(const Syntax& call) {
  Arguments arguments;
  for (size_t k = 1; k < call.items.size(); ++k) {
    const Syntax& given = call.items[k];
    if (given.kind != Syntax::kKeyword) {
      if (!arguments.named.empty()) Refuse("an argument without a name follows one with a name");
      arguments.in_order.push_back(Evaluate(given));
    } else if (given.text == "dtype") {
      throw Mistake{"every number of a brain is a float32; leave dtype out", given.at};
    } else if (!arguments.named.emplace(given.text, Evaluate(given.items[0])).second) {
      Refuse("the argument '", given.text, "' is given twice");
    }
  }
  return arguments;
}

Value Interpreter::Call(const Value& callee, Arguments arguments) {
  if (callee.kind != Value::kFunction &&
      (callee.kind != Value::kOffered || callee.name == "np" || callee.name == "neuromod" ||
       callee.name == "neuromod.Brain")) {
    Refuse(callee.Describe(), " cannot be called; is a * missing?");
  }
  arguments.in_order.insert(arguments.in_order.begin(), callee.items().begin(),
                            callee.items().end());
  if (callee.kind == Value::kFunction) return CallFunction(callee, arguments);
  const std::string& name = callee.name;
  if (name.starts_with("self.")) return CallOwn(name, arguments);
  const auto function = Functions().find(name);
  if (function == Functions().end()) {
    const Array x = operators_.ToArray(*Match(name, {"x"}, arguments.in_order, arguments.named)[0]);
    return CallLibrary(name.substr(name.find('.') + 1), {Value::Of(x)});
  }
  for (const char* bound : {"min", "max"}) {  // As the method spells them.
    if (auto named = arguments.named.extract(bound); named && name == "np.clip")
      arguments.named[absl::StrCat("a_", bound)] = named.mapped();
    else if (named)
      arguments.named.insert(std::move(named));
  }
  std::vector<Value> given;
  for (const auto& each :
       Match(name, function->second.parameters, arguments.in_order, arguments.named))
    given.push_back(each.value_or(Value()));
  return function->second.call(operators_, given);
}

Value Interpreter::CallFunction(const Value& callee, const Arguments& arguments) {
  const std::vector<Syntax>& heading = callee.function->items;
  const auto own_calls = std::ranges::count(frames_, false, &Frame::in_library);
  if (!callee.in_library && own_calls > kMaxCallDepth)
    Refuse("calls are nested deeper than the limit of ", kMaxCallDepth);
  if (!loaded_ && !callee.in_library) Refuse("a function can be called only from birth or step");
  std::vector<std::string> parameters;
  for (size_t k = 1; k < heading.size(); ++k)
    parameters.push_back(heading[k].text + (heading[k].items.empty() ? "" : "="));
  CountWork(static_cast<int>(parameters.size()));
  const auto matched = Match(heading[0].text, parameters, arguments.in_order, arguments.named);
  frames_.push_back({{}, callee.in_library});
  const absl::Cleanup leave = [&] { frames_.pop_back(); };
  Scope locals;
  for (size_t k = 1; k < heading.size(); ++k) {
    const Value& value = locals[heading[k].text] =
        matched[k - 1] ? *matched[k - 1] : Evaluate(heading[k].items[0]);
    if (!matched[k - 1] && value.kind == Value::kArray)
      Refuse("a parameter's default cannot be an array");
  }
  if (!callee.items().empty()) frames_.back().method = heading[0].text;
  for (size_t k = 1; k < heading.size(); ++k) {
    // Only those of `step` are variables. A method's own are its caller's under another name.
    if (heading[0].text == "step") StoreLocal(heading[k].text, locals[heading[k].text]);
  }
  frames_.back().locals.merge(locals);
  return Run(callee.function->body).value_or(Value());
}

Value Interpreter::CallLibrary(const std::string& name, const std::vector<Value>& arguments) {
  return CallFunction(library_.at(name), {arguments});
}

Value Interpreter::CallOwn(const std::string& name, const Arguments& arguments) {
  if (name == "self.formula") Refuse("write self.formula(NAME=VALUE, ...) where it is called");
  if (name == "self.gene")
    Refuse(
        "genes are named by their attribute, so write self.NAME = self.gene(...) on a line of its "
        "own");
  static const auto* parameters = new std::map<std::string, std::vector<std::string>>{
      {"self.normal", {"shape="}},
      {"self.uniform", {"shape="}},
      {"self.xorshift", {"shape=", "when="}},
      {"self.choose", {"p"}},
      {"self.explore", {"y", "choose=", "move="}}};
  const auto given = Match(name, parameters->at(name), arguments.in_order, arguments.named);
  if (parameters->at(name)[0] == "shape=") {
    const Shape shape = given[0] ? given[0]->AsShape() : Shape();
    if (name == "self.xorshift")
      return DrawByXorshift(shape, given[1].value_or(Value::Number(1, Type::kFlag)));
    return name == "self.uniform" ? Draw(shape) : CallLibrary("normal", {Draw(shape), Draw(shape)});
  }
  const Array vector = operators_.ToArray(*given[0]);
  if (vector.rank() != 1 || vector.size() == 0)
    Refuse(name, " takes a vector, not the shape ", ShapeText(vector.shape));
  return name == "self.explore"
             ? Explore(vector, given[1].value_or(Value()), given[2].value_or(Value()))
             : CallLibrary("choose", {Value::Of(vector), Draw({})});
}

Value Interpreter::Gene(const std::string& name, const Arguments& arguments) {
  Genes& genes = program_.genes;
  if (in_step_) Refuse("genes are made in birth, not in step");
  if (std::ranges::count(genes.arrays, name, &GeneArray::name) > 0)
    Refuse("self.", name, " has genes already");
  const auto given =
      Match("self.gene", {"shape=", "mean=", "spread="}, arguments.in_order, arguments.named);
  if (arguments.in_order.size() == 2 && given[1]->kind == Value::kNumber &&
      given[1]->type == Type::kWhole && given[1]->number > 1)
    Refuse("write a shape as self.gene((3, 5)), and a mean as self.gene(3, mean=5)");
  const Shape shape = given[0] ? given[0]->AsShape() : Shape();
  const GeneArray array = {name, shape, static_cast<int>(genes.means.size()),
                           Graph::Blank(shape).size()};
  if (array.first + array.size > kMaxGenes)
    Refuse("this brings the brain to ", array.first + array.size, " genes, past the limit of ",
           kMaxGenes);
  for (const bool spread : {false, true}) {
    const Value value = given[spread ? 2 : 1].value_or(Value::Number(spread ? 1 : 0, Type::kReal));
    const auto numbers = graph_.KnownValues(operators_.ToArray(value).BroadcastTo(shape));
    if (!numbers || !std::ranges::all_of(*numbers, [&](float x) {
          return x <= 1e20F && x >= (spread ? 0 : -1e20F);
        })) {
      Refuse(spread ? "a spread must be from 0" : "a mean must be from -1e20",
             " to 1e20, and follow from the settings and the sizes");
    }
    std::vector<float>& all = spread ? genes.spreads : genes.means;
    all.insert(all.end(), numbers->begin(), numbers->end());
  }
  genes.arrays.push_back(array);
  return Value::Of(
      graph_.Source({.op = Op::kGene, .index = array.first, .label = "self." + name}, shape));
}

// What stands for it sees only its arguments and the library.
Value Interpreter::Formula(const Syntax& call) {
  const Syntax& callee = call.items[0];
  Arguments arguments = ArgumentsOf(call);
  if (callee.kind != Syntax::kAttribute || !arguments.in_order.empty() || arguments.named.empty())
    Refuse("self.formula takes named arguments, as in self.formula(pre=x, post=y[:, None])");
  OpenFormula open = {{}, callee.items[0].at, callee.items[1].at + int{sizeof "formula"} - 1};
  Array all = graph_.Constant(0);
  for (size_t k = 1; k < call.items.size(); ++k) {
    const std::string& name = open.arguments.emplace_back(call.items[k].text);
    if (name == "np") Refuse("an argument of self.formula cannot be named np");
    Array argument = operators_.ToArray(arguments.named[name]);
    argument.type = Type::kReal;
    arguments.named[name] = Value::Of(argument);
    all = graph_.Elementwise(Op::kAdd, {all, argument});  // Only its shape is used.
  }
  std::vector<OpenFormula>& formulas = program_.formulas;
  const size_t place =
      std::ranges::find(formulas, open.begin, &OpenFormula::begin) - formulas.begin();
  if (place == kMaxFormulas) Refuse("a brain has at most ", kMaxFormulas, " open formulas");
  if (place == formulas.size()) formulas.push_back(open);
  const std::string text = place < recipe_.formulas.size() ? recipe_.formulas[place] : "0";
  frames_.push_back({std::move(arguments.named), true});
  const absl::Cleanup leave = [&] { frames_.pop_back(); };
  try {
    const std::vector<Syntax> parsed = Parse(text);
    if (parsed.size() != 1 || parsed[0].kind != Syntax::kAssignment || parsed[0].items.size() != 1)
      Refuse("expected one expression");
    Array result = graph_.Copy(operators_.ToArray(Evaluate(parsed[0].items[0])));
    result.type = Type::kReal;
    formulas[place].widened |= result.shape != all.shape;
    return Value::Of(result.BroadcastTo(all.shape));
  } catch (const Mistake& mistake) {
    Refuse("in the formula ", text.substr(0, 200), ": ", mistake.cause);
  }
}

// Draws go row by row, and a node column by column, so the node has the shape reversed.
Value Interpreter::Draw(const Shape& shape) {
  int& draws = in_step_ ? program_.draws_in_step : program_.draws_at_birth;
  const Array drawn = graph_.Source({.op = Op::kDraw, .index = draws, .in_step = in_step_},
                                    {shape.rbegin(), shape.rend()});
  draws += drawn.size();
  return Value::Of(drawn.Transposed());
}

Value Interpreter::DrawByXorshift(const Shape& shape, const Value& when) {
  const Array moves = operators_.ToArray(when);
  if (!in_step_ || moves.rank() > 0)
    Refuse("self.xorshift is for step, and its `when` is a single number");
  return Value::Of(graph_
                       .Source({.op = Op::kXorshift, .operands = {moves.view()}, .in_step = true},
                               {shape.rbegin(), shape.rend()})
                       .Transposed());
}

Value Interpreter::ExplorePart(const Array& sums, const Value& own, bool choice) {
  if (own.kind == Value::kNone)
    return CallLibrary(choice ? "explore_choice" : "explore_amount",
                       {Value::Of(sums), Draw(choice ? Shape() : sums.shape)});
  Value pair = Call(own, {{Value::Of(sums)}});
  if (pair.kind != Value::kItems || pair.items().size() != 2 ||
      !std::ranges::all_of(pair.items(), [&](const Value& each) {
        return each.kind == Value::kArray && each.array.shape == sums.shape;
      })) {
    Refuse("a function that self.explore is given must return two arrays of its argument's shape");
  }
  return pair;
}

Value Interpreter::Explore(const Array& sums, const Value& choose, const Value& move) {
  if (sums.size() != program_.actions)
    Refuse("self.explore takes one number for each action, of the shape (", program_.actions,
           ",), not ", ShapeText(sums.shape));
  std::vector<Value> pairs;
  Array part = sums;
  int left = sums.size();
  for (const int outputs : program_.choices) {
    part.shape = {outputs};
    pairs.push_back(ExplorePart(part, choose, true));
    part.offset += outputs * part.steps[0];
    left -= outputs;
  }
  part.shape = {left};
  if (left > 0) pairs.push_back(ExplorePart(part, move, false));
  if (pairs.size() == 1) return pairs[0];
  std::vector<Value> both;
  for (const int k : {0, 1}) {
    std::vector<Array> parts(pairs.size());
    std::ranges::transform(pairs, parts.begin(),
                           [&](const Value& pair) { return operators_.ToArray(pair.items()[k]); });
    both.push_back(Value::Of(graph_.Concatenate(parts, 0)));
  }
  return Value::Items(both);
}

}  // namespace brain_file
}  // namespace neuromod
