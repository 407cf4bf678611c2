#ifndef NEUROMOD_WORKER_HOST_UNITS_H_
#define NEUROMOD_WORKER_HOST_UNITS_H_

// From the values that a survey saw of one input, in rising order, to that input's scaling. The
// values are not empty. docs/choosing.md gives the rules in words.

#include <vector>

#include "absl/types/span.h"
#include "proto/search.pb.h"

namespace neuromod::external {

// These two add the next input. Rewards are split at their mean, and the two halves' means are seen
// as -1 and 1. An observation's offset is the mean of the middle fifth of its values, and its unit
// the size of a typical departure from that.
void AddRewardScale(absl::Span<const double> sorted, v1::Scaling& scaling);
void AddObservationScale(absl::Span<const double> sorted, v1::Scaling& scaling);

// Where far values, such as a code of -9999 for a missing reading, make an observation's usual ones
// look alike, measures its unit on the usual ones. The far ones get ramps.
void SetOutliersAside(absl::Span<const double> sorted, int input, v1::Scaling& scaling);

// Makes an input's values tell apart where the scaling shows them alike. How any value looks that
// an earlier survey told apart stays as it is, so that networks keep what they have evolved.
void ExtendScale(absl::Span<const double> sorted, int input, v1::Scaling& scaling);

// Drops the values that would make no difference to ExtendScale, which are usually all of them.
void DropCovered(int input, const v1::Scaling& scaling, std::vector<double>& values);

}  // namespace neuromod::external

#endif  // NEUROMOD_WORKER_HOST_UNITS_H_
