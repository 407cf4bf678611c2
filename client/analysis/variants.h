#ifndef NEUROMOD_CLIENT_ANALYSIS_VARIANTS_H_
#define NEUROMOD_CLIENT_ANALYSIS_VARIANTS_H_

// Tests of a finished run's champion, as arms of a new study. They take the run's own seed, so that
// every variant lives the lifetimes of the champion's test.

#include <string>
#include <vector>

#include "client/session/study_input.h"

namespace neuromod {

// The champion as it is, and then without each of its parts that can affect an
// output. Taking out any other part changes nothing.
std::vector<v1::Subject> Lesions(const v1::Network& network, const v1::Spec& spec);

// Adds an arm that tests the champion with each KEY=VALUE of `settings` applied to its spec.
absl::Status AddChampionTest(const v1::RunDetail& source, const std::string& label,
                             const std::vector<std::string>& settings, Study& study);

// Adds an arm of lesions, one with modulation knocked out if there is any, and one with `changes`
// unless that is empty. `shared` settings apply to them all.
absl::Status AddAnalyses(const v1::RunDetail& source, const std::vector<std::string>& shared,
                         const std::vector<std::string>& changes, Study& study);

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_ANALYSIS_VARIANTS_H_
