#ifndef NEUROMOD_SERVER_COORDINATOR_LOCAL_CONTROL_H_
#define NEUROMOD_SERVER_COORDINATOR_LOCAL_CONTROL_H_

#include <memory>
#include <string>

#include "common/rpc/control.h"

namespace neuromod {

class Coordinator;

// Control of a coordinator in this process, which must outlive it.
std::unique_ptr<Control> ControlOf(Coordinator& coordinator);

// Control of a database on its own. Reading works whoever else has it open; a change needs it to
// be free, and is recorded for whichever coordinator opens it next.
std::unique_ptr<Control> ControlOfDatabase(const std::string& path);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_COORDINATOR_LOCAL_CONTROL_H_
