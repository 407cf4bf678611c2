#ifndef NEUROMOD_COMMON_SPEC_EFFECT_H_
#define NEUROMOD_COMMON_SPEC_EFFECT_H_

// Keys that have no effect, because of the value of another key: their switch.

#include <optional>
#include <string>
#include <vector>

#include "proto/spec.pb.h"

namespace neuromod {

struct Switch {
  std::string key, value;

  // "has no effect while evolution.selection is nes".
  std::string Verdict() const;
};

// What keeps the dotted `key` from having an effect in a resolved spec, if anything does.
std::optional<Switch> SwitchAgainst(const v1::Spec& spec, const std::string& key);

// The enum beside `section` that could select it and does not, or null.
const google::protobuf::FieldDescriptor* SelectorAgainst(
    const google::protobuf::Message& message, const google::protobuf::FieldDescriptor& section);

// The value of a dotted key, or its default: a number, a word, "text" or "unset". Empty for a
// table.
std::string ValueOfKey(const v1::Spec& spec, const std::string& key);

// The comment that stands above such a key in a printed spec. It holds the value, so that the
// loader can tell whether that has been edited since.
std::string NoEffectComment(const std::string& value, const Switch& cause);

// Keys that have no effect while their switch has one of `values`. Both lists are split at spaces.
// A key that ends in * stands for all that start so, and the value * for any but "".
struct IdleRule {
  const char *table, *keys, *switch_key, *values;
};

// A brain or a task calls this once for its own keys, to initialise a constant in its traits.cc.
bool RegisterIdleRules(const std::vector<IdleRule>& rules);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_SPEC_EFFECT_H_
