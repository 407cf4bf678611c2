#ifndef NEUROMOD_COMMON_MODELS_AGE_GRAMMAR_H_
#define NEUROMOD_COMMON_MODELS_AGE_GRAMMAR_H_

// How a string of A to Z spells devices. A device is a token of two letters, then its terminals,
// each ended by the token TE. NE is a standard neuron, MO a modulatory one, and IA, IB, ... are the
// task's inputs. A device's token abandons an unfinished device, and all other text is silent.

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "common/numeric/random.h"

namespace neuromod::age {

inline constexpr int kLetters = 26;

// The types of device. Input i has type kFirstInput + i.
inline constexpr int kStandard = 0, kModulatory = 1, kFirstInput = 2;
inline constexpr int kMaxInputs = 130;

// Its views point into the string that was scanned.
struct Device {
  int type = 0;
  absl::string_view text;  // From its token to its last TE.
  // Its terminals, in the order of the text. Only neurons have an input.
  absl::string_view input, excitatory, inhibitory;

  bool neuron() const { return type < kFirstInput; }
};

inline char RandomLetter(Random& random) { return static_cast<char>('A' + random.Below(kLetters)); }

class Grammar {
 public:
  // For a task with at most kMaxInputs inputs.
  explicit Grammar(int inputs);

  int types() const { return types_; }
  static std::string TokenOf(int type);
  // Letters in a device whose terminals have this length.
  static int DeviceLength(int type, int terminal_length);

  // The finished devices, from left to right.
  std::vector<Device> Scan(absl::string_view letters) const;

  // A device whose terminals are random letters that spell no token.
  std::string RandomDevice(int type, int terminal_length, Random& random) const;

 private:
  static constexpr uint8_t kNoToken = 255, kTerminalEnd = 254;

  static int PlaceOf(char first, char second) { return (first & 31) * 32 + (second & 31); }

  int types_;
  std::array<uint8_t, 32 * 32> meanings_;  // Of each pair of letters: a type, or one of the above.
};

}  // namespace neuromod::age

#endif  // NEUROMOD_COMMON_MODELS_AGE_GRAMMAR_H_
