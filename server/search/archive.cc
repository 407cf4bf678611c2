#include "server/search/archive.h"

#include <algorithm>
#include <cmath>

#include "common/encodings/encoding.h"
#include "common/rpc/lives.h"

namespace neuromod {
namespace {

constexpr int kProof = 4, kSureAfterRepeats = 20;

}  // namespace

Archive::Archive(const v1::EvolutionSpec& keys) : space_(keys), keys_(keys.map_elites()) {
  Clear();
}

void Archive::Clear() {
  cells_.clear();
  filled_.clear();
  floor_ = keys_.has_floor() ? std::optional(keys_.floor()) : std::nullopt;
}

bool Archive::HasLuck() const { return noisy_ || repeats_ < kSureAfterRepeats; }

std::vector<Archive::Retest> Archive::Retests(int most) const {
  if (!HasLuck()) return {};
  struct Due {
    int evaluations;
    double fitness;
    int cell;
    const v1::Elite* network;
  };
  std::vector<Due> due;
  for (const auto& [index, cell] : cells_) {
    for (const v1::Elite* each : {&cell.elite(), &cell.challenger()}) {
      if (each->has_genome()) due.push_back({each->evaluations(), each->fitness(), index, each});
    }
  }
  // The elites come first, and get every other place, since challengers never stop coming.
  const auto order = [](const Due& each) { return std::pair(each.evaluations, -each.fitness); };
  std::ranges::stable_sort(due, {}, order);
  const auto challengers = std::ranges::stable_partition(
      due, [&](const Due& each) { return each.network == &cells_.at(each.cell).elite(); });
  // Of challengers, those that are nearest to their proof.
  std::ranges::stable_sort(challengers, std::greater(), &Due::evaluations);
  std::vector<Retest> retests;
  auto elite = due.begin(), challenger = challengers.begin();
  while (std::ssize(retests) < most && (elite != challengers.begin() || challenger != due.end())) {
    const bool of_elite =
        challenger == due.end() || (retests.size() % 2 == 0 && elite != challengers.begin());
    const Due& next = *(of_elite ? elite++ : challenger++);
    retests.push_back({next.cell, next.network->genome()});
  }
  return retests;
}

const Genome& Archive::AnyElite(Random& random) const {
  return cells_.at(filled_[random.Below(static_cast<int>(filled_.size()))]).elite().genome();
}

void Archive::Expect(absl::Span<const double> fitness) {
  outside_ = 0;
  if (const double least = std::ranges::min(fitness); !floor_ && least > kBlownUp) floor_ = least;
}

double Archive::Improvement(double fitness, absl::Span<const double> behaviour) const {
  const auto place = space_.PlaceOf(behaviour);
  if (!place) return kBlownUp;
  const auto cell = cells_.find(place->cell);
  return fitness - (cell != cells_.end() && cell->second.has_threshold() ? cell->second.threshold()
                                                                         : floor_.value_or(0));
}

void Archive::Add(const Genome& genome, double fitness, absl::Span<const double> behaviour,
                  int generation) {
  const auto place = space_.PlaceOf(behaviour);
  if (!place) return;
  outside_ += place->outside ? 1 : 0;
  const double gain = Improvement(fitness, behaviour);
  Cell& cell = cells_[place->cell];
  if (gain > 0) cell.set_threshold(fitness - (1 - keys_.rate()) * gain);
  if (cell.has_elite() && fitness <= cell.elite().fitness()) return;
  v1::Elite network;
  network.set_genome(genome);
  network.set_fitness(fitness);
  network.mutable_behaviour()->Add(behaviour.begin(), behaviour.end());
  network.set_evaluations(1);
  network.set_generation(generation);
  Place(std::move(network));
}

void Archive::Place(v1::Elite network) {
  const int index = space_.PlaceOf(network.behaviour())->cell;
  Cell& cell = cells_[index];
  cell.set_index(index);
  // A challenger that has begun to prove itself gives way only to one that has come as far.
  const auto standing = [](const v1::Elite& each) {
    return std::pair(each.evaluations(), each.fitness());
  };
  if (!cell.has_elite()) {
    filled_.insert(std::ranges::lower_bound(filled_, index), index);
    *cell.mutable_elite() = std::move(network);
  } else if (network.fitness() > cell.elite().fitness() &&
             (!cell.has_challenger() || !HasLuck() ||
              standing(network) > standing(cell.challenger()))) {
    *cell.mutable_challenger() = std::move(network);
  }
  Settle(cell);
}

void Archive::Settle(Cell& cell) {
  if (!cell.has_challenger()) return;
  const bool leads = cell.challenger().fitness() > cell.elite().fitness();
  if (leads && HasLuck() &&
      cell.challenger().evaluations() < std::min(kProof, cell.elite().evaluations()))
    return;
  if (leads) cell.mutable_elite()->Swap(cell.mutable_challenger());
  cell.clear_challenger();
}

void Archive::AddRetest(const Retest& retest, double fitness, absl::Span<const double> behaviour) {
  Cell& cell = cells_.at(retest.cell);
  const bool is_elite = cell.elite().genome() == retest.genome;
  if (!is_elite && cell.challenger().genome() != retest.genome) return;  // It has just lost.
  v1::Elite& network = *(is_elite ? cell.mutable_elite() : cell.mutable_challenger());
  const bool same =
      fitness == network.fitness() && std::ranges::equal(behaviour, network.behaviour());
  noisy_ |= !same;
  repeats_ = std::min(repeats_ + 1, kSureAfterRepeats);
  network.set_evaluations(network.evaluations() + 1);
  const auto follow = [&](double mean, double value) {
    return std::isnan(value) ? mean : mean + (value - mean) / network.evaluations();
  };
  network.set_fitness(follow(network.fitness(), fitness));
  for (int k = 0; k < space_.size(); ++k)
    network.set_behaviour(k, follow(network.behaviour(k), behaviour[k]));
  if (space_.PlaceOf(network.behaviour())->cell == retest.cell) return Settle(cell);
  v1::Elite moved = std::move(network);
  if (is_elite && cell.has_challenger()) {
    cell.mutable_elite()->Swap(cell.mutable_challenger());
  } else if (is_elite) {
    cell.clear_elite();
    std::erase(filled_, retest.cell);
  }
  cell.clear_challenger();
  Place(std::move(moved));
}

Search::Coverage Archive::coverage() const {
  double score = 0;
  for (const auto& [index, cell] : cells_) {
    if (cell.has_elite()) score += std::max(cell.elite().fitness() - floor_.value_or(0), 0.0);
  }
  return {static_cast<double>(filled_.size()) / space_.cells(), score, outside_};
}

std::vector<std::pair<int, v1::Elite>> Archive::Elites() const {
  std::vector<std::pair<int, v1::Elite>> elites;
  elites.reserve(filled_.size());
  for (const int index : filled_) elites.emplace_back(index, cells_.at(index).elite());
  return elites;
}

void Archive::Save(v1::ArchiveState& state) const {
  for (const auto& [index, cell] : cells_) (*state.add_cells() = cell).set_index(index);
  if (floor_) state.set_floor(*floor_);
  state.set_noisy(noisy_);
  state.set_repeats(repeats_);
}

bool Archive::Load(const v1::ArchiveState& state, const Encoding& encoding) {
  Clear();
  for (const Cell& cell : state.cells()) {
    for (const v1::Elite* each : {&cell.elite(), &cell.challenger()}) {
      if (each != &v1::Elite::default_instance() &&
          (each->behaviour_size() != space_.size() || !space_.PlaceOf(each->behaviour()) ||
           !encoding.Decode(each->genome()).ok()))
        return false;
    }
    cells_[cell.index()] = cell;
  }
  for (const auto& [index, cell] : cells_) {
    if (cell.has_elite()) filled_.push_back(index);
  }
  if (state.has_floor()) floor_ = state.floor();
  noisy_ = state.noisy();
  repeats_ = state.repeats();
  return true;
}

}  // namespace neuromod
