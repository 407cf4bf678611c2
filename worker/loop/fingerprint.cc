#include "worker/loop/fingerprint.h"

#include <algorithm>
#include <bit>

#include "absl/strings/str_format.h"
#include "common/base/digest.h"
#include "common/encodings/breeder.h"
#include "common/encodings/encoding.h"
#include "common/encodings/sampler.h"
#include "common/models/brains/embodiment.h"
#include "common/spec/load.h"
#include "common/text/json.h"
#include "worker/host/built_in.h"
#include "worker/host/probe.h"
#include "worker/host/survey.h"
#include "worker/loop/evaluator.h"

namespace neuromod {
namespace {

constexpr int kFingerprintGenomes = 12;

// The scores and the steps lived, exactly, as text.
absl::StatusOr<std::string> ScoresOfSample(const std::string& sample) {
  ASSIGN_OR_RETURN(const v1::Spec spec, ParseSpec(sample));
  ASSIGN_OR_RETURN(const auto encoding, MakeEncoding(spec));
  v1::Batch batch;
  batch.set_spec(spec.SerializeAsString());
  batch.set_lifetimes_each(1);
  batch.set_lives(kFingerprintGenomes);
  Random random(1);
  for (int i = 0; i < kFingerprintGenomes; ++i) {
    Genome genome = encoding->Create(random);
    const Genome mate = encoding->Create(random);
    for (int n = 0; n < i; ++n) genome = encoding->Breed(genome, n ? nullptr : &mate, true, random);
    batch.mutable_genomes()->add_each(genome);
    batch.add_keys(i);
  }
  const v1::BatchResult result = Evaluator().Compute(batch);
  if (!result.error().empty()) return absl::InternalError(result.error());
  std::string text = absl::StrCat(result.steps());
  for (const double score : result.scores()) absl::StrAppendFormat(&text, " %a", score);
  return text;
}

absl::StatusOr<std::string> FingerprintOfSamples(absl::Span<const std::string> samples) {
  std::string text;
  for (const std::string& sample : samples) {
    ASSIGN_OR_RETURN(const std::string scores, ScoresOfSample(sample));
    text += scores;
  }
  return Sha256(text).substr(0, 16);
}

// No built-in task has the layered brain or a strategy. So samples are drawn and act on noise.
absl::StatusOr<std::string> ActionsOfLayered(const std::string& keys) {
  ASSIGN_OR_RETURN(const v1::Spec spec,
                   ParseSpec("network = { brain = 'layered', layered.hidden = 5 }\n"
                             "[task.external]\nname = 'noise'\nobservations = 2\nactions = 3\n" +
                             keys));
  ASSIGN_OR_RETURN(const auto encoding, MakeEncoding(spec));
  ASSIGN_OR_RETURN(const GeneSpace* const space, encoding->Space());
  v1::Sampling sampling;
  sampling.mutable_mean()->Resize(space->dimensions(), 0);
  sampling.mutable_deviations()->Resize(space->dimensions(), 0.5);
  ASSIGN_OR_RETURN(const Network network,
                   encoding->Decode(Sampler(*space, sampling, 1, 0).GenomeAt(0)));
  const Embodiment embodied = EmbodimentOf(spec);
  const engine::Individual individual = embodied.individual(network);
  const auto agents = engine::MakeAgents(embodied.brain, {.simd = SimdInUse()});
  agents->Admit(0, individual, 1);
  Random random(1);
  std::string text;
  for (int step = 0; step < 50; ++step) {
    std::array<double, 3> given{};
    std::array<float, 3> action{};
    for (double& number : given) number = random.Uniform(-1, 1);
    const engine::Percept percept = {0, given.data(), given[2], false};
    agents->Respond({&percept, 1}, action.data());
    for (const float number : action) absl::StrAppendFormat(&text, " %a", number);
  }
  return text;
}

// It has every operation of a program, and every function of the library.
constexpr char kSampleBrain[] = R"(
import numpy as np
import neuromod
class Sample(neuromod.Brain):
    def birth(self, observations, actions):
        self.w = self.gene((3, observations))
        self.h = self.normal(3)
    def step(self, x, r, done):
        self.h = np.tanh(self.w @ x + r) + np.sin(self.h) * self.choose(neuromod.softmax(self.h))
        self.w += 0.1 * np.outer(np.sign(self.h), x) - np.minimum(self.w, 0.1 * np.abs(self.w))
        return self.explore(np.concatenate([self.h[:1]]) - neuromod.sigmoid(self.h[1]))[0]
)";

absl::StatusOr<std::string> FingerprintOfBrainFiles() {
  const std::string brain =
      absl::StrCat("network = { brain = 'file', file.source = ", Dump(kSampleBrain), " }\n");
  return FingerprintOfSamples({brain + "[task.t_maze]\ntrials = 10",
                               brain + "[task.bee]\nflights = 6\njitter = 0\nstep_limit = 30"});
}

// What a worker does between a batch and its lifetimes: it breeds children or draws samples.
absl::StatusOr<std::string> GenomesBred() {
  std::string text;
  for (const char* keys :
       {"preset = 't-maze-single'", "preset = 'bee'", "preset = 'bandit-3x8'",
        "network.brain = 'layered'\ntask.external = { name = 'mine', actions = 2 }"}) {
    ASSIGN_OR_RETURN(const v1::Spec spec, ParseSpec(keys));
    ASSIGN_OR_RETURN(const std::shared_ptr<const Encoding> encoding, MakeEncoding(spec));
    Random random(1);
    const std::vector<Genome> parents = {encoding->Create(random), encoding->Create(random)};
    const Breeder breeder(encoding, spec.evolution(), 1, 1);
    for (int i = 0; i < kFingerprintGenomes; ++i)
      text += breeder.Child(i, {0, i % 3 - 1, i == 0}, parents);
    const absl::StatusOr<const GeneSpace*> space = encoding->Space();
    if (!space.ok()) continue;
    v1::Sampling sampling;
    const int genes = (*space)->dimensions();
    sampling.mutable_mean()->Resize(genes, 0.1);
    sampling.mutable_deviations()->Resize(genes, 0.5);
    sampling.mutable_factor()->Resize(TriangleRow(genes), 0.1);
    sampling.set_mirrored(true);
    text += Sampler(**space, sampling, 1, 1).GenomeAt(1);
  }
  return text;
}

// Stands in for a user's program: what it says depends on the seed and on every action.
class StandInProgram : public external::Environments {
 private:
  absl::Status Exchange(engine::Round& round) override {
    const size_t width = round.actions.size() / round.verbs.size();
    for (int k = 0; k < round.orders; ++k) {
      Random& random = streams_.try_emplace(round.environments[k], 0).first->second;
      if (round.verbs[k] == engine::kNewLifetime) random = Random(round.seeds[k]);
      random = Random(random.Bits() + std::bit_cast<uint32_t>(round.actions[k * width]));
      const auto number = [&] { return random.Uniform(-2, 3) / random.Uniform(0.01, 1); };
      round.rewards[k] = number();
      round.terminated[k] = random.Chance(0.1) ? 1 : 0;
      round.observations[k] = number();
    }
    return absl::OkStatus();
  }
  absl::StatusOr<std::string> Measures(int environment) override {
    return absl::StrFormat("measures luck=%.17g", streams_.at(environment).Uniform());
  }

  std::map<uint32_t, Random> streams_;
};

// What a worker does around a user's program: the lifetimes of each brain, the survey and the
// probe.
absl::StatusOr<std::string> LivesAroundProgram() {
  std::string text;
  for (const char* setting :
       {"network.brain=layered", "network.brain=modulated", "task.external.discrete=true"}) {
    ASSIGN_OR_RETURN(
        const v1::Spec spec,
        ParseSpec("task.external = { name = 'stand-in', observations = 1, actions = 2, "
                  "episodes = 3, max_steps = 8 }",
                  {setting}));
    ASSIGN_OR_RETURN(const auto encoding, MakeEncoding(spec));
    Random random(1);
    ASSIGN_OR_RETURN(const Network network, encoding->Decode(encoding->Create(random)));
    const std::vector<Life> lives = {{&network, 1}, {&network, 2}};
    StandInProgram program;
    ASSIGN_OR_RETURN(const Outcomes outcomes, LiveIn(program, spec, lives, {.own_measures = true}));
    ASSIGN_OR_RETURN(const Survey survey, SurveyIn(program, spec, {Life{.seed = 1}}));
    if (!network.scaling.units().empty()) {
      ASSIGN_OR_RETURN(const Survey skilled, SurveyIn(program, spec, lives, network.scaling));
      text += skilled.scaling.SerializeAsString();
    }
    ASSIGN_OR_RETURN(const std::string digest, external::DigestOf(program, spec));
    for (const double number : outcomes.scores) absl::StrAppendFormat(&text, " %a", number);
    for (const double number : outcomes.measures) absl::StrAppendFormat(&text, " %a", number);
    text += survey.scaling.SerializeAsString() + digest;
  }
  return text;
}

// All that each built-in task says to two lives of random actions.
absl::StatusOr<std::string> FingerprintOfBuiltIns() {
  ASSIGN_OR_RETURN(v1::Spec spec, ParseSpec("task.external = { name = 'any', episodes = 1 }"));
  v1::ExternalTask& keys = *spec.mutable_task()->mutable_external();
  std::string text;
  const auto watch = [&](const engine::Moment& now) {
    text.append(reinterpret_cast<const char*>(now.row.data()), now.row.size_bytes());
  };
  for (const std::string& name : external::BuiltInTasks()) {
    keys.set_name(name);
    ASSIGN_OR_RETURN(const auto task, external::BuiltIn::Make(keys));
    task->shape().CopyTo(keys);
    RETURN_IF_ERROR(LiveIn(*task, spec, {Life{.seed = 1}, Life{.seed = 2}},
                           {.watch = watch, .player = engine::Player::kRandom})
                        .status());
  }
  return Sha256(text).substr(0, 16);
}

}  // namespace

absl::StatusOr<std::map<std::string, std::string>> ComputeFingerprints(
    const std::set<std::string>& tasks) {
  std::map<std::string, std::string> fingerprints;
  for (const auto& [name, kind] : TaskKinds()) {
    if (kind.samples.empty() ||
        (!tasks.empty() && std::ranges::count(tasks, name, FingerprintedAs) == 0))
      continue;
    ASSIGN_OR_RETURN(fingerprints[name], FingerprintOfSamples(kind.samples));
  }
  if (tasks.empty() || std::ranges::count(tasks, "external", FingerprintedAs) > 0) {
    ASSIGN_OR_RETURN(fingerprints["external"], FingerprintOfBuiltIns());
  }
  ASSIGN_OR_RETURN(const std::string continuous, ActionsOfLayered(""));
  ASSIGN_OR_RETURN(const std::string discrete, ActionsOfLayered("discrete = true"));
  ASSIGN_OR_RETURN(const std::string mixed, ActionsOfLayered("choices = '2x1'"));
  fingerprints["layered"] = Sha256(continuous + discrete + mixed).substr(0, 16);
  ASSIGN_OR_RETURN(fingerprints["brain_files"], FingerprintOfBrainFiles());
  ASSIGN_OR_RETURN(const std::string genomes, GenomesBred());
  fingerprints["breeding"] = Sha256(genomes).substr(0, 16);
  ASSIGN_OR_RETURN(const std::string lives, LivesAroundProgram());
  fingerprints["programs"] = Sha256(lives).substr(0, 16);
  return fingerprints;
}

}  // namespace neuromod
