#include "common/spec/variants.h"

#include <algorithm>

#include "common/spec/interface.h"
#include "common/spec/resolve.h"
#include "common/text/any_value.h"
#include "common/text/bind.h"
#include "common/text/unicode.h"
#include "common/traits/task.h"

namespace neuromod {

std::vector<std::string> VariantNames(const v1::Spec& spec) {
  std::vector<std::string> names;
  for (const auto& [name, changes] : spec.test().variants()) names.push_back(name);
  std::ranges::sort(names);
  return names;
}

absl::StatusOr<v1::Spec> VariantOf(const v1::Spec& spec, const std::string& name) {
  const std::string key = "test.variants." + Printable(name.substr(0, 100));
  const auto found = spec.test().variants().find(name);
  if (found == spec.test().variants().end() || !IsPlainName(name))
    return BadInput(key, ": a name is 1 to 64 letters, digits, - and _");
  const Json changes = ParseNestedValue(found->second.json()).value_or(Json());
  if (!changes.is_object() || changes.empty())
    return BadInput(key, ": expected a table of the task's parameters, such as { trials = 50 }");
  v1::Spec variant = spec;
  variant.mutable_test()->clear_variants();
  if (!TaskTraitsOf(spec).SetParameters(changes, variant)) {
    RETURN_IF_ERROR(BindJson(
        Dump(changes), key,
        *v1::TaskSpec::GetReflection()->MutableMessage(variant.mutable_task(), &TaskField(spec))));
  }
  RETURN_IF_ERROR(InContext(key, Resolve(variant)));
  if (DatasetOf(variant).value != DatasetOf(spec).value)
    return BadInput(key, ": a variant keeps its task's data set");
  return variant;
}

}  // namespace neuromod
