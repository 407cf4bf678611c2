#ifndef NEUROMOD_COMMON_RPC_LIVES_H_
#define NEUROMOD_COMMON_RPC_LIVES_H_

// What the coordinator, workers and client all need to know of batches and their results.

#include <cmath>
#include <cstdint>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "absl/types/span.h"
#include "proto/control.pb.h"

namespace neuromod {

// What the database has in place of the digest of a program that does not repeat its lifetimes.
inline constexpr absl::string_view kUnrepeatable = "unrepeatable";

// In an ExpectedProgram.
inline constexpr int kMostWitnesses = 4;

// A test's curve of learning is over so many of its first lifetimes. A curve has at most so many
// points, and is aligned on so many kinds of event.
inline constexpr int kMostCourses = 200, kMostCoursePoints = 256, kMostCourseEvents = 8;

// The seed of one lifetime.
uint64_t LifeSeed(uint64_t run_seed, v1::Purpose purpose, int generation, int key, int lifetime);

// The score of a life in which a number of the brain became infinite or NaN.
inline constexpr double kBlownUp = -1e30;

// False for NaN. The bound keeps sums of squares finite.
inline bool IsUsableScore(double score) { return std::abs(score) <= 1e100; }

// Adds the mean or the median of the values that are not NaN, if there are any.
void AddMeasure(const std::string& name, bool median, std::vector<double> values,
                v1::TestResult& test);

// One network's test, from a score for each lifetime and, lifetime by lifetime, its measures.
v1::TestResult Summarize(const std::string& label, absl::Span<const double> scores,
                         absl::Span<const double> measures, const v1::TaskInfo& info);

// Summed from first to last, so the bits never vary.
double Mean(absl::Span<const double> values);
double SampleDeviation(absl::Span<const double> values);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_RPC_LIVES_H_
