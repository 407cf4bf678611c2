#include "common/encodings/matrix.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>
#include <utility>

#include "absl/strings/str_format.h"
#include "common/numeric/exact.h"

namespace neuromod {
namespace {

static_assert(std::endian::native == std::endian::little, "Genes are stored as they lie in memory");

constexpr int kRuleGenes = 5;
// Half the distance between floats just below 1. A smaller step is lost in rounding there.
constexpr double kLeastStep = 0x1p-25;

int NeuronsIn(const Genome& genome) { return static_cast<uint8_t>(genome[0]); }

// Where a genome's genes start.
const char* GenesOf(const Genome& genome) { return genome.data() + 1 + NeuronsIn(genome); }
char* GenesOf(Genome& genome) { return genome.data() + 1 + NeuronsIn(genome); }

float GeneAt(const char* genes, int place) {
  float gene = 0;
  std::memcpy(&gene, genes + sizeof gene * place, sizeof gene);
  return gene;
}

void SetGene(char* genes, int place, float gene) {
  std::memcpy(genes + sizeof gene * place, &gene, sizeof gene);
}

float RandomGene(Random& random) { return static_cast<float>(random.Uniform(-1, 1)); }

// A random gene with chance `density`, and else 0. A density of 1 takes no draw of its own.
float SparseGene(double density, Random& random) {
  return density == 1 || random.Chance(density) ? RandomGene(random) : 0;
}

float Cube(float gene) { return gene * gene * gene; }

// The gene in [-1, 1] whose value is nearest to `target`, for a `value` that never falls.
template <typename Value>
float NearestGene(double target, const Value& value) {
  if (value(0.0F) == target) return 0;
  float low = -1, high = 1;
  for (float middle = 0; middle != low && middle != high; middle = (low + high) / 2) {
    (value(middle) < target ? low : high) = middle;
  }
  return target - value(low) < value(high) - target ? low : high;
}

absl::StatusOr<std::unique_ptr<Encoding>> MakeMatrixEncoding(const v1::Spec& spec,
                                                             const Interface& interface) {
  if (!interface.wired()) {
    return BadInput("genome.encoding: this task's brain has no wiring to evolve; use vector");
  }
  const v1::MatrixEncoding& keys = spec.genome().matrix();
  const int initial = static_cast<int>(interface.outputs.size()) + keys.initial_standard() +
                      keys.initial_modulatory();
  if (initial > keys.max_neurons()) {
    return BadInput("genome.matrix.max_neurons: ", keys.max_neurons(), " is less than the ",
                    initial, " neurons of generation 0, outputs included");
  }
  return std::make_unique<MatrixEncoding>(keys, interface);
}

const bool kMatrixRegistered = RegisterEncoding(v1::GenomeSpec::MATRIX, MakeMatrixEncoding);

}  // namespace

MatrixEncoding::MatrixEncoding(v1::MatrixEncoding keys, Interface interface)
    : keys_(std::move(keys)),
      interface_(std::move(interface)),
      inputs_(static_cast<int>(interface_.inputs.size())),
      outputs_(static_cast<int>(interface_.outputs.size())),
      leading_(kRuleGenes + static_cast<int>(interface_.parameters.size())) {
  if (keys_.step() < 2 * kLeastStep) return;
  // step exp(-precision u) is at least kLeastStep while u <= ln(step / kLeastStep) / precision.
  const double reach = exact::Log(keys_.step() / kLeastStep);
  felt_share_ = reach < keys_.precision() ? reach / keys_.precision() : 1;
  if (felt_share_ < 1) gap_scale_ = 1 / exact::Log(1 - felt_share_);
}

Genome MatrixEncoding::Blank(int neurons) const {
  Genome genome(1 + neurons + sizeof(float) * GeneCount(neurons), '\0');
  genome[0] = static_cast<char>(neurons);
  return genome;
}

Genome MatrixEncoding::FirstBlank() const {
  const int standard = outputs_ + keys_.initial_standard();
  const int neurons = standard + keys_.initial_modulatory();
  Genome genome = Blank(neurons);
  for (int i = standard; i < neurons; ++i) genome[1 + i] = 1;
  return genome;
}

float MatrixEncoding::Term(float gene) const {
  return std::abs(Cube(gene)) < static_cast<float>(keys_.min_term()) ? 0 : Cube(gene);
}

float MatrixEncoding::Eta(float gene) const {
  const bool cubic = keys_.eta_map() == v1::MatrixEncoding::CUBIC;
  return static_cast<float>(keys_.max_eta()) * (cubic ? Cube(gene) : gene);
}

Genome MatrixEncoding::Create(Random& random) const {
  Genome genome = FirstBlank();
  for (int i = 0; i < GeneCount(NeuronsIn(genome)); ++i) {
    SetGene(GenesOf(genome), i, SparseGene(i < leading_ ? 1 : keys_.initial_density(), random));
  }
  return genome;
}

absl::StatusOr<const GeneSpace*> MatrixEncoding::Space() const {
  if (keys_.insertion() == 0 && keys_.duplication() == 0 && keys_.deletion() == 0) return this;
  return BadInput("genome.matrix: its genomes grow and shrink, unless insertion, duplication and ",
                  "deletion are all 0");
}

int MatrixEncoding::dimensions() const { return GeneCount(NeuronsIn(FirstBlank())); }

Genome MatrixEncoding::GenomeAt(absl::Span<const double> genes,
                                const v1::Scaling& /*scaling*/) const {
  Genome genome = FirstBlank();
  for (int i = 0; i < std::ssize(genes); ++i) {
    SetGene(GenesOf(genome), i, static_cast<float>(2 * Reflect((genes[i] + 1) / 2) - 1));
  }
  return genome;
}

absl::StatusOr<GeneSpace::Point> MatrixEncoding::PointOf(const Genome& genome) const {
  const Genome blank = FirstBlank();
  if (!genome.starts_with(blank.substr(0, 1 + NeuronsIn(blank)))) {
    return BadInput("genome.matrix: the seed must have initial_standard and then ",
                    "initial_modulatory neurons, besides its outputs");
  }
  Point point = {std::vector<double>(dimensions())};
  for (int i = 0; i < std::ssize(point.genes); ++i) point.genes[i] = GeneAt(GenesOf(genome), i);
  return point;
}

Genome MatrixEncoding::Breed(const Genome& parent, const Genome* mate, bool may_grow,
                             Random& random) const {
  Genome child = parent;
  const auto has_room = [&] { return may_grow && NeuronsIn(child) < keys_.max_neurons(); };
  if (mate != nullptr) Cross(child, *mate, random);
  if (random.Chance(keys_.insertion()) && has_room()) child = Insert(child, random);
  if (random.Chance(keys_.duplication()) && has_room()) child = Duplicate(child, random);
  if (random.Chance(keys_.deletion()) && NeuronsIn(child) > outputs_) child = Delete(child, random);
  Perturb(child, random);
  return child;
}

// Reads the block that both matrices have row by row, and takes the mate's genes from a random
// point on.
void MatrixEncoding::Cross(Genome& child, const Genome& mate, Random& random) const {
  const int rows = std::min(NeuronsIn(child), NeuronsIn(mate));
  const int columns = inputs_ + rows;
  const int point = random.Below(rows * columns);
  for (int row = point / columns, column = point % columns; row < rows; ++row, column = 0) {
    std::memcpy(GenesOf(child) + sizeof(float) * Cell(NeuronsIn(child), row, column),
                GenesOf(mate) + sizeof(float) * Cell(NeuronsIn(mate), row, column),
                sizeof(float) * (columns - column));
  }
  if (!keys_.cross_rule()) return;
  for (int i = random.Below(kRuleGenes); i < kRuleGenes; ++i) {
    SetGene(GenesOf(child), i, GeneAt(GenesOf(mate), i));
  }
}

template <typename Origin>
Genome MatrixEncoding::Rearrange(const Genome& old, int neurons, Origin origin) const {
  Genome genome = Blank(neurons);
  const char* from = GenesOf(old);
  char* to = GenesOf(genome);
  std::memcpy(to, from, sizeof(float) * leading_);
  for (int i = 0; i < neurons; ++i) {
    if (origin(i) < 0) continue;
    genome[1 + i] = old[1 + origin(i)];
    const int old_row = Cell(NeuronsIn(old), origin(i), 0);
    const int row = Cell(neurons, i, 0);
    for (int j = 0; j < inputs_; ++j) SetGene(to, row + j, GeneAt(from, old_row + j));
    for (int j = 0; j < neurons; ++j) {
      if (origin(j) < 0) continue;
      SetGene(to, row + inputs_ + j, GeneAt(from, old_row + inputs_ + origin(j)));
    }
  }
  return genome;
}

Genome MatrixEncoding::Insert(const Genome& old, Random& random) const {
  const int added = NeuronsIn(old);
  const int neurons = added + 1;
  Genome genome = Rearrange(old, neurons, [&](int i) { return i == added ? -1 : i; });
  genome[1 + added] = random.Chance(keys_.modulatory_share()) ? 1 : 0;
  char* genes = GenesOf(genome);
  const double density = keys_.inserted_density();
  for (int row = 0; row < added; ++row) {
    SetGene(genes, Cell(neurons, row, inputs_ + added), SparseGene(density, random));
  }
  for (int column = 0; column < inputs_ + neurons; ++column) {
    SetGene(genes, Cell(neurons, added, column), SparseGene(density, random));
  }
  return genome;
}

Genome MatrixEncoding::Duplicate(const Genome& old, Random& random) const {
  const int added = NeuronsIn(old);
  const int original = random.Below(added);
  return Rearrange(old, added + 1, [&](int i) { return i == added ? original : i; });
}

Genome MatrixEncoding::Delete(const Genome& old, Random& random) const {
  const int lost = random.Between(outputs_, NeuronsIn(old) - 1);
  return Rearrange(old, NeuronsIn(old) - 1, [&](int i) { return i < lost ? i : i + 1; });
}

// gene += +-step exp(-precision u). Most such steps are below kLeastStep, so this draws only the
// others: the gaps between them are geometric, and their u is uniform in 0 to felt_share_.
void MatrixEncoding::Perturb(Genome& child, Random& random) const {
  if (felt_share_ == 0) return;
  const auto gap = [&] { return static_cast<int>(exact::Log(1 - random.Uniform()) * gap_scale_); };
  const int count = GeneCount(NeuronsIn(child));
  char* genes = GenesOf(child);
  for (int place = gap(); place < count; place += 1 + gap()) {
    const double u = random.Uniform(-felt_share_, felt_share_);  // Its sign is the step's.
    const double step = keys_.step() * exact::Exp(-keys_.precision() * std::abs(u));
    const double gene = GeneAt(genes, place) + std::copysign(step, u);
    SetGene(genes, place, static_cast<float>(std::clamp(gene, -1.0, 1.0)));
  }
}

absl::StatusOr<Network> MatrixEncoding::Decode(const Genome& genome) const {
  const int neurons = genome.empty() ? 0 : NeuronsIn(genome);
  if (neurons < outputs_ || neurons > kMaxNeurons ||
      genome.size() != 1 + neurons + sizeof(float) * GeneCount(neurons)) {
    return BadInput("not a matrix genome for this task: ", genome.size(), " bytes for ", neurons,
                    " neurons");
  }
  Network network;
  network.inputs = inputs_;
  network.outputs = outputs_;
  network.kinds.resize(neurons);
  for (int i = 0; i < neurons; ++i) {
    if (static_cast<uint8_t>(genome[1 + i]) > (i < outputs_ ? 0 : 1)) {
      return BadInput("not a matrix genome: neuron ", i, " is of the wrong kind");
    }
    network.kinds[i] = genome[1 + i] == 0 ? NeuronKind::kStandard : NeuronKind::kModulatory;
  }
  const char* genes = GenesOf(genome);
  for (int i = 0; i < GeneCount(neurons); ++i) {
    if (!(std::abs(GeneAt(genes, i)) <= 1)) {
      return BadInput("not a matrix genome: gene ", i, " is not in -1 to 1");
    }
  }

  network.rule = {.a = Term(GeneAt(genes, 0)),
                  .b = Term(GeneAt(genes, 1)),
                  .c = Term(GeneAt(genes, 2)),
                  .d = Term(GeneAt(genes, 3)),
                  .eta = Eta(GeneAt(genes, 4))};
  network.parameters.reserve(interface_.parameters.size());
  for (int i = kRuleGenes; i < leading_; ++i) {
    const double gene = (GeneAt(genes, i) + 1.0) / 2;
    network.parameters.push_back(interface_.parameters[i - kRuleGenes].FromGene(gene));
  }
  const auto max_weight = static_cast<float>(keys_.max_weight());
  const auto min_weight = static_cast<float>(keys_.min_weight());
  network.weights.resize(neurons, inputs_ + neurons);
  for (int i = 0; i < network.weights.size(); ++i) {
    const float weight = max_weight * Cube(GeneAt(genes, leading_ + i));
    // A mask, since a branch here would be unpredictable.
    const uint32_t keep = -static_cast<uint32_t>(std::abs(weight) >= min_weight);
    network.weights.data()[i] = std::bit_cast<float>(std::bit_cast<uint32_t>(weight) & keep);
  }
  return network;
}

absl::StatusOr<Genome> MatrixEncoding::Encode(const Network& network) const {
  if (network.neurons() > keys_.max_neurons()) {
    return BadInput("genome.matrix.max_neurons: ", keys_.max_neurons(), " is less than the ",
                    network.neurons(), " neurons of the network");
  }
  Genome genome = Blank(network.neurons());
  for (int i = 0; i < network.neurons(); ++i) genome[1 + i] = network.modulatory(i) ? 1 : 0;
  char* genes = GenesOf(genome);
  int place = 0;

  const Rule& rule = network.rule;
  for (const float term : {rule.a, rule.b, rule.c, rule.d}) {
    if (std::abs(term) > 1) {
      return BadInput("rule: the matrix holds terms from -1 to 1, not ", term,
                      "; divide a, b, c and d by a number, and multiply eta by it");
    }
    if (term != 0 && std::abs(term) < static_cast<float>(keys_.min_term())) {
      return BadInput("genome.matrix.min_term: ", keys_.min_term(), " would cut a term of ", term);
    }
    SetGene(genes, place++, NearestGene(term, [&](float gene) { return Term(gene); }));
  }
  const auto max_eta = static_cast<float>(keys_.max_eta());
  if (std::abs(rule.eta) > max_eta) {
    return BadInput("genome.matrix.max_eta: ", max_eta, " cannot hold an eta of ", rule.eta);
  }
  SetGene(genes, place++, NearestGene(rule.eta, [&](float gene) { return Eta(gene); }));

  for (size_t i = 0; i < interface_.parameters.size(); ++i) {
    const Parameter& parameter = interface_.parameters[i];
    RETURN_IF_ERROR(parameter.CheckReach(network.parameters[i]));
    SetGene(genes, place++, NearestGene(network.parameters[i], [&](float gene) {
              return parameter.FromGene((gene + 1.0) / 2);
            }));
  }

  const auto max_weight = static_cast<float>(keys_.max_weight());
  const auto min_weight = static_cast<float>(keys_.min_weight());
  for (const float weight : network.weights.reshaped<Eigen::RowMajor>()) {
    if (std::abs(weight) > max_weight) {
      return BadInput("genome.matrix.max_weight: ", max_weight, " cannot hold a weight of ",
                      weight);
    }
    if (weight != 0 && std::abs(weight) < min_weight) {
      return BadInput("genome.matrix.min_weight: ", min_weight, " would cut a weight of ", weight);
    }
    SetGene(genes, place++, NearestGene(weight, [&](float gene) {
              const float value = max_weight * Cube(gene);
              return std::abs(value) >= min_weight ? value : 0;
            }));
  }
  return genome;
}

std::string MatrixEncoding::Describe(const Genome& genome) const {
  const int neurons = NeuronsIn(genome);
  const char* genes = GenesOf(genome);
  std::vector<std::string> leading = {"a", "b", "c", "d", "eta"};
  for (const Parameter& parameter : interface_.parameters) leading.push_back(parameter.name);
  std::vector<std::string> sources = interface_.inputs;
  for (int i = 0; i < neurons; ++i) {
    sources.push_back(i < outputs_ ? interface_.outputs[i] : absl::StrCat("n", i - outputs_ + 1));
  }

  std::string text;
  for (int i = 0; i < leading_; ++i) {
    absl::StrAppendFormat(&text, "%-21s %9.4f\n", leading[i], GeneAt(genes, i));
  }
  absl::StrAppendFormat(&text, "\n%-21s", "to \\ from");
  for (const std::string& source : sources) absl::StrAppendFormat(&text, " %9s", source);
  for (int row = 0; row < neurons; ++row) {
    absl::StrAppendFormat(&text, "\n%-10s %-10s", sources[inputs_ + row],
                          genome[1 + row] == 0 ? "standard" : "modulatory");
    for (int column = 0; column < inputs_ + neurons; ++column) {
      absl::StrAppendFormat(&text, " %9.4f", GeneAt(genes, Cell(neurons, row, column)));
    }
  }
  return text + "\n";
}

}  // namespace neuromod
