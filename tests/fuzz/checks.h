#ifndef NEUROMOD_TESTS_FUZZ_CHECKS_H_
#define NEUROMOD_TESTS_FUZZ_CHECKS_H_

// What the fuzz targets share.

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <string>
#include <vector>

#include "common/base/status.h"
#include "common/spec/load.h"

namespace neuromod::fuzz {

// Ends the process unless a promise holds, so that libFuzzer keeps the input.
inline void Require(bool holds, absl::string_view promise) {
  if (holds) return;
  std::fprintf(stderr, "Broken promise: %s\n", std::string(promise).c_str());
  std::abort();
}

template <typename T>
T Require(absl::StatusOr<T> result, absl::string_view promise) {
  if (!result.ok()) Require(false, absl::StrCat(promise, ": ", result.status().message()));
  return *std::move(result);
}

inline absl::string_view Bytes(const uint8_t* data, size_t size) {
  return {reinterpret_cast<const char*>(data), size};
}

// A preset, resolved, with each KEY=VALUE applied.
inline v1::Spec Preset(absl::string_view name, const std::vector<std::string>& settings = {}) {
  return Require(ParseSpec(absl::StrCat("preset = '", name, "'"), settings), "a preset loads");
}

}  // namespace neuromod::fuzz

#endif  // NEUROMOD_TESTS_FUZZ_CHECKS_H_
