#include "common/models/age/grammar.h"

namespace neuromod::age {
namespace {

// No token starts with a letter that ends one. So tokens never overlap, and a mutation leaves the
// reading of the tokens around it alone.
constexpr absl::string_view kInputFirsts = "IJKLPQRSUV", kInputSeconds = "ABCDEFGHOWXYZ";
static_assert(kInputFirsts.size() * kInputSeconds.size() == kMaxInputs);

int TerminalsOf(int type) { return type < kFirstInput ? 3 : 2; }

}  // namespace

Grammar::Grammar(int inputs) : types_(kFirstInput + inputs) {
  meanings_.fill(kNoToken);
  meanings_[PlaceOf('T', 'E')] = kTerminalEnd;
  for (int type = 0; type < types_; ++type) {
    const std::string token = TokenOf(type);
    meanings_[PlaceOf(token[0], token[1])] = type;
  }
}

std::string Grammar::TokenOf(int type) {
  if (type < kFirstInput) return type == kStandard ? "NE" : "MO";
  const size_t input = type - kFirstInput;
  return {kInputFirsts[input / kInputSeconds.size()], kInputSeconds[input % kInputSeconds.size()]};
}

int Grammar::DeviceLength(int type, int terminal_length) {
  return 2 + TerminalsOf(type) * (terminal_length + 2);
}

std::vector<Device> Grammar::Scan(absl::string_view letters) const {
  std::vector<Device> devices;
  devices.reserve(2 * types_);
  int type = 0, missing = 0;  // The open device, and the terminals that it still needs.
  size_t device_start = 0, terminal_start = 0;
  std::array<absl::string_view, 3> terminals;
  for (size_t at = 0; at + 1 < letters.size(); ++at) {
    const uint8_t meaning = meanings_[PlaceOf(letters[at], letters[at + 1])];
    if (meaning == kNoToken) continue;
    if (meaning != kTerminalEnd) {
      type = meaning;
      missing = TerminalsOf(type);
      device_start = at;
      terminals = {};
    } else if (missing > 0) {
      terminals[3 - missing] = letters.substr(terminal_start, at - terminal_start);
      if (--missing == 0) {
        devices.push_back({type, letters.substr(device_start, at + 2 - device_start), terminals[0],
                           terminals[1], terminals[2]});
      }
    }
    terminal_start = at + 2;
  }
  return devices;
}

std::string Grammar::RandomDevice(int type, int terminal_length, Random& random) const {
  std::string text = TokenOf(type);
  for (int terminal = 0; terminal < TerminalsOf(type); ++terminal) {
    for (const size_t end = text.size() + terminal_length; text.size() < end;) {
      const char letter = RandomLetter(random);
      if (meanings_[PlaceOf(text.back(), letter)] == kNoToken) text += letter;
    }
    text += "TE";
  }
  return text;
}

}  // namespace neuromod::age
