#ifndef NEUROMOD_TESTS_WORKER_SATURATE_ROWS_H_
#define NEUROMOD_TESTS_WORKER_SATURATE_ROWS_H_

// A row is one of the paper's claims: a condition on measures, which its controls must fail.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "absl/strings/str_join.h"
#include "common/encodings/encoding.h"
#include "common/network/named.h"
#include "tests/support/fixtures.h"

namespace neuromod::test {

using Settings = std::vector<std::string>;
using Measures = std::map<std::string, double>;
using Row = std::function<bool(const Measures&)>;

inline constexpr char kNoNoise[] = "network.saturate.noise_scale=0";
inline constexpr char kNoModulation[] = "network.saturate.modulation=false";

// What `neuromod evaluate PRESET --set ...` measures. Rows share evaluations.
inline const Measures& Measured(const std::string& preset, const Settings& settings = {}) {
  static std::map<std::pair<std::string, Settings>, Measures> known;
  Measures& measures = known[{preset, settings}];
  if (measures.empty()) {
    const v1::Spec spec = Preset(preset, settings);
    const v1::TestResult result =
        Evaluate(spec, BareNetwork(InterfaceOf(spec)), spec.test().lifetimes());
    measures.insert(result.measures().begin(), result.measures().end());
  }
  return measures;
}

// The row holds under `settings`, and fails with any one of `controls` set after them.
inline void ExpectRow(const std::string& preset, const Settings& settings, const Row& row,
                      const Settings& controls) {
  const auto explain = [&](const Settings& set) {
    return absl::StrCat(preset, " ", absl::StrJoin(set, " "), ": ",
                        absl::StrJoin(Measured(preset, set), ", ", absl::PairFormatter(" ")));
  };
  EXPECT_TRUE(row(Measured(preset, settings))) << explain(settings);
  for (const std::string& control : controls) {
    Settings controlled = settings;
    controlled.push_back(control);
    EXPECT_FALSE(row(Measured(preset, controlled))) << explain(controlled);
  }
}

inline bool Within(double value, double low, double high) { return low <= value && value <= high; }

// One life each of random parameter sets, more than fill a vector and no multiple of one.
struct RandomLives {
  explicit RandomLives(const v1::Spec& spec) : networks(19) {
    Random random(3);
    const auto encoding = Must(MakeEncoding(spec));
    for (Network& network : networks) {
      network = Must(encoding->Decode(encoding->Create(random)));
      lives.push_back({&network, random.Bits(), random.Below(2)});
    }
  }

  std::vector<Network> networks;
  std::vector<Life> lives;
};

// Why a preset with these settings is refused.
inline std::string Refusal(const std::string& preset, const Settings& settings) {
  return std::string(MakeTask(Preset(preset, settings)).status().message());
}

// The trace of a life with the preset's own parameters.
inline v1::Trace TraceOf(const std::string& preset, const Settings& settings = {}) {
  const v1::Spec spec = Preset(preset, settings);
  const Network network = BareNetwork(InterfaceOf(spec));
  return Must(Must(MakeTask(spec))->Trace(TestLives(network, 1)[0]));
}

}  // namespace neuromod::test

#endif  // NEUROMOD_TESTS_WORKER_SATURATE_ROWS_H_
