#include "common/rpc/lives.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <vector>

#include "common/numeric/random.h"

namespace neuromod {

uint64_t LifeSeed(uint64_t run_seed, v1::Purpose purpose, int generation, int key, int lifetime) {
  constexpr std::array kStreams = {Stream::kFitness, Stream::kPlayoff, Stream::kTest,
                                   Stream::kSurvey, Stream::kConfirmation};
  return StreamSeed(run_seed, kStreams.at(purpose), generation, key, lifetime);
}

double Mean(absl::Span<const double> values) {
  return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

double SampleDeviation(absl::Span<const double> values) {
  if (values.size() < 2) return 0;
  const double mean = Mean(values);
  double squares = 0;
  for (const double value : values) squares += (value - mean) * (value - mean);
  return std::sqrt(squares / static_cast<double>(values.size() - 1));
}

void AddMeasure(const std::string& name, bool median, std::vector<double> values,
                v1::TestResult& test) {
  std::erase_if(values, [](double value) { return std::isnan(value); });
  if (values.empty()) return;
  if (median) {
    std::ranges::sort(values);
    values = {values[(values.size() - 1) / 2], values[values.size() / 2]};
  }
  (*test.mutable_measures())[name] = Mean(values);
}

v1::TestResult Summarize(const std::string& label, absl::Span<const double> scores,
                         absl::Span<const double> measures, const v1::TaskInfo& info) {
  v1::TestResult result;
  result.set_label(label);
  result.set_mean(Mean(scores));
  result.set_sd(SampleDeviation(scores));
  for (int m = 0; m < info.measures_size(); ++m) {
    std::vector<double> values;
    for (size_t i = m; i < measures.size(); i += info.measures_size())
      values.push_back(measures[i]);
    AddMeasure(info.measures(m).name(), info.measures(m).median(), std::move(values), result);
  }
  return result;
}

}  // namespace neuromod
