#include "tests/support/fixtures.h"

#include "common/network/named.h"
#include "common/rpc/lives.h"
#include "common/spec/load.h"

namespace neuromod::test {

std::string SourcePath(const std::string& relative) { return NEUROMOD_SOURCE_DIR "/" + relative; }

v1::Spec Preset(const std::string& name, const std::vector<std::string>& settings) {
  return Must(LoadStudy(name, settings))[0].spec;
}

std::vector<Network> NetworksIn(const std::string& path, const v1::Spec& spec) {
  const Interface interface = InterfaceOf(spec);
  std::vector<Network> networks;
  for (const v1::Network& named : Must(ReadNetworks(path, interface))) {
    networks.push_back(Must(PlaceNetwork(named, interface)));
  }
  return networks;
}

Network NetworkFrom(const std::string& json, const v1::Spec& spec) {
  const Interface interface = InterfaceOf(spec);
  return Must(PlaceNetwork(Must(ParseNetworks(json, "network", interface))[0], interface));
}

std::vector<Life> TestLives(const Network& network, int lifetimes, uint64_t seed) {
  std::vector<Life> lives(lifetimes);
  for (int i = 0; i < lifetimes; ++i) {
    lives[i] = {&network, LifeSeed(seed, v1::TEST, 0, 0, i), i, v1::TEST, seed};
  }
  return lives;
}

}  // namespace neuromod::test
