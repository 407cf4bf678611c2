#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <bit>

#include "common/encodings/encoding.h"
#include "common/models/brains/agents.h"
#include "common/models/brains/layered/wiring.h"
#include "common/network/named.h"
#include "tests/support/fixtures.h"
#include "tests/worker/simd_levels.h"

namespace neuromod::layered {
namespace {

using test::Must;

v1::Spec Learner(std::vector<std::string> settings) {
  settings.insert(settings.begin(), {"task.external.observations=3", "task.external.actions=4"});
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

// One life of the plain version.
class PlainLife {
 public:
  PlainLife(const v1::Spec& spec, const Network& network, uint32_t seed)
      : wiring_(Shape(spec), network),
        memory_(
            CHAMPION_MEMORY(wiring_.shape.sources(), wiring_.shape.actions, wiring_.shape.hidden)) {
    const champion_net_t net = wiring_.Net();
    champion_begin(&net, &life_, memory_.data(), seed);
  }

  std::vector<float> Respond(const Percept& percept) {
    const champion_net_t net = wiring_.Net();
    const int choice = champion_respond(&net, &life_, memory_.data(), percept.observation,
                                        percept.reward, percept.done ? 1 : 0);
    if (wiring_.shape.discrete) return {static_cast<float>(choice)};
    const float* action = &memory_[kFirstObservationSource + net.observations];
    return {action, action + net.actions};
  }

 private:
  Wiring wiring_;
  champion_life_t life_{};
  std::vector<float> memory_;
};

// Lives begin at any time, and seats fall empty, as they do in a batch. Returns the actions
// compared.
int CompareWithPlain(const v1::Spec& spec, double reach) {
  const auto encoding = Must(MakeEncoding(spec));
  Random random(3);
  std::vector<Network> networks(7);
  for (Network& network : networks)
    network = Must(encoding->Decode(RandomGenome(spec, *encoding, reach, random)));
  const auto agents = MakeAgents(spec, 19);
  const size_t width = spec.task().external().discrete() ? 1 : 4;
  std::vector<std::optional<PlainLife>> lives(agents->seats());
  std::vector<std::array<double, 3>> seen(lives.size());
  std::vector<bool> acted(lives.size());
  int compared = 0;
  for (int step = 0; step < 150; ++step) {
    std::vector<Percept> percepts;
    for (int seat = 0; seat < agents->seats(); ++seat) {
      if (random.Chance(0.01)) lives[seat].reset();
      if (!lives[seat] && random.Chance(0.3)) {
        const Network& network = networks[random.Below(7)];
        const auto seed = static_cast<uint32_t>(random.Bits());
        agents->Admit(seat, &network, seed);
        lives[seat].emplace(spec, network, seed);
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
      const std::vector<float> plain = lives[percepts[i].seat]->Respond(percepts[i]);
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

TEST(Layered, TheKernelGivesThePlainVersionsBits) {
  for (const v1::Spec& spec : Variety()) {
    SCOPED_TRACE(spec.network().ShortDebugString() + spec.task().ShortDebugString());
    test::AtEverySimdLevel([&] {
      for (const double reach : {1.0, 1e8}) EXPECT_GT(CompareWithPlain(spec, reach), 1000);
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
    const Wiring before(Shape(spec), network);
    const Network placed = Must(PlaceNetwork(NameNetwork(network, interface), interface));
    const Wiring named(Shape(spec), placed),
        seeded(Shape(spec), Must(encoding->Decode(Must(encoding->Encode(placed)))));
    for (const Wiring* after : {&named, &seeded}) {
      EXPECT_EQ(after->senses->offset, before.senses->offset);
      EXPECT_EQ(after->senses->scale, before.senses->scale);
      EXPECT_EQ(after->senses->ramp, before.senses->ramp);
    }
    for (const auto table : {&Wiring::hidden_weight, &Wiring::modulator_weight,
                             &Wiring::output_weight, &Wiring::rate}) {
      EXPECT_EQ(named.*table, before.*table);
      EXPECT_THAT(seeded.*table, testing::Pointwise(testing::FloatNear(1e-4), before.*table));
    }
    EXPECT_EQ(named.parameters, before.parameters);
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
