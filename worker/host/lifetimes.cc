#include "worker/host/lifetimes.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "common/models/brains/embodiment.h"
#include "common/models/tasks/shadow.h"
#include "common/rpc/lives.h"
#include "common/text/unicode.h"

namespace neuromod::external {
namespace {

using engine::kMeasures;

engine::Job::Rules RulesOf(const v1::ExternalTask& keys, const Environments& program,
                           const LifeOptions& options) {
  return {.observations = keys.observations(),
          .actions = keys.actions(),
          .discrete = keys.discrete(),
          .episodes = keys.episodes(),
          .max_steps = keys.has_max_steps() ? keys.max_steps() : program.max_steps(),
          .summed = keys.score() == v1::ExternalTask::SUM,
          .grouped = keys.has_group(),
          .seats = keys.has_group() ? keys.group() : keys.environments(),
          .player = options.player,
          .own_measures = options.own_measures,
          .watched = options.watch != nullptr,
          .notes = options.notes,
          .simd = SimdInUse()};
}

// By name, for each life.
absl::StatusOr<std::map<std::string, std::vector<double>>> ReadOwnMeasures(
    const engine::Record& record) {
  std::map<std::string, std::vector<double>> own;
  for (const auto& [life, line] : record.own_measures) {
    const std::vector<absl::string_view> words = absl::StrSplit(line, ' ');
    for (size_t i = 1; i < words.size(); ++i) {
      const std::pair<std::string, std::string> parts =
          absl::StrSplit(words[i], absl::MaxSplits('=', 1));
      double value = 0;
      if (!IsPlainName(parts.first) || !absl::SimpleAtod(parts.second, &value) ||
          !(std::isnan(value) || IsUsableScore(value))) {
        return absl::AbortedError(absl::StrCat(
            "gave the measure '", Printable(words[i].substr(0, kLongestLine)),
            "'; a name is 1 to 64 letters, digits, - and _, and a value is NaN or within +-1e100"));
      }
      const bool taken = std::ranges::count(kMeasures, parts.first) > 0;
      std::vector<double>& values = own[taken ? "task." + parts.first : parts.first];
      if (own.size() > kMostOwnMeasures)
        return absl::AbortedError(
            absl::StrCat("gave more than ", kMostOwnMeasures, " different measures"));
      values.resize(record.scores.size(), NAN);
      values[life] = value;
    }
  }
  return own;
}

absl::StatusOr<Outcomes> OutcomesOf(const engine::Record& record) {
  if (record.endless != 0) return absl::OutOfRangeError(Printable(record.failure));
  if (!record.failure.empty()) return absl::AbortedError(Printable(record.failure));
  ASSIGN_OR_RETURN(const auto own, ReadOwnMeasures(record));
  Outcomes outcomes;
  outcomes.scores = record.scores;
  outcomes.steps = record.steps;
  outcomes.actions = record.actions;
  for (const auto& [life, variable] : record.blow_ups) {
    outcomes.blow_ups[life] = Printable(variable);
    outcomes.scores[life] = kBlownUp;
  }
  for (size_t life = 0; life < record.scores.size(); ++life) {
    const double* usual = &record.measures[life * kMeasures.size()];
    outcomes.measures.insert(outcomes.measures.end(), usual, usual + kMeasures.size());
    for (const auto& [name, values] : own) outcomes.measures.push_back(values[life]);
  }
  for (const auto& [name, values] : own) outcomes.measure_names.push_back(name);
  return outcomes;
}

// Of lives that have the same formulas.
absl::StatusOr<engine::Record> LiveAlike(Environments& program, const v1::Spec& spec,
                                         absl::Span<const Life> lives, const LifeOptions& options) {
  engine::Job job = {RulesOf(spec.task().external(), program, options)};
  const bool networks = options.player == engine::Player::kNetwork;
  const Embodiment embodied =
      networks ? EmbodimentOf(spec, {lives[0].network->formulas}) : Embodiment();
  std::map<const Network*, int> places;
  for (const Life& life : lives) {
    const auto [place, is_new] = places.try_emplace(life.network, job.individuals.size());
    if (is_new)
      job.individuals.push_back(networks ? embodied.individual(*life.network)
                                         : engine::Individual());
    job.lives.push_back({place->second, EnvironmentSeed(life)});
  }
  return program.Live(job, embodied.brain, options.watch);
}

void Append(const engine::Record& later, engine::Record& record) {
  const int first = static_cast<int>(record.scores.size());
  record.failure = later.failure;
  record.endless = later.endless;
  record.scores.insert(record.scores.end(), later.scores.begin(), later.scores.end());
  record.measures.insert(record.measures.end(), later.measures.begin(), later.measures.end());
  record.steps += later.steps;
  record.actions += later.actions;
  for (const auto& [life, text] : later.blow_ups) record.blow_ups.push_back({first + life, text});
  for (const auto& [life, text] : later.own_measures)
    record.own_measures.push_back({first + life, text});
}

}  // namespace

absl::StatusOr<Outcomes> LiveIn(Environments& program, const v1::Spec& spec,
                                absl::Span<const Life> lives, const LifeOptions& options) {
  engine::Record record;
  for (size_t first = 0, count = 0; first < lives.size() && record.failure.empty();
       first += count) {
    count = WithFirstFormulas(lives.subspan(first));
    LifeOptions part = options;
    if (options.watch && first > 0) {
      part.watch = [&](Moment now) {
        now.life += static_cast<int>(first);
        options.watch(now);
      };
    }
    ASSIGN_OR_RETURN(const engine::Record lived,
                     LiveAlike(program, spec, lives.subspan(first, count), part));
    Append(lived, record);
  }
  return OutcomesOf(record);
}

absl::StatusOr<Outcomes> LiveWatchedIn(Environments& program, const v1::Spec& spec,
                                       absl::Span<const Life> lives, bool measure) {
  LifeOptions options = {.own_measures = measure};
  std::map<int, std::unique_ptr<Shadow>> shadows;
  for (int k = 0; k < std::ssize(lives); ++k) {
    if (lives[k].spectator == nullptr) continue;
    const bool info = lives[k].spectator->interest() == Spectator::Interest::kVariablesAndInfo;
    options.notes = std::max(options.notes, info ? engine::kEventsAndInfo : engine::kEvents);
    if (auto shadow = Shadow::For(spec, lives[k])) shadows[k] = std::move(shadow);
  }
  const v1::ExternalTask& keys = spec.task().external();
  const int limit = keys.has_max_steps() ? keys.max_steps() : program.max_steps();
  const auto watch = [&](const Moment& now) {
    Spectator* const spectator = lives[now.life].spectator;
    if (spectator == nullptr) return;
    const bool done = now.actions > 0 && (now.row[Moment::kDone] != 0 || now.actions == limit);
    const SeenStep step = {now.episode, {}, {}, now.reward, done, now.actions > 0, now.note};
    const auto shadow = shadows.find(now.life);
    if (shadow == shadows.end()) return spectator->AfterStep(step);
    const std::span<const double> seen = now.row.subspan(Moment::kFirstObservation);
    ShowStep(*spectator, seen, shadow->second->Follow({0, seen.data(), now.reward, done}), step);
  };
  if (options.notes != engine::kNoNotes) options.watch = watch;
  ASSIGN_OR_RETURN(Outcomes outcomes, LiveIn(program, spec, lives, options));
  if (!measure) outcomes.measures.clear();
  return outcomes;
}

}  // namespace neuromod::external
