#ifndef NEUROMOD_COMMON_MODELS_BRAINS_FILE_LANGUAGE_VALUE_H_
#define NEUROMOD_COMMON_MODELS_BRAINS_FILE_LANGUAGE_VALUE_H_

// What an expression of a brain file stands for while the file is compiled.

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "common/models/brains/file/language/graph.h"
#include "common/models/brains/file/syntax/syntax.h"

namespace neuromod::brain_file {

struct Value {
  enum Kind {
    kNone,
    kNumber,  // One of Python's, which is known before the run.
    kArray,
    kItems,     // A list or a tuple.
    kSlice,     // Its items are the start, the stop and the step.
    kOffered,   // A module or a function of the language. An array's method has it as its item.
    kFunction,  // Of the file. A method has `self` as its item.
    kSelf,
  };

  static Value Number(double number, Type type);
  static Value Of(Array array);
  static Value Items(std::vector<Value> items, Kind kind = kItems);
  static Value Offered(std::string name, std::vector<Value> items = {});

  const std::vector<Value>& items() const;
  // For messages: "a list", "the number 3".
  std::string Describe() const;

  // These throw unless the value is known before the run. `what` is what it is used as.
  double Known(const char* what) const;
  int Whole(const char* what) const;
  Shape AsShape() const;

  Kind kind = kNone;
  double number = 0;
  Type type = Type::kReal;  // Of a number.
  Array array = {};
  std::string name = {};  // Of what is offered, such as "np.tanh".
  const Syntax* function = nullptr;
  bool in_library = false;  // Of a function.
  int depth = 0;            // Of lists within lists.
  std::shared_ptr<const std::vector<Value>> shared_items = nullptr;
};

// Python's operators on values.
class Operators {
 public:
  explicit Operators(Graph& graph) : graph_(graph) {}

  Graph& graph() { return graph_; }

  // A number or a list as NumPy would take it.
  Array ToArray(const Value& value);
  Value Unary(const std::string& sign, const Value& a);
  Value Binary(const std::string& sign, const Value& a, const Value& b);
  Value Index(const Value& owner, const std::vector<Value>& subscripts);
  // The larger or the smaller of each pair, and NaN if either is.
  Array Extreme(Op op, const Array& a, const Array& b);

  // An array's memory changes at byte `at` of the file. NumPy would then show the change through
  // every view of it, and here those keep their numbers, so ToArray refuses them from now on.
  void ChangeInPlace(const Array& array, int at);

 private:
  Array OnArrays(const std::string& sign, const Array& a, const Array& b);
  Array Power(const Array& base, const Value& exponent);

  Graph& graph_;
  std::map<int, int> changed_at_;  // By Array::identity.
};

}  // namespace neuromod::brain_file

#endif  // NEUROMOD_COMMON_MODELS_BRAINS_FILE_LANGUAGE_VALUE_H_
