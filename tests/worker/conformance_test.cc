// What every task must do, with every encoding that fits it.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <bit>
#include <cmath>
#include <numeric>
#include <set>

#include "absl/strings/ascii.h"
#include "common/encodings/encoding.h"
#include "common/network/named.h"
#include "common/spec/load.h"
#include "common/traits/model_files.h"
#include "tests/support/fixtures.h"
#include "tests/worker/simd_levels.h"
#include "worker/loop/fingerprint.h"

namespace neuromod::test {
namespace {

struct Pairing {
  std::string name;
  v1::Spec spec;
};

std::vector<Pairing> Pairings() {
  std::vector<Pairing> pairings;
  for (const auto& [task, kind] : TaskKinds()) {
    for (size_t i = 0; i < kind.samples.size(); ++i) {
      for (const std::string encoding : {"matrix", "age", "vector"}) {
        const auto spec = ParseSpec(kind.samples[i], {"genome.encoding=" + encoding});
        if (!spec.ok() || !MakeEncoding(*spec).ok()) continue;
        pairings.push_back({absl::StrCat(task, "_", i, "_", encoding), *spec});
      }
    }
  }
  return pairings;
}

std::vector<uint64_t> BitsOf(const std::vector<double>& values) {
  std::vector<uint64_t> bits(values.size());
  for (size_t i = 0; i < values.size(); ++i) {
    bits[i] = std::isnan(values[i]) ? ~uint64_t{0} : std::bit_cast<uint64_t>(values[i]);
  }
  return bits;
}

// Two lives each of a lineage of genomes, which is more than fills a vector.
class Lineage {
 public:
  explicit Lineage(const v1::Spec& spec) : task(Must(MakeTask(spec))) {
    const auto encoding = Must(MakeEncoding(spec));
    Random random(7);
    Genome genome = encoding->Create(random);
    for (int i = 0; i < 21; ++i) {
      const Genome mate = encoding->Create(random);
      for (int n = 0; n < 5; ++n)
        genome = encoding->Breed(genome, n ? nullptr : &mate, true, random);
      networks.push_back(Must(encoding->Decode(genome)));
      EXPECT_FALSE(encoding->Describe(genome).empty());
    }
    for (int i = 0; i < 42; ++i) lives.push_back({&networks[i / 2], random.Bits(), i % 2});
  }

  std::unique_ptr<Task> task;
  std::vector<Network> networks;
  std::vector<Life> lives;
};

template <typename Check>
void ForEachPairing(Check check) {
  for (const Pairing& pairing : Pairings()) {
    SCOPED_TRACE(pairing.name);
    check(pairing.spec, Lineage(pairing.spec));
  }
}

TEST(Conformance, EverySampleRunsUnderSomeEncoding) {
  std::set<std::string> tasks;
  for (const Pairing& pairing : Pairings()) tasks.insert(TaskName(pairing.spec));
  tasks.insert("external");  // It has no samples, since its scores are a user's program's.
  EXPECT_EQ(tasks.size(), TaskKinds().size());
}

TEST(Conformance, ALifeHasTheSameBitsAloneAndInABatch) {
  ForEachPairing([](const v1::Spec&, const Lineage& lineage) {
    const Outcomes together = Must(lineage.task->Live(lineage.lives, true));
    ASSERT_EQ(together.measures.size(),
              lineage.lives.size() * lineage.task->Info().measures_size());
    Outcomes alone;
    for (const Life& life : lineage.lives) {
      const Outcomes one = Must(lineage.task->Live({life}, true));
      EXPECT_TRUE(std::isfinite(one.scores.at(0)));
      alone.scores.push_back(one.scores[0]);
      alone.measures.insert(alone.measures.end(), one.measures.begin(), one.measures.end());
      alone.steps += one.steps;
    }
    EXPECT_EQ(BitsOf(alone.scores), BitsOf(together.scores));
    EXPECT_EQ(BitsOf(alone.measures), BitsOf(together.measures));
    EXPECT_EQ(alone.steps, together.steps);
    EXPECT_EQ(BitsOf(Must(lineage.task->Live(lineage.lives, false)).scores), BitsOf(alone.scores));
  });
}

TEST(Conformance, EveryInstructionSetGivesTheSameBits) {
  ForEachPairing([](const v1::Spec&, const Lineage& lineage) {
    const Outcomes best = Must(lineage.task->Live(lineage.lives, true));
    AtEverySimdLevel([&] {
      const Outcomes capped = Must(lineage.task->Live(lineage.lives, true));
      EXPECT_EQ(BitsOf(capped.scores), BitsOf(best.scores));
      EXPECT_EQ(BitsOf(capped.measures), BitsOf(best.measures));
    });
  });
}

TEST(Conformance, ATraceAddsUpToTheScore) {
  ForEachPairing([](const v1::Spec&, const Lineage& lineage) {
    for (const Life& life : {lineage.lives.front(), lineage.lives.back()}) {
      const v1::Trace trace = Must(lineage.task->Trace(life));
      EXPECT_EQ(trace.score(), Must(lineage.task->Live({life}, false)).scores[0]);
      EXPECT_NEAR(std::accumulate(trace.score_parts().begin(), trace.score_parts().end(), 0.0),
                  trace.score(), 1e-3 * (1 + std::abs(trace.score())));
      EXPECT_GT(trace.figures_size(), 0);
      for (const v1::Figure& figure : trace.figures()) {
        EXPECT_FALSE(figure.title().empty());
        for (const v1::Series& series : figure.series()) {
          EXPECT_TRUE(series.x().empty() || series.x_size() == series.y_size()) << figure.title();
        }
      }
    }
  });
}

TEST(Conformance, ANetworkKeepsItsScoreThroughItsNames) {
  ForEachPairing([](const v1::Spec& spec, const Lineage& lineage) {
    const Interface interface = InterfaceOf(spec);
    Life life = lineage.lives.back();
    const double score = Must(lineage.task->Live({life}, false)).scores[0];
    const Network copy = Must(PlaceNetwork(NameNetwork(*life.network, interface), interface));
    life.network = &copy;
    EXPECT_EQ(Must(lineage.task->Live({life}, false)).scores[0], score);
  });
}

TEST(Conformance, FingerprintsAreTheOnesThatTheCoordinatorExpects) {
  const EmbeddedFiles& files = RegisteredModelFiles().fingerprints;
  for (const auto& [task, fingerprint] : Must(ComputeFingerprints())) {
    const auto file = files.find(task + ".txt");
    EXPECT_EQ(file == files.end() ? "" : absl::StripAsciiWhitespace(file->second), fingerprint)
        << "If seeds are meant to give other bits now:\n  echo " << fingerprint
        << " > common/models/fingerprints/" << task << ".txt";
  }
}

}  // namespace
}  // namespace neuromod::test
