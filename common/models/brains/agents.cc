#include "common/models/brains/agents.h"

#include <map>

namespace neuromod {
namespace {

std::map<v1::NetworkSpec::Brain, AgentsFactory>& AgentsFactories() {
  static auto* factories = new std::map<v1::NetworkSpec::Brain, AgentsFactory>;
  return *factories;
}

}  // namespace

std::unique_ptr<Agents> MakeAgents(const v1::Spec& spec, int seats) {
  return AgentsFactories().at(spec.network().brain())(spec, seats);
}

bool RegisterAgents(v1::NetworkSpec::Brain kind, AgentsFactory factory) {
  return AgentsFactories().emplace(kind, std::move(factory)).second;
}

}  // namespace neuromod
