#include "worker/loop/evaluator.h"

#include <algorithm>
#include <cstdlib>

#include "common/encodings/breeder.h"
#include "common/encodings/encoding.h"
#include "common/encodings/sampler.h"
#include "common/network/named.h"
#include "common/platform/clock.h"
#include "common/rpc/lives.h"
#include "common/spec/behaviour.h"
#include "common/spec/resolve.h"
#include "common/spec/variants.h"
#include "common/text/unicode.h"
#include "common/text/words.h"
#include "worker/loop/course.h"
#include "worker/loop/kept_generation.h"
#include "worker/loop/timeline.h"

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
  // All but one of these are 0.
  const int individuals = batch.genomes().each_size() + batch.networks().each_size() + children +
                          batch.samples().positions_size();
  const int64_t each = batch.lifetimes_each();
  if (each < 1 || batch.first_lifetime() < 0 || batch.first_lifetime() >= each ||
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
  const v1::Sampling& sampling = batch.samples().sampling();
  RETURN_IF_ERROR(Sampler::Check(*space, sampling));
  const Sampler sampler(*space, sampling, batch.seed(), batch.generation());
  std::vector<Genome> samples;
  for (const int position : batch.samples().positions())
    samples.push_back(sampler.GenomeAt(position));
  return samples;
}

absl::Status AnswerSurvey(const v1::Batch& batch, const Encoding& encoding, const Task& task,
                          v1::BatchResult& result) {
  std::vector<Network> networks;
  for (const Genome& genome : batch.survey().genomes()) {
    ASSIGN_OR_RETURN(networks.emplace_back(), encoding.Decode(genome));
  }
  v1::Scaling known;
  if (!networks.empty()) {
    known = encoding.ScalingOf(batch.survey().genomes(0));
    if (known.units().empty()) known = networks[0].scaling;
    if (known.units().empty()) return BadInput("this brain takes no survey");
  }
  std::vector<Life> lives(batch.lives());
  for (int k = 0; k < batch.lives(); ++k) {
    lives[k].network = networks.empty() ? nullptr : &networks[k % networks.size()];
    lives[k].seed = LifeSeed(batch.seed(), v1::SURVEY, batch.generation(), 0, k);
  }
  ASSIGN_OR_RETURN(const Survey survey, task.TakeSurvey(lives, known));
  *result.mutable_scaling() = survey.scaling;
  result.set_actions(survey.actions);
  return absl::OkStatus();
}

absl::StatusOr<v1::Spec> ReadSpec(const std::string& bytes) {
  v1::Spec spec;
  if (!spec.ParseFromString(bytes)) return BadInput("the batch's spec is unreadable");
  RETURN_IF_ERROR(Resolve(spec));
  return spec;
}

absl::StatusOr<Witness> ReadWitness(const v1::ExpectedProgram::Witness& sent) {
  ASSIGN_OR_RETURN(const v1::Spec spec, ReadSpec(sent.spec()));
  ASSIGN_OR_RETURN(const auto encoding, MakeEncoding(spec));
  ASSIGN_OR_RETURN(Network network, encoding->Decode(sent.genome()));
  const int key = spec.evolution().shared_lifetimes() ? 0 : sent.position();
  std::vector<uint64_t> seeds(spec.evolution().lifetimes());
  for (int k = 0; k < std::ssize(seeds); ++k)
    seeds[k] = LifeSeed(spec.seed(), v1::FITNESS, sent.generation(), key, k);
  return Witness{sent.number(), spec, std::move(network), std::move(seeds), sent.fitness()};
}

// Life by life. A measure that a user's program did not give in these lives is NaN.
void AddBehaviours(const BehaviourSpace& space, const v1::TaskInfo& info, const Outcomes& outcomes,
                   v1::BatchResult& result) {
  std::vector<std::string> names;
  for (const auto& measure : info.measures()) names.push_back(Fold(measure.name()));
  for (const std::string& name : outcomes.measure_names) names.push_back(Fold(name));
  for (size_t life = 0; life < outcomes.scores.size(); ++life) {
    for (const std::string& wanted : space.names()) {
      const size_t place = std::ranges::find(names, wanted) - names.begin();
      const bool given = place < names.size() && !outcomes.blow_ups.contains(life);
      result.add_behaviours(given ? outcomes.measures[life * names.size() + place] : NAN);
    }
  }
}

}  // namespace

struct Evaluator::Experiment {
  // Runs share no task, so a new run of an external one never gets a program with older code.
  int64_t run = 0;
  std::string spec;
  Interface interface;
  v1::EvolutionSpec evolution;
  std::shared_ptr<const Encoding> encoding;
  std::unique_ptr<Task> task;
  mutable KeptGeneration kept;
  mutable absl::Mutex mutex;
  mutable Witnesses witnesses ABSL_GUARDED_BY(mutex) = std::make_shared<std::vector<Witness>>();

  mutable std::map<std::string, std::unique_ptr<Task>> variants ABSL_GUARDED_BY(mutex);

  absl::StatusOr<const Task*> TaskOf(const std::string& variant,
                                     const DatasetSource& datasets) const {
    if (variant.empty()) return task.get();
    const absl::MutexLock lock(&mutex);
    if (!variants.contains(variant)) {
      ASSIGN_OR_RETURN(const v1::Spec parsed, ReadSpec(spec));
      ASSIGN_OR_RETURN(const v1::Spec changed, VariantOf(parsed, variant));
      ASSIGN_OR_RETURN(auto made, MakeTask(changed, datasets));
      variants[variant] = std::move(made);
    }
    return variants[variant].get();
  }

  absl::StatusOr<Witnesses> WitnessesOf(const v1::ExpectedProgram& expected) const {
    const absl::MutexLock lock(&mutex);
    if (expected.last_witness() <= (witnesses->empty() ? 0 : witnesses->back().number))
      return witnesses;
    if (expected.witnesses().empty()) return absl::UnavailableError("it lacks the witnesses");
    auto read = std::make_shared<std::vector<Witness>>();
    for (const auto& sent : expected.witnesses()) {
      ASSIGN_OR_RETURN(read->emplace_back(), ReadWitness(sent));
    }
    return witnesses = std::move(read);
  }

  // Those that a batch gives, or describes.
  absl::StatusOr<std::vector<Genome>> GenomesOf(const v1::Batch& batch) const {
    const std::vector<Genome> parents = kept.TakeFor(batch);
    if (batch.has_samples()) return SamplesOf(batch, *encoding);
    if (!batch.has_breeding())
      return std::vector<Genome>(batch.genomes().each().begin(), batch.genomes().each().end());
    const Breeder breeder(encoding, evolution, batch.seed(), batch.generation());
    if (batch.breeding().from_batch() == 0)
      return ChildrenOf(batch.breeding().genomes(), batch.breeding(), breeder);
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
  std::shared_ptr<const Experiment> oldest;  // Its programs end after the mutex is released.
  const absl::MutexLock lock(&mutex_);
  const auto found = std::ranges::find_if(
      recent_, [&](const auto& kept) { return kept->run == run && kept->spec == spec; });
  if (found != recent_.end()) {
    recent_.splice(recent_.begin(), recent_, found);
    return recent_.front();
  }
  ASSIGN_OR_RETURN(const v1::Spec parsed, ReadSpec(spec));
  auto experiment = std::make_shared<Experiment>();
  experiment->run = run;
  experiment->spec = spec;
  experiment->interface = InterfaceOf(parsed);
  experiment->evolution = parsed.evolution();
  ASSIGN_OR_RETURN(experiment->encoding, MakeEncoding(parsed));
  ASSIGN_OR_RETURN(experiment->task, MakeTask(parsed, datasets_));
  if (std::ssize(recent_) >= 32 + 2 * most_runs_) {
    oldest = std::move(recent_.back());
    recent_.pop_back();
  }
  return recent_.emplace_front(std::move(experiment));
}

absl::Status Evaluator::Simulate(const Experiment& experiment, const v1::Batch& batch,
                                 v1::BatchResult& result) {
  if (batch.lives() < 1 || batch.lives() > kMaxLivesAtOnce || !v1::Purpose_IsValid(batch.purpose()))
    return BadInput("the batch's lives or its purpose are impossible");
  if (batch.has_survey())
    return AnswerSurvey(batch, *experiment.encoding, *experiment.task, result);
  RETURN_IF_ERROR(CheckShape(batch));

  std::vector<Network> networks;
  networks.reserve(batch.keys_size());
  for (const std::string& bytes : batch.networks().each()) {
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
  ASSIGN_OR_RETURN(const Task* const chosen, experiment.TaskOf(batch.variant(), datasets_));
  const Task& task = *chosen;
  std::vector<CourseRecorder> courses(
      std::clamp(batch.courses(), 0, std::min(batch.lives(), kMostCourses)));
  for (size_t k = 0; k < courses.size(); ++k) lives[k].spectator = &courses[k];
  const bool placed = batch.purpose() == v1::FITNESS && !experiment.evolution.behaviour().empty();
  ASSIGN_OR_RETURN(const Outcomes outcomes,
                   task.Live(lives, placed || batch.purpose() == v1::TEST));
  for (const CourseRecorder& recorder : courses) *result.add_courses() = recorder.Course();
  if (placed) AddBehaviours(BehaviourSpace(experiment.evolution), task.Info(), outcomes, result);
  // The coordinator would take such a score for a fault of this worker, and send it away.
  if (!std::ranges::all_of(outcomes.scores, IsUsableScore)) {
    return absl::InternalError("the task gave a score that is NaN, infinite or huge");
  }
  result.mutable_scores()->Add(outcomes.scores.begin(), outcomes.scores.end());
  result.mutable_blow_ups()->insert(outcomes.blow_ups.begin(), outcomes.blow_ups.end());
  result.set_steps(outcomes.steps);
  if (outcomes.actions) result.set_actions(*outcomes.actions);
  if (batch.purpose() == v1::TEST) {
    *result.mutable_info() = task.Info();
    for (const std::string& name : outcomes.measure_names)
      result.mutable_info()->add_measures()->set_name(name);
    result.mutable_measures()->Add(outcomes.measures.begin(), outcomes.measures.end());
  }
  if (batch.trace()) {
    lives[0].spectator = nullptr;
    ASSIGN_OR_RETURN(*result.mutable_trace(), task.Trace(lives[0]));
    ASSIGN_OR_RETURN(*result.mutable_trace()->mutable_timeline(), TimelineOf(task, lives[0]));
    if (const std::optional<double> chance = task.Chance())
      result.mutable_info()->set_chance(*chance);
  }
  result.set_seconds(absl::ToDoubleSeconds(SteadyNow() - start));
  if (batch.breeding().keep()) result.set_kept(experiment.kept.Keep(batch, std::move(genomes)));
  return absl::OkStatus();
}

absl::Status Evaluator::Answer(const v1::Batch& sent, v1::BatchResult& result) {
  ASSIGN_OR_RETURN(const auto experiment, ExperimentFor(sent.run_id(), sent.spec()));
  std::optional<v1::Batch> filled;
  if (sent.breeding().from_batch() != 0)
    AddPositionsAndKeys(experiment->evolution.shared_lifetimes(), filled.emplace(sent));
  const v1::Batch& batch = filled ? *filled : sent;
  if (!batch.has_program()) return Simulate(*experiment, batch, result);
  ASSIGN_OR_RETURN(const Witnesses witnesses, experiment->WitnessesOf(batch.program()));
  absl::Status status = experiment->task->ExpectProgram(batch.program().digest(), witnesses);
  if (status.ok() && batch.lives() > 0) status = Simulate(*experiment, batch, result);
  *result.mutable_program() = experiment->task->FoundProgram();
  if (!absl::IsFailedPrecondition(status)) return status;
  result.Clear();
  result.set_skipped(true);
  result.mutable_program()->set_kind(v1::FoundProgram::OTHER);
  // The next batch gets the program as it is then.
  const absl::MutexLock lock(&mutex_);
  recent_.remove(experiment);
  return absl::OkStatus();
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
