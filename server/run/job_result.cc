#include "server/run/job_result.h"

#include <algorithm>
#include <cmath>

#include "common/network/scaling.h"
#include "common/rpc/lives.h"
#include "common/text/unicode.h"
#include "server/run/curves.h"

namespace neuromod {
namespace {

constexpr size_t kMaxMeasures = 64;
constexpr size_t kMaxMeasuresInJob = 256;

}  // namespace

absl::Status CheckResult(const Job& job, Batch batch, const v1::BatchResult& result) {
  const Places individuals = IndividualsOf(job, batch);
  if (result.scores_size() != (job.survey() ? 0 : batch.count)) {
    return BadInput("wrong count: ", result.scores_size(), " scores for ", batch.count, " lives");
  }
  if (result.standard_neurons_size() != individuals.count ||
      result.modulatory_neurons_size() != individuals.count) {
    return BadInput("wrong count of neuron counts for ", individuals.count, " individuals");
  }
  const auto impossible = [](int neurons) { return neurons < 0 || neurons > 1'000'000; };
  if (std::ranges::any_of(result.standard_neurons(), impossible) ||
      std::ranges::any_of(result.modulatory_neurons(), impossible)) {
    return BadInput("a count of neurons is impossible");
  }
  for (const double score : result.scores()) {
    if (!IsUsableScore(score)) return BadInput("a score is NaN, infinite or huge: ", score);
  }
  for (const auto& [life, variable] : result.blow_ups()) {
    if (life < 0 || life >= result.scores_size())
      return BadInput("a blow-up is in no life of the batch");
  }
  if (!(result.seconds() >= 0 && result.seconds() < 1e9) || result.steps() < 0 ||
      result.actions() < 0) {
    return BadInput("its seconds or steps are impossible");
  }
  if (job.survey() && !IsUsableScaling(result.scaling(), job.survey()->scaled_inputs)) {
    return BadInput("its scaling is impossible");
  }
  if (result.behaviours_size() != job.behaviours * batch.count ||
      !std::ranges::all_of(result.behaviours(),
                           [](double x) { return std::isnan(x) || IsUsableScore(x); }))
    return BadInput("its behaviours are impossible");
  if (!std::ranges::all_of(result.courses(), IsUsableCourse) ||
      result.courses_size() > std::clamp(job.courses() - batch.first, 0, batch.count))
    return BadInput("its courses are impossible");
  const size_t width = result.info().measures_size();
  if (job.purpose == v1::TEST &&
      (!result.has_info() || width > kMaxMeasures ||
       static_cast<size_t>(result.measures_size()) != width * batch.count)) {
    return BadInput("wrong count of measures");
  }
  return absl::OkStatus();
}

JobResult::JobResult(const Job& job)
    : scores(job.order.size() * job.lifetimes_each),
      standard_neurons(job.order.size()),
      modulatory_neurons(job.order.size()),
      behaviours(scores.size() * job.behaviours),
      courses(job.courses()) {}

void JobResult::Add(const Job& job, Batch batch, const v1::BatchResult& result) {
  if (job.purpose == v1::TEST) {
    const auto& named = result.info().measures();
    const size_t width = named.size();
    for (size_t m = 0; m < width; ++m) {
      Measure& measure = measures[named[m].name()];
      measure.median = named[m].median();
      measure.values.resize(scores.size(), NAN);
      for (int k = 0; k < batch.count; ++k) {
        measure.values[batch.first + k] = result.measures(k * width + m);
      }
    }
    // The first in the alphabet stay, whatever the order of the batches.
    while (measures.size() > kMaxMeasuresInJob) measures.erase(std::prev(measures.end()));
    if (batch.first == 0) {
      info = result.info();
      trace = result.trace();
    }
    for (int k = 0; k < result.courses_size(); ++k) courses[batch.first + k] = result.courses(k);
  }
  const Places individuals = IndividualsOf(job, batch);
  std::ranges::copy(result.scores(), scores.begin() + batch.first);
  std::ranges::copy(result.behaviours(), behaviours.begin() + batch.first * job.behaviours);
  std::ranges::copy(result.standard_neurons(), standard_neurons.begin() + individuals.first);
  std::ranges::copy(result.modulatory_neurons(), modulatory_neurons.begin() + individuals.first);
  for (const auto& [life, variable] : result.blow_ups())
    blow_ups[batch.first + life] = Printable(variable.substr(0, 100));
  if (job.survey()) scaling = result.scaling();
  steps += result.steps();
  actions += result.has_actions() ? result.actions() : result.steps();
  seconds += result.seconds();
  kept = result.kept() && batch.count == job.lives();
}

v1::TestResult JobResult::Test(const Job& job, int place, const std::string& label) const {
  const size_t lives = job.lifetimes_each, first = place * lives;
  v1::TestResult test = Summarize(label, {&scores[first], lives}, {}, {});
  for (const auto& [name, measure] : measures) {
    AddMeasure(name, measure.median, {&measure.values[first], &measure.values[first] + lives},
               test);
  }
  std::map<std::string, int> counts;
  for (auto next = blow_ups.lower_bound(first); next != blow_ups.lower_bound(first + lives); ++next)
    ++counts[next->second];
  for (const auto& [variable, count] : counts)
    (*test.mutable_measures())["lifetimes that blew up in " + variable] = count;
  return test;
}

}  // namespace neuromod
