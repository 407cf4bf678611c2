// A whole `neuromod run` on the C++ cues, with its pipes and its database, against a plain loop
// over the same network and environment. Everything shares one core. Then the cost of large
// genomes.

#include <algorithm>
#include <cstdlib>
#include <filesystem>

#include "absl/strings/str_format.h"
#include "absl/time/clock.h"
#include "common/encodings/encoding.h"
#include "tests/bench/layered_baseline.h"
#include "tests/support/bench.h"
#include "tests/support/fixtures.h"
#include "tests/support/scratch.h"

namespace neuromod::test {
namespace {

using Settings = std::vector<std::string>;

// With the network that the plain loop has.
Settings OnCues(Settings settings) {
  settings.insert(
      settings.begin(),
      {"task.external.observations=8", "task.external.actions=4", "task.external.discrete=true",
       "network.layered.hidden=12", "network.layered.forgets=false", "network.layered.critic=false",
       "network.layered.adapts=false"});
  return settings;
}

struct WholeRun {
  double seconds, lifetimes, megabytes;
};

WholeRun RunOnCues(const Settings& settings) {
  const Scratch scratch;
  const std::string database = scratch.Path("bench.db");
  const std::string here = std::filesystem::canonical("/proc/self/exe").parent_path();
  std::string command = absl::StrFormat(
      "'%s/../../bin/neuromod' run learner --threads 1 --db '%s' --task \"mine='%s/cues'\" "
      ">/dev/null 2>&1",
      here, database, here);
  for (const std::string& setting : OnCues(settings)) command += " --set " + setting;
  const absl::Time start = absl::Now();
  if (std::system(command.c_str()) != 0) throw std::runtime_error("this failed: " + command);
  const v1::Spec spec = Preset("learner", OnCues(settings));
  const v1::EvolutionSpec& keys = spec.evolution();
  return {absl::ToDoubleSeconds(absl::Now() - start),
          1.0 * keys.generations() * keys.population() * keys.lifetimes() +
              spec.network().layered().survey_lifetimes() +
              spec.test().playoff_size() * spec.test().playoff_lifetimes() +
              2 * spec.test().lifetimes(),
          static_cast<double>(std::filesystem::file_size(database)) / 1e6};
}

double PlainSecondsEach() {
  const v1::Spec spec = Preset("learner", OnCues({}));
  const auto encoding = Must(MakeEncoding(spec));
  Random random(1);
  const Network network = Must(encoding->Decode(encoding->Create(random)));
  const auto live = [&] { return PlainCues(spec, network, 5000) > 0 ? 5000 : 0; };
  return NanosecondsPerUnit(live, 1) * 1e-9;
}

double CompareWithPlainLoop(const std::string& title, const Settings& settings) {
  std::vector<std::array<double, 3>> rounds(5);
  for (auto& [ratio, ours, plain] : rounds) {
    const WholeRun run = RunOnCues(settings);
    ours = run.seconds / run.lifetimes;
    plain = PlainSecondsEach();
    ratio = plain / ours;
  }
  std::ranges::sort(rounds);
  const auto [ratio, ours, plain] = rounds[2];
  absl::PrintF("  %-40s run %5.1f us  plain loop %5.1f us  %.2f times as fast\n", title, ours * 1e6,
               plain * 1e6, ratio);
  return ratio;
}

// Nanoseconds for each gene of each lifetime.
double CostOfGene(int hidden, int generations) {
  const Settings settings = {absl::StrCat("network.layered.hidden=", hidden),
                             absl::StrCat("evolution.generations=", generations)};
  const auto encoding = Must(MakeEncoding(Preset("learner", OnCues(settings))));
  const int genes = Must(encoding->Space())->dimensions();
  const WholeRun run = RunOnCues(settings);
  const double each = run.seconds / run.lifetimes / genes * 1e9;
  absl::PrintF(
      "  %6d genes %4d generations %6.1f s %6.1f ns a gene and lifetime  database %5.1f MB\n",
      genes, generations, run.seconds, each, run.megabytes);
  return each;
}

}  // namespace
}  // namespace neuromod::test

int main() {  // NOLINT(bugprone-exception-escape): an error should end a benchmark.
  namespace test = neuromod::test;
  test::StayOnOneCore();
  absl::PrintF("A lifetime of the cues\n");
  const double preset =
      test::CompareWithPlainLoop("the preset, 10,000 lifetimes", {"evolution.generations=312"});
  const double large =
      test::CompareWithPlainLoop("generations of 256, 100,000 lifetimes",
                                 {"evolution.generations=390", "evolution.population=64",
                                  "evolution.lifetimes=4", "task.external.environments=256"});
  absl::PrintF("  targets of 2 and 3: %s\n", preset >= 2 && large >= 3 ? "met" : "MISSED");
  absl::PrintF("Large genomes under nes\n");
  const double small = test::CostOfGene(68, 300);
  return test::CostOfGene(234, 300) < 2 * small ? 0 : 1;
}
