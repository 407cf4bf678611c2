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

}  // namespace

std::string BareHost(const Address& address) {
  const std::string& host = address.host;
  return host.starts_with('[') ? host.substr(1, host.size() - 2) : host;
}

bool HasIpv6() {
  const int fd = socket(AF_INET6, SOCK_STREAM | SOCK_CLOEXEC, 0);
  return fd >= 0 && close(fd) == 0;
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

absl::Status CheckPortIsFree(const Address& address, const std::string& flag) {
  addrinfo hints = {};
  hints.ai_socktype = SOCK_STREAM;
  addrinfo* found = nullptr;
  const std::string port = absl::StrCat(address.port);
  if (const int code = getaddrinfo(BareHost(address).c_str(), port.c_str(), &hints, &found)) {
    return BadInput(flag, ": ", address.host, ": ", gai_strerror(code));
  }
  const absl::Cleanup release = [found] { freeaddrinfo(found); };
  bool usable = false;
  std::string cause;
  for (const addrinfo* one = found; one != nullptr; one = one->ai_next) {
    const int fd = socket(one->ai_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    PrepareToListen(fd);
    const bool bound = bind(fd, one->ai_addr, one->ai_addrlen) == 0;
    const bool taken = !bound && errno == EADDRINUSE;
    cause = LastError();
    close(fd);
    if (taken) {
      return absl::AlreadyExistsError(absl::StrCat(
          address.text(), " is in use by ", PortHolder(address.port),
          "; use that one, or choose another port with ", flag, " (0 picks a free one)"));
    }
    usable |= bound;
  }
  return usable ? absl::OkStatus()
                : BadInput(flag, ": cannot listen on ", address.text(), ": ", cause);
}

}  // namespace neuromod
