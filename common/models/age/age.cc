#include "common/models/age/age.h"

#include <algorithm>
#include <array>

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "common/models/age/alignment.h"
#include "common/models/age/grammar.h"
#include "common/models/age/variation.h"
#include "common/network/named.h"
#include "common/numeric/exact.h"

namespace neuromod::age {
namespace {

// The genes are A, B, C, D and eta, then the parameters.
constexpr int kEtaGene = 4, kRuleGenes = 5;
// A child's string is drawn at most this often, after which it is its parent's.
constexpr int kMostDraws = 20;

// q(score) = min_weight (max_weight / min_weight)^((score - min_score) / (max_score - min_score)):
// 0 below min_score, and max_weight above max_score.
float Strength(const v1::AgeEncoding& keys, int score) {
  if (score < keys.min_score()) return 0;
  const double share = static_cast<double>(std::min(score, keys.max_score()) - keys.min_score()) /
                       (keys.max_score() - keys.min_score());
  return static_cast<float>(keys.min_weight() *
                            exact::Pow(keys.max_weight() / keys.min_weight(), share));
}

v1::AgeGenome Unpack(const Genome& genome) {
  v1::AgeGenome unpacked;
  std::ignore = unpacked.ParseFromString(genome);
  return unpacked;
}

class Age : public Encoding {
 public:
  Age(const v1::AgeEncoding& keys, const Interface& interface)
      : keys_(keys), interface_(interface), grammar_(static_cast<int>(interface.inputs.size())) {
    for (int score = 0; score <= kMaxScore; ++score) strengths_[score] = Strength(keys, score);
  }

  // Letters in a genome of generation 0.
  int InitialLength() const {
    int length = 0;
    for (int type = 0; type < grammar_.types(); ++type) {
      length += InitialDevices(type) * Grammar::DeviceLength(type, keys_.terminal_length());
    }
    return length;
  }

  Genome Create(Random& random) const override {
    v1::AgeGenome genome;
    for (int type = 0; type < grammar_.types(); ++type) {
      for (int n = 0; n < InitialDevices(type); ++n) {
        *genome.mutable_letters() += grammar_.RandomDevice(type, keys_.terminal_length(), random);
      }
    }
    for (int i = 0; i < genes(); ++i) {
      const double spread = i < kEtaGene ? keys_.initial_rule() : 1;
      genome.add_genes(0.5 + spread * (random.Uniform() - 0.5));
    }
    return genome.SerializeAsString();
  }

  Genome Breed(const Genome& parent, const Genome* mate, bool may_grow,
               Random& random) const override {
    v1::AgeGenome child = Unpack(parent);
    const v1::AgeGenome other = mate != nullptr ? Unpack(*mate) : v1::AgeGenome();
    for (int draw = 0; draw < kMostDraws; ++draw) {
      std::string letters = mate != nullptr
                                ? CrossOver(Read(child), Read(other), keys_.homology(), random)
                                : std::string(Read(child));
      Mutate(letters, may_grow, random);
      if (!Viable(letters, Read(child), may_grow)) continue;
      child.set_letters(std::move(letters));
      break;
    }
    for (int i = 0; i < genes(); ++i) {
      double gene = mate != nullptr && random.Chance(0.5) ? other.genes(i) : child.genes(i);
      if (random.Chance(keys_.gene_mutation())) gene += keys_.gene_step() * random.Normal();
      child.set_genes(i, std::clamp(gene, 0.0, 1.0));
    }
    return child.SerializeAsString();
  }

  absl::StatusOr<Network> Decode(const Genome& bytes) const override {
    v1::AgeGenome genome;
    if (!genome.ParseFromString(bytes) || !WellFormed(genome)) {
      return BadInput("not an AGE genome of letters A to Z and ", genes(), " genes from 0 to 1");
    }
    Network network = Wire(Express(Read(genome)));
    network.rule = {RuleTerm(genome.genes(0)), RuleTerm(genome.genes(1)), RuleTerm(genome.genes(2)),
                    RuleTerm(genome.genes(3)), Eta(genome.genes(kEtaGene))};
    for (int i = kRuleGenes; i < genes(); ++i) {
      network.parameters.push_back(interface_.parameters[i - kRuleGenes].FromGene(genome.genes(i)));
    }
    return network;
  }

  // A line for each device, under the name that it has in the network. Silent text is in lower
  // case.
  std::string Describe(const Genome& bytes) const override {
    const v1::AgeGenome genome = Unpack(bytes);
    const absl::string_view letters = Read(genome);
    const absl::StatusOr<Network> network = Decode(bytes);
    if (!network.ok()) return std::string(network.status().message());
    const v1::Network named = NameNetwork(*network, interface_);
    std::vector<Expressed> devices = Express(letters);
    std::sort(devices.begin(), devices.end(),
              [](const Expressed& a, const Expressed& b) { return a.text.data() < b.text.data(); });

    std::string text;
    const auto line = [&](absl::string_view label, absl::string_view rest) {
      if (!rest.empty()) absl::StrAppendFormat(&text, "%-12s %s\n", label, rest);
    };
    size_t done = 0;
    for (const Expressed& device : devices) {
      const size_t start = device.text.data() - letters.data();
      line("(silent)", absl::AsciiStrToLower(letters.substr(done, start - done)));
      done = start + device.text.size();
      line(device.neuron() ? named.neurons(device.source - network->inputs).name()
                           : interface_.inputs[device.source],
           absl::StrCat("[", Grammar::TokenOf(device.type), "] ",
                        device.neuron() ? absl::StrCat("<", device.input, " [TE] ") : "", "+",
                        device.excitatory, " [TE] -", device.inhibitory, " [TE]"));
    }
    line("(silent)", absl::AsciiStrToLower(letters.substr(done)));
    const Rule& rule = network->rule;
    std::string values = absl::StrFormat("a=%.4g b=%.4g c=%.4g d=%.4g eta=%.4g", rule.a, rule.b,
                                         rule.c, rule.d, rule.eta);
    for (size_t i = 0; i < interface_.parameters.size(); ++i) {
      absl::StrAppendFormat(&values, " %s=%.4g", interface_.parameters[i].name,
                            network->parameters[i]);
    }
    line("(genes)", values);
    return text;
  }

 private:
  // A device that counts, with its column in Network::weights.
  struct Expressed : Device {
    int source = 0;
  };

  int genes() const { return kRuleGenes + static_cast<int>(interface_.parameters.size()); }
  int inputs() const { return static_cast<int>(interface_.inputs.size()); }
  int outputs() const { return static_cast<int>(interface_.outputs.size()); }
  int FurtherOutputs(int type) const { return type == kStandard ? outputs() - 1 : 0; }
  int InitialDevices(int type) const {
    return type < kFirstInput ? keys_.initial_neurons() + FurtherOutputs(type) : 1;
  }
  int MostDevices(int type) const { return keys_.max_devices() + FurtherOutputs(type); }

  float Eta(double gene) const {
    const double least = keys_.min_eta(), most = keys_.max_eta();
    return static_cast<float>(keys_.eta_scale() == v1::Parameter::LOG
                                  ? least * exact::Pow(most / least, gene)
                                  : least + (most - least) * gene);
  }

  absl::string_view Read(const v1::AgeGenome& genome) const {
    return absl::string_view(genome.letters()).substr(0, keys_.max_length());
  }

  bool WellFormed(const v1::AgeGenome& genome) const {
    uint8_t last = 0;
    for (const char letter : genome.letters()) last = std::max<uint8_t>(last, letter - 'A');
    return last < kLetters && genome.genes_size() == genes() &&
           std::all_of(genome.genes().begin(), genome.genes().end(),
                       [](double gene) { return gene >= 0 && gene <= 1; });
  }

  void Mutate(std::string& letters, bool may_grow, Random& random) const {
    MutateLetters(keys_, letters, random);
    if (random.Chance(keys_.device_insertion())) {
      const int type = random.Below(grammar_.types());
      if (may_grow || type >= kFirstInput) {
        letters += grammar_.RandomDevice(type, keys_.terminal_length(), random);
      }
    }
    letters.resize(std::min<size_t>(letters.size(), keys_.max_length()));
  }

  // How many devices of each type count.
  std::vector<int> Census(absl::Span<const Device> devices) const {
    std::vector<int> counts(grammar_.types());
    for (const Device& device : devices) {
      counts[device.type] = std::min(counts[device.type] + 1, MostDevices(device.type));
    }
    return counts;
  }

  // Whether a child has kept each type of device, and gained no neuron where it may not.
  bool Viable(absl::string_view child, absl::string_view parent, bool may_grow) const {
    const std::vector<int> has = Census(grammar_.Scan(child));
    if (may_grow && std::find(has.begin(), has.end(), 0) == has.end()) return true;
    const std::vector<int> had = Census(grammar_.Scan(parent));
    for (int type = 0; type < grammar_.types(); ++type) {
      if (keys_.keep_devices() && has[type] == 0 && had[type] > 0) return false;
      if (!may_grow && type < kFirstInput && has[type] > had[type]) return false;
    }
    return true;
  }

  // The devices that count. Standard neurons come first in the network, the outputs first of all.
  // An output that the string does not spell stays unconnected.
  std::vector<Expressed> Express(absl::string_view letters) const {
    const std::vector<Device> devices = grammar_.Scan(letters);
    const std::array<int, kFirstInput> first = {
        inputs(), inputs() + std::max(Census(devices)[kStandard], outputs())};
    std::vector<int> seen(grammar_.types());
    std::vector<Expressed> expressed;
    expressed.reserve(devices.size());
    for (const Device& device : devices) {
      const int copy = seen[device.type]++;
      if (copy >= MostDevices(device.type)) continue;
      expressed.push_back(
          {device, device.neuron() ? first[device.type] + copy : device.type - kFirstInput});
    }
    return expressed;
  }

  Network Wire(const std::vector<Expressed>& devices) const {
    Network network;
    network.inputs = inputs();
    network.outputs = outputs();
    network.kinds.assign(outputs(), NeuronKind::kStandard);
    std::vector<absl::string_view> senders, receivers(outputs());
    senders.reserve(2 * devices.size());
    for (const Expressed& device : devices) {
      senders.insert(senders.end(), {device.excitatory, device.inhibitory});
      if (!device.neuron()) continue;
      const size_t neuron = device.source - inputs();
      receivers.resize(std::max(receivers.size(), neuron + 1));
      network.kinds.resize(receivers.size(), NeuronKind::kStandard);
      receivers[neuron] = device.input;
      if (device.type == kModulatory) network.kinds[neuron] = NeuronKind::kModulatory;
    }

    const std::vector<uint8_t> scores = AlignAll(receivers, senders, keys_.gap_cost());
    network.weights.setZero(network.neurons(), inputs() + network.neurons());
    const uint8_t* score = scores.data();
    for (int neuron = 0; neuron < network.neurons(); ++neuron) {
      for (const Expressed& device : devices) {
        network.weights(neuron, device.source) += Weight(device.type, score[0], score[1]);
        score += 2;
      }
    }
    const auto limit = static_cast<float>(keys_.max_weight());
    network.weights = network.weights.cwiseMax(-limit).cwiseMin(limit);
    return network;
  }

  // q(excitatory) - q(inhibitory). A modulatory neuron reaches whatever either of its terminals
  // does, so where the two cancel it keeps the least weight.
  float Weight(int type, int excitatory_score, int inhibitory_score) const {
    const float excitation = strengths_[excitatory_score];
    const float weight = excitation - strengths_[inhibitory_score];
    const bool cancels = type == kModulatory && weight == 0 && excitation > 0;
    return cancels ? strengths_[keys_.min_score()] : weight;
  }

  float RuleTerm(double gene) const {
    const double x = 2 * gene - 1;
    return static_cast<float>(keys_.rule_map() == v1::AgeEncoding::CUBIC ? x * x * x : x);
  }

  v1::AgeEncoding keys_;
  Interface interface_;
  Grammar grammar_;
  std::array<float, kMaxScore + 1> strengths_;
};

const bool kRegistered = RegisterEncoding(v1::GenomeSpec::AGE, MakeAge);

}  // namespace

absl::StatusOr<std::unique_ptr<Encoding>> MakeAge(const v1::Spec& spec,
                                                  const Interface& interface) {
  const v1::AgeEncoding& keys = spec.genome().age();
  if (!interface.wired()) {
    return BadInput(
        "genome.encoding: age evolves wiring, and this task's brain has none to "
        "evolve; use vector");
  }
  const int most_neurons = 2 * keys.max_devices() + static_cast<int>(interface.outputs.size()) - 1;
  if (interface.inputs.size() > kMaxInputs || most_neurons > kMaxNeurons) {
    return BadInput("genome.encoding: age takes at most ", kMaxInputs, " inputs and ", kMaxNeurons,
                    " neurons");
  }
  if (keys.max_score() <= keys.min_score()) {
    return BadInput("genome.age.max_score: must be above min_score, ", keys.min_score());
  }
  if (keys.max_weight() < keys.min_weight()) {
    return BadInput("genome.age.max_weight: must be at least min_weight, ", keys.min_weight());
  }
  if (keys.max_eta() < keys.min_eta()) {
    return BadInput("genome.age.max_eta: must be at least min_eta, ", keys.min_eta());
  }
  if (keys.max_devices() < keys.initial_neurons()) {
    return BadInput("genome.age.max_devices: must be at least initial_neurons, ",
                    keys.initial_neurons());
  }
  auto age = std::make_unique<Age>(keys, interface);
  if (keys.max_length() < age->InitialLength()) {
    return BadInput("genome.age.max_length: must be at least ", age->InitialLength(),
                    ", the length of a genome of generation 0");
  }
  return age;
}

}  // namespace neuromod::age
