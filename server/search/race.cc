#include "server/search/race.h"

#include <algorithm>

#include "common/rpc/lives.h"

namespace neuromod {
namespace {

constexpr int kFewestTurnsToLead = 16, kLongerEvery = 1500, kMostRounds = 4;

class Race final : public Search {
 public:
  Race(int from, std::vector<Runner> runners) : from_(from), runners_(std::move(runners)) {}

  absl::Status CheckSeed(const Genome& seed) const override {
    return runners_[0].strategy->CheckSeed(seed);
  }

  std::shared_ptr<const Members> Begin(int generation, const Origin& origin) override {
    state_.Clear();
    std::shared_ptr<const Members> first;
    for (const Runner& runner : runners_) {
      state_.add_runners();
      const std::shared_ptr<const Members> members = runner.strategy->Begin(generation, origin);
      if (first == nullptr) first = members;
    }
    return first;
  }

  std::shared_ptr<const Members> Ask(int generation) override {
    int age = 0;
    for (const auto& runner : state_.runners()) age += runner.turns();
    const v1::RaceState::Runner& leader = state_.runners(state_.leader());
    const bool close = std::ranges::count_if(state_.runners(), [&](const auto& runner) {
                         return runner.level() >= leader.level() - leader.spread() / 2;
                       }) > 1;
    const int round = kTurnsInRound * (close ? 1 : std::min(1 + age / kLongerEvery, kMostRounds));
    const int others = state_.runners_size() - 1, other = age / round % others;
    const bool challenge = age >= from_ && age % round == 0;
    state_.set_current(challenge ? other + (other >= state_.leader() ? 1 : 0) : state_.leader());
    return Current().Ask(generation);
  }

  std::string Tell(absl::Span<const double> fitness) override {
    v1::RaceState::Runner& runner = *state_.mutable_runners(state_.current());
    runner.set_turns(runner.turns() + 1);
    const double memory =
        std::min<double>(runner.turns(), kFewestTurnsToLead + runner.turns() / 20.0);
    runner.set_level(runner.level() + (Mean(fitness) - runner.level()) / memory);
    runner.set_spread(runner.spread() + (SampleDeviation(fitness) - runner.spread()) / memory);
    turn_ = {runners_[state_.current()].name, state_.current() == state_.leader()};
    if (runner.turns() >= kFewestTurnsToLead &&
        runner.level() > state_.runners(state_.leader()).level())
      state_.set_leader(state_.current());
    return Current().Tell(fitness);
  }

  std::optional<Turn> turn() const override { return turn_; }

  std::string Save() const override {
    v1::RaceState state = state_;
    for (int k = 0; k < state.runners_size(); ++k)
      state.mutable_runners(k)->set_strategy(runners_[k].strategy->Save());
    return state.SerializeAsString();
  }

  absl::StatusOr<std::shared_ptr<const Members>> Load(Saved saved) override {
    if (!state_.ParseFromString(saved.state) || state_.runners_size() != std::ssize(runners_) ||
        std::max<unsigned>(state_.leader(), state_.current()) >= runners_.size())
      return absl::DataLossError("the stored state of its race is damaged");
    std::shared_ptr<const Members> last;
    for (int k = 0; k < state_.runners_size(); ++k) {
      ASSIGN_OR_RETURN(
          const auto members,
          runners_[k].strategy->Load({saved.generation, state_.runners(k).strategy(), {}}));
      state_.mutable_runners(k)->clear_strategy();
      if (k == state_.current()) last = members;
    }
    return last;
  }

  bool Rescale(const v1::Scaling& scaling) override {
    bool changed = false;
    for (const Runner& runner : runners_) changed |= runner.strategy->Rescale(scaling);
    return changed;
  }

  // The leader's centre, those of the others that have run, and then the last generation's best.
  std::vector<Finalist> Finalists(const Members& last, absl::Span<const double> fitness,
                                  int count) const override {
    std::vector<Finalist> finalists;
    for (int k = 0; k < state_.runners_size(); ++k) {
      const int place = (state_.leader() + k) % state_.runners_size();
      if (state_.runners(place).turns() == 0 || std::ssize(finalists) == count) continue;
      finalists.push_back(runners_[place].strategy->Finalists(last, fitness, 1)[0]);
      finalists.back().start = runners_[place].name;
    }
    for (Finalist& member :
         Search::Finalists(last, fitness, count - static_cast<int>(finalists.size()))) {
      member.start = runners_[state_.current()].name;
      finalists.push_back(std::move(member));
    }
    return finalists;
  }

 private:
  Search& Current() const { return *runners_[state_.current()].strategy; }

  const int from_;
  const std::vector<Runner> runners_;
  v1::RaceState state_;  // Without the strategies.
  Turn turn_;
};

}  // namespace

std::unique_ptr<Search> MakeRace(int from, std::vector<Runner> runners) {
  return std::make_unique<Race>(from, std::move(runners));
}

}  // namespace neuromod
