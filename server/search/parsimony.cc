#include "server/search/parsimony.h"

#include <algorithm>
#include <map>
#include <set>

#include "common/encodings/encoding.h"

namespace neuromod {
namespace {

class Parsimonious final : public Search {
 public:
  Parsimonious(double cost, std::shared_ptr<const Encoding> encoding,
               std::unique_ptr<Search> search)
      : cost_(cost), encoding_(std::move(encoding)), search_(std::move(search)) {}

  std::shared_ptr<const Members> Begin(int generation, const Origin& origin) override {
    return members_ = search_->Begin(generation, origin);
  }
  std::shared_ptr<const Members> Ask(int generation) override {
    return members_ = search_->Ask(generation);
  }
  bool Rescale(const v1::Scaling& scaling) override { return search_->Rescale(scaling); }

  std::string Tell(absl::Span<const double> fitness) override {
    std::vector<double> sorted(fitness.begin(), fitness.end()), merits(fitness.size());
    std::ranges::sort(sorted);
    for (int i = 0; i < members_->size(); ++i) {
      Genome genome = members_->At(i);
      const int length = encoding_->Length(genome);
      const auto below = std::ranges::lower_bound(sorted, fitness[i]) - sorted.begin();
      merits[i] = static_cast<double>(below) / members_->size() - cost_ * length;
      v1::Elite& best = best_[length];
      if (best.has_genome() && best.fitness() >= fitness[i]) continue;
      best.set_genome(std::move(genome));
      best.set_fitness(fitness[i]);
    }
    return search_->Tell(merits);
  }

  std::string Save() const override {
    v1::ArchiveState state;
    for (const auto& [length, best] : best_) *state.add_cells()->mutable_elite() = best;
    return state.SerializeAsString();
  }

  absl::StatusOr<std::shared_ptr<const Members>> Load(Saved saved) override {
    v1::ArchiveState state;
    if (!state.ParseFromString(saved.state))
      return absl::DataLossError("its stored formulas are damaged");
    for (const v1::ArchiveState::Cell& cell : state.cells()) {
      RETURN_IF_ERROR(encoding_->Decode(cell.elite().genome()).status());
      best_[encoding_->Length(cell.elite().genome())] = cell.elite();
    }
    ASSIGN_OR_RETURN(members_, search_->Load(std::move(saved)));
    return members_;
  }

  // With more than a few to spare, also the best of each length: of the last generation, and ever.
  std::vector<Finalist> Finalists(const Members& last, absl::Span<const double> fitness,
                                  int count) const override {
    constexpr int kFew = 4;
    std::vector<Finalist> finalists;
    std::set<Genome> taken;
    std::set<int> lengths;
    for (const int position : Rank(fitness)) {
      Genome genome = last.At(position);
      const bool first = lengths.insert(encoding_->Length(genome)).second;
      if ((std::ssize(finalists) < count || (first && count > kFew)) && taken.insert(genome).second)
        finalists.push_back({position, std::move(genome)});
    }
    for (const auto& [length, best] : best_) {
      if (count > kFew && taken.insert(best.genome()).second)
        finalists.push_back({kCentrePosition, best.genome()});
    }
    return finalists;
  }

 private:
  const double cost_;
  const std::shared_ptr<const Encoding> encoding_;
  const std::unique_ptr<Search> search_;
  std::shared_ptr<const Members> members_;
  std::map<int, v1::Elite> best_;  // By length.
};

}  // namespace

std::unique_ptr<Search> WithParsimony(const v1::Spec& spec,
                                      std::shared_ptr<const Encoding> encoding,
                                      std::unique_ptr<Search> search) {
  if (!encoding->HasFormulas()) return search;
  return std::make_unique<Parsimonious>(spec.genome().formulas().parsimony(), std::move(encoding),
                                        std::move(search));
}

}  // namespace neuromod
