#include "server/coordinator/limits.h"

#include <spdlog/spdlog.h>

#include <utility>

#include "absl/strings/str_format.h"
#include "common/platform/resources.h"

namespace neuromod {
namespace {

constexpr double kMostOfMemory = 0.8;

}  // namespace

absl::Status Limits::CheckRoomForWorker(int workers) {
  if (workers >= std::max(1, DescriptorBudget().for_workers)) {
    const std::string cause =
        absl::StrCat("the coordinator has ", workers, " workers, which is all that its limit of ",
                     DescriptorBudget().limit, " file descriptors allows (ulimit -n)");
    if (!std::exchange(told_of_descriptors_, true)) spdlog::warn("{}; more must wait", cause);
    return absl::ResourceExhaustedError(cause);
  }
  return MayGrow(workers, most_workers_) ? absl::OkStatus()
                                         : absl::ResourceExhaustedError(memory_trouble_);
}

bool Limits::MayGrow(int count, int& most) {
  if (count < most) return true;
  const Memory memory = ScarcestMemory();
  if (memory.used < kMostOfMemory * memory.limit) {
    memory_trouble_.clear();
    most = count + 1;
    return true;
  }
  memory_trouble_ = absl::StrFormat("the coordinator uses %.0f MB of its %.0f MB of memory (%s)",
                                    memory.used / 1e6, memory.limit / 1e6, memory.set_by);
  if (!std::exchange(told_of_memory_, true))
    spdlog::warn("{}; more workers and runs must wait", memory_trouble_);
  return false;
}

}  // namespace neuromod
