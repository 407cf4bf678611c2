#include "worker/loop/fingerprint.h"

#include "absl/strings/str_format.h"
#include "common/base/digest.h"
#include "common/encodings/encoding.h"
#include "common/spec/load.h"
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
  return fingerprints;
}

}  // namespace neuromod
