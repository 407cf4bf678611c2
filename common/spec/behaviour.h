#ifndef NEUROMOD_COMMON_SPEC_BEHAVIOUR_H_
#define NEUROMOD_COMMON_SPEC_BEHAVIOUR_H_

// The measures of evolution.behaviour, and the cells that they span.

#include <optional>
#include <string>
#include <vector>

#include "absl/types/span.h"
#include "common/base/status.h"
#include "proto/spec.pb.h"

namespace neuromod {

inline constexpr int kMostCells = 100'000, kMostBehaviours = 8;

class BehaviourSpace {
 public:
  struct Place {
    int cell = 0;
    bool outside = false;  // Whether a measure is outside its range, and so at an edge.
  };

  // Fails with "key: cause" unless the search and the measures go together.
  static absl::Status Check(const v1::EvolutionSpec& keys);
  explicit BehaviourSpace(const v1::EvolutionSpec& keys);

  // In the order of the alphabet, and folded.
  const std::vector<std::string>& names() const { return names_; }
  const std::vector<v1::Behaviour>& ranges() const { return ranges_; }
  int size() const { return static_cast<int>(names_.size()); }
  int cells() const;

  // The last measure changes fastest. None if a measure is NaN.
  std::optional<Place> PlaceOf(absl::Span<const double> behaviour) const;

 private:
  std::vector<std::string> names_;
  std::vector<v1::Behaviour> ranges_;
};

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_SPEC_BEHAVIOUR_H_
