#include "worker/loop/evaluator.h"

#include <algorithm>
#include <cstdlib>

#include "common/encodings/breeder.h"
#include "common/encodings/encoding.h"
#include "common/encodings/sampler.h"
#include "common/network/named.h"
#include "common/platform/clock.h"
#include "common/rpc/lives.h"
#include "common/spec/resolve.h"
#include "common/text/unicode.h"
#include "common/traits/brain.h"
#include "worker/loop/kept_generation.h"

namespace neuromod {
namespace {

// For a batch that leaves them out, since it is a whole generation in order.
void AddPositionsAndKeys(bool shared_lifetimes, v1::Batch& batch) {
  for (int position = 0; position < batch.breeding().parents_size(); ++position) {
    batch.mutable_breeding()->add_positions(position);
    batch.add_keys(shared_lifetimes ? 0 : position);
  }
}

absl::Status CheckShape(const v1::Batch& batch) {
  const v1::Breeding& breeding = batch.breeding();
  const int children = breeding.positions_size();
  const int individuals = batch.networks_size() + (batch.has_sampling()   ? batch.positions_size()
                                                   : batch.has_breeding() ? children
                                                                          : batch.genomes_size());
  const int64_t each = batch.lifetimes_each();
  if (each < 1 || batch.lives() < 1 || batch.lives() > kMaxLivesAtOnce ||
      batch.first_lifetime() < 0 || batch.first_lifetime() >= each ||
      batch.keys_size() != individuals || breeding.parents_size() != children ||
      breeding.mates_size() != children ||
      (int64_t{batch.first_lifetime()} + batch.lives() + each - 1) / each != individuals) {
    return BadInput("the batch's counts do not agree");
  }
  return absl::OkStatus();
}

// The batch's shape has been checked.
template <typename Genomes>
absl::StatusOr<std::vector<Genome>> ChildrenOf(const Genomes& parents, const v1::Breeding& breeding,
                                               const Breeder& breeder) {
  const int count = breeding.positions_size();
  std::vector<Genome> children(count);
  for (int i = 0; i < count; ++i) {
    const int parent = breeding.parents(i), mate = breeding.mates(i);
    if (parent < 0 || std::max(parent, mate) >= std::ssize(parents)) {
      return BadInput("the batch lacks a parent's genome");
    }
    children[i] =
        breeder.Child(breeding.positions(i), {parent, mate, mate == kUnchangedChild}, parents);
  }
  return children;
}

absl::StatusOr<std::vector<Genome>> SamplesOf(const v1::Batch& batch, const Encoding& encoding) {
  ASSIGN_OR_RETURN(const GeneSpace* const space, encoding.Space());
  RETURN_IF_ERROR(Sampler::Check(*space, batch.sampling()));
  const Sampler sampler(*space, batch.sampling(), batch.seed(), batch.generation());
  std::vector<Genome> samples;
  for (const int position : batch.positions()) samples.push_back(sampler.GenomeAt(position));
  return samples;
}

absl::Status AnswerSurvey(const v1::Batch& batch, const Task& task, int lifetimes,
                          v1::BatchResult& result) {
  std::vector<Life> lives(lifetimes);
  for (int k = 0; k < lifetimes; ++k)
    lives[k].seed = LifeSeed(batch.seed(), v1::SURVEY, batch.generation(), 0, k);
  ASSIGN_OR_RETURN(const Survey survey, task.TakeSurvey(lives));
  *result.mutable_scaling() = survey.scaling;
  result.set_actions(survey.actions);
  result.add_scores(0);
  result.add_standard_neurons(0);
  result.add_modulatory_neurons(0);
  return absl::OkStatus();
}

}  // namespace

struct Evaluator::Experiment {
  // Runs share no task, so a new run of an external one never gets a program with older code.
  int64_t run = 0;
  std::string spec;
  Interface interface;
  v1::EvolutionSpec evolution;
  int survey_lifetimes = 0;
  std::shared_ptr<const Encoding> encoding;
  std::unique_ptr<Task> task;
  mutable KeptGeneration kept;

  // Those that a batch gives, or describes.
  absl::StatusOr<std::vector<Genome>> GenomesOf(const v1::Batch& batch) const {
    const std::vector<Genome> parents = kept.TakeFor(batch);
    if (batch.has_sampling()) return SamplesOf(batch, *encoding);
    if (!batch.has_breeding())
      return std::vector<Genome>(batch.genomes().begin(), batch.genomes().end());
    const Breeder breeder(encoding, evolution, batch.seed(), batch.generation());
    if (batch.breeding().from_batch() == 0)
      return ChildrenOf(batch.genomes(), batch.breeding(), breeder);
    if (parents.empty()) return absl::UnavailableError("it no longer has the parents");
    return ChildrenOf(parents, batch.breeding(), breeder);
  }
};

void Evaluator::ExpectRuns(int runs) {
  const absl::MutexLock lock(&mutex_);
  most_runs_ = std::max(most_runs_, runs);
}

absl::StatusOr<std::shared_ptr<const Evaluator::Experiment>> Evaluator::ExperimentFor(
    int64_t run, const std::string& spec) {
  const absl::MutexLock lock(&mutex_);
  const auto found = std::ranges::find_if(
      recent_, [&](const auto& kept) { return kept->run == run && kept->spec == spec; });
  if (found != recent_.end()) {
    recent_.splice(recent_.begin(), recent_, found);
    return recent_.front();
  }
  v1::Spec parsed;
  if (!parsed.ParseFromString(spec)) return BadInput("the batch's spec is unreadable");
  RETURN_IF_ERROR(Resolve(parsed));
  auto experiment = std::make_shared<Experiment>();
  experiment->run = run;
  experiment->spec = spec;
  experiment->interface = InterfaceOf(parsed);
  experiment->evolution = parsed.evolution();
  experiment->survey_lifetimes = BrainOf(parsed).SurveyLifetimes(parsed);
  ASSIGN_OR_RETURN(experiment->encoding, MakeEncoding(parsed));
  ASSIGN_OR_RETURN(experiment->task, MakeTask(parsed, datasets_));
  if (std::ssize(recent_) >= 32 + 2 * most_runs_) recent_.pop_back();
  return recent_.emplace_front(std::move(experiment));
}

absl::Status Evaluator::Simulate(const Experiment& experiment, const v1::Batch& batch,
                                 v1::BatchResult& result) {
  if (batch.purpose() == v1::SURVEY)
    return AnswerSurvey(batch, *experiment.task, experiment.survey_lifetimes, result);
  RETURN_IF_ERROR(CheckShape(batch));

  std::vector<Network> networks;
  networks.reserve(batch.keys_size());
  for (const std::string& bytes : batch.networks()) {
    v1::Network named;
    if (!named.ParseFromString(bytes)) return BadInput("a network of the batch is unreadable");
    ASSIGN_OR_RETURN(networks.emplace_back(), PlaceNetwork(named, experiment.interface));
  }
  ASSIGN_OR_RETURN(std::vector<Genome> genomes, experiment.GenomesOf(batch));
  const absl::Time start = SteadyNow();
  for (const Genome& genome : genomes) {
    ASSIGN_OR_RETURN(networks.emplace_back(), experiment.encoding->Decode(genome));
  }
  for (const Network& network : networks) {
    const auto modulatory = std::ranges::count(network.kinds, NeuronKind::kModulatory);
    result.add_modulatory_neurons(modulatory);
    result.add_standard_neurons(network.neurons() - modulatory);
  }

  std::vector<Life> lives(batch.lives());
  for (int k = 0; k < batch.lives(); ++k) {
    const auto [individual, lifetime] =
        std::div(batch.first_lifetime() + k, batch.lifetimes_each());
    const uint64_t seed = LifeSeed(batch.seed(), batch.purpose(), batch.generation(),
                                   batch.keys(individual), lifetime);
    lives[k] = {&networks[individual], seed, lifetime, batch.purpose(),
                static_cast<uint64_t>(batch.seed())};
  }
  const Task& task = *experiment.task;
  ASSIGN_OR_RETURN(const Outcomes outcomes, task.Live(lives, batch.purpose() == v1::TEST));
  // The coordinator would take such a score for a fault of this worker, and send it away.
  if (!std::ranges::all_of(outcomes.scores, IsUsableScore)) {
    return absl::InternalError("the task gave a score that is NaN, infinite or huge");
  }
  result.mutable_scores()->Add(outcomes.scores.begin(), outcomes.scores.end());
  result.set_steps(outcomes.steps);
  if (outcomes.actions) result.set_actions(*outcomes.actions);
  if (batch.purpose() == v1::TEST) {
    *result.mutable_info() = task.Info();
    for (const std::string& name : outcomes.measure_names)
      result.mutable_info()->add_measures()->set_name(name);
    result.mutable_measures()->Add(outcomes.measures.begin(), outcomes.measures.end());
  }
  if (batch.trace()) {
    ASSIGN_OR_RETURN(*result.mutable_trace(), task.Trace(lives[0]));
  }
  result.set_seconds(absl::ToDoubleSeconds(SteadyNow() - start));
  if (batch.keep()) result.set_kept(experiment.kept.Keep(batch, std::move(genomes)));
  return absl::OkStatus();
}

absl::Status Evaluator::Answer(const v1::Batch& sent, v1::BatchResult& result) {
  ASSIGN_OR_RETURN(const auto experiment, ExperimentFor(sent.run_id(), sent.spec()));
  std::optional<v1::Batch> filled;
  if (sent.breeding().from_batch() != 0)
    AddPositionsAndKeys(experiment->evolution.shared_lifetimes(), filled.emplace(sent));
  const v1::Batch& batch = filled ? *filled : sent;
  if (!batch.has_program()) return Simulate(*experiment, batch, result);
  const std::string& wanted = batch.program();
  absl::Status status = [&] {
    ASSIGN_OR_RETURN(const std::string program, experiment->task->IdentifyProgram(wanted));
    result.set_skipped(!wanted.empty() && program != wanted && !IsUnrepeatable(program) &&
                       wanted != kUnrepeatable);
    if (!result.skipped()) RETURN_IF_ERROR(Simulate(*experiment, batch, result));
    ASSIGN_OR_RETURN(*result.mutable_program(), experiment->task->IdentifyProgram(""));
    return absl::OkStatus();
  }();
  if (!result.skipped() && !absl::IsFailedPrecondition(status)) return status;
  // The next batch gets the program as it is then.
  const absl::MutexLock lock(&mutex_);
  recent_.remove(experiment);
  return status.ok() ? status : absl::UnavailableError(status.message());
}

v1::BatchResult Evaluator::Compute(const v1::Batch& batch) {
  v1::BatchResult result;
  if (const absl::Status status = Answer(batch, result); !status.ok()) {
    result.Clear();
    if (absl::IsUnavailable(status)) {
      result.set_skipped(true);
    } else {
      result.set_error(Printable(status.message(), /*keep_newlines=*/true));
    }
  }
  result.set_id(batch.id());
  return result;
}

}  // namespace neuromod
