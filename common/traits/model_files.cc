#include "common/traits/model_files.h"

#include <utility>

namespace neuromod {
namespace {

ModelFiles& FilesOfModels() {
  static auto* files = new ModelFiles;
  return *files;
}

}  // namespace

const ModelFiles& RegisteredModelFiles() { return FilesOfModels(); }

bool RegisterModelFiles(ModelFiles files) {
  FilesOfModels() = std::move(files);
  return true;
}

}  // namespace neuromod
