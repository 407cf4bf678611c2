#ifndef NEUROMOD_COMMON_RPC_ACCESS_H_
#define NEUROMOD_COMMON_RPC_ACCESS_H_

// The files that let a client or a worker reach a coordinator.

#include <string>

#include "common/base/status.h"
#include "common/platform/ports.h"

namespace neuromod {

enum class Role { kClient, kWorker };

// The name in every coordinator's certificate. Trust comes from the certificate itself, so a
// coordinator can move to any host.
inline constexpr char kCertificateName[] = "neuromod";

struct Access {
  std::string address;  // HOST:PORT
  std::string certificate;
  std::string token;
};

// `flag` if it is given, else $NEUROMOD_ACCESS, else neuromod/ under $XDG_STATE_HOME.
std::string AccessFolder(const std::string& flag);

// FOLDER/client.json or FOLDER/worker.json; or `folder` itself if that is a file.
std::string AccessPath(const std::string& folder, Role role);

absl::StatusOr<Access> ReadAccess(const std::string& path);
absl::Status WriteAccess(const std::string& path, const Access& access);

absl::StatusOr<Address> ParseAddress(const std::string& text);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_RPC_ACCESS_H_
