// The layered brain's genome. Its genes are, in order:
//
//   a row for each hidden neuron, and then for each output     a gene for each source
//   unless the condition is fixed:
//     the parameters that are not pinned
//     a learning rate for each class of sources
//     with rates = "connection", a row for each output         added to the class's rate
//   if it is modulatory, a row for the modulatory neuron
//   for a choice of several parts, a row for each value of each     added to the outputs that have
//   it with a gain and continuous outputs, the gain                    of their hidden sources'
//   weights
//
// A weight is its gene times a factor for its class. A stored spec must keep its bits, so the
// factors never change. They were chosen on the tasks of tests/tasks/, with seeds from 1000 up:
// hidden neurons start as sharp features of the observation, and a few shared genes can find a
// working rule before the many others matter.

#include "common/encodings/encoding.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "absl/strings/str_format.h"
#include "common/encodings/point_space.h"
#include "common/models/brains/layered/temperaments.h"
#include "common/network/named.h"
#include "common/network/scaling.h"
#include "common/numeric/exact.h"

namespace neuromod::layered {
namespace {

constexpr int kMaxGenes = 100'000;  // So that a network's file and its analysis fit in a message.
constexpr double kGeneLimit = 1000;
constexpr double kParameterStep = 0.2;  // The share of its range that a gene of 1 moves it by.

constexpr ByClass kIntoHidden = {5.5, 0.2, 5.5, 0.2, 0.13};
constexpr ByClass kIntoOutput = {0.4, 0.014, 0.4, 0.014, 1.8};
constexpr ByClass kRate = {1, 0.06, 2, 0.06, 0.06};
constexpr double kOwnRate = 0.05, kContinuousRate = 0.2, kIntoModulator = 0.03;
// Where choices are learned, the hidden neurons' weights and rates start smaller, since a strong
// inborn preference would hide what a lifetime teaches.
constexpr double kHiddenInChoices = 1.0 / 3;
// The outputs of a choice of several parts get their weights mostly from the parts' rows. So what
// evolution finds for one part holds beside any other, while a lifetime learns each combination.
constexpr double kOwnInCombination = 0.25;
// Sharp hidden features drive a continuous output to its ends, which suits some tasks and ruins
// others. The gain, e to the power of one gene within these bounds, lets that gene decide.
constexpr double kLeastGainGene = -10, kMostGainGene = 2.5;
constexpr double kMostSetback = 1.1;
// Past these sizes a class's weights shrink, so that their sum does not grow.
constexpr double kUsualObservations = 4, kUsualHidden = 12;

// Rewards that only skill reaches lie past the input's limit, where the modulatory neuron is at its
// end for all of them. This lowers each such cluster by a `share` of the way to where the first
// rewards were seen, so that one gene decides whether it is judged in units of its own.
void SetBackFarRewards(double share, v1::Scaling& scaling) {
  const double offset = OffsetOf(scaling, 0);
  for (const double side : {1, -1}) {
    std::vector<v1::Ramp> ramps;
    std::ranges::copy_if(scaling.ramps(), std::back_inserter(ramps), [&](const v1::Ramp& ramp) {
      return ramp.input() == 0 && side * ramp.rise() > 0 && side * (ramp.to() - offset) > 0;
    });
    std::ranges::stable_sort(ramps, {}, [&](const v1::Ramp& ramp) { return side * ramp.from(); });
    double level = kInputLimit, reached = offset + side * kInputLimit * scaling.units(0);
    for (const v1::Ramp& ramp : ramps) {
      if (side * (ramp.from() - reached) > 0 && share > 0 &&
          std::ranges::count(scaling.ramps(), 0, &v1::Ramp::input) < 2 * kMostSurveyedRamps) {
        v1::Ramp& step = *scaling.add_ramps();
        step.set_input(0);
        step.set_from(reached);
        step.set_to(ramp.from());
        step.set_rise(-side * std::min(share * (level + 1), kMostRise));
        level += side * step.rise();
      }
      level += side * ramp.rise();
      reached = ramp.to();
    }
  }
}

class LayeredEncoding : public Encoding, public PointSpace {
 public:
  LayeredEncoding(const v1::Spec& spec, Interface interface)
      : PointSpace(kGeneLimit),
        shape_(spec),
        step_(spec.genome().layered().step()),
        own_rates_(spec.network().layered().rates() == v1::LayeredBrain::CONNECTION),
        modulatory_(spec.network().condition() == v1::NetworkSpec::MODULATORY),
        interface_(std::move(interface)) {
    for (int j = 0; j < shape_.sources(); ++j) sources_.push_back(SourceAt(j));
    outputs_.resize(shape_.actions);
    int output = 0;
    for (const external::Choice& choice : shape_.choices) {
      for (int k = 0; k < choice.outputs; ++k) outputs_[output++] = ChoiceOutput(choice, k);
      if (choice.parts.size() > 1)
        part_rows_ += std::reduce(choice.parts.begin(), choice.parts.end());
    }
    has_gain_ = spec.genome().layered().gain() && shape_.chosen < shape_.actions;
    has_setback_ = spec.genome().layered().gain() && shape_.explores;
    genes_ = shape_.hidden * shape_.seen() + (shape_.actions + part_rows_) * shape_.sources() +
             int{has_gain_} + int{has_setback_};
    if (!shape_.explores) return;
    genes_ +=
        static_cast<int>(std::ranges::count(interface_.parameters, false, &Parameter::pinned)) +
        kSourceClasses +
        shape_.sources() * ((own_rates_ ? shape_.actions : 0) + (modulatory_ ? 1 : 0));
  }

  Genome Create(Random& random) const override {
    std::vector<double> genes(genes_);
    for (double& gene : genes) gene = 0.5 * random.Normal();
    return GenomeAt(genes, {});
  }

  // A child takes each gene from either parent, and then moves it by a normal step.
  Genome Breed(const Genome& parent, const Genome* mate, bool /*may_grow*/,
               Random& random) const override {
    const v1::PointGenome own = Read(parent), other = mate != nullptr ? Read(*mate) : own;
    std::vector<double> genes(std::min(own.genes_size(), other.genes_size()));
    for (int i = 0; i < std::ssize(genes); ++i) {
      const float gene = (random.Chance(0.5) ? own : other).genes(i);
      genes[i] = gene + step_ * random.Normal();
    }
    return GenomeAt(genes, own.scaling());
  }

  absl::StatusOr<Network> Decode(const Genome& genome) const override {
    const auto checked = ReadChecked(genome, 1 + shape_.observations);
    if (!checked) return BadInput("not a layered genome of ", genes_, " genes");
    const v1::PointGenome& read = *checked;
    Network network = Unwired();
    network.scaling = read.scaling();
    const float* gene = read.genes().data();
    for (int i = shape_.actions; i < shape_.actions + shape_.hidden; ++i) {
      for (int j = 0; j < shape_.seen(); ++j)
        network.weights(i, sources_[j].column) = sources_[j].into_hidden * *gene++;
    }
    const int sources = shape_.sources();
    const float* last = read.genes().data() + genes_;
    if (has_setback_) SetBackFarRewards(kMostSetback * Reflect(*--last), network.scaling);
    const double gain =
        has_gain_ ? exact::Exp(std::clamp<double>(*--last, kLeastGainGene, kMostGainGene)) : 1;
    const float* parts = last - part_rows_ * sources;
    for (int i = 0; i < shape_.actions; ++i) {
      const Output& output = outputs_[i];
      for (int j = 0; j < sources; ++j) {
        double sum = output.own * *gene++;
        for (const int row : output.part_rows) sum += parts[row * sources + j];
        network.weights(i, sources_[j].column) = IntoOutput(output, sources_[j], gain) * sum;
      }
    }
    if (!shape_.explores) return network;
    for (size_t i = 0; i < interface_.parameters.size(); ++i) {
      const Parameter& p = interface_.parameters[i];
      if (!p.pinned)
        network.parameters[i] = p.FromGene(Reflect(p.ToGene(p.value) + kParameterStep * *gene++));
    }
    const float* shared = std::exchange(gene, gene + kSourceClasses);
    for (int i = 0; i < shape_.actions; ++i) {
      for (const Source& source : sources_) {
        network.rates(i, source.column) =
            source.rate[outputs_[i].chooses] *
            (shared[source.kind] + (own_rates_ ? kOwnRate * *gene++ : 0));
      }
    }
    if (!modulatory_) return network;
    const int modulator = network.neurons() - 1;
    for (const Source& source : sources_) {
      network.weights(modulator, source.column) =
          source.into_modulator * (*gene++ + Inborn(source));
    }
    for (int i = 0; i < shape_.actions; ++i) network.weights(i, network.inputs + modulator) = 1;
    return network;
  }

  absl::StatusOr<Genome> Encode(const Network& network) const override {
    Shape whole = shape_;  // As the network is, whatever is knocked out.
    const bool has_modulator = std::ranges::count(network.kinds, NeuronKind::kModulatory) > 0;
    whole.modulated = has_modulator;
    const brain_file::NamedGenes wiring = WiringOf(whole, network);
    const int sources = shape_.sources();
    std::vector<double> genes;
    for (size_t k = 0; k < wiring.at("hidden_weight").size(); ++k) {
      genes.push_back(wiring.at("hidden_weight")[k] / sources_[k % shape_.seen()].into_hidden);
    }
    for (size_t k = 0; k < wiring.at("output_weight").size(); ++k) {
      const Output& output = outputs_[k / sources];
      genes.push_back(wiring.at("output_weight")[k] / IntoOutput(output, sources_[k % sources], 1) /
                      output.own);
    }
    if (shape_.explores) {
      for (size_t i = 0; i < interface_.parameters.size(); ++i) {
        const Parameter& p = interface_.parameters[i];
        RETURN_IF_ERROR(p.CheckReach(network.parameters[i]));
        if (!p.pinned)
          genes.push_back((p.ToGene(network.parameters[i]) - p.ToGene(p.value)) / kParameterStep);
      }
      RETURN_IF_ERROR(EncodeRates(wiring.at("rate"), genes));
    }
    for (int j = 0; j < sources && modulatory_; ++j) {
      genes.push_back(has_modulator
                          ? wiring.at("modulator_weight")[j] / sources_[j].into_modulator -
                                Inborn(sources_[j])
                          : 0);
    }
    if (!std::ranges::all_of(genes, [](double gene) { return std::abs(gene) <= kGeneLimit; })) {
      return BadInput("connections: a weight or a rate is too large for a gene");
    }
    genes.resize(genes_);  // The parts' rows, the gain and the setback are 0.
    return GenomeAt(genes, network.scaling);
  }

  std::string Describe(const Genome& genome) const override {
    const v1::PointGenome read = Read(genome);
    std::string text;
    for (int i = 0; i < read.genes_size(); ++i) {
      absl::StrAppendFormat(&text, "%9.4f%s", read.genes(i),
                            i % 10 == 9 || i + 1 == genes_ ? "\n" : " ");
    }
    return text;
  }

  absl::StatusOr<const GeneSpace*> Space() const override { return this; }
  int dimensions() const override { return genes_; }

  std::vector<Start> Starts() const override {
    std::vector<Start> starts;
    for (const Temperament& each : TemperamentsFor(shape_)) starts.push_back(StartOf(each));
    return starts;
  }

 private:
  // With the factors of its connections' genes.
  struct Source {
    int column, kind;  // In Network::weights, and its SourceClass.
    double into_hidden, into_modulator;
    std::array<double, 2> into_output, rate;  // By Output::chooses.
  };

  struct Output {
    int chooses = 0;  // 1 if it is a choice's.
    double own = 1;   // The factor of its own row of genes.
    std::vector<int> part_rows = {};
  };

  Source SourceAt(int j) const {
    const SourceClass kind = shape_.ClassOf(j);
    const double crowd = kind == SourceClass::kObservation
                             ? shape_.observations / kUsualObservations
                         : kind == SourceClass::kHidden ? shape_.hidden / kUsualHidden
                                                        : 1;
    const double shrink = 1 / std::sqrt(std::max(crowd, 1.0));
    const double hush = shape_.explores && kind == SourceClass::kHidden ? kHiddenInChoices : 1;
    const int c = static_cast<int>(kind);
    return {.column = j < shape_.inputs() ? j : j + shape_.actions,
            .kind = c,
            .into_hidden = kIntoHidden[c] * shrink,
            .into_modulator = j <= kRewardSource ? 1 : kIntoModulator,
            .into_output = {kIntoOutput[c] * shrink, kIntoOutput[c] * shrink * hush},
            .rate = {kRate[c] * kContinuousRate, kRate[c] * hush}};
  }

  // In the order of the genes.
  Start StartOf(const Temperament& temperament) const {
    Start start = {temperament.name, {}, {}, temperament.rate};
    const auto add = [&](double width, double mean = 0) {
      start.widths.push_back(width);
      start.mean.push_back(mean);
    };
    const auto add_rows = [&](int rows, int columns, const ByClass& widths) {
      for (int k = 0; k < rows * columns; ++k) add(widths[sources_[k % columns].kind]);
    };
    const double plastic = temperament.learns ? 1 : 0;
    add_rows(shape_.hidden, shape_.seen(), temperament.into_hidden);
    add_rows(shape_.actions, shape_.sources(), temperament.into_output);
    if (shape_.explores) {
      for (const Parameter& p : interface_.parameters) {
        // A value that the spec gives in place of the default stays.
        const bool own = temperament.values.contains(p.name) && p.value == p.default_value;
        const double shift = own ? p.ToGene(temperament.values.at(p.name)) - p.ToGene(p.value) : 0;
        const double width = p.name == "fade" ? plastic : p.name == "adaptation" && !own ? 0 : 1;
        if (!p.pinned) add(width, shift / kParameterStep);
      }
      for (int kind = 0; kind < kSourceClasses; ++kind)
        add(plastic,
            kind == static_cast<int>(SourceClass::kObservation) ? temperament.observation_rate : 0);
      add_rows(own_rates_ ? shape_.actions : 0, shape_.sources(),
               {plastic, plastic, plastic, plastic, plastic});
      add_rows(modulatory_ ? 1 : 0, shape_.sources(), {1, 1, 1, 1, 1});
    }
    add_rows(part_rows_, shape_.sources(), temperament.into_output);
    if (has_gain_) add(1);
    if (has_setback_) add(1);
    return start;
  }

  // The k-th of a choice whose parts' rows come next.
  Output ChoiceOutput(const external::Choice& choice, int k) const {
    if (choice.parts.size() == 1) return {.chooses = 1};
    Output output = {.chooses = 1, .own = kOwnInCombination};
    int row = part_rows_, stride = choice.outputs;
    for (const int values : choice.parts) {
      stride /= values;
      output.part_rows.push_back(row + k / stride % values);
      row += values;
    }
    return output;
  }

  static double IntoOutput(const Output& output, const Source& source, double gain) {
    const bool gained =
        output.chooses == 0 && source.kind == static_cast<int>(SourceClass::kHidden);
    return source.into_output[output.chooses] * (gained ? gain : 1);
  }

  // With all genes at 0, the modulatory neuron follows the reward.
  static double Inborn(const Source& source) { return source.column == kRewardSource ? 1 : 0; }

  // The outputs, the hidden neurons, and last any modulatory one.
  Network Unwired() const {
    Network network = BareNetwork(interface_);
    network.kinds.resize(shape_.actions + shape_.hidden, NeuronKind::kStandard);
    if (modulatory_) network.kinds.push_back(NeuronKind::kModulatory);
    network.weights.setZero(network.neurons(), network.inputs + network.neurons());
    network.rates = network.weights;
    return network;
  }

  // A class's gene is the mean of its connections'.
  absl::Status EncodeRates(const std::vector<float>& rates, std::vector<double>& genes) const {
    ByClass shared{}, counts{};
    const auto gene_of = [&](size_t k) {
      return rates[k] / sources_[k % sources_.size()].rate[outputs_[k / sources_.size()].chooses];
    };
    for (size_t k = 0; k < rates.size(); ++k) {
      const Source& source = sources_[k % sources_.size()];
      shared[source.kind] += (gene_of(k) - shared[source.kind]) / ++counts[source.kind];
    }
    genes.insert(genes.end(), shared.begin(), shared.end());
    for (size_t k = 0; k < rates.size(); ++k) {
      const Source& source = sources_[k % sources_.size()];
      const double own = gene_of(k) - shared[source.kind];
      if (own_rates_) {
        genes.push_back(own / kOwnRate);
      } else if (std::abs(own) > 1e-4 * (1 + std::abs(shared[source.kind]))) {
        return BadInput(
            "network.layered.rates: \"class\" cannot hold rates that differ within a class");
      }
    }
    return absl::OkStatus();
  }

  const Shape shape_;
  const double step_;
  const bool own_rates_, modulatory_;
  const Interface interface_;
  std::vector<Source> sources_;
  std::vector<Output> outputs_;
  int part_rows_ = 0, genes_ = 0;
  bool has_gain_ = false, has_setback_ = false;
};

absl::StatusOr<std::unique_ptr<Encoding>> MakeLayeredEncoding(const v1::Spec& spec,
                                                              const Interface& interface) {
  auto encoding = std::make_unique<LayeredEncoding>(spec, interface);
  if (const Shape shape(spec); !shape.lesions.empty())
    RETURN_IF_ERROR(brain_file::CompileOnce(shape.Recipe()).status());
  if (encoding->dimensions() <= kMaxGenes) return encoding;
  return BadInput("network.layered.hidden: with ", spec.network().layered().hidden(),
                  " the network has ", encoding->dimensions(), " genes, past the limit of ",
                  kMaxGenes, "; use fewer hidden neurons, observations or actions");
}

const bool kEncodingRegistered = RegisterEncoding(v1::GenomeSpec::LAYERED, MakeLayeredEncoding);

}  // namespace
}  // namespace neuromod::layered
