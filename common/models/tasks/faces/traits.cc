#include "common/models/images/folder.h"
#include "common/spec/effect.h"
#include "common/traits/task.h"

namespace neuromod {
namespace {

class FacesTraits : public TaskTraits {
 public:
  absl::StatusOr<std::string> PackDataset(const v1::Spec& spec,
                                          const std::string& folder) const override {
    return PackImageFolder(folder, spec.task().faces().width(), spec.task().faces().height());
  }

  std::string Caveat(const v1::Spec& spec) const override {
    if (!spec.task().faces().images().empty()) return "";
    return "The faces are synthetic. --set task.faces.images=FOLDER gives real ones.";
  }
};

const bool kFacesTraitsRegistered = RegisterTaskTraits("faces", std::make_unique<FacesTraits>());

const bool kFacesIdleRules = RegisterIdleRules({
    {"task.faces.", "synthetic_*", "task.faces.images", "*"},
});

}  // namespace
}  // namespace neuromod
