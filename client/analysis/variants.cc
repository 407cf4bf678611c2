#include "client/analysis/variants.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "absl/strings/ascii.h"
#include "absl/strings/str_split.h"
#include "client/analysis/structure.h"
#include "client/session/warnings.h"
#include "common/spec/interface.h"
#include "common/spec/lesions.h"
#include "common/spec/submission.h"
#include "common/spec/text.h"
#include "common/traits/brain.h"

namespace neuromod {
namespace {

v1::Subject SubjectOf(const std::string& label, const v1::Network& network) {
  v1::Subject subject;
  subject.set_label(label);
  *subject.mutable_network() = network;
  return subject;
}

// The most that a copy of the network adds to a request, with its label.
size_t SubjectBytes(const v1::RunDetail& source) { return source.network().ByteSizeLong() + 500; }

absl::StatusOr<TestArm> ChampionArm(const v1::RunDetail& source, const std::string& label,
                                    const std::vector<std::string>& settings) {
  TestArm test;
  ASSIGN_OR_RETURN(test.arm, ParseArm(SpecToml(source.spec()), settings));
  WarnOfEvolutionKeys(test.arm);
  // Lines of the stored spec mean nothing to the user, who was warned when it was submitted.
  test.arm.origins.clear();
  std::erase_if(test.arm.warnings, [](const std::string& w) { return !w.starts_with("--set"); });
  test.arm.label = absl::StrCat("run ", source.status().id(), ": ", label);
  test.arm.spec.set_repeats(1);
  if (!label.starts_with("as evolved") && !label.starts_with("each part"))
    test.arm.spec.mutable_test()->clear_variants();
  test.bytes = test.arm.spec.ByteSizeLong() + test.arm.label.size() + 100 + SubjectBytes(source);
  return test;
}

}  // namespace

LesionList Lesions(const v1::Network& network, const v1::Spec& spec, int most_connections) {
  std::vector<Lesion> all = BrainOf(spec).Lesions(spec, WorkingPart(network, spec));
  const size_t most = most_connections / std::max(network.connections_size(), 1);
  if (all.size() <= most) return {std::move(all)};

  std::map<std::pair<std::string, std::string>, float> weights;
  for (const auto& link : network.connections()) weights[{link.from(), link.to()}] = link.weight();
  std::vector<float> weakness;
  for (const Lesion& lesion : all) {
    const bool single = lesion.from.size() == 1 && lesion.to.size() == 1;
    weakness.push_back(single ? -std::abs(weights[{*lesion.from.begin(), *lesion.to.begin()}])
                              : -INFINITY);
  }
  std::vector<int> kept(all.size());
  std::iota(kept.begin(), kept.end(), 0);
  std::ranges::stable_sort(kept, {}, [&](int i) { return weakness[i]; });
  kept.resize(most);
  std::ranges::sort(kept);
  LesionList list = {{}, static_cast<int>(all.size() - most)};
  for (const int i : kept) list.lesions.push_back(std::move(all[i]));
  return list;
}

v1::Subject Cut(const v1::Network& network, const Lesion& lesion) {
  v1::Subject subject = SubjectOf("without " + lesion.label, network);
  for (v1::Network::Array& array : *subject.mutable_network()->mutable_genes()) {
    if (array.name() == lesion.genes) std::ranges::fill(*array.mutable_values(), 0);
  }
  subject.mutable_network()->clear_connections();
  for (const v1::Network::Connection& link : network.connections()) {
    if (!lesion.from.contains(link.from()) ||
        (!lesion.to.empty() && !lesion.to.contains(link.to()))) {
      *subject.mutable_network()->add_connections() = link;
    }
  }
  return subject;
}

absl::Status AddChampionTest(const v1::RunDetail& source, const std::string& label,
                             const std::vector<std::string>& settings, Study& study) {
  Arm arm;
  arm.label = absl::StrCat("run ", source.status().id(), ": ", label);
  ASSIGN_OR_RETURN(arm.spec, ParseSpec(SpecToml(source.spec()), settings));
  arm.spec.set_repeats(1);
  return TestArm{arm}.AddTo(study, source);
}

absl::Status TestArm::AddTo(Study& study, const v1::RunDetail& source) const {
  std::vector<v1::Subject> subjects;
  if (champion) subjects.push_back(SubjectOf("champion", source.network()));
  for (const Lesion& lesion : lesions) subjects.push_back(Cut(source.network(), lesion));
  return study.Add(arm, subjects, source.status().id());
}

absl::StatusOr<std::vector<TestArm>> PlanAnalysis(const v1::RunDetail& source,
                                                  const std::vector<Lesion>& lesions,
                                                  const std::vector<std::string>& shared,
                                                  const std::vector<Treatment>& treatments) {
  ASSIGN_OR_RETURN(
      const TestArm first,
      ChampionArm(source, lesions.empty() ? "as evolved" : "each part removed", shared));
  const size_t each = SubjectBytes(source);
  const int64_t most_subjects = kMaxTestLives / first.arm.spec.test().lifetimes();
  std::vector<TestArm> arms = {first};
  for (const Lesion& lesion : lesions) {
    if (arms.back().bytes + each > kMostAnalysisBytes ||
        std::ssize(arms.back().lesions) + 1 >= most_subjects) {
      arms.push_back(first);
      arms.back().champion = false;
      absl::StrAppend(&arms.back().arm.label, " (", arms.size(), ")");
    }
    arms.back().lesions.push_back(lesion);
    arms.back().bytes += each;
  }

  for (auto [label, settings] : treatments) {
    settings.insert(settings.begin(), shared.begin(), shared.end());
    ASSIGN_OR_RETURN(arms.emplace_back(), ChampionArm(source, label, settings));
    Study trial;  // Changes that do not fit the champion are refused before anything is stored.
    RETURN_IF_ERROR(arms.back().AddTo(trial, source));
  }
  return arms;
}

Treatment LesionOfVariable(const v1::Spec& spec, const std::string& variable, bool freeze) {
  const std::pair<std::string, std::string> parts =
      absl::StrSplit(variable, absl::MaxSplits('@', 1));
  const std::string all =
      absl::StrCat(freeze ? spec.network().freeze() : spec.network().silence(), " ", variable);
  return {absl::StrCat(parts.first, freeze ? " frozen" : " silenced",
                       parts.second.empty() ? "" : " from step ", parts.second),
          {absl::StrCat(freeze ? "network.freeze=" : "network.silence=",
                        Dump(std::string(absl::StripAsciiWhitespace(all))))}};
}

std::vector<Treatment> UsualTreatments(const v1::Spec& spec) {
  std::vector<Treatment> treatments;
  if (const std::string knock_out = BrainOf(spec).KnockOut(spec); !knock_out.empty())
    treatments.push_back({"modulation knocked out", {knock_out}});
  const std::vector<VariableLesion> own = LesionsOf(spec);
  for (const std::string& variable : BrainOf(spec).UsualSilences(spec)) {
    if (std::ranges::count(own, variable, &VariableLesion::variable) == 0)
      treatments.push_back(LesionOfVariable(spec, variable, /*freeze=*/false));
  }
  return treatments;
}

}  // namespace neuromod
