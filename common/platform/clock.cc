#include "common/platform/clock.h"

#include <ctime>

namespace neuromod {

absl::Duration ThreadCpuTime() {
  timespec used{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used);
  return absl::DurationFromTimespec(used);
}

Event::Event() {
  pthread_condattr_t attributes;
  pthread_condattr_init(&attributes);
  pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
  pthread_cond_init(&changed_, &attributes);
  pthread_condattr_destroy(&attributes);
}

Event::~Event() { pthread_cond_destroy(&changed_); }

void Event::Set() {
  pthread_mutex_lock(&mutex_);
  set_ = true;
  pthread_cond_broadcast(&changed_);
  pthread_mutex_unlock(&mutex_);
}

void Event::Clear() {
  pthread_mutex_lock(&mutex_);
  set_ = false;
  pthread_mutex_unlock(&mutex_);
}

bool Event::WaitFor(absl::Duration most) {
  timespec end = {};
  clock_gettime(CLOCK_MONOTONIC, &end);
  end = absl::ToTimespec(absl::DurationFromTimespec(end) + most);
  pthread_mutex_lock(&mutex_);
  while (!set_ && most > absl::ZeroDuration() &&
         pthread_cond_timedwait(&changed_, &mutex_, &end) == 0) {
  }
  const bool set = set_;
  pthread_mutex_unlock(&mutex_);
  return set;
}

}  // namespace neuromod
