#include "common/traits/brain.h"

#include <algorithm>
#include <map>

#include "absl/strings/ascii.h"
#include "common/network/text.h"
#include "common/text/words.h"

namespace neuromod {
namespace {

std::map<v1::NetworkSpec::Brain, std::unique_ptr<const BrainTraits>>& RegisteredBrains() {
  static auto* brains = new std::map<v1::NetworkSpec::Brain, std::unique_ptr<const BrainTraits>>;
  return *brains;
}

absl::Status CannotExport(const v1::Spec& spec, absl::string_view format) {
  return BadInput("--format ", format, ": task ", TaskName(spec), " has the ",
                  Fold(v1::NetworkSpec::Brain_Name(BrainKindOf(spec))),
                  " brain, which has no such export; use --format json");
}

}  // namespace

std::vector<Lesion> BrainTraits::Lesions(const v1::Spec& /*spec*/,
                                         const v1::Network& working) const {
  std::vector<Lesion> lesions;
  for (const std::string& input : working.inputs()) {
    lesions.push_back({"input " + input, {input}, {}});
  }
  for (const v1::Network::Neuron& neuron : working.neurons()) {
    if (std::ranges::count(working.outputs(), neuron.name()) > 0) continue;
    const bool modulatory = neuron.kind() == v1::Network::Neuron::MODULATORY;
    lesions.push_back({absl::StrCat(modulatory ? "modulatory " : "", "neuron ", neuron.name()),
                       {neuron.name()},
                       {}});
  }
  for (const v1::Network::Connection& link : working.connections()) {
    lesions.push_back({absl::StrCat(link.from(), " -> ", link.to()), {link.from()}, {link.to()}});
  }
  return lesions;
}

std::string BrainTraits::Diagram(const v1::Spec& /*spec*/, const v1::Network& network,
                                 const std::string& title) const {
  return NetworkDot(network, title);
}

absl::StatusOr<std::string> BrainTraits::ExportC(const v1::Spec& spec,
                                                 const v1::Network& /*network*/) const {
  return CannotExport(spec, "c");
}

absl::StatusOr<std::string> BrainTraits::ExportNumpy(const v1::Spec& spec,
                                                     const v1::Network& /*network*/) const {
  return CannotExport(spec, "numpy");
}

v1::NetworkSpec::Brain BrainKindOf(const v1::Spec& spec) {
  v1::NetworkSpec::Brain brain = spec.network().brain();
  if (!spec.network().has_brain()) {
    std::ignore =
        v1::NetworkSpec::Brain_Parse(absl::AsciiStrToUpper(DeclarationOf(spec).brain()), &brain);
  }
  return brain;
}

const BrainTraits& BrainOf(const v1::Spec& spec) {
  return *RegisteredBrains().at(BrainKindOf(spec));
}

bool RegisterBrain(v1::NetworkSpec::Brain kind, std::unique_ptr<const BrainTraits> traits) {
  return RegisteredBrains().emplace(kind, std::move(traits)).second;
}

}  // namespace neuromod
