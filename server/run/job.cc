#include "server/run/job.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "common/network/scaling.h"
#include "common/rpc/lives.h"

namespace neuromod {
namespace {

constexpr size_t kMaxBatchBytes = size_t{1} << 20;
constexpr int kMaxBatchLives = 65536;
constexpr int kMaxTestBatchLives = 4096;  // Each comes back with its measures.
constexpr size_t kMaxMeasures = 64;
constexpr size_t kMaxMeasuresInJob = 256;

// The individuals that a batch touches, by their places in the job's order.
struct Places {
  int first = 0, count = 0;
};

Places IndividualsOf(const Job& job, Batch lives) {
  const int first = lives.first / job.lifetimes_each;
  return {first, (lives.first + lives.count - 1) / job.lifetimes_each - first + 1};
}

// What a batch carries for the individual at `place` in the order: itself or its parent, and its
// mate. Each is missing if there is none, or if a sibling has brought the parent.
struct Cargo {
  std::optional<absl::string_view> own, mate;
};

Cargo Carried(const Job& job, int place, int first_place) {
  Cargo cargo;
  if (job.individuals != nullptr) cargo.own = (*job.individuals)[job.order[place]];
  if (job.bred == nullptr) return cargo;
  const std::vector<Parentage>& parents = job.bred->parents();
  const Parentage& from = parents[job.order[place]];
  if (place == first_place || parents[job.order[place - 1]].parent != from.parent)
    cargo.own = job.bred->Parent(from.parent);
  if (from.mate >= 0) cargo.mate = job.bred->Parent(from.mate);
  return cargo;
}

// Names the parents by their positions in the generation before.
void DescribeBreeding(const Brood& brood, absl::Span<const int> positions, v1::Breeding& breeding) {
  const int count = static_cast<int>(positions.size());
  breeding.mutable_parents()->Resize(count, 0);
  breeding.mutable_mates()->Resize(count, 0);
  int32_t* const parents = breeding.mutable_parents()->mutable_data();
  int32_t* const mates = breeding.mutable_mates()->mutable_data();
  for (int i = 0; i < count; ++i) {
    const Parentage& from = brood.parents()[positions[i]];
    parents[i] = from.parent;
    mates[i] = from.unchanged ? kUnchangedChild : from.mate;
  }
}

// Adds the genomes or networks, and names any parents by their places among those.
void Carry(const Job& job, Places individuals, v1::Batch& message) {
  auto& payload = *(job.networks ? message.mutable_networks() : message.mutable_genomes());
  for (int i = 0, parent = 0; i < individuals.count; ++i) {
    const auto [own, mate] = Carried(job, individuals.first + i, individuals.first);
    if (own) {
      parent = payload.size();
      payload.Add()->assign(own->data(), own->size());
    }
    if (job.bred != nullptr) message.mutable_breeding()->set_parents(i, parent);
    if (mate) {
      message.mutable_breeding()->set_mates(i, payload.size());
      payload.Add()->assign(mate->data(), mate->size());
    }
  }
}

}  // namespace

int LivesThatFit(const Job& job, int first, int wanted) {
  wanted = std::min(wanted, job.purpose == v1::TEST ? kMaxTestBatchLives : kMaxBatchLives);
  const Places individuals = IndividualsOf(job, {first, wanted});
  size_t bytes = 0;
  for (int i = individuals.first; i < individuals.first + individuals.count; ++i) {
    const auto [own, mate] = Carried(job, i, individuals.first);
    bytes += own.value_or("").size() + mate.value_or("").size();
    if (bytes > kMaxBatchBytes && i > individuals.first) return i * job.lifetimes_each - first;
  }
  return wanted;
}

v1::Batch MessageFor(const Job& job, Batch batch, int64_t parents_from) {
  v1::Batch message;
  message.set_spec(job.spec);
  message.set_seed(job.seed);
  message.set_purpose(job.purpose);
  message.set_generation(job.generation);
  message.set_lifetimes_each(job.lifetimes_each);
  message.set_first_lifetime(batch.first % job.lifetimes_each);
  message.set_lives(batch.count);
  message.set_trace(job.purpose == v1::TEST && batch.first == 0);
  const Places individuals = IndividualsOf(job, batch);
  const absl::Span<const int> positions(&job.order[individuals.first], individuals.count);
  if (job.bred != nullptr) DescribeBreeding(*job.bred, positions, *message.mutable_breeding());
  if (parents_from != 0) {
    message.mutable_breeding()->set_from_batch(parents_from);
    return message;
  }
  if (job.shared_lifetimes) {
    message.mutable_keys()->Resize(individuals.count, 0);
  } else {
    message.mutable_keys()->Add(positions.begin(), positions.end());
  }
  if (job.sampling != nullptr) {
    *message.mutable_sampling() = *job.sampling;
    message.mutable_positions()->Add(positions.begin(), positions.end());
  }
  if (job.bred != nullptr)
    message.mutable_breeding()->mutable_positions()->Add(positions.begin(), positions.end());
  Carry(job, individuals, message);
  return message;
}

JobResult::JobResult(const Job& job)
    : scores(job.lives()),
      standard_neurons(job.order.size()),
      modulatory_neurons(job.order.size()) {}

absl::Status JobResult::Add(const Job& job, Batch batch, const v1::BatchResult& result) {
  const Places individuals = IndividualsOf(job, batch);
  if (result.scores_size() != batch.count) {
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
  if (!(result.seconds() >= 0 && result.seconds() < 1e9) || result.steps() < 0 ||
      result.actions() < 0) {
    return BadInput("its seconds or steps are impossible");
  }
  if (job.purpose == v1::SURVEY && !IsUsableScaling(result.scaling(), job.scaled_inputs)) {
    return BadInput("its scaling is impossible");
  }
  if (job.purpose == v1::TEST) {
    const auto& named = result.info().measures();
    const size_t width = named.size();
    if (!result.has_info() || width > kMaxMeasures ||
        static_cast<size_t>(result.measures_size()) != width * batch.count) {
      return BadInput("wrong count of measures");
    }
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
    info = result.info();
    if (batch.first == 0) trace = result.trace();
  }
  std::ranges::copy(result.scores(), scores.begin() + batch.first);
  std::ranges::copy(result.standard_neurons(), standard_neurons.begin() + individuals.first);
  std::ranges::copy(result.modulatory_neurons(), modulatory_neurons.begin() + individuals.first);
  if (job.purpose == v1::SURVEY) scaling = result.scaling();
  steps += result.steps();
  actions += result.has_actions() ? result.actions() : result.steps();
  seconds += result.seconds();
  kept = result.kept() && batch.count == job.lives();
  return absl::OkStatus();
}

v1::TestResult JobResult::Test(const Job& job, int place, const std::string& label) const {
  const size_t lives = job.lifetimes_each, first = place * lives;
  v1::TestResult test = Summarize(label, {&scores[first], lives}, {}, {});
  for (const auto& [name, measure] : measures) {
    AddMeasure(name, measure.median, {&measure.values[first], &measure.values[first] + lives},
               test);
  }
  return test;
}

}  // namespace neuromod
