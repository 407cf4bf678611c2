#ifndef NEUROMOD_CLIENT_ANALYSIS_VARIANTS_H_
#define NEUROMOD_CLIENT_ANALYSIS_VARIANTS_H_

// Tests of a finished run's champion, as arms of a new study. They take the run's own seed, so that
// every variant lives the lifetimes of the champion's test.

#include <string>
#include <vector>

#include "client/session/study_input.h"
#include "common/traits/brain.h"

namespace neuromod {

// Each lesion is tested, and stored, as a copy of the network. One champion's copies have at most
// this many connections in all.
inline constexpr int kMostLesionedConnections = 4'000'000;

// A lesion for each part of a network that can affect an output. Cutting others changes nothing.
struct LesionList {
  std::vector<Lesion> lesions;
  int left_out = 0;  // To stay within the bound: the weakest single connections go first.
};
LesionList Lesions(const v1::Network& network, const v1::Spec& spec,
                   int most_connections = kMostLesionedConnections);

// A neuron is cut off and left in place, so that the others keep the noise that they had.
v1::Subject Cut(const v1::Network& network, const Lesion& lesion);

// Adds an arm that tests the champion with each KEY=VALUE of `settings` applied to its spec.
absl::Status AddChampionTest(const v1::RunDetail& source, const std::string& label,
                             const std::vector<std::string>& settings, Study& study);

// An arm of tests that fits in one request. Its networks are made only when it is added to a study.
struct TestArm {
  Arm arm;
  bool champion = true;  // Whether the champion as it is comes before the lesions.
  std::vector<Lesion> lesions = {};
  size_t bytes = 0;  // The most that it adds to a request.

  absl::Status AddTo(Study& study, const v1::RunDetail& source) const;
};
inline constexpr size_t kMostAnalysisBytes = size_t{15} << 20;  // In one request.

// A test of the whole champion under other keys.
struct Treatment {
  std::string label;
  std::vector<std::string> settings;
};
// `variable` is NAME or NAME@STEP. It adds to the lesions that the spec has.
Treatment LesionOfVariable(const v1::Spec& spec, const std::string& variable, bool freeze);
// Its modulation knocked out, and a brain file's changing variables silenced.
std::vector<Treatment> UsualTreatments(const v1::Spec& spec);

// Arms for `lesions`, and one for each treatment. `shared` settings apply to them all.
absl::StatusOr<std::vector<TestArm>> PlanAnalysis(const v1::RunDetail& source,
                                                  const std::vector<Lesion>& lesions,
                                                  const std::vector<std::string>& shared,
                                                  const std::vector<Treatment>& treatments);

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_ANALYSIS_VARIANTS_H_
