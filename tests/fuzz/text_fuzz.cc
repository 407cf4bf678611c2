// A text file in any encoding, read as a spec, as the value of a --set, and as a network file.

#include <array>

#include "common/network/named.h"
#include "common/network/text.h"
#include "common/spec/text.h"
#include "common/text/unicode.h"
#include "tests/fuzz/checks.h"

namespace neuromod::fuzz {
namespace {

void TrySpec(const absl::StatusOr<v1::Spec>& spec) {
  if (!spec.ok()) return;
  const std::string toml = SpecToml(*spec);
  Require(SpecToml(Require(ParseSpec(toml), "a printed spec reads back")) == toml,
          "a printed spec reads back the same");
}

void TryNetworks(absl::string_view bytes, const Interface& interface) {
  const auto networks = ParseNetworks(bytes, "file", interface);
  if (!networks.ok()) return;
  for (const v1::Network& named : *networks) {
    const Network network = Require(PlaceNetwork(named, interface), "a network that was read fits");
    const auto again = Require(ParseNetworks(NetworkJson(named), "printed", interface),
                               "a printed network reads back");
    Require(Require(PlaceNetwork(again[0], interface), "it still fits").weights == network.weights,
            "a printed network has the same weights");
  }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  static const std::array interfaces = {InterfaceOf(Preset("t-maze-single")),
                                        InterfaceOf(Preset("bee")),
                                        InterfaceOf(Preset("bandit-3x8"))};
  const absl::string_view bytes = Bytes(data, size);
  const std::string printable = Printable(bytes);
  Require(IsUtf8(printable) && Printable(printable) == printable, "Printable leaves nothing to do");

  const absl::StatusOr<std::string> text = DecodeText(bytes, "file");
  if (text.ok()) {
    Require(IsUtf8(*text) && text->find('\r') == std::string::npos,
            "decoded text is UTF-8 and \\n");
    TrySpec(ParseSpec(*text));
    for (const Interface& interface : interfaces) TryNetworks(bytes, interface);
  }
  // A command line is not decoded.
  if (bytes.find('\n') == absl::string_view::npos) {
    TrySpec(ParseSpec("[task.t_maze]", {std::string(bytes)}));
  }
  return 0;
}

}  // namespace neuromod::fuzz
