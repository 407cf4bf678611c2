#ifndef NEUROMOD_CLIENT_SESSION_SEEDS_H_
#define NEUROMOD_CLIENT_SESSION_SEEDS_H_

// Each of these gives the bytes of a SeedGenomes in the encoding of `spec`, with no more genomes
// than its population. They fail with "key: cause".

#include <string>

#include "common/rpc/control.h"

namespace neuromod {

// The networks of evolution.seed_file, in their order.
absl::StatusOr<std::string> SeedsFromFile(const v1::Spec& spec);

// The latest population of evolution.seed_run, fittest first.
absl::StatusOr<std::string> SeedsFromRun(const v1::Spec& spec, Control& control);

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_SESSION_SEEDS_H_
