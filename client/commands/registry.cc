#include "client/commands/registry.h"

#include <map>

namespace neuromod {
namespace {

std::multimap<int, CommandInfo>& CommandsByRank() {
  static auto* commands = new std::multimap<int, CommandInfo>;
  return *commands;
}

}  // namespace

bool RegisterCommand(int rank, CommandInfo info) {
  CommandsByRank().emplace(rank, std::move(info));
  return true;
}

std::vector<CommandInfo> TakeCommands() {
  std::vector<CommandInfo> commands;
  for (const auto& [rank, info] : CommandsByRank()) commands.push_back(info);
  CommandsByRank().clear();
  return commands;
}

}  // namespace neuromod
