#include "common/platform/acceptor.h"

#include <fcntl.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <spdlog/spdlog.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/platform/files.h"
#include "common/platform/resources.h"

namespace neuromod {
namespace {

constexpr int kLongestBacklog = 65535;  // The system lowers it to its own limit.
constexpr absl::Duration kLatecomersStay = absl::Seconds(1);

uint64_t SocketInode(int socket) {
  struct stat status = {};
  return fstat(socket, &status) == 0 && S_ISSOCK(status.st_mode) ? status.st_ino : 0;
}

}  // namespace

absl::StatusOr<std::unique_ptr<Acceptor>> Acceptor::Listen(const Address& address,
                                                           const std::string& flag) {
  ASSIGN_OR_RETURN(BoundSockets bound, BindPort(address, flag));
  std::unique_ptr<Acceptor> acceptor(new Acceptor(std::move(bound)));
  for (const int socket : acceptor->listening_.sockets) {
    if (listen(socket, kLongestBacklog) != 0)
      return BadInput(flag, ": cannot listen on ", address.text(), ": ", LastError());
  }
  return acceptor;
}

Acceptor::~Acceptor() {
  closing_.Set();
  for (const int socket : listening_.sockets) shutdown(socket, SHUT_RDWR);  // It ends the poll.
  if (thread_.joinable()) thread_.join();
  for (const int socket : listening_.sockets) close(socket);
}

void Acceptor::Start(Take take) {
  thread_ = std::thread([this, take = std::move(take)] {
    std::vector<pollfd> waits;
    waits.reserve(listening_.sockets.size());
    for (const int socket : listening_.sockets) waits.push_back({socket, POLLIN, 0});
    while (!closing_.IsSet()) {
      if (poll(waits.data(), waits.size(), 1000) <= 0 || closing_.IsSet()) continue;
      for (const pollfd& wait : waits) {
        if (wait.revents != 0) AcceptOne(wait.fd, take);
      }
    }
  });
}

void Acceptor::AcceptOne(int listening_socket, const Take& take) {
  // A new descriptor gets the lowest free number, so all below that are in use.
  const int next = fcntl(listening_socket, F_DUPFD_CLOEXEC, 0);
  if (next >= 0) close(next);
  const Descriptors budget = DescriptorBudget();
  if (next < 0 || next >= budget.for_connections) return MakeRoom();
  const int socket = accept4(listening_socket, nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC);
  if (socket < 0) {
    if (errno != EAGAIN && errno != ECONNABORTED && errno != EINTR) MakeRoom();
    return;
  }
  const int on = 1;
  setsockopt(socket, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  std::erase_if(latecomers_, [&](const Latecomer& gone) { return gone.socket == socket; });
  if (socket >= (budget.for_workers + budget.for_connections) / 2)
    latecomers_.push_back({socket, SocketInode(socket), SteadyNow()});
  take(listening_socket, socket);
}

void Acceptor::MakeRoom() {
  if (!std::exchange(told_, true)) {
    spdlog::warn("connections take turns, at the limit of {} file descriptors (ulimit -n)",
                 DescriptorBudget().limit);
  }
  for (; !latecomers_.empty() && SteadyNow() - latecomers_.front().since > kLatecomersStay;
       latecomers_.pop_front()) {
    // Its owner may close it at any moment, and a copy cannot turn into another file.
    const int copy = fcntl(latecomers_.front().socket, F_DUPFD_CLOEXEC, 0);
    if (copy < 0) continue;
    if (SocketInode(copy) == latecomers_.front().inode) shutdown(copy, SHUT_RDWR);
    close(copy);
  }
  closing_.WaitFor(absl::Milliseconds(5));
}

}  // namespace neuromod
