#include "server/web/graphviz.h"

#include "common/platform/spawn.h"

namespace neuromod {

absl::StatusOr<std::string> RenderDot(const std::string& dot) {
  constexpr int kLayoutSeconds = 2;
  constexpr size_t kMaxSvgBytes = size_t{1} << 20;
  auto svg = RunFilter({"dot", "-Tsvg"}, dot, kLayoutSeconds, kMaxSvgBytes);
  if (svg.ok()) return svg;
  if (absl::IsNotFound(svg.status())) {
    return absl::UnavailableError(
        "Graphviz is not installed: the diagram needs its program `dot` (package graphviz).");
  }
  if (absl::IsResourceExhausted(svg.status())) {
    return absl::UnavailableError("The network is too dense to draw here.");
  }
  return absl::UnavailableError(
      absl::StrCat("Graphviz ", svg.status().message(), " on this network."));
}

}  // namespace neuromod
