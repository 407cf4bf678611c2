#include "server/run/run.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/encodings/encoding.h"
#include "common/network/named.h"
#include "common/rpc/lives.h"
#include "common/traits/brain.h"

namespace neuromod {
namespace {

int Fittest(const std::vector<double>& fitness) {
  return static_cast<int>(std::ranges::max_element(fitness) - fitness.begin());
}

double MeanCount(const std::vector<int>& counts) {
  return static_cast<double>(std::accumulate(counts.begin(), counts.end(), int64_t{0})) /
         static_cast<double>(counts.size());
}

bool ReachesStop(const v1::EvolutionSpec& evolution, const std::vector<double>& fitness) {
  if (!evolution.has_stop_at()) return false;
  const auto reached =
      std::ranges::count_if(fitness, [&](double score) { return score >= evolution.stop_at(); });
  return static_cast<double>(reached) / evolution.population() >= evolution.stop_share();
}

size_t KindOf(v1::Spec spec) {
  spec.clear_seed();
  return std::hash<std::string>()(spec.SerializeAsString());
}

}  // namespace

absl::StatusOr<std::unique_ptr<Run>> Run::Start(Checkpoint checkpoint) {
  ASSIGN_OR_RETURN(const std::shared_ptr<const Encoding> encoding, MakeEncoding(checkpoint.spec));
  ASSIGN_OR_RETURN(auto search, MakeSearch(checkpoint.spec, encoding));
  for (const Genome& genome : checkpoint.seeds) {
    RETURN_IF_ERROR(InContext("evolution.seed_genomes", encoding->Decode(genome).status()));
  }
  if (!checkpoint.seeds.empty()) RETURN_IF_ERROR(search->CheckSeed(checkpoint.seeds[0]));
  const std::shared_ptr<const Population> stored = checkpoint.population;
  std::unique_ptr<Run> run(new Run(std::move(checkpoint), encoding, std::move(search)));
  if (stored != nullptr) RETURN_IF_ERROR(run->Resume(*stored));
  return run;
}

Run::Run(Checkpoint checkpoint, std::shared_ptr<const Encoding> encoding,
         std::unique_ptr<Search> search)
    : spec_(std::move(checkpoint.spec)),
      serialized_spec_(spec_.SerializeAsString()),
      kind_(KindOf(spec_)),
      subjects_(std::move(checkpoint.subjects)),
      seeds_(std::move(checkpoint.seeds)),
      encoding_(std::move(encoding)),
      search_(std::move(search)) {}

Run::~Run() = default;

absl::Status Run::Resume(const Population& stored) {
  if (stored.brood->size() != spec_.evolution().population()) {
    return absl::DataLossError("individuals are missing from the stored population");
  }
  Search::Saved saved = {stored.generation, stored.search_state, {}};
  for (int i = 0; i < stored.brood->size(); ++i) saved.genomes.push_back(stored.brood->At(i));
  auto latest = std::make_shared<Population>(stored);
  ASSIGN_OR_RETURN(latest->brood, search_->Load(std::move(saved)));
  search_->Tell(stored.fitness);
  latest_ = std::move(latest);
  spent_ = stored.spent;
  return absl::OkStatus();
}

std::shared_ptr<const Job> Run::NextJob() {
  auto job = std::make_shared<Job>();
  job->spec = serialized_spec_;
  job->seed = spec_.seed();
  job->kind = kind_;
  job->fewest_lives = BrainOf(spec_).FewestLives();
  // The play-off and the test compare individuals on the same lifetimes.
  job->shared_lifetimes = true;
  if (!subjects_.empty() || champion_) {
    PlanTest(*job);
  } else if (Evolved()) {
    PlanPlayoff(*job);
  } else {
    PlanGeneration(*job);
  }
  return job_ = job;
}

bool Run::Evolved() const {
  if (latest_ == nullptr) return false;
  const int done = latest_->generation + 1;
  return done >= PlanGenerations(spec_, done, spent_, 1) ||
         ReachesStop(spec_.evolution(), latest_->fitness);
}

void Run::PlanGeneration(Job& job) {
  const v1::EvolutionSpec& evolution = spec_.evolution();
  job.generation = latest_ == nullptr ? 0 : latest_->generation + 1;
  const bool first = job.generation == 0 || (evolution.has_restart_every() &&
                                             job.generation % evolution.restart_every() == 0);
  // Seeds bring their own scaling, without which their weights would mean nothing.
  if (first && !surveyed_ && seeds_.empty() && BrainOf(spec_).SurveyLifetimes(spec_) > 0) {
    job.purpose = v1::SURVEY;
    job.order = {0};
    job.scaled_inputs = static_cast<int>(InterfaceOf(spec_).scaled.size());
    return;
  }
  brood_ = first ? search_->Begin(job.generation, {seeds_, surveyed_.value_or(v1::Scaling())})
                 : search_->Ask(job.generation);
  surveyed_.reset();
  job.individuals = brood_->given();
  if (!brood_->parents().empty()) job.bred = brood_;
  job.sampling = brood_->sampling();
  job.follows_kept = kept_by_worker_ && job.bred != nullptr;
  if (job.follows_kept) {
    job.order.resize(brood_->size());
    std::iota(job.order.begin(), job.order.end(), 0);
  } else {
    brood_->BreedParents();  // Or the scheduler would wait for it.
    job.order = brood_->OrderBySize(neurons_);
  }
  job.lifetimes_each = evolution.lifetimes();
  job.shared_lifetimes = evolution.shared_lifetimes();
}

// Individuals keep their positions, and the search's centre comes after the last.
void Run::PlanPlayoff(Job& job) const {
  job.purpose = v1::PLAYOFF;
  job.lifetimes_each = spec_.test().playoff_lifetimes();
  const Brood& brood = *latest_->brood;
  auto genomes = std::make_shared<std::vector<Genome>>(brood.size() + 1);
  job.order = Rank(latest_->fitness);
  (*genomes)[job.order[0]] = brood.At(job.order[0]);  // The test needs it in any case.
  if (std::optional<Genome> centre = search_->Centre()) {
    genomes->back() = *std::move(centre);
    job.order.insert(job.order.begin(), brood.size());
  }
  job.order.resize(std::min<size_t>(job.order.size(), spec_.test().playoff_size()));
  for (const int position : job.order) {
    if (position < brood.size()) (*genomes)[position] = brood.At(position);
  }
  job.individuals = std::move(genomes);
}

void Run::PlanTest(Job& job) const {
  job.purpose = v1::TEST;
  job.lifetimes_each = spec_.test().lifetimes();
  if (subjects_.empty()) {
    job.individuals = job_->individuals;  // The play-off has made them.
    job.order = {*champion_, Fittest(latest_->fitness)};
    return;
  }
  auto networks = std::make_shared<std::vector<std::string>>();
  for (const v1::Subject& subject : subjects_) {
    job.order.push_back(static_cast<int>(networks->size()));
    networks->push_back(subject.network().SerializeAsString());
  }
  job.individuals = std::move(networks);
  job.networks = true;
}

double Run::MeanScore(const JobResult& result, size_t place) const {
  if (job_->lifetimes_each == 1) return 0.0 + result.scores[place];  // As a sum, -0 becomes 0.
  return Mean({&result.scores[place * job_->lifetimes_each], size_t(job_->lifetimes_each)});
}

Progress Run::Accept(const JobResult& result) {
  Progress progress;
  progress.program = result.program;
  progress.lives = std::ssize(result.scores);
  progress.steps = result.steps;
  progress.seconds = result.seconds;
  if (job_->purpose == v1::SURVEY) {
    surveyed_ = result.scaling;
    spent_.Add(BrainOf(spec_).SurveyLifetimes(spec_), result.actions);
  } else if (job_->purpose == v1::FITNESS) {
    spent_.Add(job_->lives(), result.actions);
    AcceptGeneration(result, progress);
  } else if (job_->purpose == v1::PLAYOFF) {
    std::vector<double> means(job_->order.size());
    for (size_t place = 0; place < means.size(); ++place) means[place] = MeanScore(result, place);
    champion_ = job_->order[Fittest(means)];
  } else {
    progress.verdict = Judge(result);
  }
  return progress;
}

void Run::AcceptGeneration(const JobResult& result, Progress& progress) {
  std::vector<double> fitness(job_->order.size());
  for (size_t place = 0; place < fitness.size(); ++place) {
    fitness[job_->order[place]] = MeanScore(result, place);
  }
  kept_by_worker_ = result.kept;
  neurons_.resize(kept_by_worker_ ? 0 : fitness.size());
  for (size_t place = 0; place < neurons_.size(); ++place)
    neurons_[job_->order[place]] =
        result.standard_neurons[place] + result.modulatory_neurons[place];
  const int best = Fittest(fitness), generation = job_->generation;
  std::string state = search_->Save();
  progress.summary = {
      .generation = generation,
      .best = fitness[best],
      .mean = Mean(fitness),
      .sd = SampleDeviation(fitness),
      .standard_neurons = MeanCount(result.standard_neurons),
      .modulatory_neurons = MeanCount(result.modulatory_neurons),
      .best_position = best,
      .best_genome = generation % brood_->KeptEvery() == 0 ? brood_->At(best) : "",
      .reached_stop = ReachesStop(spec_.evolution(), fitness),
      .spent = spent_,
      .planned_generations = PlanGenerations(spec_, generation + 1, spent_, result.actions),
      .note = search_->Tell(fitness)};
  progress.population = latest_ = std::make_shared<Population>(
      Population{generation, brood_, std::move(fitness), std::move(state), spent_});
  const int every = spec_.record().population_every();
  progress.keep_population = every > 0 && generation % every == 0;
  progress.last_generation = Evolved();
}

Verdict Run::Judge(const JobResult& result) const {
  Verdict verdict;
  for (int i = 0; i < std::ssize(job_->order); ++i) {
    const std::string label = !subjects_.empty() ? subjects_[i].label()
                              : i == 0           ? "champion"
                                                 : "top_scorer";
    verdict.tests.push_back(result.Test(*job_, i, label));
  }
  if (champion_) {
    verdict.position = *champion_ < latest_->brood->size() ? *champion_ : kCentrePosition;
    verdict.genome = (*job_->individuals)[*champion_];
    verdict.network = NameNetwork(*encoding_->Decode(verdict.genome), InterfaceOf(spec_));
  }
  verdict.solved_score =
      spec_.test().has_solved() ? spec_.test().solved() : result.info.solved_score();
  if (result.info.has_optimum()) verdict.optimum = result.info.optimum();
  verdict.trace = result.trace;
  return verdict;
}

absl::Status CheckRunnable(const v1::Spec& spec, std::vector<std::string> seeds) {
  RETURN_IF_ERROR(CheckBudget(spec));
  return Run::Start({spec, nullptr, {}, std::move(seeds)}).status();
}

}  // namespace neuromod
