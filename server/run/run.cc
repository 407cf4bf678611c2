#include "server/run/run.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>
#include <numeric>

#include "common/encodings/encoding.h"
#include "common/network/named.h"
#include "common/rpc/lives.h"
#include "common/spec/variants.h"
#include "common/text/json.h"
#include "common/traits/brain.h"
#include "common/traits/task.h"
#include "server/run/blow_ups.h"
#include "server/run/formulas.h"

namespace neuromod {
namespace {

constexpr int kSurveyingNetworks = 4;
// A run takes a checkpoint after this many generations, which bounds a replay. A strategy's
// generations cost far more to replay than bred ones.
constexpr size_t kBredPerCheckpoint = 128, kSampledPerCheckpoint = 8;
// It also takes one after this much computing, beside which the cost is small.
constexpr double kSecondsPerCheckpoint = 10;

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

// By two standard errors, since a run may ask in generation after generation.
bool Confirms(absl::Span<const double> scores, double stop_at) {
  return Mean(scores) - 2 * SampleDeviation(scores) / std::sqrt(scores.size()) >= stop_at;
}

// Gives the job these individuals, in their order.
void SetGenomes(std::vector<Genome> genomes, Job& job) {
  job.order.resize(genomes.size());
  std::iota(job.order.begin(), job.order.end(), 0);
  job.individuals = Job::Genomes{std::make_shared<std::vector<Genome>>(std::move(genomes))};
}

std::vector<Genome> GenomesOf(const std::vector<Search::Finalist>& finalists) {
  std::vector<Genome> genomes(finalists.size());
  std::ranges::transform(finalists, genomes.begin(), &Search::Finalist::genome);
  return genomes;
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
  const std::vector<std::string> log = std::move(checkpoint.log);
  std::unique_ptr<Run> run(new Run(std::move(checkpoint), encoding, std::move(search)));
  if (stored != nullptr) RETURN_IF_ERROR(run->Resume(*stored));
  for (const std::string& scores : log) RETURN_IF_ERROR(run->Replay(scores));
  return run;
}

Run::Run(Checkpoint checkpoint, std::shared_ptr<const Encoding> encoding,
         std::unique_ptr<Search> search)
    : spec_(std::move(checkpoint.spec)),
      serialized_spec_(spec_.SerializeAsString()),
      kind_(KindOf(spec_)),
      subjects_(std::move(checkpoint.subjects)),
      seeds_(std::move(checkpoint.seeds)),
      stops_(std::move(checkpoint.stops)),
      behaviours_(spec_.evolution()),
      encoding_(std::move(encoding)),
      search_(std::move(search)) {}

Run::~Run() = default;

absl::Status Run::Resume(const Population& stored) {
  if (stored.members->size() != spec_.evolution().population()) {
    return absl::DataLossError("individuals are missing from the stored population");
  }
  Search::Saved saved = {stored.generation, stored.search_state, {}};
  for (int i = 0; i < stored.members->size(); ++i) saved.genomes.push_back(stored.members->At(i));
  auto latest = std::make_shared<Population>(stored);
  ASSIGN_OR_RETURN(latest->members, search_->Load(std::move(saved)));
  if (!search_->KeepsArchive()) search_->Tell(stored.fitness);
  latest_ = std::move(latest);
  spent_ = stored.spent;
  return absl::OkStatus();
}

absl::Status Run::Replay(const std::string& scores) {
  const int generation = latest_->generation + 1;
  std::vector<double> fitness(latest_->fitness.size(), NAN);
  std::vector<double> behaviours(fitness.size() * behaviours_.size());
  if (const size_t split = fitness.size() * sizeof(double);
      scores.size() == split + behaviours.size() * sizeof(double)) {
    std::memcpy(fitness.data(), scores.data(), split);
    std::ranges::copy(scores.substr(split), reinterpret_cast<char*>(behaviours.data()));
  }
  if (StartsAfresh(generation) || !std::ranges::all_of(fitness, IsUsableScore))
    return absl::DataLossError("its stored scores do not fit its stored population");
  latest_ = std::make_shared<Population>(Population{generation, search_->Ask(generation), fitness,
                                                    search_->KeepsArchive() ? "" : search_->Save(),
                                                    spent_, latest_->reached_stop});
  search_->Observe(behaviours);
  search_->Tell(fitness);
  behind_ = true;
  return absl::OkStatus();
}

bool Run::StartsAfresh(int generation) const {
  const v1::EvolutionSpec& keys = spec_.evolution();
  return generation == 0 || (keys.has_restart_every() && generation % keys.restart_every() == 0);
}

bool Run::CheckpointIsDue() const {
  const size_t every = latest_->members->sampling() ? kSampledPerCheckpoint : kBredPerCheckpoint;
  const size_t turn = kind_ + spec_.seed() * 79;  // Runs that go in step take turns.
  return StartsAfresh(latest_->generation) || rescaled_ ||
         (latest_->generation + turn) % every == 0 || seconds_behind_ >= kSecondsPerCheckpoint;
}

std::shared_ptr<const PopulationRows> Run::TakeCheckpoint() {
  const Members& members = *latest_->members;
  auto rows = std::make_shared<PopulationRows>(PopulationRows{
      latest_->generation, latest_->fitness, members.parents(), latest_->search_state});
  const int best = Fittest(rows->fitness);
  for (int i = 0; i < members.size(); ++i)
    rows->genomes.push_back(members.KeptEvery() == 1 || i == best ? members.At(i) : "");
  if (search_->KeepsArchive()) rows->search_state = search_->Save();
  for (auto& [cell, elite] : search_->Elites()) {
    Json behaviour;
    for (int k = 0; k < behaviours_.size(); ++k)
      behaviour[behaviours_.names()[k]] = elite.behaviour(k);
    rows->elites.push_back({cell, std::move(elite), Dump(behaviour)});
  }
  behind_ = false;
  seconds_behind_ = 0;
  return rows;
}

std::shared_ptr<const Job> Run::NextJob() {
  auto job = std::make_shared<Job>();
  job->spec = serialized_spec_;
  job->seed = spec_.seed();
  job->kind = kind_;
  job->fewest_lives = BrainOf(spec_).FewestLives();
  job->group = TaskTraitsOf(spec_).Group(spec_);
  // The play-off and the test compare individuals on the same lifetimes.
  job->shared_lifetimes = true;
  if (!subjects_.empty() || champion_) {
    PlanTest(*job);
  } else if (evaluated_) {
    PlanConfirmation(*job);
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
  return done >= PlanGenerations(spec_, done, spent_, 1) || latest_->reached_stop;
}

// Seeds bring their own scaling, without which their weights would mean nothing.
bool Run::PlanSurvey(bool first, Job& job) const {
  const BrainTraits& brain = BrainOf(spec_);
  Job::Survey survey;
  if (first && seeds_.empty()) {
    survey.lifetimes = brain.SurveyLifetimes(spec_);
  } else if (const int every = brain.SurveyEvery(spec_);
             !first && every > 0 && job.generation % every == 0) {
    survey.genomes =
        GenomesOf(search_->Finalists(*latest_->members, latest_->fitness, kSurveyingNetworks));
    survey.lifetimes = static_cast<int>(survey.genomes.size());
  }
  if (survey.lifetimes == 0) return false;
  survey.scaled_inputs = static_cast<int>(InterfaceOf(spec_).scaled.size());
  job.purpose = v1::SURVEY;
  job.individuals = std::move(survey);
  return true;
}

void Run::PlanGeneration(Job& job) {
  const v1::EvolutionSpec& evolution = spec_.evolution();
  job.generation = latest_ == nullptr ? 0 : latest_->generation + 1;
  const bool first = StartsAfresh(job.generation);
  if (!surveyed_ && PlanSurvey(first, job)) return;
  rescaled_ = !first && surveyed_ && search_->Rescale(*surveyed_);
  members_ = first ? search_->Begin(job.generation, {seeds_, surveyed_.value_or(v1::Scaling())})
                   : search_->Ask(job.generation);
  surveyed_.reset();
  const bool follows_kept = kept_by_worker_ && !rescaled_ && !members_->parents().empty();
  if (members_->sampling() != nullptr) {
    job.individuals = Job::Samples{members_->sampling()};
  } else if (members_->given() != nullptr) {
    job.individuals = Job::Genomes{members_->given()};
  } else {
    job.individuals = Job::Children{members_, follows_kept};
  }
  if (!follows_kept) members_->BreedParents();  // Or the scheduler would wait for it.
  if (follows_kept || job.group > 1) {
    job.order.resize(members_->size());
    std::iota(job.order.begin(), job.order.end(), 0);
  } else {
    job.order = members_->OrderBySize(neurons_);
  }
  if (encoding_->HasFormulas()) DropTwins(job);
  job.behaviours = behaviours_.size();
  job.lifetimes_each = evolution.lifetimes();
  job.shared_lifetimes = evolution.shared_lifetimes();
}

void Run::DropTwins(Job& job) {
  auto genomes = std::make_shared<std::vector<Genome>>();
  std::map<Genome, int> firsts;
  twins_.clear();
  job.order.clear();
  for (int i = 0; i < members_->size(); ++i) {
    twins_.push_back(firsts.emplace(genomes->emplace_back(members_->At(i)), i).first->second);
  }
  for (const auto& [genome, first] : firsts) job.order.push_back(first);  // Like formulas meet.
  job.individuals = Job::Genomes{std::move(genomes)};
}

void Run::PlanConfirmation(Job& job) const {
  const Population& population = evaluated_->population;
  job.purpose = v1::CONFIRMATION;
  job.generation = population.generation;
  job.lifetimes_each = spec_.evolution().stop_lifetimes();
  SetGenomes(GenomesOf(search_->Finalists(*population.members, population.fitness, 1)), job);
}

void Run::PlanPlayoff(Job& job) {
  job.purpose = v1::PLAYOFF;
  job.lifetimes_each = spec_.test().playoff_lifetimes();
  finalists_ = search_->Finalists(*latest_->members, latest_->fitness, spec_.test().playoff_size());
  SetGenomes(GenomesOf(finalists_), job);
}

void Run::PlanTest(Job& job) const {
  job.purpose = v1::TEST;
  job.lifetimes_each = spec_.test().lifetimes();
  job.traced = !verdict_;
  if (verdict_) job.variant = variants_.back();
  if (verdict_ && champion_) return SetGenomes({champion_->genome}, job);
  if (subjects_.empty())
    return SetGenomes({champion_->genome, latest_->members->At(Fittest(latest_->fitness))}, job);
  auto networks = std::make_shared<std::vector<std::string>>();
  for (const v1::Subject& subject : subjects_) {
    job.order.push_back(static_cast<int>(networks->size()));
    networks->push_back(subject.network().SerializeAsString());
  }
  job.individuals = Job::Networks{std::move(networks)};
}

double Run::MeanScore(const JobResult& result, size_t place) const {
  if (job_->lifetimes_each == 1) return 0.0 + result.scores[place];  // As a sum, -0 becomes 0.
  return Mean({&result.scores[place * job_->lifetimes_each], size_t(job_->lifetimes_each)});
}

Progress Run::Accept(const JobResult& result) {
  Progress progress;
  progress.lives = std::ssize(result.scores);
  progress.steps = result.steps;
  progress.seconds = result.seconds;
  seconds_behind_ += result.seconds;
  if (job_->purpose == v1::SURVEY) {
    surveyed_ = result.scaling;
    spent_.Add(job_->lives(), result.actions);
  } else if (job_->purpose == v1::FITNESS) {
    spent_.Add(job_->lives(), result.actions);
    AcceptGeneration(result);
    const bool reached = ReachesStop(spec_.evolution(), evaluated_->population.fitness);
    if (!reached || spec_.evolution().stop_lifetimes() == 0) EndGeneration(reached, progress);
  } else if (job_->purpose == v1::CONFIRMATION) {
    spent_.Add(job_->lives(), result.actions);
    EndGeneration(Confirms(result.scores, spec_.evolution().stop_at()), progress);
  } else if (job_->purpose == v1::PLAYOFF) {
    AcceptPlayoff(result);
  } else {
    if (!verdict_) {
      verdict_ = Judge(result);
      variants_ = VariantNames(spec_);
    } else {
      for (size_t place = 0; place < job_->order.size(); ++place)
        (*verdict_->tests[place].mutable_measures())[kHeldOut + job_->variant] =
            MeanScore(result, place);
      variants_.pop_back();
    }
    if (variants_.empty()) progress.verdict = std::exchange(verdict_, std::nullopt);
    if (progress.verdict && behind_) progress.checkpoint = TakeCheckpoint();
  }
  return progress;
}

void Run::AcceptPlayoff(const JobResult& result) {
  std::vector<double> means(job_->order.size());
  for (size_t place = 0; place < means.size(); ++place) means[place] = MeanScore(result, place);
  size_t winner = Fittest(means);
  if (encoding_->HasFormulas())
    std::tie(winner, formulas_) = JudgeFormulas(*encoding_, GenomesOf(finalists_), result.scores,
                                                spec_.genome().formulas().parsimony());
  champion_ = finalists_[winner];
}

std::vector<double> Run::MeanBehaviours(const JobResult& result) const {
  const int size = job_->behaviours, lives = job_->lifetimes_each;
  std::vector<double> means(members_->size() * size);
  for (size_t place = 0; place < job_->order.size(); ++place) {
    for (int k = 0; k < size; ++k) {
      std::vector<double> values(lives);
      for (int life = 0; life < lives; ++life)
        values[life] = result.behaviours[(place * lives + life) * size + k];
      std::erase_if(values, [](double value) { return std::isnan(value); });
      means[job_->order[place] * size + k] = values.empty() ? NAN : Mean(values);
    }
  }
  for (const auto& [life, variable] : result.blow_ups)
    std::fill_n(means.begin() + job_->order[life / lives] * size, size, NAN);
  for (size_t i = 0; i < twins_.size(); ++i) {
    for (int k = 0; k < size; ++k) means[i * size + k] = means[twins_[i] * size + k];
  }
  return means;
}

void Run::AcceptGeneration(const JobResult& result) {
  std::vector<double> fitness(members_->size(), INFINITY);
  for (size_t place = 0; place < job_->order.size(); ++place) {
    fitness[job_->order[place]] = MeanScore(result, place);
  }
  const auto [blown_up, blow_ups] = RankBlowUps(*job_, result, fitness);
  for (size_t i = 0; i < twins_.size(); ++i) fitness[i] = fitness[twins_[i]];
  std::vector<double> behaviours = MeanBehaviours(result);
  search_->Observe(behaviours);
  kept_by_worker_ = result.kept;
  neurons_.resize(kept_by_worker_ || !twins_.empty() ? 0 : fitness.size());
  for (size_t place = 0; place < neurons_.size(); ++place)
    neurons_[job_->order[place]] =
        result.standard_neurons[place] + result.modulatory_neurons[place];
  const int best = Fittest(fitness), generation = job_->generation;
  std::string state = search_->KeepsArchive() ? "" : search_->Save();
  GenerationSummary summary = {
      .generation = generation,
      .best = fitness[best],
      .mean = Mean(fitness),
      .sd = SampleDeviation(fitness),
      .standard_neurons = MeanCount(result.standard_neurons),
      .modulatory_neurons = MeanCount(result.modulatory_neurons),
      .best_position = best,
      .best_genome = generation % members_->KeptEvery() == 0 ? members_->At(best) : "",
      .spent = {},
      .note = search_->Tell(fitness),
      .blown_up = blown_up,
      .coverage = search_->coverage(),
      .turn = search_->turn()};
  if (!blow_ups.empty())
    summary.note = blow_ups + (summary.note.empty() ? "" : "; " + summary.note);
  evaluated_ = {std::move(summary),
                {generation, members_, std::move(fitness), std::move(state)},
                result.actions,
                std::move(behaviours)};
}

void Run::EndGeneration(bool reached_stop, Progress& progress) {
  auto [summary, population, actions, behaviours] = *std::exchange(evaluated_, std::nullopt);
  const int generation = population.generation;
  summary.spent = population.spent = spent_;
  summary.reached_stop = population.reached_stop = (stops_ && stops_(summary)) || reached_stop;
  summary.planned_generations = PlanGenerations(spec_, generation + 1, spent_, actions);
  progress.population = latest_ = std::make_shared<Population>(std::move(population));
  const int every = spec_.record().population_every();
  progress.keep_checkpoint = every > 0 && generation % every == 0;
  progress.scores.assign(reinterpret_cast<const char*>(latest_->fitness.data()),
                         latest_->fitness.size() * sizeof(double));
  progress.scores.append(reinterpret_cast<const char*>(behaviours.data()),
                         behaviours.size() * sizeof(double));
  behind_ = true;
  if (progress.keep_checkpoint || CheckpointIsDue()) progress.checkpoint = TakeCheckpoint();
  if ((Evolved() || std::has_single_bit(generation + 1U)) && !ProgramOf(TaskName(spec_)).empty()) {
    v1::ExpectedProgram::Witness& witness = progress.witness.emplace();
    witness.set_spec(serialized_spec_);
    witness.set_genome(members_->At(summary.best_position));
    witness.set_generation(generation);
    witness.set_position(twins_.empty() ? summary.best_position : twins_[summary.best_position]);
    witness.set_fitness(summary.best);
  }
  progress.summary = std::move(summary);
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
    verdict.position = champion_->position;
    verdict.genome = champion_->genome;
    verdict.start = champion_->start;
    verdict.network = NameNetwork(*encoding_->Decode(verdict.genome), InterfaceOf(spec_));
  }
  verdict.solved_score =
      spec_.test().has_solved() ? spec_.test().solved() : result.info.solved_score();
  if (result.info.has_optimum()) verdict.optimum = result.info.optimum();
  if (result.info.has_chance()) verdict.chance = result.info.chance();
  verdict.curves = CurvesOf(result.courses);
  verdict.formulas = formulas_;
  verdict.trace_json = TraceJson(result.trace);
  return verdict;
}

absl::Status CheckRunnable(const v1::Spec& spec, std::vector<std::string> seeds) {
  RETURN_IF_ERROR(CheckBudget(spec));
  return Run::Start({spec, nullptr, {}, std::move(seeds)}).status();
}

}  // namespace neuromod
