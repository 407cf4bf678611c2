#include "common/encodings/matrix.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <cstring>
#include <set>

#include "common/spec/load.h"

namespace neuromod {
namespace {

using ::testing::HasSubstr;

// Three inputs, two outputs and two parameters.
constexpr int kInputs = 3, kOutputs = 2, kLeading = 5 + 2;

MatrixEncoding EncodingWith(const v1::MatrixEncoding& keys) {
  Parameter gain, pinned;
  gain.name = "gain";
  gain.min = 2;
  gain.max = 6;
  pinned.value = 7;
  pinned.pinned = true;
  Interface interface;
  interface.inputs = {"x", "y", "z"};
  interface.outputs = {"left", "right"};
  interface.parameters = {gain, pinned};
  return {keys, interface};
}

// Four neurons, of which the last is modulatory, and no variation.
v1::MatrixEncoding Still() {
  v1::MatrixEncoding keys;
  keys.set_initial_standard(1);
  keys.set_insertion(0);
  keys.set_duplication(0);
  keys.set_deletion(0);
  keys.set_step(0);
  keys.set_min_weight(0);
  return keys;
}

std::vector<float> GenesOf(const Genome& genome) {
  std::vector<float> genes((genome.size() - 1 - genome[0]) / 4);
  std::memcpy(genes.data(), &genome[1 + genome[0]], 4 * genes.size());
  return genes;
}

// The weights between the inputs and some of the neurons.
Network::Weights Among(const Network& network, const std::vector<int>& neurons) {
  std::vector<int> columns = {0, 1, 2};
  for (const int neuron : neurons) columns.push_back(kInputs + neuron);
  return network.weights(neurons, columns);
}

TEST(Matrix, StoredBytesDecodeByThePapersFormulas) {
  const std::vector<float> genes = {0.5, -1,  0.25, 0,    -0.5, 0.5, 1,  //
                                    1,   0.2, 0.22, -0.5, 0,             //
                                    0,   0,   0,    0,    -1};
  Genome genome("\2\0\0", 3);
  genome.append(reinterpret_cast<const char*>(genes.data()), 4 * genes.size());
  const Network network = EncodingWith({}).Decode(genome).value();
  const Rule& rule = network.rule;
  EXPECT_EQ((std::vector{rule.a, rule.b, rule.c, rule.d, rule.eta}),
            (std::vector<float>{0.125, -1, 0.015625, 0, -50}));
  EXPECT_EQ(network.parameters, (std::vector<double>{5, 7}));
  EXPECT_THAT(std::vector(network.weights.data(), network.weights.data() + 10),
              ::testing::Pointwise(::testing::FloatEq(),
                                   std::vector<float>{10, 0, 0.10648, -1.25, 0, 0, 0, 0, 0, -10}));
  EXPECT_THAT(EncodingWith({}).Describe(genome),
              ::testing::ContainsRegex("gain +0.5000.*left +standard +1.0000 +0.2000"));

  v1::MatrixEncoding keys;
  keys.set_min_term(0.1);
  keys.set_eta_map(v1::MatrixEncoding::CUBIC);
  const MatrixEncoding other = EncodingWith(keys);
  const Network cut = other.Decode(genome).value();
  EXPECT_EQ((std::vector{cut.rule.a, cut.rule.b, cut.rule.c, cut.rule.d, cut.rule.eta}),
            (std::vector<float>{0.125, -1, 0, 0, -12.5}));
  const Rule again = other.Decode(other.Encode(cut).value()).value().rule;
  EXPECT_EQ((std::vector{again.a, again.c, again.eta}), (std::vector<float>{0.125, 0, -12.5}));
  EXPECT_THAT(other.Encode(network).status().message(), HasSubstr("min_term: 0.1 would cut"));
}

TEST(Matrix, GenerationZeroIsTheOutputsAndOneModulatoryNeuron) {
  const MatrixEncoding encoding = EncodingWith({});
  Random random(1);
  double sum = 0, squares = 0, count = 0;
  for (int i = 0; i < 1000; ++i) {
    const Genome genome = encoding.Create(random);
    ASSERT_EQ(encoding.Decode(genome)->kinds,
              (std::vector{NeuronKind::kStandard, NeuronKind::kStandard, NeuronKind::kModulatory}));
    for (const float gene : GenesOf(genome)) sum += gene, squares += gene * gene, ++count;
  }
  EXPECT_NEAR(sum / count, 0, 0.015);
  EXPECT_NEAR(squares / count, 1.0 / 3, 0.01);
}

TEST(Matrix, CrossoverTakesTheTailOfTheSharedBlockFromTheMate) {
  v1::MatrixEncoding keys = Still();
  const MatrixEncoding encoding = EncodingWith(keys);
  keys.set_initial_standard(3);
  Random random(1);
  const Genome small = encoding.Create(random), large = EncodingWith(keys).Create(random);
  for (const auto& [parent, mate] : {std::pair(small, large), std::pair(large, small)}) {
    const Network mother = *encoding.Decode(parent), father = *encoding.Decode(mate);
    std::set<int> points;
    for (int i = 0; i < 500; ++i) {
      const Network child = *encoding.Decode(encoding.Breed(parent, &mate, true, random));
      const int point = 4 * 7 - (child.weights.array() != mother.weights.array()).count();
      Network::Weights expected = mother.weights;
      for (int k = point; k < 4 * 7; ++k) expected(k / 7, k % 7) = father.weights(k / 7, k % 7);
      ASSERT_TRUE(child.weights == expected);
      ASSERT_EQ(child.kinds, mother.kinds);
      ASSERT_EQ(child.rule.eta, mother.rule.eta);
      points.insert(point);
    }
    EXPECT_EQ(points.size(), 4 * 7);
  }
}

TEST(Matrix, CrossoverOfTheRuleTakesItsTailFromTheMate) {
  v1::MatrixEncoding keys = Still();
  keys.set_cross_rule(true);
  const MatrixEncoding encoding = EncodingWith(keys);
  Random random(1);
  const Genome parent = encoding.Create(random), mate = encoding.Create(random);
  std::set<std::string> patterns;
  for (int i = 0; i < 100; ++i) {
    const std::vector<float> child = GenesOf(encoding.Breed(parent, &mate, true, random));
    std::string pattern;
    for (int k = 0; k < kLeading; ++k) pattern += child[k] == GenesOf(mate)[k] ? 'm' : 'p';
    patterns.insert(pattern);
  }
  EXPECT_THAT(patterns,
              ::testing::ElementsAre("mmmmmpp", "pmmmmpp", "ppmmmpp", "pppmmpp", "ppppmpp"));
}

TEST(Matrix, DensitiesLeaveWeightsOutAndNeverTheRule) {
  v1::MatrixEncoding keys = Still();
  keys.set_initial_density(0.25);
  keys.set_insertion(1);
  keys.set_inserted_density(0);
  const MatrixEncoding encoding = EncodingWith(keys);
  Random random(1);
  double connections = 0;
  for (int i = 0; i < 500; ++i) {
    const Genome parent = encoding.Create(random);
    const std::vector<float> genes = GenesOf(parent);
    ASSERT_EQ(std::count(genes.begin(), genes.begin() + kLeading, 0), 0);
    const auto first = (encoding.Decode(parent)->weights.array() != 0).count();
    const Network child = *encoding.Decode(encoding.Breed(parent, nullptr, true, random));
    ASSERT_EQ(child.neurons(), 5);
    ASSERT_EQ((child.weights.array() != 0).count(), first);
    connections += static_cast<double>(first);
  }
  EXPECT_NEAR(connections / (500 * 4 * 7), 0.25, 0.015);
}

TEST(Matrix, InsertionAddsARandomNeuronOfEitherKind) {
  v1::MatrixEncoding keys = Still();
  keys.set_insertion(1);
  const MatrixEncoding encoding = EncodingWith(keys);
  Random random(1);
  const Genome parent = encoding.Create(random);
  int modulatory = 0;
  for (int i = 0; i < 1000; ++i) {
    const Network child = *encoding.Decode(encoding.Breed(parent, nullptr, true, random));
    ASSERT_EQ(child.neurons(), 5);
    ASSERT_TRUE(Among(child, {0, 1, 2, 3}) == encoding.Decode(parent)->weights);
    ASSERT_TRUE((child.weights.array() != 0).all());
    ASSERT_EQ(child.parameters, encoding.Decode(parent)->parameters);
    modulatory += child.modulatory(4);
  }
  EXPECT_NEAR(modulatory, 500, 60);
  EXPECT_EQ(encoding.Breed(parent, nullptr, false, random), parent);
}

TEST(Matrix, DuplicationCopiesARowAndAColumn) {
  v1::MatrixEncoding keys = Still();
  keys.set_duplication(1);
  const MatrixEncoding encoding = EncodingWith(keys);
  Random random(1);
  const Genome genome = encoding.Create(random);
  const Network parent = *encoding.Decode(genome);
  std::set<int> originals;
  for (int i = 0; i < 100; ++i) {
    const Network child = *encoding.Decode(encoding.Breed(genome, nullptr, true, random));
    int original = 0;
    while (original < 3 && parent.weights(original, 0) != child.weights(4, 0)) ++original;
    ASSERT_TRUE(child.weights == Among(parent, {0, 1, 2, 3, original}));
    ASSERT_EQ(child.kinds[4], parent.kinds[original]);
    originals.insert(original);
  }
  EXPECT_EQ(originals.size(), 4);
  EXPECT_EQ(encoding.Breed(genome, nullptr, false, random), genome);
}

TEST(Matrix, DeletionSparesTheOutputs) {
  v1::MatrixEncoding keys = Still();
  keys.set_deletion(1);
  const MatrixEncoding encoding = EncodingWith(keys);
  Random random(1);
  const Genome genome = encoding.Create(random);
  const Network parent = *encoding.Decode(genome);
  std::set<int> survivors;
  for (int i = 0; i < 50; ++i) {
    Genome child = encoding.Breed(genome, nullptr, false, random);
    const int survivor = encoding.Decode(child)->modulatory(2) ? 3 : 2;
    ASSERT_TRUE(encoding.Decode(child)->weights == Among(parent, {0, 1, survivor}));
    survivors.insert(survivor);
    for (int more = 0; more < 2; ++more) child = encoding.Breed(child, nullptr, false, random);
    ASSERT_TRUE(encoding.Decode(child)->weights == Among(parent, {0, 1}));
  }
  EXPECT_EQ(survivors.size(), 2);
}

// A step is above t in size with chance ln(step / t) / precision.
TEST(Matrix, SkippingSmallStepsLeavesTheOthersAsTheFormulaHasThem) {
  for (const double precision : {180.0, 15.0}) {
    v1::MatrixEncoding keys = Still();
    keys.set_step(2);
    keys.set_precision(precision);
    const MatrixEncoding encoding = EncodingWith(keys);
    Random random(1);
    Genome zeros = encoding.Create(random);
    std::fill(zeros.begin() + 5, zeros.end(), '\0');
    constexpr int kChildren = 20000, kGenes = kLeading + 4 * 7;
    std::vector<float> all;
    for (int i = 0; i < kChildren; ++i) {
      for (const float gene : GenesOf(encoding.Breed(zeros, nullptr, true, random))) {
        all.push_back(gene);
      }
    }
    const auto expect = [&](double size, double sign, int first, int stride) {
      int count = 0;
      for (size_t i = first; i < all.size(); i += stride) count += sign * all[i] > size;
      const double mean = std::log(2 / size) / precision / 2 * kChildren * kGenes / stride;
      EXPECT_NEAR(count, mean, 4 * std::sqrt(mean)) << size << " at " << first;
    };
    for (const double size : {0.9, 0.1, 1e-3, 1e-6}) {
      expect(size, 1, 0, 1);
      expect(size, -1, 0, 1);
    }
    for (int place = 0; place < kGenes; ++place) expect(1e-6, 1, place, kGenes);
  }
}

TEST(Matrix, EveryDescendantDecodesAndStaysWithinTheLimit) {
  Random random(1);
  for (int round = 0; round < 50; ++round) {
    v1::MatrixEncoding keys;
    keys.set_max_neurons(round == 0 ? kMaxNeurons : random.Between(3, 12));
    keys.set_insertion(round == 0 ? 1 : random.Uniform());
    keys.set_duplication(random.Uniform());
    keys.set_deletion(round == 0 ? 0 : random.Uniform());
    keys.set_step(round % 5 == 1 ? 1e-7 : random.Uniform(0, 2));
    keys.set_precision(round % 3 == 0 ? 0 : round % 3 == 1 ? 1e5 : 180);
    const MatrixEncoding encoding = EncodingWith(keys);
    std::vector<Genome> genomes = {encoding.Create(random), encoding.Create(random)};
    for (int i = 0; i < 300; ++i) {
      Genome& genome = genomes[i % 2];
      genome = encoding.Breed(genome, i % 3 == 0 ? &genomes[1 - i % 2] : nullptr, true, random);
      const absl::StatusOr<Network> network = encoding.Decode(genome);
      ASSERT_TRUE(network.ok()) << network.status();
      ASSERT_GE(network->neurons(), kOutputs);
      ASSERT_LE(network->neurons(), keys.max_neurons());
    }
  }
}

TEST(Matrix, DamagedBytesAreRefusedOrDecodeToASoundNetwork) {
  const MatrixEncoding encoding = EncodingWith(Still());
  Random random(1);
  const Genome genome = encoding.Create(random);
  for (size_t size = 0; size < genome.size(); ++size) {
    EXPECT_FALSE(encoding.Decode(genome.substr(0, size)).ok());
  }
  EXPECT_FALSE(encoding.Decode(genome + '\0').ok());
  int refused = 0;
  for (int i = 0; i < 20000; ++i) {
    Genome damaged = genome;
    for (int k = 0; k < 3; ++k) damaged[random.Below(genome.size())] = random.Bits();
    if (i % 10 == 0) std::fill_n(damaged.end() - 4, 4, '\xff');  // NaN.
    const absl::StatusOr<Network> network = encoding.Decode(damaged);
    refused += !network.ok();
    if (!network.ok()) continue;
    ASSERT_TRUE((network->weights.array().abs() <= 10).all());
    ASSERT_LE(std::abs(network->rule.eta), 100);
    ASSERT_FALSE(network->modulatory(0) || network->modulatory(1));
    ASSERT_TRUE(encoding.Decode(encoding.Breed(damaged, &genome, true, random)).ok());
  }
  EXPECT_GT(refused, 2000);
  EXPECT_LT(refused, 20000);
}

TEST(Matrix, AFirstGenerationAboveTheLimitIsRefused) {
  const auto spec = ParseSpec("[task.t_maze]", {"genome.matrix.initial_standard=15"});
  EXPECT_THAT(std::string(MakeEncoding(spec.value()).status().message()),
              HasSubstr("genome.matrix.max_neurons: 16 is less than the 17"));
}

}  // namespace
}  // namespace neuromod
