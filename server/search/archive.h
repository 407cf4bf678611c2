#ifndef NEUROMOD_SERVER_SEARCH_ARCHIVE_H_
#define NEUROMOD_SERVER_SEARCH_ARCHIVE_H_

// The best network of each cell of evolution.behaviour.
//
// A score may be luck. So the networks that have been evaluated least are evaluated again, and each
// has the mean of all its evaluations. A newcomer that scores higher than a cell's elite is only
// its challenger, until it has kept that lead for as many evaluations as the elite has had, or
// for 4. A network whose mean behaviour leaves its cell moves. Once 20 networks have given the same
// again, and none something else, the task is taken to have no luck, and the higher score wins at
// once.

#include <map>
#include <vector>

#include "common/numeric/random.h"
#include "common/spec/behaviour.h"
#include "server/search/search.h"

namespace neuromod {

class Archive {
 public:
  // A network that is due to be evaluated again.
  struct Retest {
    int cell = 0;
    Genome genome;
  };

  explicit Archive(const v1::EvolutionSpec& keys);

  const BehaviourSpace& space() const { return space_; }
  bool empty() const { return filled_.empty(); }
  void Clear();

  // At most so many, the most needed first.
  std::vector<Retest> Retests(int most) const;
  const Genome& AnyElite(Random& random) const;

  // Call it before a generation is added.
  void Expect(absl::Span<const double> fitness);
  // How far a fitness is above the threshold of its behaviour's cell, as in CMA-MAE.
  double Improvement(double fitness, absl::Span<const double> behaviour) const;
  void Add(const Genome& genome, double fitness, absl::Span<const double> behaviour,
           int generation);
  void AddRetest(const Retest& retest, double fitness, absl::Span<const double> behaviour);

  Search::Coverage coverage() const;
  std::vector<std::pair<int, v1::Elite>> Elites() const;

  void Save(v1::ArchiveState& state) const;
  // False if the state is damaged.
  bool Load(const v1::ArchiveState& state, const Encoding& encoding);

 private:
  using Cell = v1::ArchiveState::Cell;

  bool HasLuck() const;
  void Place(v1::Elite network);
  void Settle(Cell& cell);

  const BehaviourSpace space_;
  const v1::MapElitesSelection keys_;
  std::map<int, Cell> cells_;
  std::vector<int> filled_;  // The cells with an elite, in order.
  std::optional<double> floor_;
  bool noisy_ = false;
  int repeats_ = 0, outside_ = 0;
};

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_SEARCH_ARCHIVE_H_
