#ifndef NEUROMOD_COMMON_MODELS_BRAINS_FILE_LANGUAGE_FUNCTIONS_H_
#define NEUROMOD_COMMON_MODELS_BRAINS_FILE_LANGUAGE_FUNCTIONS_H_

// The functions that a brain file may call, except those of library.py and of `self`.

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "common/models/brains/file/language/value.h"

namespace neuromod::brain_file {

struct Function {
  // Its parameters, with "=" after each that may be left out. Such an argument is then None.
  std::vector<std::string> parameters;
  std::function<Value(Operators&, const std::vector<Value>&)> call;
};

// By their full names: "np.outer", "len". Those that start with "_" are for library.py.
const std::map<std::string, Function>& Functions();

// What to write in place of a NumPy function that is not offered. Empty if nothing is known.
std::string InPlaceOf(const std::string& name);

}  // namespace neuromod::brain_file

#endif  // NEUROMOD_COMMON_MODELS_BRAINS_FILE_LANGUAGE_FUNCTIONS_H_
