#include "server/evolution/job.h"

#include <algorithm>
#include <utility>

#include "common/scoring/lives.h"

namespace neuromod {
namespace {

constexpr size_t kMaxBatchBytes = size_t{1} << 20;
constexpr int kMaxBatchLives = 65536;
constexpr int kMaxTestBatchLives = 4096;  // Each comes back with its measures.
constexpr int kMaxMeasures = 64;

// The individuals that a stretch touches, by their places in the job's order.
Stretch IndividualsOf(const Job& job, Stretch lives) {
  const int first = lives.first / job.lifetimes_each;
  return {first, (lives.first + lives.count - 1) / job.lifetimes_each - first + 1};
}

// Of the job's `individuals`, those that a batch carries for the one at `place` in the order:
// itself or its parent, and its mate. Each is -1 if there is none, or if a sibling has brought the
// parent.
std::pair<int, int> Carried(const Job& job, int place, int first_place) {
  if (job.parents.empty()) return {job.order[place], -1};
  const Parentage& from = job.parents[job.order[place]];
  const bool sibling =
      place > first_place && job.parents[job.order[place - 1]].parent == from.parent;
  return {sibling ? -1 : from.parent, from.mate};
}

}  // namespace

int LivesThatFit(const Job& job, int first, int wanted) {
  wanted = std::min(wanted, job.purpose == v1::TEST ? kMaxTestBatchLives : kMaxBatchLives);
  const Stretch individuals = IndividualsOf(job, {first, wanted});
  size_t bytes = 0;
  for (int i = individuals.first; i < individuals.first + individuals.count; ++i) {
    const auto [own, mate] = Carried(job, i, individuals.first);
    if (own >= 0) bytes += (*job.individuals)[own].size();
    if (mate >= 0) bytes += (*job.individuals)[mate].size();
    if (bytes > kMaxBatchBytes && i > individuals.first) return i * job.lifetimes_each - first;
  }
  return wanted;
}

v1::Batch MakeBatch(const Job& job, Stretch stretch, v1::Batch spare) {
  v1::Batch batch = std::move(spare);
  batch.Clear();
  batch.set_spec(job.spec);
  batch.set_seed(job.seed);
  batch.set_purpose(job.purpose);
  batch.set_generation(job.generation);
  batch.set_lifetimes_each(job.lifetimes_each);
  batch.set_first_lifetime(stretch.first % job.lifetimes_each);
  batch.set_lives(stretch.count);
  batch.set_trace(job.purpose == v1::TEST && stretch.first == 0);
  const Stretch individuals = IndividualsOf(job, stretch);
  auto& payload = *(job.networks ? batch.mutable_networks() : batch.mutable_genomes());
  const auto carry = [&](int individual) {
    *payload.Add() = (*job.individuals)[individual];
    return payload.size() - 1;
  };
  int parent = 0;
  for (int i = individuals.first; i < individuals.first + individuals.count; ++i) {
    const int position = job.order[i];
    batch.add_keys(job.shared_lifetimes ? 0 : position);
    const auto [own, mate] = Carried(job, i, individuals.first);
    if (own >= 0) parent = carry(own);
    if (job.parents.empty()) continue;
    v1::Breeding& breeding = *batch.mutable_breeding();
    breeding.add_positions(position);
    breeding.add_parents(parent);
    breeding.add_mates(job.parents[position].unchanged ? kUnchangedChild
                       : mate < 0                      ? -1
                                                       : carry(mate));
  }
  return batch;
}

JobResult::JobResult(const Job& job)
    : scores(job.lives()),
      standard_neurons(job.order.size()),
      modulatory_neurons(job.order.size()) {}

absl::Status JobResult::Add(const Job& job, Stretch stretch, const v1::BatchResult& batch) {
  const Stretch individuals = IndividualsOf(job, stretch);
  if (batch.scores_size() != stretch.count) {
    return BadInput("wrong count: ", batch.scores_size(), " scores for ", stretch.count, " lives");
  }
  if (batch.standard_neurons_size() != individuals.count ||
      batch.modulatory_neurons_size() != individuals.count) {
    return BadInput("wrong count of neuron counts for ", individuals.count, " individuals");
  }
  for (const double score : batch.scores()) {
    if (!IsUsableScore(score)) return BadInput("a score is NaN, infinite or huge: ", score);
  }
  if (!(batch.seconds() >= 0 && batch.seconds() < 1e9) || batch.steps() < 0) {
    return BadInput("its seconds or steps are impossible");
  }
  if (job.purpose == v1::TEST) {
    const size_t width = batch.info().measures_size();
    if (!batch.has_info() || width > kMaxMeasures ||
        static_cast<size_t>(batch.measures_size()) != width * stretch.count ||
        (!measures.empty() && measures.size() != width * scores.size())) {
      return BadInput("wrong count of measures");
    }
    info = batch.info();
    measures.resize(width * scores.size());
    std::ranges::copy(batch.measures(), measures.data() + width * stretch.first);
    if (stretch.first == 0) trace = batch.trace();
  }
  std::ranges::copy(batch.scores(), scores.begin() + stretch.first);
  std::ranges::copy(batch.standard_neurons(), standard_neurons.begin() + individuals.first);
  std::ranges::copy(batch.modulatory_neurons(), modulatory_neurons.begin() + individuals.first);
  steps += batch.steps();
  seconds += batch.seconds();
  return absl::OkStatus();
}

}  // namespace neuromod
