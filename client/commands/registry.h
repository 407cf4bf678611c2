#ifndef NEUROMOD_CLIENT_COMMANDS_REGISTRY_H_
#define NEUROMOD_CLIENT_COMMANDS_REGISTRY_H_

// Each file in this folder is one command, and adds itself to the program.

#include <vector>

#include "common/cli/command.h"

namespace neuromod {

// `rank` is the command's place in --help. Call it once, to initialise a constant.
bool RegisterCommand(int rank, CommandInfo info);

// Hands them all over, in that order.
std::vector<CommandInfo> TakeCommands();

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_COMMANDS_REGISTRY_H_
