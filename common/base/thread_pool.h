#ifndef NEUROMOD_COMMON_BASE_THREAD_POOL_H_
#define NEUROMOD_COMMON_BASE_THREAD_POOL_H_

#include <deque>
#include <functional>
#include <thread>
#include <vector>

#include "absl/synchronization/mutex.h"

namespace neuromod {

// Runs work in the order posted. Thread-safe.
class ThreadPool {
 public:
  explicit ThreadPool(int threads) {
    for (int i = 0; i < threads; ++i) threads_.emplace_back([this] { Serve(); });
  }

  // Finishes the work that was posted.
  ~ThreadPool() {
    {
      const absl::MutexLock lock(&mutex_);
      closing_ = true;
      posted_.SignalAll();
    }
    for (std::thread& thread : threads_) thread.join();
  }

  void Post(std::function<void()> work) {
    {
      const absl::MutexLock lock(&mutex_);
      queue_.push_back(std::move(work));
    }
    posted_.Signal();
  }

 private:
  void Serve() {
    while (true) {
      std::function<void()> work;
      {
        const absl::MutexLock lock(&mutex_);
        while (queue_.empty() && !closing_) posted_.Wait(&mutex_);
        if (queue_.empty()) return;
        work = std::move(queue_.front());
        queue_.pop_front();
      }
      work();
    }
  }

  absl::Mutex mutex_;
  absl::CondVar posted_;
  std::deque<std::function<void()>> queue_ ABSL_GUARDED_BY(mutex_);
  bool closing_ ABSL_GUARDED_BY(mutex_) = false;
  std::vector<std::thread> threads_;
};

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_BASE_THREAD_POOL_H_
