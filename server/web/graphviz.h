#ifndef NEUROMOD_SERVER_WEB_GRAPHVIZ_H_
#define NEUROMOD_SERVER_WEB_GRAPHVIZ_H_

#include <string>

#include "common/base/status.h"

namespace neuromod {

// A graph as SVG, laid out by the `dot` on the PATH. Fails, with a sentence for the reader of a
// page, if that is missing or takes more than a few seconds.
absl::StatusOr<std::string> RenderDot(const std::string& dot);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_WEB_GRAPHVIZ_H_
