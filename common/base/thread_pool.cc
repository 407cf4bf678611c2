#include "common/base/thread_pool.h"

#include <boost/asio/post.hpp>
#include <boost/asio/thread_pool.hpp>

namespace neuromod {

struct ThreadPool::Asio {
  boost::asio::thread_pool threads;
};

ThreadPool::ThreadPool(int threads) : pool_(new Asio{boost::asio::thread_pool(threads)}) {}

ThreadPool::~ThreadPool() { pool_->threads.join(); }

void ThreadPool::Post(std::function<void()> work) {
  boost::asio::post(pool_->threads, std::move(work));
}

}  // namespace neuromod
