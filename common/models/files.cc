#include "common/traits/model_files.h"

namespace neuromod {

const EmbeddedFiles& PresetFiles();
const EmbeddedFiles& FingerprintFiles();

namespace {

const bool kFilesRegistered = RegisterModelFiles({PresetFiles(), FingerprintFiles()});

}  // namespace
}  // namespace neuromod
