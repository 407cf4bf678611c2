#include "worker/host/lifetimes.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "common/models/brains/embodiment.h"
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

}  // namespace

absl::StatusOr<Outcomes> LiveIn(Environments& program, const v1::Spec& spec,
                                absl::Span<const Life> lives, const LifeOptions& options) {
  engine::Job job = {RulesOf(spec.task().external(), program, options)};
  const bool networks = options.player == engine::Player::kNetwork;
  const Embodiment embodied = networks ? EmbodimentOf(spec) : Embodiment();
  std::map<const Network*, int> places;
  for (const Life& life : lives) {
    const auto [place, is_new] = places.try_emplace(life.network, job.individuals.size());
    if (is_new)
      job.individuals.push_back(networks ? embodied.individual(*life.network)
                                         : engine::Individual());
    job.lives.push_back({place->second, EnvironmentSeed(life)});
  }
  ASSIGN_OR_RETURN(const engine::Record record, program.Live(job, embodied.brain, options.watch));
  return OutcomesOf(record);
}

}  // namespace neuromod::external
