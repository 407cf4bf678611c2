#include "client/analysis/variants.h"

#include "absl/strings/str_join.h"
#include "client/analysis/structure.h"
#include "common/spec/interface.h"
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

// A neuron is cut off and left in place, so that the others keep the noise that they had.
v1::Subject Cut(const v1::Network& network, const Lesion& lesion) {
  v1::Subject subject = SubjectOf("without " + lesion.label, network);
  subject.mutable_network()->clear_connections();
  for (const v1::Network::Connection& link : network.connections()) {
    if (!lesion.from.contains(link.from()) ||
        (!lesion.to.empty() && !lesion.to.contains(link.to()))) {
      *subject.mutable_network()->add_connections() = link;
    }
  }
  return subject;
}

absl::Status AddTests(const v1::RunDetail& source, const std::string& label,
                      const std::vector<std::string>& settings,
                      const std::vector<v1::Subject>& subjects, Study& study) {
  Arm arm;
  arm.label = absl::StrCat("run ", source.status().id(), ": ", label);
  ASSIGN_OR_RETURN(arm.spec, ParseSpec(SpecToml(source.spec()), settings));
  arm.spec.set_repeats(1);
  return study.Add(arm, subjects, source.status().id());
}

}  // namespace

std::vector<v1::Subject> Lesions(const v1::Network& network, const v1::Spec& spec) {
  std::vector<v1::Subject> subjects = {SubjectOf("champion", network)};
  for (const Lesion& lesion : BrainOf(spec).Lesions(spec, WorkingPart(network, spec))) {
    subjects.push_back(Cut(network, lesion));
  }
  return subjects;
}

absl::Status AddChampionTest(const v1::RunDetail& source, const std::string& label,
                             const std::vector<std::string>& settings, Study& study) {
  return AddTests(source, label, settings, {SubjectOf("champion", source.network())}, study);
}

absl::Status AddAnalyses(const v1::RunDetail& source, const std::vector<std::string>& shared,
                         const std::vector<std::string>& changes, Study& study) {
  const auto with = [&](std::vector<std::string> settings) {
    settings.insert(settings.begin(), shared.begin(), shared.end());
    return settings;
  };
  const std::vector<v1::Subject> lesions = Lesions(source.network(), source.spec());
  RETURN_IF_ERROR(AddTests(source, lesions.size() > 1 ? "each part removed" : "as evolved", shared,
                           lesions, study));
  if (const std::string knock_out = BrainOf(source.spec()).KnockOut(source.spec());
      !knock_out.empty()) {
    RETURN_IF_ERROR(AddChampionTest(source, "modulation knocked out", with({knock_out}), study));
  }
  if (changes.empty()) return absl::OkStatus();
  return AddChampionTest(source, absl::StrJoin(changes, ", "), with(changes), study);
}

}  // namespace neuromod
