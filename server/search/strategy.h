#ifndef NEUROMOD_SERVER_SEARCH_STRATEGY_H_
#define NEUROMOD_SERVER_SEARCH_STRATEGY_H_

#include <memory>
#include <string>
#include <utility>

#include "common/encodings/encoding.h"
#include "server/search/search.h"

namespace neuromod {

// An evolution strategy: a search that moves a normal distribution over a genome of fixed length.
// It begins at the first seed, or else at the origin.
//
// A generation whose members all score the same teaches nothing, and only widens the distribution.
// One that has collapsed or exploded restarts around its mean, with a note.
class Strategy : public Search {
 public:
  // For RegisterSearch. `Kind` is made from a spec and an encoding that have passed Check.
  template <typename Kind>
  static absl::StatusOr<std::unique_ptr<Search>> Make(const v1::Spec& spec,
                                                      std::shared_ptr<const Encoding> encoding) {
    RETURN_IF_ERROR(Check(spec, *encoding));
    return std::make_unique<Kind>(spec, std::move(encoding));
  }

  // Fails with "key: cause" if no strategy fits the genome.
  static absl::Status Check(const v1::Spec& spec, const Encoding& encoding);

  absl::Status CheckSeed(const Genome& seed) const final { return space_.PointOf(seed).status(); }
  std::shared_ptr<const Members> Begin(int generation, const Origin& origin) final;
  std::shared_ptr<const Members> Ask(int generation) final;
  std::string Tell(absl::Span<const double> fitness) final;
  std::string Save() const final { return state_.SerializeAsString(); }
  absl::StatusOr<std::shared_ptr<const Members>> Load(Saved saved) final;
  bool Rescale(const v1::Scaling& scaling) final;
  // The centre of its distribution comes first.
  std::vector<Finalist> Finalists(const Members& last, absl::Span<const double> fitness,
                                  int count) const final;

 protected:
  using State = v1::StrategyState;

  // `deviation` is that of each gene at the start.
  Strategy(const v1::Spec& spec, std::shared_ptr<const Encoding> encoding, double deviation,
           GeneSpace::Start start = {});

  // Fills in a state that has only its sampling's mean, deviations and scaling.
  virtual void Prepare(State& state) const = 0;
  // Learns from the generation that `drawn` drew, which `state.age()` already counts. Returns false
  // if no distribution is left.
  virtual bool Learn(const Sampler& drawn, absl::Span<const double> fitness,
                     State& state) const = 0;
  // Multiplies the distribution's deviations.
  virtual void Widen(double factor, State& state) const;

  int genes() const { return space_.dimensions(); }
  int population() const { return population_; }
  double deviation() const { return deviation_; }

 private:
  State StateAround(absl::Span<const double> mean, const v1::Scaling& scaling) const;
  Genome Centre() const;
  // The largest standard deviation of a gene.
  double Width() const;

  const std::shared_ptr<const Encoding> encoding_;
  const GeneSpace& space_;
  const uint64_t seed_;
  const int population_;
  const double deviation_;
  const GeneSpace::Start start_;
  State state_;
  int generation_ = 0;
  std::shared_ptr<const v1::Sampling> drawn_from_;
};

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_SEARCH_STRATEGY_H_
