#include "common/models/engine/cohort.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdio>
#include <utility>

namespace neuromod::engine {
namespace {

constexpr double kLargestNumber = 1e30;  // Its distance from any other fits a float.

bool IsWithinLimit(double number) { return std::abs(number) <= kLargestNumber; }

std::string InFigures(double number) {
  std::array<char, 32> text{};
  std::snprintf(text.data(), text.size(), "%g", number);
  return std::isnan(number) ? "NaN" : text.data();
}

std::unique_ptr<Agents> AgentsFor(const Job& job, const Brain& brain, bool snug) {
  const Job::Rules& rules = job.rules;
  const int seats = std::min<int>(rules.seats, job.lives.size());
  if (rules.player != Player::kNetwork)
    return MakeRandomAgents(rules.actions, rules.discrete, seats,
                            rules.player == Player::kLockstep);
  return MakeAgents(brain, {seats,
                            rules.grouped ? Seating::kAll
                            : snug        ? Seating::kSnug
                                          : Seating::kMany,
                            rules.simd});
}

}  // namespace

Cohort::Cohort(const Job& job, const Brain& brain, bool snug, const Watcher& watch)
    : job_(job),
      rules_(job.rules),
      watch_(watch),
      agents_(AgentsFor(job, brain, snug)),
      seats_(agents_->seats()),
      actions_(seats_.size() * rules_.action_width()) {
  const size_t seats = seats_.size();
  round_.environments = round_.verbs = round_.seeds = std::vector<uint32_t>(seats);
  round_.actions = actions_;
  round_.rewards.resize(seats);
  round_.observations.resize(seats * rules_.observations);
  round_.terminated = round_.truncated = std::vector<uint8_t>(seats);
  round_.notes = rules_.notes;
  round_.noted.resize(rules_.notes != kNoNotes ? seats : 0);
  record_.scores.resize(job.lives.size());
  record_.measures.resize(job.lives.size() * kMeasures.size());
  for (int seat = 0; seat < std::ssize(seats_); ++seat) Admit(seat);
}

void Cohort::Measured(int k, std::string line) {
  record_.own_measures.push_back({measured_.at(k), std::move(line)});
}

void Cohort::Advance() {
  if (!CheckAnswers()) return;
  round_.ended.clear();
  measured_.clear();
  Score();
  record_.steps += agents_->Respond(percepts_, actions_.data());
  round_.orders = 0;
  const size_t waited = waiting_.size();
  OrderActions();
  if (rules_.grouped) {
    for (size_t k = waited; k < waiting_.size() && round_.orders > 0; ++k)
      agents_->Hold(waiting_[k]);
    if (round_.orders > 0) return;
    std::ranges::sort(waiting_);
    for (const int seat : waiting_) Order(seat, kNewEpisode);
    waiting_.clear();
    if (round_.orders > 0) return;
    std::ranges::sort(free_);
  }
  for (const int seat : free_) Admit(seat);
  free_.clear();
}

Record Cohort::Finish() && { return std::move(record_); }

bool Cohort::CheckAnswers() {
  const int width = rules_.observations;
  const std::span rewards(round_.rewards.data(), round_.orders);
  const std::span seen(round_.observations.data(), rewards.size() * width);
  // As bits, sizes keep their order and NaN is the highest. This form is a vector loop.
  int64_t room = 0;
  for (const std::span<double> numbers : {rewards, seen}) {
    for (const double number : numbers)
      room |= std::bit_cast<int64_t>(kLargestNumber) - (std::bit_cast<int64_t>(number) & INT64_MAX);
  }
  for (int order = 0; room < 0; ++order) {
    for (int column = -1; column < width; ++column) {
      const double number = column < 0 ? rewards[order] : seen[order * width + column];
      if (IsWithinLimit(number)) continue;
      record_.failure = "returned " + InFigures(number) + " for " +
                        (column < 0 ? "the reward" : "observation " + std::to_string(column)) +
                        ", which must be a number within +-" + InFigures(kLargestNumber);
      return false;
    }
  }
  return true;
}

// Takes the environments' answers, and makes a percept for each life that goes on.
void Cohort::Score() {
  const Job::Rules rules = rules_;
  percepts_.resize(round_.orders);
  Percept* next = percepts_.data();
  for (int order = 0, orders = round_.orders; order < orders; ++order) {
    const auto place = static_cast<int>(round_.environments[order]);
    Seat& seat = seats_[place];
    const bool acted = seat.actions > 0, last = seat.episode + 1 == rules.episodes;
    const double reward = acted ? round_.rewards[order] : 0;
    const bool done = acted && ((round_.terminated[order] | round_.truncated[order]) != 0 ||
                                seat.actions == rules.max_steps);
    seat.score += reward;
    if (rules.watched) Watch(order, reward);
    if (last) seat.last_episode += reward;
    if (done) seat.all_actions += std::exchange(seat.actions, 0);
    if (seat.episode == 0) seat.first_episode = seat.score;
    if (!done || !last) {
      *next++ = {place, round_.observations.data() + order * rules.observations, reward, done};
      continue;
    }
    End(place);
    if (rules.own_measures) round_.ended.push_back(place);
    if (rules.own_measures) measured_.push_back(seat.life);
  }
  percepts_.resize(next - percepts_.data());
}

void Cohort::End(int seat) {
  const Seat& ended = seats_[seat];
  record_.scores[ended.life] = ended.score / (rules_.summed ? 1 : rules_.episodes);
  std::ranges::copy(
      std::array{ended.first_episode, ended.last_episode, ended.all_actions + ended.actions},
      &record_.measures[ended.life * kMeasures.size()]);
  record_.actions += static_cast<int64_t>(ended.all_actions) + ended.actions;
  free_.push_back(seat);
}

void Cohort::Watch(int order, double reward) {
  const Seat& seat = seats_[round_.environments[order]];
  const double* seen = round_.observations.data() + order * rules_.observations;
  row_.assign({round_.rewards[order],
               (round_.terminated[order] | round_.truncated[order]) != 0 ? 1.0 : 0.0});
  row_.insert(row_.end(), seen, seen + rules_.observations);
  watch_({seat.life, seat.episode, seat.actions, row_, reward,
          round_.noted.empty() ? "" : std::exchange(round_.noted[order], "")});
}

void Cohort::OrderActions() {
  const int width = rules_.action_width();
  const float* action = actions_.data();
  for (const Percept& percept : percepts_) {
    Seat& seat = seats_[percept.seat];
    const std::string* variable =
        agents_->any_blown_up() ? agents_->BlownUp(percept.seat) : nullptr;
    if (variable != nullptr) {
      record_.blow_ups.push_back({seat.life, *variable});
      End(percept.seat);
    } else if (percept.done) {
      ++seat.episode;
      rules_.grouped ? waiting_.push_back(percept.seat) : Order(percept.seat, kNewEpisode);
    } else if (seat.actions++ == kEndlessEpisode && rules_.max_steps == 0) {
      record_.endless = 1;
      record_.failure =
          "did not end an episode within " + std::to_string(kEndlessEpisode) +
          " actions. Set task.external.max_steps to the actions after which an episode "
          "is cut short, or to more than its length if it does end";
    } else {
      const int order = round_.orders++;
      round_.environments[order] = percept.seat;
      round_.verbs[order] = kAct;
      round_.seeds[order] = 0;
      for (int i = 0; i < width; ++i) round_.actions[order * width + i] = action[i];
    }
    action += width;
  }
}

void Cohort::Order(int seat, Verb verb, uint32_t seed) {
  const int order = round_.orders++, width = rules_.action_width();
  round_.environments[order] = seat;
  round_.verbs[order] = verb;
  round_.seeds[order] = seed;
  round_.rewards[order] = 0;
  round_.terminated[order] = round_.truncated[order] = 0;
  std::fill_n(&round_.actions[order * width], width, 0);
}

// Starts the next life, if there is one.
void Cohort::Admit(int seat) {
  if (born_ == std::ssize(job_.lives)) return;
  const Job::Life& life = job_.lives[born_];
  seats_[seat] = {.life = born_++};
  agents_->Admit(seat, job_.individuals[life.individual], life.seed);
  Order(seat, kNewLifetime, life.seed);
}

}  // namespace neuromod::engine
