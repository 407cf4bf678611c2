#ifndef NEUROMOD_COMMON_MODELS_BRAINS_FILE_COMPILED_H_
#define NEUROMOD_COMMON_MODELS_BRAINS_FILE_COMPILED_H_

#include <memory>

#include "absl/container/flat_hash_map.h"
#include "common/models/brains/file/language/lower.h"
#include "common/models/engine/kernel.h"
#include "proto/spec.pb.h"

namespace neuromod::brain_file {

// Fails as Lower does.
absl::StatusOr<std::shared_ptr<const Compiled>> Compile(const Recipe& recipe);
// The same, but the last few are remembered.
absl::StatusOr<std::shared_ptr<const Compiled>> CompileOnce(const Recipe& recipe);

// Of a resolved spec.
Recipe RecipeOf(const v1::Spec& spec);
// Its brain file. MakeEncoding reports a failure, so whoever has an encoding or a network of the
// spec need not expect one.
inline absl::StatusOr<std::shared_ptr<const Compiled>> CompiledOf(const v1::Spec& spec) {
  return CompileOnce(RecipeOf(spec));
}

using NamedGenes = absl::flat_hash_map<std::string, std::vector<float>>;

// All of a program's genes, in order. An array that is not given is at its mean. Fails if one has
// the wrong size.
absl::StatusOr<std::vector<float>> GenesInOrder(const Program& program, const NamedGenes& named);

}  // namespace neuromod::brain_file

#endif  // NEUROMOD_COMMON_MODELS_BRAINS_FILE_COMPILED_H_
