#ifndef NEUROMOD_CLIENT_ANALYSIS_STATISTICS_TEXT_H_
#define NEUROMOD_CLIENT_ANALYSIS_STATISTICS_TEXT_H_

// Statistics as people read them.

#include <cmath>
#include <string>

#include "absl/strings/str_format.h"
#include "client/analysis/statistics.h"

namespace neuromod {

// Four significant digits, and no more than four decimals.
inline std::string Rounded(double value) {
  if (std::abs(value) >= 1000) return absl::StrFormat("%.0f", value);
  return absl::StrFormat("%.4g", std::round(value * 1e4) / 1e4 + 0.0);
}

// "189.2 [170.1, 193]".
inline std::string EstimateText(const Estimate& estimate) {
  return absl::StrFormat("%s [%s, %s]", Rounded(estimate.value), Rounded(estimate.low),
                         Rounded(estimate.high));
}

// "17/20 [62%, 97%]".
inline std::string ShareText(Share share) {
  const Estimate estimate = EstimateShare(share);
  return absl::StrFormat("%d/%d [%.0f%%, %.0f%%]", share.hits, share.of, 100 * estimate.low,
                         100 * estimate.high);
}

inline std::string PText(double p) { return absl::StrFormat("%.2g", p); }

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_ANALYSIS_STATISTICS_TEXT_H_
