#include "worker/loop/fingerprint.h"

#include "absl/strings/str_format.h"
#include "common/base/digest.h"
#include "common/encodings/encoding.h"
#include "common/encodings/sampler.h"
#include "common/spec/load.h"
#include "worker/brains/agents.h"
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
    batch.add_genomes(genome);
    batch.add_keys(i);
  }
  const v1::BatchResult result = Evaluator().Compute(batch);
  if (!result.error().empty()) return absl::InternalError(result.error());
  std::string text = absl::StrCat(result.steps());
  for (const double score : result.scores()) absl::StrAppendFormat(&text, " %a", score);
  return text;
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
  const auto agents = MakeAgents(spec, 1);
  agents->Admit(0, &network, 1);
  Random random(1);
  std::string text;
  for (int step = 0; step < 50; ++step) {
    std::array<float, 3> given{}, action{};
    for (float& number : given) number = static_cast<float>(random.Uniform(-1, 1));
    agents->Respond({{0, given.data(), given[2], false}}, action.data());
    for (const float number : action) absl::StrAppendFormat(&text, " %a", number);
  }
  return text;
}

}  // namespace

absl::StatusOr<std::map<std::string, std::string>> ComputeFingerprints() {
  std::map<std::string, std::string> fingerprints;
  for (const auto& [name, kind] : TaskKinds()) {
    std::string text;
    for (const std::string& sample : kind.samples) {
      ASSIGN_OR_RETURN(const std::string scores, ScoresOfSample(sample));
      text += scores;
    }
    fingerprints[name] = Sha256(text).substr(0, 16);
  }
  ASSIGN_OR_RETURN(const std::string continuous, ActionsOfLayered(""));
  ASSIGN_OR_RETURN(const std::string discrete, ActionsOfLayered("discrete = true"));
  fingerprints["layered"] = Sha256(continuous + discrete).substr(0, 16);
  return fingerprints;
}

}  // namespace neuromod
