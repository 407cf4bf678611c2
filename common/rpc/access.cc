#include "common/rpc/access.h"

#include <algorithm>
#include <cstdlib>
#include <filesystem>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "common/platform/files.h"
#include "common/text/json.h"
#include "common/text/node.h"
#include "common/text/unicode.h"
#include "common/text/words.h"

namespace neuromod {
namespace {

std::string Environment(const char* name) {
  const char* value = std::getenv(name);
  return value == nullptr ? "" : value;
}

}  // namespace

std::string AccessFolder(const std::string& flag) {
  if (!flag.empty()) return flag;
  if (std::string folder = Environment("NEUROMOD_ACCESS"); !folder.empty()) return folder;
  const std::string state = Environment("XDG_STATE_HOME");
  return (state.empty() ? Environment("HOME") + "/.local/state" : state) + "/neuromod";
}

std::string AccessPath(const std::string& folder, Role role) {
  if (std::error_code error; std::filesystem::is_regular_file(folder, error)) return folder;
  return std::filesystem::path(folder) / (role == Role::kClient ? "client.json" : "worker.json");
}

absl::StatusOr<Access> ReadAccess(const std::string& path) {
  ASSIGN_OR_RETURN(const std::string bytes, ReadFile(path, 65536));
  ASSIGN_OR_RETURN(const std::string text, DecodeText(bytes, path));
  // The parser's message is left out, since it could quote the token.
  const auto values = ParseJson(text, path);
  if (!values.ok() || values->size() != 1) {
    return BadInput(path, ": not an access file; copy it again from the coordinator");
  }
  Access access;
  for (const auto& [key, member] :
       {std::pair("address", &Access::address), std::pair("certificate", &Access::certificate),
        std::pair("token", &Access::token)}) {
    for (const Node& item : (*values)[0].items) {
      if (Fold(item.key) == key) access.*member = item.text;
    }
    if ((access.*member).empty()) return BadInput(path, ": ", key, ": is missing or empty");
  }
  RETURN_IF_ERROR(InContext(path + ": address", ParseAddress(access.address).status()));
  if (!std::ranges::all_of(access.token, absl::ascii_isgraph)) {
    return BadInput(path, ": token: holds characters that no token has");
  }
  return access;
}

absl::Status WriteAccess(const std::string& path, const Access& access) {
  const Json json = {
      {"address", access.address}, {"certificate", access.certificate}, {"token", access.token}};
  return WriteFile(path, Dump(json, 2) + "\n", 0600);
}

absl::StatusOr<Address> ParseAddress(const std::string& text) {
  const size_t colon = text.rfind(':');
  Address address = {text.substr(0, colon)};
  const bool bracketed = address.host.starts_with('[') && address.host.ends_with(']');
  if (colon == std::string::npos || address.host.empty() ||
      address.host.find_first_of(bracketed ? "/ " : "/ :") != std::string::npos ||
      !absl::SimpleAtoi(text.substr(colon + 1), &address.port) || address.port < 0 ||
      address.port > 65535) {
    return BadInput("expected HOST:PORT, found '", text, "'");
  }
  return address;
}

}  // namespace neuromod
