#include "common/base/version.h"

namespace neuromod {

const char* Version() { return NEUROMOD_VERSION; }

}  // namespace neuromod
