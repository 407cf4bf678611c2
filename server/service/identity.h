#ifndef NEUROMOD_SERVER_SERVICE_IDENTITY_H_
#define NEUROMOD_SERVER_SERVICE_IDENTITY_H_

// A coordinator's secrets, which it makes itself and keeps in its access folder.

#include <string>

#include "common/base/status.h"

namespace neuromod {

struct Identity {
  std::string key, certificate;  // In PEM.
  std::string client_token, worker_token;

  bool operator==(const Identity&) const = default;
};

// Makes the folder, private to this user, if it is missing.
absl::Status MakeAccessFolder(const std::string& folder);

// Fails with kNotFound if the folder holds none.
absl::StatusOr<Identity> ReadIdentity(const std::string& folder);

// Makes a new one, in place of any that the folder holds.
absl::StatusOr<Identity> NewIdentity(const std::string& folder);

// Writes client.json and worker.json.
absl::Status PublishAccess(const std::string& folder, const Identity& identity,
                           const std::string& address);

// In a time that does not depend on where they differ.
bool SameToken(absl::string_view a, absl::string_view b);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_SERVICE_IDENTITY_H_
