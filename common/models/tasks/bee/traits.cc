#include "common/spec/effect.h"
#include "common/traits/task.h"

namespace neuromod {
namespace {

class BeeTraits : public TaskTraits {
 public:
  std::optional<LifetimeLength> Length(const v1::Spec& spec) const override {
    return LifetimeLength{"task.bee.flights", "flight", spec.task().bee().flights()};
  }
};

const bool kBeeTraitsRegistered = RegisterTaskTraits("bee", std::make_unique<BeeTraits>());

const bool kBeeIdleRules = RegisterIdleRules({
    {"task.bee.", "better_nectar_1 better_chance_1 worse_nectar_1 worse_chance_1",
     "task.bee.scenario", "2 3 4"},
    {"task.bee.", "better_nectar_2 better_chance_2 worse_nectar_2 worse_chance_2",
     "task.bee.scenario", "1 3 4"},
    {"task.bee.", "better_nectar_3 better_chance_3 worse_nectar_3 worse_chance_3",
     "task.bee.scenario", "1 2 4"},
    {"task.bee.", "better_nectar_4 better_chance_4 worse_nectar_4 worse_chance_4",
     "task.bee.scenario", "0 1 2 3"},
});

}  // namespace
}  // namespace neuromod
