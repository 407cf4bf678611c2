#ifndef NEUROMOD_COMMON_MODELS_NOTES_H_
#define NEUROMOD_COMMON_MODELS_NOTES_H_

// What a task says of a step, in SeenStep::note.

#include <string_view>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "common/spec/interface.h"

namespace neuromod {

inline constexpr char kTrialEvent[] = "trial";

// Calls `event(name)` or `number(name, value)` for each of its words that is well formed.
void ReadNote(std::string_view note, const auto& event, const auto& number) {
  if (note.empty()) return;
  for (const absl::string_view word :
       absl::StrSplit(absl::string_view(note.data(), note.size()), ' ')) {
    const std::pair<std::string, std::string> parts = absl::StrSplit(word, absl::MaxSplits('=', 1));
    if (double value = 0; parts.first == "event") {
      if (IsPlainName(parts.second))
        event(absl::EqualsIgnoreCase(parts.second, kTrialEvent) ? kTrialEvent : parts.second);
    } else if (IsPlainName(parts.first) && absl::SimpleAtod(parts.second, &value)) {
      number(parts.first, value);
    }
  }
}

void ReadEvents(std::string_view note, const auto& event) {
  ReadNote(note, event, [](const std::string&, double) {});
}

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_MODELS_NOTES_H_
