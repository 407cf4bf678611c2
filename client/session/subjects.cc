#include "client/session/subjects.h"

#include <filesystem>

#include "common/network/named.h"
#include "common/spec/presets.h"
#include "common/text/unicode.h"

namespace neuromod {
namespace {

std::vector<v1::Subject> Labelled(const std::vector<v1::Network>& networks,
                                  const std::string& label) {
  std::vector<v1::Subject> subjects(networks.size());
  for (size_t i = 0; i < networks.size(); ++i) {
    subjects[i].set_label(networks.size() == 1 ? label : absl::StrCat(label, " ", i + 1));
    *subjects[i].mutable_network() = networks[i];
  }
  return subjects;
}

}  // namespace

absl::StatusOr<std::vector<v1::Subject>> ReadSubjects(const std::string& path,
                                                      const v1::Spec& spec) {
  ASSIGN_OR_RETURN(const auto networks, ReadNetworks(path, InterfaceOf(spec)));
  return Labelled(networks, Printable(std::filesystem::path(path).stem().string().substr(0, 80)));
}

absl::StatusOr<std::vector<v1::Subject>> PapersSubjects(const Arm& arm) {
  const Interface interface = InterfaceOf(arm.spec);
  if (!interface.wired()) return Labelled({NameNetwork(BareNetwork(interface), interface)}, "spec");
  const auto preset = FindPreset(arm.preset.empty() ? TaskName(arm.spec) : arm.preset);
  if (!preset.ok() || (*preset)->network.empty()) {
    return BadInput("NETWORKS: task ", TaskName(arm.spec), " has no network of its own; name a ",
                    "file, such as one that `neuromod champion RUN` printed");
  }
  ASSIGN_OR_RETURN(const auto networks,
                   ParseNetworks((*preset)->network, (*preset)->name, interface));
  return Labelled(networks, "paper");
}

}  // namespace neuromod
