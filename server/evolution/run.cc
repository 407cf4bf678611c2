#include "server/evolution/run.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/encodings/encoding.h"
#include "common/network/named.h"
#include "common/scoring/lives.h"
#include "server/evolution/selection.h"

namespace neuromod {
namespace {

int Fittest(const std::vector<double>& fitness) {
  return static_cast<int>(std::ranges::max_element(fitness) - fitness.begin());
}

double MeanCount(const std::vector<int>& counts) {
  return std::accumulate(counts.begin(), counts.end(), 0.0) / static_cast<double>(counts.size());
}

bool ReachesStop(const v1::EvolutionSpec& evolution, const std::vector<double>& fitness) {
  if (!evolution.has_stop_at()) return false;
  const auto reached =
      std::ranges::count_if(fitness, [&](double score) { return score >= evolution.stop_at(); });
  return static_cast<double>(reached) / evolution.population() >= evolution.stop_share();
}

}  // namespace

absl::StatusOr<std::unique_ptr<Run>> Run::Start(Checkpoint checkpoint) {
  ASSIGN_OR_RETURN(auto encoding, MakeEncoding(checkpoint.spec));
  if (checkpoint.population != nullptr) {
    const Brood::Genomes genomes = checkpoint.population->brood->All();
    if (std::ssize(*genomes) != checkpoint.spec.evolution().population()) {
      return absl::DataLossError("individuals are missing from the stored population");
    }
    for (const Genome& genome : *genomes) {
      RETURN_IF_ERROR(InContext("a stored genome is damaged", encoding->Decode(genome).status()));
    }
  }
  for (const Genome& genome : checkpoint.seeds) {
    RETURN_IF_ERROR(InContext("evolution.seed_genomes", encoding->Decode(genome).status()));
  }
  return std::unique_ptr<Run>(new Run(std::move(checkpoint), std::move(encoding)));
}

Run::Run(Checkpoint checkpoint, std::unique_ptr<Encoding> encoding)
    : spec_(std::move(checkpoint.spec)),
      serialized_spec_(spec_.SerializeAsString()),
      subjects_(std::move(checkpoint.subjects)),
      seeds_(std::move(checkpoint.seeds)),
      encoding_(std::move(encoding)),
      latest_(std::move(checkpoint.population)) {}

Run::~Run() = default;

std::shared_ptr<const Job> Run::NextJob() {
  auto job = std::make_shared<Job>();
  job->spec = serialized_spec_;
  job->seed = spec_.seed();
  // This brain's lifetimes are long, and are simulated one at a time.
  if (spec_.network().brain() == v1::NetworkSpec::DEVELOPMENTAL) job->fewest_lives = 1;
  // The play-off and the test compare individuals on the same lifetimes.
  job->shared_lifetimes = true;
  if (!subjects_.empty() || champion_) {
    job->purpose = v1::TEST;
    job->lifetimes_each = spec_.test().lifetimes();
    ChooseSubjects(*job);
  } else if (!Evolved()) {
    Breed(*job);
  } else {
    job->purpose = v1::PLAYOFF;
    job->lifetimes_each = spec_.test().playoff_lifetimes();
    job->individuals = latest_->brood->All();
    job->order = Rank(latest_->fitness);
    job->order.resize(std::min<size_t>(job->order.size(), spec_.test().playoff_size()));
  }
  return job_ = job;
}

bool Run::Evolved() const {
  const v1::EvolutionSpec& evolution = spec_.evolution();
  return latest_ != nullptr && (latest_->generation + 1 >= evolution.generations() ||
                                ReachesStop(evolution, latest_->fitness));
}

void Run::Breed(Job& job) {
  const v1::EvolutionSpec& evolution = spec_.evolution();
  const int generation = latest_ == nullptr ? 0 : latest_->generation + 1;
  Breeder breeder(encoding_, evolution, spec_.seed(), generation);
  if (generation == 0 ||
      (evolution.has_restart_every() && generation % evolution.restart_every() == 0)) {
    brood_ = std::make_shared<Brood>(Found(generation, breeder.may_grow()));
  } else {
    Random random(StreamSeed(spec_.seed(), Stream::kSelection, generation));
    brood_ = std::make_shared<Brood>(*latest_->brood, Select(evolution, latest_->fitness, random),
                                     std::move(breeder));
  }
  job.generation = generation;
  job.individuals = brood_->stock();
  job.parents = brood_->parents();
  job.order = brood_->OrderBySize();
  job.lifetimes_each = evolution.lifetimes();
  job.shared_lifetimes = evolution.shared_lifetimes();
}

std::vector<Genome> Run::Found(int generation, bool may_grow) const {
  const v1::EvolutionSpec& evolution = spec_.evolution();
  const double share = evolution.has_seed_share() ? evolution.seed_share() : 1;
  const double seeded = std::max(1.0, std::round(share * evolution.population()));
  std::vector<Genome> genomes(evolution.population());
  for (int i = 0; i < evolution.population(); ++i) {
    Random random(StreamSeed(spec_.seed(), Stream::kCreation, generation, i));
    if (seeds_.empty() || i >= seeded) {
      genomes[i] = encoding_->Create(random);
    } else if (i < std::ssize(seeds_)) {
      genomes[i] = seeds_[i];
    } else {
      genomes[i] = encoding_->Breed(seeds_[i % seeds_.size()], nullptr, may_grow, random);
    }
  }
  return genomes;
}

void Run::ChooseSubjects(Job& job) const {
  if (subjects_.empty()) {
    job.individuals = job_->individuals;  // The play-off has bred them.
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
  return Mean({&result.scores[place * job_->lifetimes_each], size_t(job_->lifetimes_each)});
}

Progress Run::Accept(const JobResult& result) {
  Progress progress;
  progress.steps = result.steps;
  progress.seconds = result.seconds;
  if (job_->purpose == v1::FITNESS) {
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
  const int best = Fittest(fitness);
  progress.summary = {.generation = job_->generation,
                      .best = fitness[best],
                      .mean = Mean(fitness),
                      .sd = SampleDeviation(fitness),
                      .standard_neurons = MeanCount(result.standard_neurons),
                      .modulatory_neurons = MeanCount(result.modulatory_neurons),
                      .best_position = best,
                      .best_genome = brood_->At(best),
                      .reached_stop = ReachesStop(spec_.evolution(), fitness)};
  progress.population = latest_ =
      std::make_shared<Population>(Population{job_->generation, brood_, std::move(fitness)});
  const int every = spec_.record().population_every();
  progress.keep_population = every > 0 && job_->generation % every == 0;
}

Verdict Run::Judge(const JobResult& result) const {
  Verdict verdict;
  const size_t lives = job_->lifetimes_each, measures = lives * result.info.measures_size();
  for (size_t i = 0; i < job_->order.size(); ++i) {
    const std::string label = !subjects_.empty() ? subjects_[i].label()
                              : i == 0           ? "champion"
                                                 : "top_scorer";
    verdict.tests.push_back(Summarize(label, {result.scores.data() + i * lives, lives},
                                      {result.measures.data() + i * measures, measures},
                                      result.info));
  }
  if (champion_) {
    verdict.position = champion_;
    verdict.genome = latest_->brood->At(*champion_);
    verdict.network = NameNetwork(*encoding_->Decode(verdict.genome), InterfaceOf(spec_));
  }
  verdict.solved_score =
      spec_.test().has_solved() ? spec_.test().solved() : result.info.solved_score();
  if (result.info.has_optimum()) verdict.optimum = result.info.optimum();
  verdict.trace = result.trace;
  return verdict;
}

}  // namespace neuromod
