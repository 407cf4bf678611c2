#ifndef NEUROMOD_COMMON_PLATFORM_ACCEPTOR_H_
#define NEUROMOD_COMMON_PLATFORM_ACCEPTOR_H_

#include <cstdint>
#include <deque>
#include <functional>
#include <memory>
#include <thread>
#include <vector>

#include "common/platform/clock.h"
#include "common/platform/ports.h"

namespace neuromod {

// Takes TCP connections on a thread of its own, within the process's DescriptorBudget. When that is
// spent, new ones wait, and it cuts off the latest that have had a second to make their calls.
class Acceptor {
 public:
  // `take` owns the new socket, which does not block.
  using Take = std::function<void(int listening_socket, int socket)>;

  // Fails as CheckPortIsFree does.
  static absl::StatusOr<std::unique_ptr<Acceptor>> Listen(const Address& address,
                                                          const std::string& flag);
  Acceptor(const Acceptor&) = delete;
  ~Acceptor();

  int port() const { return listening_.port; }
  void Start(Take take);

 private:
  // A connection that came when the descriptors for workers were spent.
  struct Latecomer {
    int socket = 0;
    uint64_t inode = 0;
    absl::Time since;
  };

  explicit Acceptor(BoundSockets listening) : listening_(std::move(listening)) {}

  void AcceptOne(int listening_socket, const Take& take);
  void MakeRoom();

  const BoundSockets listening_;
  std::deque<Latecomer> latecomers_;
  bool told_ = false;
  Event closing_;
  std::thread thread_;
};

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_PLATFORM_ACCEPTOR_H_
