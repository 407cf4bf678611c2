#ifndef NEUROMOD_SERVER_SEARCH_SEARCH_H_
#define NEUROMOD_SERVER_SEARCH_SEARCH_H_

// A search decides which genomes to try next. It sees only fitness and the measures that the
// spec names, so it works with every task.

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/types/span.h"
#include "common/base/status.h"
#include "server/search/members.h"

namespace neuromod {

// The position of a finalist that is no member of the last generation, such as a strategy's centre.
inline constexpr int kCentrePosition = -1;

// What it yields depends only on the spec and what it has been told. Not thread-safe.
//
//   members = search.Begin(0, ...); search.Tell(fitness); members = search.Ask(1); search.Tell(...)
//   ...
class Search {
 public:
  // What a first generation comes from.
  struct Origin {
    absl::Span<const Genome> seeds;  // Best first; they have passed CheckSeed.
    v1::Scaling scaling = {};        // What a survey found, if there was one.
  };

  // An evaluated generation, as the database keeps it.
  struct Saved {
    int generation = 0;
    std::string state;            // What Save gave.
    std::vector<Genome> genomes;  // Empty where Members::KeptEvery allows.
  };

  // One that plays off for champion.
  struct Finalist {
    int position = 0;  // In the last generation, or kCentrePosition.
    Genome genome;
    std::string start = {};  // In a race.
  };

  // Whose a generation of a race is.
  struct Turn {
    std::string start;
    bool leads = true;
  };

  // Of an archive.
  struct Coverage {
    double share = 0, qd_score = 0;
    int outside = 0;  // The members of the last generation with a measure outside its range.
  };

  virtual ~Search() = default;

  // Fails with "key: cause" if it cannot begin from this genome, which its encoding decodes.
  virtual absl::Status CheckSeed(const Genome& /*seed*/) const { return absl::OkStatus(); }

  // A generation that owes nothing to earlier ones.
  virtual std::shared_ptr<const Members> Begin(int generation, const Origin& origin) = 0;
  // The generation after the one that it was last told of.
  virtual std::shared_ptr<const Members> Ask(int generation) = 0;
  // Before Tell: position by position, each measure of evolution.behaviour.
  virtual void Observe(absl::Span<const double> /*behaviours*/) {}
  // The fitness at each position of the generation that it last gave. Returns a note for the run's
  // history, or nothing.
  virtual std::string Tell(absl::Span<const double> fitness) = 0;

  // Such a search's state is large. So it is saved only at a checkpoint, which is after Tell, and
  // Load is followed by Ask.
  virtual bool KeepsArchive() const { return false; }
  virtual std::optional<Coverage> coverage() const { return std::nullopt; }
  virtual std::optional<Turn> turn() const { return std::nullopt; }
  // By cell.
  virtual std::vector<std::pair<int, v1::Elite>> Elites() const { return {}; }

  // Its state before Tell, beyond the generation's genomes.
  virtual std::string Save() const { return ""; }
  // Goes back to where Save was called, and returns that generation. Fails on damaged data.
  virtual absl::StatusOr<std::shared_ptr<const Members>> Load(Saved saved) = 0;

  // Gives the generations from the next Ask on this scaling. Returns whether that is a change.
  virtual bool Rescale(const v1::Scaling& scaling) = 0;

  // Its best `count` after it has been told of `last`, best first. By default the fittest of those.
  virtual std::vector<Finalist> Finalists(const Members& last, absl::Span<const double> fitness,
                                          int count) const;
};

// The search that a resolved spec asks for. Fails with "key: cause" if it does not fit the genome.
absl::StatusOr<std::unique_ptr<Search>> MakeSearch(const v1::Spec& spec,
                                                   std::shared_ptr<const Encoding> encoding);

// Each search calls this once, to initialise a constant in its own file.
using SearchFactory = std::function<absl::StatusOr<std::unique_ptr<Search>>(
    const v1::Spec&, std::shared_ptr<const Encoding>)>;
bool RegisterSearch(v1::EvolutionSpec::Selection kind, SearchFactory factory);

// Positions, fittest first. Ties go to the lower position.
std::vector<int> Rank(absl::Span<const double> fitness);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_SEARCH_SEARCH_H_
