#include "worker/host/idle_programs.h"

#include <algorithm>
#include <thread>

#include "common/platform/clock.h"

namespace neuromod::external {
namespace {

constexpr absl::Duration kKeepIdle = absl::Seconds(30);

}  // namespace

IdlePrograms& IdlePrograms::Get() {
  static auto* programs = new IdlePrograms;
  return *programs;
}

template <typename Predicate>
void IdlePrograms::EndIf(Predicate unwanted) {
  std::list<Idle> ended;
  const absl::MutexLock lock(&mutex_);
  for (auto next = idle_.begin(); next != idle_.end();) {
    const auto idle = next++;
    if (unwanted(*idle)) ended.splice(ended.end(), idle_, idle);
  }
}

IdlePrograms::IdlePrograms() {
  std::thread([this] {
    while (true) {
      absl::SleepFor(kKeepIdle / 10);
      EndIf([](const Idle& idle) { return SteadyNow() - idle.since > kKeepIdle; });
    }
  }).detach();
}

Copy IdlePrograms::Take(const void* owner) {
  const absl::MutexLock lock(&mutex_);
  most_taken_ = std::max(most_taken_, ++taken_);
  const auto found = std::ranges::find(idle_, owner, &Idle::owner);
  if (found == idle_.end()) return {};
  Copy copy = std::move(found->copy);
  idle_.erase(found);
  return copy;
}

void IdlePrograms::Put(const void* owner, Copy copy) {
  std::list<Idle> ended;
  const absl::MutexLock lock(&mutex_);
  --taken_;
  if (copy.program != nullptr) idle_.push_front({owner, std::move(copy), SteadyNow()});
  if (std::ssize(idle_) > 4 * most_taken_ + 4)
    ended.splice(ended.end(), idle_, std::prev(idle_.end()));
}

void IdlePrograms::Discard(const void* owner) {
  EndIf([&](const Idle& idle) { return idle.owner == owner; });
}

}  // namespace neuromod::external
