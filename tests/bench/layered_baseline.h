#ifndef NEUROMOD_TESTS_BENCH_LAYERED_BASELINE_H_
#define NEUROMOD_TESTS_BENCH_LAYERED_BASELINE_H_

#include <cstdint>

#include "common/network/network.h"
#include "proto/spec.pb.h"

namespace neuromod::test {

// The mean score of a network in the cues, from a plain loop over one lifetime after another.
double PlainCues(const v1::Spec& spec, const Network& network, int lifetimes);

}  // namespace neuromod::test

#endif  // NEUROMOD_TESTS_BENCH_LAYERED_BASELINE_H_
