#ifndef NEUROMOD_TESTS_SUPPORT_FIXTURES_H_
#define NEUROMOD_TESTS_SUPPORT_FIXTURES_H_

// Short ways to a spec, a network and its scores. Each throws on an error, which fails the test.

#include <stdexcept>
#include <string>
#include <vector>

#include "common/base/status.h"
#include "common/models/tasks/task.h"
#include "common/network/network.h"
#include "proto/control.pb.h"

namespace neuromod::test {

inline void Must(const absl::Status& status) {
  if (!status.ok()) throw std::runtime_error(std::string(status.message()));
}

template <typename T>
T Must(absl::StatusOr<T> result) {
  Must(result.status());
  return *std::move(result);
}

// A path in the repository.
std::string SourcePath(const std::string& relative);

// A preset, resolved, with each KEY=VALUE applied.
v1::Spec Preset(const std::string& name, const std::vector<std::string>& settings = {});

// The networks of a file, or of JSON text.
std::vector<Network> NetworksIn(const std::string& path, const v1::Spec& spec);
Network NetworkFrom(const std::string& json, const v1::Spec& spec);

// The lives that `neuromod evaluate --seed SEED` gives a network, which must outlive them.
std::vector<Life> TestLives(const Network& network, int lifetimes, uint64_t seed = 1);

// What `neuromod evaluate` reports for a network.
v1::TestResult Evaluate(const v1::Spec& spec, const Network& network, int lifetimes,
                        const DatasetSource& datasets = nullptr);

}  // namespace neuromod::test

#endif  // NEUROMOD_TESTS_SUPPORT_FIXTURES_H_
