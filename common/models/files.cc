#include "common/traits/model_files.h"

namespace neuromod {

const EmbeddedFiles& PresetFiles();
const EmbeddedFiles& FingerprintFiles();
const EmbeddedFiles& BuiltInBrainFiles();

namespace {

const bool kFilesRegistered =
    RegisterModelFiles({PresetFiles(), FingerprintFiles(), BuiltInBrainFiles()});

}  // namespace
}  // namespace neuromod
