#ifndef NEUROMOD_COMMON_MODELS_BRAINS_FILE_LANGUAGE_INTERPRETER_H_
#define NEUROMOD_COMMON_MODELS_BRAINS_FILE_LANGUAGE_INTERPRETER_H_

// Walks through a brain file's statements as Python would, once. What it cannot know before the run
// it adds to the program.

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "common/models/brains/file/language/lower.h"
#include "common/models/brains/file/language/value.h"
#include "common/models/brains/file/language/watched_variables.h"

namespace neuromod::brain_file {

inline constexpr int kMaxGenes = 1'000'000;
inline constexpr int kMaxAttributes = 256;
inline constexpr int kMaxCallDepth = 16;
inline constexpr size_t kMaxFormulas = 16;

using Scope = std::map<std::string, Value>;

class Interpreter {
 public:
  // It adds to `program`, whose sizes are set. `patience` is the expressions that it may evaluate.
  Interpreter(const Recipe& recipe, Program& program, int& patience);

  // Runs a file's top level, and makes `self` of its brain's class.
  void Load(const std::vector<Syntax>& file);
  // Calls a method of `self`. Mistakes in the result belong at returned_at().
  Value CallMethod(const std::string& name, const std::vector<Value>& arguments,
                   absl::string_view parameters);
  // From here on, draws are made and attributes settled at each step.
  void BeginStep(const std::set<std::string>& changing);

  WatchedVariables& watched() { return watched_; }
  Operators& operators() { return operators_; }
  // Those of the class, which are its settings and methods, and those of `self`.
  Scope& class_attributes() { return class_attributes_; }
  Scope& attributes() { return attributes_; }
  // Where each attribute was last assigned in `step`.
  const std::map<std::string, int>& assigned_in_step() const { return assigned_in_step_; }
  int assigned_at(const std::string& name) const {
    return assigned_at_.contains(name) ? assigned_at_.at(name) : 0;
  }
  int returned_at() const { return returned_at_; }

 private:
  struct Arguments {
    std::vector<Value> in_order;
    Scope named = {};
  };
  struct Frame {
    Scope locals;
    bool in_library = false;
    std::string method = {};  // If it is of one of the class.
  };

  // interpreter.cc
  std::optional<Value> Run(const std::vector<Syntax>& block);
  void Import(const std::string& statement);
  void DefineClass(const Syntax& definition);
  void Assign(const Syntax& statement);
  void Store(const Syntax& target, const Value& value, int at);
  void StoreLocal(const std::string& name, Value value);
  void StoreAttribute(const std::string& name, Value value, int at);
  Value Evaluate(const Syntax& expression);
  Value EvaluateHere(const Syntax& expression);
  bool IsTrue(const Value& condition) const;
  Value Find(const std::string& name) const;
  Value Attribute(const Value& owner, const std::string& name);
  std::vector<Value> Subscripts(const Syntax& index);
  // Runs `work`, and gives a Mistake that has no place yet this one.
  template <typename Work>
  auto At(int place, const Work& work) {
    try {
      return work();
    } catch (Mistake& mistake) {
      if (mistake.at < 0 && !frames_.back().in_library) mistake.at = place;
      throw;
    }
  }

  // calls.cc
  static const std::vector<Syntax>& Library();
  // The names in a module, or those of `self`'s or an array's own functions.
  std::vector<std::string> NamesIn(const std::string& owner) const;
  Arguments ArgumentsOf(const Syntax& call);
  Value Call(const Value& callee, Arguments arguments);
  Value CallFunction(const Value& callee, const Arguments& arguments);
  Value CallLibrary(const std::string& name, const std::vector<Value>& arguments);
  Value CallOwn(const std::string& name, const Arguments& arguments);
  // The gene array that the statement `self.NAME = call` makes.
  Value Gene(const std::string& name, const Arguments& arguments);
  Value Formula(const Syntax& call);
  Value Draw(const Shape& shape);
  Value DrawByXorshift(const Shape& shape, const Value& when);
  // `own` is the file's function for a choice or for the continuous outputs, or None.
  Value ExplorePart(const Array& sums, const Value& own, bool choice);
  Value Explore(const Array& sums, const Value& choose, const Value& move);
  void CountWork(int amount);

  const Recipe& recipe_;
  Program& program_;
  int& patience_;
  Graph graph_;
  Operators operators_;
  WatchedVariables watched_;
  Scope library_, class_attributes_, attributes_;
  std::vector<Frame> frames_;  // The first is the file's own.
  std::map<std::string, Scope> classes_;
  std::map<std::string, int> leaf_classes_;  // Those that no other inherits from, and where.
  std::map<std::string, int> assigned_at_, assigned_in_step_;
  bool loaded_ = false, in_step_ = false;
  int class_at_ = 0, returned_at_ = 0;
};

}  // namespace neuromod::brain_file

#endif  // NEUROMOD_COMMON_MODELS_BRAINS_FILE_LANGUAGE_INTERPRETER_H_
