#include "server/run/job.h"

#include <algorithm>
#include <optional>

namespace neuromod {
namespace {

constexpr size_t kMaxBatchBytes = size_t{1} << 20;
constexpr int kMaxBatchLives = 65536;
constexpr int kMaxTestBatchLives = 4096;  // Each comes back with its measures.

// What a batch carries for one individual: itself or its parent, and its mate. Each is missing if
// there is none, or if a sibling has brought the parent.
struct Payload {
  std::optional<absl::string_view> own = {}, mate = {};
};

Payload PayloadAt(const Job& job, int place, int first_place) {
  const int position = job.order[place];
  if (const auto* given = std::get_if<Job::Genomes>(&job.individuals))
    return {(*given->each)[position]};
  if (const auto* given = std::get_if<Job::Networks>(&job.individuals))
    return {(*given->each)[position]};
  Payload payload;
  if (job.children() == nullptr) return payload;
  const Members& generation = *job.children()->generation;
  const Parentage& from = generation.parents()[position];
  if (place == first_place || generation.parents()[job.order[place - 1]].parent != from.parent)
    payload.own = generation.Parent(from.parent);
  if (from.mate >= 0) payload.mate = generation.Parent(from.mate);
  return payload;
}

// Names the parents by their positions in the generation before.
void DescribeBreeding(const Members& members, absl::Span<const int> positions,
                      v1::Breeding& breeding) {
  const int count = static_cast<int>(positions.size());
  breeding.mutable_parents()->Resize(count, 0);
  breeding.mutable_mates()->Resize(count, 0);
  int32_t* const parents = breeding.mutable_parents()->mutable_data();
  int32_t* const mates = breeding.mutable_mates()->mutable_data();
  for (int i = 0; i < count; ++i) {
    const Parentage& from = members.parents()[positions[i]];
    parents[i] = from.parent;
    mates[i] = from.unchanged ? kUnchangedChild : from.mate;
  }
}

// Adds the parents' genomes, and names the parents by their places among those.
void AddParents(const Job& job, Places individuals, v1::Breeding& breeding) {
  for (int i = 0, parent = 0; i < individuals.count; ++i) {
    const auto [own, mate] = PayloadAt(job, individuals.first + i, individuals.first);
    if (own) {
      parent = breeding.genomes_size();
      breeding.add_genomes(own->data(), own->size());
    }
    breeding.set_parents(i, parent);
    if (mate) {
      breeding.set_mates(i, breeding.genomes_size());
      breeding.add_genomes(mate->data(), mate->size());
    }
  }
}

}  // namespace

Places IndividualsOf(const Job& job, Batch batch) {
  if (job.survey()) return {};
  const int first = batch.first / job.lifetimes_each;
  return {first, (batch.first + batch.count - 1) / job.lifetimes_each - first + 1};
}

int LivesThatFit(const Job& job, int first, int wanted) {
  if (job.survey()) return job.lives();
  wanted = std::min(wanted, job.purpose == v1::TEST ? kMaxTestBatchLives : kMaxBatchLives);
  const Places individuals = IndividualsOf(job, {first, wanted});
  size_t bytes = 0;
  for (int i = individuals.first; i < individuals.first + individuals.count; ++i) {
    const auto [own, mate] = PayloadAt(job, i, individuals.first);
    bytes += own.value_or("").size() + mate.value_or("").size();
    if (bytes > kMaxBatchBytes && i > individuals.first) {
      wanted = i * job.lifetimes_each - first;
      break;
    }
  }
  const int left = job.lives() - first;
  return wanted == left ? left : std::min(left, std::max(wanted / job.group, 1) * job.group);
}

v1::Batch MessageFor(const Job& job, Batch batch, int64_t parents_from) {
  v1::Batch message;
  message.set_spec(job.spec);
  message.set_seed(job.seed);
  message.set_purpose(job.purpose);
  message.set_generation(job.generation);
  message.set_lives(batch.count);
  if (const Job::Survey* survey = job.survey()) {
    message.mutable_survey()->mutable_genomes()->Add(survey->genomes.begin(),
                                                     survey->genomes.end());
    return message;
  }
  message.set_lifetimes_each(job.lifetimes_each);
  message.set_first_lifetime(batch.first % job.lifetimes_each);
  message.set_trace(job.traced && batch.first == 0);
  message.set_courses(std::clamp(job.courses() - batch.first, 0, batch.count));
  message.set_variant(job.variant);
  const Places individuals = IndividualsOf(job, batch);
  const absl::Span<const int> positions(&job.order[individuals.first], individuals.count);
  if (const Job::Children* children = job.children()) {
    v1::Breeding& breeding = *message.mutable_breeding();
    DescribeBreeding(*children->generation, positions, breeding);
    breeding.set_from_batch(parents_from);
    if (parents_from != 0) return message;
    breeding.mutable_positions()->Add(positions.begin(), positions.end());
    AddParents(job, individuals, breeding);
  } else if (const auto* samples = std::get_if<Job::Samples>(&job.individuals)) {
    *message.mutable_samples()->mutable_sampling() = *samples->sampling;
    message.mutable_samples()->mutable_positions()->Add(positions.begin(), positions.end());
  } else if (const auto* genomes = std::get_if<Job::Genomes>(&job.individuals)) {
    for (const int i : positions) message.mutable_genomes()->add_each((*genomes->each)[i]);
  } else {
    const auto& networks = *std::get<Job::Networks>(job.individuals).each;
    for (const int i : positions) message.mutable_networks()->add_each(networks[i]);
  }
  if (job.shared_lifetimes) {
    message.mutable_keys()->Resize(individuals.count, 0);
  } else {
    message.mutable_keys()->Add(positions.begin(), positions.end());
  }
  return message;
}

}  // namespace neuromod
