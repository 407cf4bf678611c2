#ifndef NEUROMOD_CLIENT_SESSION_SEEDS_H_
#define NEUROMOD_CLIENT_SESSION_SEEDS_H_

// Networks that a run can start from.

#include <string>
#include <vector>

#include "common/rpc/control.h"

namespace neuromod {

struct FitNetwork {
  std::string genome;
  v1::Network network;
};

// At most so many of a run's latest population, fittest first.
absl::StatusOr<std::vector<FitNetwork>> FittestNetworks(Control& control, const v1::RunDetail& run,
                                                        int most);

// These two give the bytes of a SeedGenomes in the encoding of `spec`, with no more genomes than
// its population. They fail with "key: cause".

// The networks of evolution.seed_file, in their order.
absl::StatusOr<std::string> SeedsFromFile(const v1::Spec& spec);

// The latest population of evolution.seed_run, fittest first.
absl::StatusOr<std::string> SeedsFromRun(const v1::Spec& spec, Control& control);

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_SESSION_SEEDS_H_
