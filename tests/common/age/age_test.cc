#include "common/models/age/age.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <cmath>
#include <set>
#include <thread>

#include "absl/strings/match.h"
#include "common/models/age/alignment.h"
#include "common/models/age/grammar.h"
#include "common/models/age/variation.h"
#include "common/network/named.h"
#include "tests/support/fixtures.h"

namespace neuromod::age {
namespace {

using test::Must;
using test::Preset;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::StartsWith;

constexpr absl::string_view kAlphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZ";

std::string RandomLetters(int length, Random& random) {
  std::string letters(length, 'A');
  for (char& letter : letters) letter = RandomLetter(random);
  return letters;
}

std::unique_ptr<Encoding> BeeAge(std::vector<std::string> keys = {}) {
  for (std::string& key : keys) key.insert(0, "genome.age.");
  return Must(MakeEncoding(Preset("bee", keys)));
}

Genome Spell(const std::string& letters, const std::vector<double>& genes = std::vector(7, 0.5)) {
  v1::AgeGenome genome;
  genome.set_letters(letters);
  genome.mutable_genes()->Add(genes.begin(), genes.end());
  return genome.SerializeAsString();
}

v1::AgeGenome Opened(const Genome& genome) {
  v1::AgeGenome opened;
  EXPECT_TRUE(opened.ParseFromString(genome));
  return opened;
}

TEST(Alignment, GivesTheKnownScores) {
  EXPECT_EQ(Align("ABCDEFG", "ABCDEFG", 1), 35);
  EXPECT_EQ(Align("ABCD", "ZABC", 1), 15);
  EXPECT_EQ(Align("HONEYBEE", "HONYBEE", 1), 34);
  EXPECT_EQ(Align("HONEYBEE", "HONYBEE", 3), 32);
  EXPECT_EQ(Align("AAAA", "NNNN", 1), 0);
  EXPECT_EQ(Align("FLOWER", "GLOVES", 1), 21);
  EXPECT_EQ(Align("AA", "ZY", 1), 3);
  EXPECT_EQ(Align("", "BEE", 1), 0);
}

TEST(Alignment, ConnectsMostRandomTerminals) {
  Random random(1);
  double total = 0, connected = 0;
  for (int i = 0; i < 4000; ++i) {
    const std::string a = RandomLetters(25, random);
    const int score = Align(a, RandomLetters(25, random), 1);
    total += score;
    connected += score >= 16;
  }
  EXPECT_NEAR(total / 4000, 23.1, 0.3);
  EXPECT_NEAR(connected / 4000, 0.94, 0.015);
}

// Terminals recur under several gap costs and instruction sets, and enough are new that the cache
// is emptied.
TEST(Alignment, TheCachedVectorVersionAgreesWithThePlainOne) {
  Random random(2);
  std::vector<std::string> pool(12);
  const std::vector<int64_t> targets = hwy::SupportedAndGeneratedTargets();
  for (int round = 0; round < 3500; ++round) {
    hwy::GetChosenTarget().Update(targets[round % targets.size()]);
    for (int n = 0; n < 5; ++n) {
      pool[random.Below(12)] = RandomLetters(random.Below(random.Chance(0.02) ? 150 : 20), random);
    }
    const std::vector<absl::string_view> rows(pool.begin(), pool.begin() + 3);
    const std::vector<absl::string_view> columns(pool.begin(), pool.end());
    const int gap_cost = std::array{0, 1, 1, 3, 20}[random.Below(5)];
    const std::vector<uint8_t> scores = AlignAll(rows, columns, gap_cost);
    for (size_t i = 0; i < scores.size(); ++i) {
      ASSERT_EQ(scores[i], std::min(Align(rows[i / 12], columns[i % 12], gap_cost), kMaxScore));
    }
  }
  hwy::GetChosenTarget().Update(hwy::SupportedTargets());
}

TEST(Grammar, ReadsFinishedDevicesAndNothingElse) {
  const std::vector<Device> devices =
      Grammar(2).Scan("XXTEMOAATEBBTENECCTETEDDTEYYTEIBICTEFFTEIAGGTE");
  ASSERT_EQ(devices.size(), 2);
  EXPECT_EQ(devices[0].type, kStandard);
  EXPECT_EQ(devices[0].text, "NECCTETEDDTE");
  EXPECT_THAT((std::array{devices[0].input, devices[0].excitatory, devices[0].inhibitory}),
              ElementsAre("CC", "", "DD"));
  EXPECT_EQ(devices[1].type, kFirstInput + 1);
  EXPECT_THAT((std::array{devices[1].input, devices[1].excitatory, devices[1].inhibitory}),
              ElementsAre("", "IC", "FF"));
}

TEST(Grammar, ARandomDeviceOfEveryTypeReadsBackWhole) {
  const Grammar grammar(kMaxInputs);
  Random random(3);
  for (int type = 0; type < grammar.types(); ++type) {
    const std::string text = grammar.RandomDevice(type, 25, random);
    EXPECT_EQ(text.size(), Grammar::DeviceLength(type, 25));
    const std::vector<Device> devices = grammar.Scan(text);
    ASSERT_EQ(devices.size(), 1);
    EXPECT_EQ(devices[0].type, type);
    EXPECT_EQ(devices[0].text, text);
  }
}

// What one operator alone makes of the alphabet, at a rate that seldom strikes twice.
struct Mutants {
  explicit Mutants(void (v1::AgeEncoding::*set)(double)) {
    v1::AgeEncoding keys;
    keys.set_substitution(0);
    keys.set_insertion(0);
    keys.set_deletion(0);
    keys.set_fragment_duplication(0);
    keys.set_fragment_move(0);
    keys.set_fragment_deletion(0);
    keys.set_fragment_length(4);
    (keys.*set)(0.0005);
    Random random(4);
    for (int i = 0; i < 100000; ++i) {
      std::string letters(kAlphabet);
      MutateLetters(keys, letters, random);
      if (letters != kAlphabet) all.push_back(letters);
    }
  }

  // The share that are the alphabet with `cut` letters in a row replaced by `put`, for which
  // `fits(cut, put)` holds. Both are as short as can be.
  template <typename Fits>
  double Share(Fits fits) const {
    double count = 0;
    for (absl::string_view put : all) {
      absl::string_view cut = kAlphabet;
      for (; !put.empty() && !cut.empty() && put.front() == cut.front(); cut.remove_prefix(1)) {
        put.remove_prefix(1);
      }
      for (; !put.empty() && !cut.empty() && put.back() == cut.back(); cut.remove_suffix(1)) {
        put.remove_suffix(1);
      }
      count += fits(std::string(cut), std::string(put));
    }
    return count / static_cast<double>(all.size());
  }

  std::vector<std::string> all;
};

constexpr double kStrikes = 100000 * 26 * 0.0005;

TEST(Mutation, ChangesSingleLetters) {
  const auto check = [](const Mutants& mutants, size_t cuts, size_t puts) {
    EXPECT_NEAR(mutants.all.size(), kStrikes, 120);
    EXPECT_GT(
        mutants.Share([&](auto cut, auto put) { return cut.size() == cuts && put.size() == puts; }),
        0.98);
  };
  check(Mutants(&v1::AgeEncoding::set_substitution), 1, 1);
  check(Mutants(&v1::AgeEncoding::set_insertion), 0, 1);
  check(Mutants(&v1::AgeEncoding::set_deletion), 1, 0);
}

TEST(Mutation, DeletesFragmentsOfEveryLength) {
  const Mutants mutants(&v1::AgeEncoding::set_fragment_deletion);
  EXPECT_NEAR(mutants.all.size(), kStrikes, 120);
  for (size_t length = 1; length <= 4; ++length) {
    EXPECT_NEAR(
        mutants.Share([&](auto cut, auto put) { return cut.size() == length && put.empty(); }),
        0.25, 0.06);
  }
}

TEST(Mutation, DuplicatesFragments) {
  const Mutants mutants(&v1::AgeEncoding::set_fragment_duplication);
  EXPECT_NEAR(mutants.all.size(), kStrikes, 120);
  EXPECT_GT(mutants.Share([](auto cut, auto put) {
    std::sort(put.begin(), put.end());  // A copy beside its like may be read from its middle.
    return cut.empty() && put.size() <= 4 && absl::StrContains(kAlphabet, put);
  }),
            0.98);
  EXPECT_NEAR(mutants.Share([](auto, auto put) { return put.size() == 4; }), 0.22, 0.05);
}

TEST(Mutation, MovesFragments) {
  const Mutants mutants(&v1::AgeEncoding::set_fragment_move);
  EXPECT_NEAR(mutants.all.size(), kStrikes * 0.96, 120);  // Some go back to where they were.
  EXPECT_GT(mutants.Share([](auto cut, auto put) {
    return cut.size() == put.size() && absl::StrContains(cut + cut, put);
  }),
            0.98);
}

TEST(Crossover, JoinsAHeadToATailWhereTheParentsAgree) {
  Random random(5);
  std::set<std::string> children;
  for (int i = 0; i < 100; ++i) children.insert(CrossOver("AAFLOWERBB", "CCCCFLOWERDD", 5, random));
  EXPECT_THAT(children, ElementsAre("AAFLOWERBB", "AAFLOWERDD"));
  EXPECT_EQ(CrossOver("BEE", "BEE", 5, random), "BEE");
  EXPECT_EQ(CrossOver("AAAAAAAA", "", 5, random), "AAAAAAAA");
}

TEST(Age, DecodesWeightsFromAlignments) {
  // The output hears AAAAAAAA. Four, six and eight As score 20, 30 and 40.
  const Network network = Must(BeeAge()->Decode(
      Spell("MOQQQQTEAAAATEAAAATE"     // Its two terminals cancel, and it still reaches the output.
            "NEAAAAAAAATEAAATEQQQQTE"  // Three As are too few.
            "IAAAAATETE"               // grey
            "IBAAAATEAAAAAATE"         // blue
            "ICAAAATETEICAAAATETE"     // Two copies of yellow add up,
            "IDAAAAAAAATETEIDAAAATETE")));  // but not beyond the limit.
  const double q20 = 0.3 * std::pow(100, 0.2), q30 = 0.3 * std::pow(100, 0.7);
  EXPECT_THAT(network.kinds, ElementsAre(NeuronKind::kStandard, NeuronKind::kModulatory));
  Network::Weights expected(2, 11);
  expected << q20, q20 - q30, 2 * q20, 30, 0, 0, 0, 0, 0, 0, 0.3,  //
      0, 0, 0, 0, 0, 0, 0, 0, 0, -q20, 0;
  EXPECT_TRUE(network.weights.isApprox(expected, 1e-6F)) << network.weights;
}

TEST(Age, MapsItsGenes) {
  const Genome genome = Spell("", {0, 0.25, 0.5, 1, 1.0 / 3, 0.25, 1});
  const Network network = Must(BeeAge()->Decode(genome));
  const Rule& rule = network.rule;
  EXPECT_THAT((std::array{rule.a, rule.b, rule.c, rule.d, rule.eta}),
              ElementsAre(-1, -0.125, 0, 1, 0.5));
  EXPECT_THAT(network.parameters, ElementsAre(15, 5));
  EXPECT_EQ(Must(BeeAge({"rule_map=linear"})->Decode(genome)).rule.b, -0.5);
  EXPECT_FLOAT_EQ(Must(BeeAge({"eta_scale=linear"})->Decode(genome)).rule.eta, 0.05 + 49.95 / 3);
}

TEST(Age, CountsOnlyTheFirstDevicesAndLetters) {
  std::string letters;
  for (int i = 0; i < 9; ++i) letters += "NETETETEMOTETETE";
  EXPECT_EQ(Must(BeeAge()->Decode(Spell(letters))).neurons(), 8);
  EXPECT_EQ(Must(BeeAge()->Decode(Spell(std::string(3984, 'A') + letters))).neurons(), 2);
}

TEST(Age, StartsWithTwoNeuronsOfEachKindForAnyTask) {
  for (const char* preset : {"bee", "t-maze-single"}) {
    const v1::Spec spec = Preset(preset, {"genome.encoding=age"});
    const auto encoding = Must(MakeEncoding(spec));
    Random random(6);
    const Genome genome = encoding->Create(random);
    const Network network = Must(encoding->Decode(genome));
    EXPECT_THAT(network.kinds, ElementsAre(NeuronKind::kStandard, NeuronKind::kStandard,
                                           NeuronKind::kModulatory, NeuronKind::kModulatory));
    EXPECT_EQ(network.inputs, InterfaceOf(spec).inputs.size());
    EXPECT_EQ(Opened(genome).letters().size(), 4 * 83 + network.inputs * 56);
    EXPECT_EQ(Opened(genome).genes_size(), 5 + InterfaceOf(spec).parameters.size());
  }
}

TEST(Age, StartsWithAGentleRule) {
  for (const auto& [share, greatest] : {std::pair("0.5", 0.125), {"1", 1.0}}) {
    const auto encoding = BeeAge({absl::StrCat("initial_rule=", share)});
    Random random(6);
    float term = 0, eta = 0;
    for (int i = 0; i < 300; ++i) {
      const Rule rule = Must(encoding->Decode(encoding->Create(random))).rule;
      term = std::max({term, std::abs(rule.a), std::abs(rule.d)});
      eta = std::max(eta, rule.eta);
    }
    EXPECT_NEAR(term, greatest, greatest / 20);
    EXPECT_GT(eta, 40);
  }
}

TEST(Age, GivesEachOutputAStandardNeuron) {
  Interface interface;
  interface.inputs.resize(20, "in");
  interface.outputs = {"left", "right", "up"};
  const auto encoding = Must(MakeAge(v1::Spec(), interface));
  Random random(6);
  const Network born = Must(encoding->Decode(encoding->Create(random)));
  EXPECT_EQ(born.outputs, 3);
  EXPECT_EQ(born.neurons(), 6);
  EXPECT_FALSE(born.modulatory(3));

  // One standard neuron for three outputs. The last input's token is JG.
  const Network network =
      Must(encoding->Decode(Spell("MOTEAAAATETENEAAAATETETEJGAAAATETE", std::vector(5, 0.5))));
  ASSERT_EQ(network.neurons(), 4);
  EXPECT_TRUE(network.modulatory(3));
  EXPECT_GT(network.weights(0, 19), 0);
  EXPECT_GT(network.weights(0, 23), 0);
  EXPECT_EQ((network.weights.array() != 0).count(), 2);
  EXPECT_FALSE(MakeAge(v1::Spec(), Interface()).ok());
}

TEST(Age, AnyStringIsAGenome) {
  const Interface interface = InterfaceOf(Preset("bee"));
  const auto encoding = BeeAge();
  const std::vector<std::string> pieces = {"NE", "MO", "TE", "TE", "TE",
                                           "TE", "IA", "IO", "T",  "N"};
  Random random(7);
  std::set<int> sizes;
  for (int i = 0; i < 600; ++i) {
    std::string letters;
    for (int n = random.Below(i % 50 ? 5 * (i % 50) : 3000); n > 0; --n) {
      letters +=
          random.Chance(0.6) ? pieces[random.Below(10)] : RandomLetters(random.Below(12), random);
    }
    const Genome genome = Spell(letters), mate = Spell(RandomLetters(i % 20, random));
    for (const Genome& one : {genome, encoding->Breed(genome, &mate, true, random),
                              encoding->Breed(mate, &genome, false, random)}) {
      const Network network = Must(encoding->Decode(one));
      ASSERT_TRUE(PlaceNetwork(NameNetwork(network, interface), interface).ok()) << letters;
      ASSERT_LE(network.weights.cwiseAbs().maxCoeff(), 30);
      ASSERT_THAT(encoding->Describe(one), HasSubstr("(genes)"));
      sizes.insert(network.neurons());
    }
  }
  EXPECT_THAT(sizes, ElementsAre(1, 2, 3, 4, 5, 6, 7, 8));
}

TEST(Age, RefusesBytesThatAreNoGenome) {
  const auto encoding = BeeAge();
  for (const Genome& genome :
       {Genome(), Genome("\xff\xff"), Spell("NEaTE"), Spell("NE@"), Spell("NE", {0.5}),
        Spell("NE", std::vector(7, 1.5)), Spell("NE", std::vector<double>(7, NAN))}) {
    EXPECT_EQ(encoding->Decode(genome).status().code(), absl::StatusCode::kInvalidArgument);
  }
}

// The fewest types of device, and the most neurons, that any genome of a lineage has.
std::pair<int, int> FollowLineage(const Encoding& encoding, bool may_grow) {
  Random random(8);
  Genome genome = encoding.Create(random);
  int fewest_types = 11, most_neurons = 0;
  for (int i = 0; i < 1500; ++i) {
    genome = encoding.Breed(genome, nullptr, may_grow, random);
    const std::string letters = Opened(genome).letters();
    EXPECT_LE(letters.size(), 4000);
    std::set<int> types;
    for (const Device& device : Grammar(9).Scan(letters)) types.insert(device.type);
    fewest_types = std::min<int>(fewest_types, types.size());
    most_neurons = std::max(most_neurons, Must(encoding.Decode(genome)).neurons());
  }
  return {fewest_types, most_neurons};
}

TEST(Age, ALineageKeepsEveryTypeOfDeviceAndGrowsOnlyIfItMay) {
  EXPECT_EQ(FollowLineage(*BeeAge(), true).first, 11);
  EXPECT_LT(FollowLineage(*BeeAge({"keep_devices=false"}), true).first, 11);
  EXPECT_GT(FollowLineage(*BeeAge({"device_insertion=1"}), true).second, 4);
  EXPECT_EQ(FollowLineage(*BeeAge({"device_insertion=1"}), false).second, 4);
}

TEST(Age, GenesMutateAndCrossOver) {
  const auto encoding = BeeAge();
  const Genome parent = Spell(""), mate = Spell("", std::vector(7, 1.0));
  Random random(9);
  double moved = 0, squares = 0, from_mate = 0;
  for (int i = 0; i < 4000; ++i) {
    const v1::AgeGenome child = Opened(encoding->Breed(parent, nullptr, true, random));
    const v1::AgeGenome mixed = Opened(encoding->Breed(parent, &mate, true, random));
    for (int gene = 0; gene < 7; ++gene) {
      moved += child.genes(gene) != 0.5;
      squares += std::pow(child.genes(gene) - 0.5, 2);
      from_mate += mixed.genes(gene) > 0.75;
      ASSERT_LE(mixed.genes(gene), 1);
    }
  }
  EXPECT_NEAR(moved / 28000, 0.05, 0.005);
  EXPECT_NEAR(std::sqrt(squares / moved), 0.1, 0.007);
  EXPECT_NEAR(from_mate / 28000, 0.5, 0.015);
}

TEST(Age, DecodesToTheSameBitsOnEveryThread) {
  const auto encoding = BeeAge();
  Random random(10);
  std::vector<Genome> genomes = {encoding->Create(random)};
  std::vector<Network> expected;
  for (int i = 0; i < 200; ++i) {
    expected.push_back(Must(encoding->Decode(genomes[i])));
    genomes.push_back(encoding->Breed(genomes[i], nullptr, true, random));
  }
  std::vector<std::jthread> threads;
  for (const int stride : {1, 3, 7, 199}) {
    threads.emplace_back([&, stride] {
      for (int i = 0; i < 200; ++i) {
        const int at = i * stride % 200;
        EXPECT_EQ(Must(encoding->Decode(genomes[at])).weights, expected[at].weights);
      }
    });
  }
}

TEST(Age, DescribesAGenomeWithItsDevicesMarked) {
  EXPECT_EQ(BeeAge()->Describe(Spell("XYMOAATEBBTECCTEIBDDTEFFTENEGGTETEHHTENEQ")),
            "(silent)     xy\n"
            "n1           [MO] <AA [TE] +BB [TE] -CC [TE]\n"
            "blue         [IB] +DD [TE] -FF [TE]\n"
            "out          [NE] <GG [TE] + [TE] -HH [TE]\n"
            "(silent)     neq\n"
            "(genes)      a=0 b=0 c=0 d=0 eta=1.581 turn_slope=25 turn_offset=2.5\n");
}

TEST(Age, RefusesKeysThatDisagree) {
  for (const std::string key :
       {"max_score=16", "max_weight=0.1", "max_eta=0.01", "max_devices=1", "max_length=835"}) {
    const auto made = MakeEncoding(Preset("bee", {"genome.age." + key}));
    EXPECT_THAT(std::string(made.status().message()),
                StartsWith("genome.age." + key.substr(0, key.find('=')) + ": "));
  }
}

}  // namespace
}  // namespace neuromod::age
