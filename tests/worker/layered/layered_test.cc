#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <bit>

#include "common/encodings/encoding.h"
#include "common/network/named.h"
#include "tests/support/fixtures.h"
#include "tests/support/plain_layered.h"
#include "tests/worker/simd_levels.h"

namespace neuromod::layered {
namespace {

using test::Must;

v1::Spec Learner(std::vector<std::string> settings) {
  settings.insert(settings.begin(),
                  {"task.external.observations=3", "task.external.actions=4",
                   "network.layered.hidden=12", "network.layered.forgets=false",
                   "network.layered.critic=false", "network.layered.adapts=false"});
  return test::Preset("learner", settings);
}

std::vector<v1::Spec> Variety() {
  std::vector<v1::Spec> specs;
  for (const std::string discrete : {"true", "false"}) {
    for (const std::string setting :
         {"network.condition=modulatory", "network.condition=plastic", "network.condition=fixed",
          "network.layered.knock_out=true", "network.layered.recurrent=false",
          "network.layered.rates=class", "network.layered.hidden=0", "network.layered.hidden=5",
          "task.external.observations=0"}) {
      specs.push_back(Learner({"task.external.discrete=" + discrete, setting}));
    }
  }
  for (const std::string condition : {"modulatory", "fixed"}) {
    for (const std::string choices : {"2,2", "2x2", "3"})
      specs.push_back(
          Learner({"network.condition=" + condition, "task.external.choices='" + choices + "'"}));
  }
  return specs;
}

Genome RandomGenome(const v1::Spec& spec, const Encoding& encoding, double reach, Random& random) {
  const GeneSpace& space = *Must(encoding.Space());
  std::vector<double> genes(space.dimensions());
  for (double& gene : genes) gene = random.Uniform(-reach, reach);
  v1::Scaling scaling;
  for (size_t i = 0; i < InterfaceOf(spec).scaled.size(); ++i) {
    scaling.add_offsets(static_cast<float>(random.Uniform(-1, 1)));
    scaling.add_units(static_cast<float>(random.Uniform(0.1, 3)));
    scaling.add_remainders(random.Uniform(0, 1e-8));
    if (random.Chance(0.5)) continue;
    v1::Ramp& ramp = *scaling.add_ramps();
    ramp.set_input(static_cast<int>(i));
    ramp.set_from(random.Uniform(-reach, reach));
    ramp.set_to(random.Uniform(-reach, reach));
    ramp.set_rise(2);
  }
  return space.GenomeAt(genes, scaling);
}

// Lives begin at any time, and seats fall empty, as they do in a batch. Returns the actions
// compared.
int CompareWithPlain(const v1::Spec& spec, double reach, int seats) {
  const auto encoding = Must(MakeEncoding(spec));
  Random random(3);
  std::vector<Network> networks(7);
  for (Network& network : networks)
    network = Must(encoding->Decode(RandomGenome(spec, *encoding, reach, random)));
  const Embodiment embodied = EmbodimentOf(spec);
  std::vector<engine::Individual> individuals(networks.size());
  std::ranges::transform(networks, individuals.begin(), embodied.individual);
  const auto agents = engine::MakeAgents(embodied.brain, {.seats = seats, .simd = SimdInUse()});
  const size_t width = spec.task().external().discrete() ? 1 : 4;
  std::vector<std::optional<test::PlainLayered>> lives(agents->seats());
  std::vector<std::array<double, 3>> seen(lives.size());
  std::vector<bool> acted(lives.size());
  int compared = 0;
  for (int step = 0; step < 150; ++step) {
    std::vector<engine::Percept> percepts;
    for (int seat = 0; seat < agents->seats(); ++seat) {
      if (random.Chance(0.01)) lives[seat].reset();
      if (!lives[seat] && random.Chance(0.3)) {
        const int which = random.Below(7);
        const auto seed = static_cast<uint32_t>(random.Bits());
        agents->Admit(seat, individuals[which], seed);
        lives[seat].emplace(spec, networks[which]).Begin(seed);
        acted[seat] = false;
      }
      if (!lives[seat]) continue;
      for (double& number : seen[seat]) number = random.Uniform(-reach, reach);
      const bool done = acted[seat] && random.Chance(0.1);
      percepts.push_back({seat, seen[seat].data(), acted[seat] ? random.Uniform(-2, 2) : 0, done});
      acted[seat] = !done;
    }
    std::vector<float> actions(percepts.size() * width);
    agents->Respond(percepts, actions.data());
    for (size_t i = 0; i < percepts.size(); ++i) {
      test::PlainLayered& life = *lives[percepts[i].seat];
      const auto choice = static_cast<float>(
          life.Respond(percepts[i].observation, percepts[i].reward, percepts[i].done));
      const float* plain = width == 1 ? &choice : life.action();
      for (size_t k = 0; k < width && !percepts[i].done; ++k, ++compared) {
        const float action = actions[i * width + k];
        if (std::isfinite(action) &&
            std::bit_cast<uint32_t>(action) == std::bit_cast<uint32_t>(plain[k]))
          continue;
        ADD_FAILURE() << "step " << step << ": " << action << " and " << plain[k];
        return compared;
      }
    }
  }
  return compared;
}

TEST(Layered, TheBrainFileGivesTheBitsThatStoredChampionsHad) {
  for (const v1::Spec& spec : Variety()) {
    SCOPED_TRACE(spec.network().ShortDebugString() + spec.task().ShortDebugString());
    test::AtEverySimdLevel([&] {
      for (const double reach : {1.0, 1e8}) {
        EXPECT_GT(CompareWithPlain(spec, reach, 19), 1000);
        EXPECT_GT(CompareWithPlain(spec, reach, 1), 50);
      }
    });
  }
}

TEST(Layered, ANetworkComesBackFromItsNamesAndToItsGenome) {
  for (const v1::Spec& spec : Variety()) {
    SCOPED_TRACE(spec.network().ShortDebugString());
    const auto encoding = Must(MakeEncoding(spec));
    const Interface interface = InterfaceOf(spec);
    Random random(4);
    const Network network = Must(encoding->Decode(RandomGenome(spec, *encoding, 1, random)));
    const Network placed = Must(PlaceNetwork(NameNetwork(network, interface), interface));
    const Network seeded = Must(encoding->Decode(Must(encoding->Encode(placed))));
    const ScalingTables senses = TablesOf(network.scaling);
    for (const ScalingTables& after : {TablesOf(placed.scaling), TablesOf(seeded.scaling)})
      EXPECT_EQ(ScalingTables::Fields(after), ScalingTables::Fields(senses));
    const brain_file::NamedGenes before = WiringOf(Shape(spec), network);
    EXPECT_EQ(WiringOf(Shape(spec), placed), before);
    for (const char* table : kTables)
      EXPECT_THAT(WiringOf(Shape(spec), seeded)[table],
                  testing::Pointwise(testing::FloatNear(1e-4), before.at(table)));
  }
}

TEST(Layered, ADamagedGenomeIsRefused) {
  const v1::Spec spec = Learner({});
  const auto encoding = Must(MakeEncoding(spec));
  Random random(5);
  const Genome genome = RandomGenome(spec, *encoding, 1, random);
  for (const Genome& damaged :
       {Genome(), genome.substr(1), genome + "more", Genome(genome.size(), '\xff')}) {
    EXPECT_FALSE(encoding->Decode(damaged).ok());
  }
}

}  // namespace
}  // namespace neuromod::layered
