#ifndef NEUROMOD_COMMON_BASE_THREAD_POOL_H_
#define NEUROMOD_COMMON_BASE_THREAD_POOL_H_

#include <functional>
#include <memory>

namespace neuromod {

// Runs work in the order posted. It keeps Boost.Asio's large headers out of other files.
// Thread-safe.
class ThreadPool {
 public:
  explicit ThreadPool(int threads);
  // Finishes the work that was posted.
  ~ThreadPool();

  void Post(std::function<void()> work);

 private:
  struct Asio;
  const std::unique_ptr<Asio> pool_;
};

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_BASE_THREAD_POOL_H_
