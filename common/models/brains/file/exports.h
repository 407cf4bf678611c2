#ifndef NEUROMOD_COMMON_MODELS_BRAINS_FILE_EXPORTS_H_
#define NEUROMOD_COMMON_MODELS_BRAINS_FILE_EXPORTS_H_

// A brain file's program, as BrainTraits hands it out.

#include <string>

#include "common/models/brains/file/compiled.h"
#include "common/network/network.h"
#include "common/text/json.h"
#include "proto/network.pb.h"

namespace neuromod::brain_file {

std::string InC(const Compiled& compiled, const Network& network);

// For client/python/neuromod/brain_program.py.
Json InJson(const Program& program, const Network& network);

// For Graphviz: the inputs, genes and variables, and what each is computed from.
std::string InDot(const Program& program, const v1::Network& network, const std::string& title);

}  // namespace neuromod::brain_file

#endif  // NEUROMOD_COMMON_MODELS_BRAINS_FILE_EXPORTS_H_
