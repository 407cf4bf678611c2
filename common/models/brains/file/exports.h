#ifndef NEUROMOD_COMMON_MODELS_BRAINS_FILE_EXPORTS_H_
#define NEUROMOD_COMMON_MODELS_BRAINS_FILE_EXPORTS_H_

// A brain file's program, as BrainTraits hands it out.

#include <string>

#include "common/models/brains/embodiment.h"
#include "common/models/brains/file/compiled.h"
#include "proto/network.pb.h"

namespace neuromod::brain_file {

std::string InC(const Compiled& compiled, const engine::Individual& individual);

// For Graphviz: the inputs, genes and variables, and what each is computed from.
std::string InDot(const Program& program, const v1::Network& network, const std::string& title);

// A champion's file has its scaling under the keys offset, scale, first_ramp and ramp.
// Of a recipe that compiles. What would take it past a limit is left out: first the locals, and
// then the formulas, each of which then gives 0.
std::shared_ptr<const Compiled> CompiledFor(Recipe recipe, const Edition& edition);

Json InJson(const ScalingTables& scaling);
// From the parts of such a file. `keys` holds the scaling. It may throw one of the errors of Json.
absl::StatusOr<LoadedChampion> LoadChampion(const Recipe& recipe, bool discrete,
                                            const NamedGenes& genes, const Json& keys);

}  // namespace neuromod::brain_file

#endif  // NEUROMOD_COMMON_MODELS_BRAINS_FILE_EXPORTS_H_
