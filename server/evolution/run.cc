#include "server/evolution/run.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/encodings/encoding.h"
#include "common/network/named.h"
#include "common/scoring/lives.h"

namespace neuromod {
namespace {

int Fittest(const std::vector<double>& fitness) {
  return static_cast<int>(std::ranges::max_element(fitness) - fitness.begin());
}

double MeanCount(const std::vector<int>& counts) {
  return std::accumulate(counts.begin(), counts.end(), 0.0) / static_cast<double>(counts.size());
}

// Longest first: networks of like size then share a batch, and the slowest batches start first.
std::vector<int> OrderBySize(const std::vector<Genome>& genomes) {
  std::vector<int> order(genomes.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](int i) { return genomes[i].size(); });
  return order;
}

}  // namespace

absl::StatusOr<std::unique_ptr<Run>> Run::Start(Checkpoint checkpoint) {
  ASSIGN_OR_RETURN(auto encoding, MakeEncoding(checkpoint.spec));
  if (checkpoint.population != nullptr) {
    const std::vector<Genome>& genomes = *checkpoint.population->genomes;
    if (std::ssize(genomes) != checkpoint.spec.evolution().population()) {
      return absl::DataLossError("individuals are missing from the stored population");
    }
    for (const Genome& genome : genomes) {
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
  } else if (latest_ == nullptr || latest_->generation + 1 < spec_.evolution().generations()) {
    Breed(*job);
  } else {
    job->purpose = v1::PLAYOFF;
    job->lifetimes_each = spec_.test().playoff_lifetimes();
    job->individuals = latest_->genomes;
    job->order = Rank(latest_->fitness);
    job->order.resize(std::min<size_t>(job->order.size(), spec_.test().playoff_size()));
  }
  return job_ = job;
}

void Run::Breed(Job& job) {
  const v1::EvolutionSpec& evolution = spec_.evolution();
  const int generation = latest_ == nullptr ? 0 : latest_->generation + 1;
  const bool may_grow = !evolution.has_prune_from() || generation < evolution.prune_from();
  if (generation > 0) {
    Random random(StreamSeed(spec_.seed(), Stream::kSelection, generation));
    parents_ = Select(evolution, latest_->fitness, random);
  }
  auto genomes = std::make_shared<std::vector<Genome>>(evolution.population());
  for (int i = 0; i < evolution.population(); ++i) {
    if (generation == 0) {
      (*genomes)[i] = Found(i, may_grow);
      continue;
    }
    Random random(StreamSeed(spec_.seed(), Stream::kVariation, generation, i));
    const std::vector<Genome>& old = *latest_->genomes;
    const auto [parent, mate, unchanged] = parents_[i];
    (*genomes)[i] = unchanged ? old[parent]
                              : encoding_->Breed(old[parent], mate < 0 ? nullptr : &old[mate],
                                                 may_grow, random);
  }
  job.generation = generation;
  job.order = OrderBySize(*genomes);
  job.individuals = std::move(genomes);
  job.lifetimes_each = evolution.lifetimes();
  job.shared_lifetimes = evolution.shared_lifetimes();
}

Genome Run::Found(int position, bool may_grow) const {
  const v1::EvolutionSpec& evolution = spec_.evolution();
  const double share = evolution.has_seed_share() ? evolution.seed_share() : 1;
  const double seeded = std::max(1.0, std::round(share * evolution.population()));
  Random random(StreamSeed(spec_.seed(), Stream::kCreation, 0, position));
  if (seeds_.empty() || position >= seeded) return encoding_->Create(random);
  if (position < std::ssize(seeds_)) return seeds_[position];
  return encoding_->Breed(seeds_[position % seeds_.size()], nullptr, may_grow, random);
}

void Run::ChooseSubjects(Job& job) const {
  if (subjects_.empty()) {
    job.individuals = latest_->genomes;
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
                      .best_genome = (*job_->individuals)[best]};
  progress.population = latest_ = std::make_shared<Population>(
      Population{job_->generation, job_->individuals, std::move(fitness), std::move(parents_)});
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
    verdict.genome = (*latest_->genomes)[*champion_];
    verdict.network = NameNetwork(*encoding_->Decode(verdict.genome), InterfaceOf(spec_));
  }
  verdict.solved_score =
      spec_.test().has_solved() ? spec_.test().solved() : result.info.solved_score();
  if (result.info.has_optimum()) verdict.optimum = result.info.optimum();
  verdict.trace = result.trace;
  return verdict;
}

}  // namespace neuromod
