#ifndef NEUROMOD_CLIENT_ANALYSIS_STATISTICS_TEXT_H_
#define NEUROMOD_CLIENT_ANALYSIS_STATISTICS_TEXT_H_

// Statistics as people and scripts read them.

#include <cmath>
#include <string>

#include "absl/strings/str_format.h"
#include "client/analysis/statistics.h"
#include "common/text/json.h"

namespace neuromod {

// Four significant digits, or a whole number from 1,000 up.
inline std::string Rounded(double value) {
  return std::abs(value) >= 1000 ? absl::StrFormat("%.0f", value)
                                 : absl::StrFormat("%.4g", value + 0.0);
}

// "189.2 [170.1, 193]", or "189.2" if it has no interval.
inline std::string EstimateText(const Estimate& estimate) {
  if (!estimate.interval) return Rounded(estimate.value);
  const auto [low, high] = RoundedOutwards(*estimate.interval);
  return absl::StrFormat("%s [%s, %s]", Rounded(estimate.value), Rounded(low), Rounded(high));
}

// "17/20 [62%, 97%]".
inline std::string ShareText(Share share) {
  const auto [low, high] = *EstimateShare(share).interval;
  return absl::StrFormat("%d/%d [%.0f%%, %.0f%%]", share.hits, share.of, std::floor(100 * low),
                         std::ceil(100 * high));
}

// The estimate under `name`, with "low" and "high", which are null if it has no interval.
inline Json EstimateJson(const Estimate& estimate, const char* name) {
  return {{name, estimate.value},
          {"low", estimate.interval ? Json(estimate.interval->low) : Json()},
          {"high", estimate.interval ? Json(estimate.interval->high) : Json()}};
}

inline std::string PText(double p) { return absl::StrFormat("%.2g", p); }

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_ANALYSIS_STATISTICS_TEXT_H_
