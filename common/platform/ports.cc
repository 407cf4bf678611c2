#include "common/platform/ports.h"

#include <arpa/inet.h>
#include <netdb.h>
#include <sys/socket.h>
#include <unistd.h>

#include <filesystem>
#include <set>
#include <vector>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "common/platform/files.h"

namespace neuromod {
namespace {

// The sockets that listen on a port, as links in /proc/PID/fd name them.
std::set<std::string> ListeningSockets(int port) {
  std::set<std::string> sockets;
  for (const char* table : {"/proc/net/tcp", "/proc/net/tcp6"}) {
    const std::string text = ReadFile(table, size_t{64} << 20).value_or("");
    for (const absl::string_view line : absl::StrSplit(text, '\n')) {
      const std::vector<std::string> fields = absl::StrSplit(line, ' ', absl::SkipEmpty());
      if (fields.size() > 9 && absl::EndsWith(fields[1], absl::StrFormat(":%04X", port)) &&
          fields[3] == "0A") {
        sockets.insert(absl::StrCat("socket:[", fields[9], "]"));
      }
    }
  }
  return sockets;
}

std::string PortHolder(int port) {
  namespace fs = std::filesystem;
  const std::set<std::string> sockets = ListeningSockets(port);
  std::error_code error;
  for (fs::directory_iterator process("/proc", error), end; process != end;
       process.increment(error)) {
    for (fs::directory_iterator fd(process->path() / "fd", error); fd != end; fd.increment(error)) {
      if (!sockets.contains(fs::read_symlink(fd->path(), error))) continue;
      const std::string name = ReadFile(process->path() / "comm", 256).value_or("");
      return absl::StrCat(absl::StripAsciiWhitespace(name), " (pid ",
                          process->path().filename().string(), ")");
    }
  }
  return "another user's program";
}

// It is at the same place in an IPv6 address.
in_port_t& PortIn(sockaddr* address) { return reinterpret_cast<sockaddr_in*>(address)->sin_port; }

// The host as bind() takes it: an IPv6 address has no brackets.
std::string BareHost(const Address& address) {
  const std::string& host = address.host;
  return host.starts_with('[') ? host.substr(1, host.size() - 2) : host;
}

}  // namespace

std::string HostToBind(const Address& address) {
  if (!IsEveryInterface(address)) return BareHost(address);
  const int fd = socket(AF_INET6, SOCK_STREAM | SOCK_CLOEXEC, 0);
  return fd >= 0 && close(fd) == 0 ? "::" : "0.0.0.0";
}

void PrepareToListen(int socket) {
  const int on = 1, off = 0;
  setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
  setsockopt(socket, IPPROTO_IPV6, IPV6_V6ONLY, &off, sizeof off);
}

bool IsNumericHost(const std::string& host) {
  in6_addr unused;
  return inet_pton(host.starts_with('[') ? AF_INET6 : AF_INET, BareHost({host}).c_str(), &unused) ==
         1;
}

absl::StatusOr<BoundSockets> BindPort(const Address& address, const std::string& flag) {
  addrinfo hints = {};
  hints.ai_socktype = SOCK_STREAM;
  addrinfo* found = nullptr;
  const std::string port = absl::StrCat(address.port);
  if (const int code = getaddrinfo(HostToBind(address).c_str(), port.c_str(), &hints, &found)) {
    return BadInput(flag, ": ", address.host, ": ", gai_strerror(code));
  }
  const absl::Cleanup release = [found] { freeaddrinfo(found); };
  BoundSockets bound = {{}, address.port};
  std::set<std::string> tried;  // A host may be listed twice.
  std::string cause;
  for (addrinfo* one = found; one != nullptr; one = one->ai_next) {
    if (!tried.emplace(reinterpret_cast<const char*>(one->ai_addr), one->ai_addrlen).second)
      continue;
    const int fd = socket(one->ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    PrepareToListen(fd);
    PortIn(one->ai_addr) = htons(bound.port);
    if (bind(fd, one->ai_addr, one->ai_addrlen) == 0 &&
        getsockname(fd, one->ai_addr, &one->ai_addrlen) == 0) {
      bound.port = ntohs(PortIn(one->ai_addr));
      bound.sockets.push_back(fd);
      continue;
    }
    const bool taken = errno == EADDRINUSE && address.port != 0;
    cause = LastError();
    close(fd);
    if (!taken) continue;
    std::ranges::for_each(bound.sockets, close);
    return absl::AlreadyExistsError(absl::StrCat(
        address.text(), " is in use by ", PortHolder(address.port),
        "; use that one, or choose another port with ", flag, " (0 picks a free one)"));
  }
  if (bound.sockets.empty())
    return BadInput(flag, ": cannot listen on ", address.text(), ": ", cause);
  return bound;
}

absl::Status CheckPortIsFree(const Address& address, const std::string& flag) {
  ASSIGN_OR_RETURN(const BoundSockets bound, BindPort(address, flag));
  std::ranges::for_each(bound.sockets, close);
  return absl::OkStatus();
}

}  // namespace neuromod
