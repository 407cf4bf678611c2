#include "common/models/brains/c/writer.h"

#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "common/text/words.h"

namespace neuromod {
namespace {

// The connections from one kind of source, row by row. Inputs count as standard.
struct Links {
  Links(const Network& network, NeuronKind kind, float limit) {
    for (int i = 0; i < network.neurons(); ++i) {
      for (int j = 0; j < network.weights.cols(); ++j) {
        const auto from =
            j < network.inputs ? NeuronKind::kStandard : network.kinds[j - network.inputs];
        if (from != kind || network.weights(i, j) == 0) continue;
        source.push_back(j);
        weight.push_back(std::clamp(network.weights(i, j), -limit, limit));
      }
      first.push_back(source.size());
    }
  }

  std::vector<uint32_t> first = {0}, source;
  std::vector<float> weight;
};

std::string NumberedNames(const std::vector<std::string>& names) {
  std::string lines;
  for (size_t i = 0; i < names.size(); ++i)
    absl::StrAppendFormat(&lines, " *   %2d  %s\n", i, names[i]);
  return lines;
}

}  // namespace

// Nine digits give back the same float.
std::string CLiteral(float number) { return absl::StrFormat("%#.9gf", number); }

CWriter::CWriter(absl::string_view usage) : text_(absl::StrCat("/*\n", usage, " */\n")) {
  File("prelude.c");
  Text("\n/* Each table ends with a spare entry, since C has no empty arrays. */\n");
}

void CWriter::Whole(absl::string_view name, int64_t value) {
  absl::StrAppend(&text_, "#define CHAMPION_", name, " ", value, value > INT32_MAX ? "u\n" : "\n");
}

void CWriter::Real(absl::string_view name, float value) {
  absl::StrAppend(&text_, "#define CHAMPION_", name, " (", CLiteral(value), ")\n");
}

void CWriter::Reals(absl::string_view name, absl::Span<const float> values) {
  std::vector<std::string> items(values.size());
  std::ranges::transform(values, items.begin(), CLiteral);
  Array("float", name, std::move(items));
}

void CWriter::Doubles(absl::string_view name, absl::Span<const double> values) {
  std::vector<std::string> items(values.size());
  std::ranges::transform(values, items.begin(),
                         [](double x) { return absl::StrFormat("%#.17g", x); });
  Array("double", name, std::move(items));
}

void CWriter::Wholes(absl::string_view type, absl::string_view name,
                     absl::Span<const uint32_t> values) {
  std::vector<std::string> items(values.size());
  std::ranges::transform(values, items.begin(), [](uint32_t n) { return absl::StrCat(n, "u"); });
  Array(type, name, std::move(items));
}

void CWriter::Scaling(const ScalingTables& tables) {
  Doubles("offset", tables.offset);
  Reals("scale", tables.scale);
  Wholes("uint32_t", "first_ramp", tables.first);
  std::vector<double> ramps = tables.ramp;
  ramps.insert(ramps.end(), {0, 1});  // A whole spare one, or GCC warns of reads past the end.
  Doubles("ramp", ramps);
  File("senses.c");
}

void CWriter::Array(absl::string_view type, absl::string_view name,
                    std::vector<std::string> items) {
  items.emplace_back("0");
  absl::StrAppend(&text_, "static const ", type, " champion_", name, "[] = {");
  std::string line = " ";
  for (const std::string& item : items) {
    if (line.size() + item.size() > 96) absl::StrAppend(&text_, "\n", std::exchange(line, " "));
    absl::StrAppend(&line, " ", item, ",");
  }
  absl::StrAppend(&text_, "\n", line, "\n};\n");
}

CWriter SparseNetworkInC(const Network& network, const Interface& interface, float birth_limit,
                         absl::string_view outputs_are) {
  const Links plastic(network, NeuronKind::kStandard, birth_limit);
  const Links gating(network, NeuronKind::kModulatory, INFINITY);
  CWriter c(absl::StrCat(" *   champion_t brain;\n *   champion_reset(&brain, 1);\n",
                         " *   for (;;) champion_step(&brain, inputs, outputs);\n *\n * Inputs:\n",
                         NumberedNames(interface.inputs), " * Outputs, ", outputs_are, ":\n",
                         NumberedNames(interface.outputs)));
  c.Whole("INPUTS", network.inputs);
  c.Whole("OUTPUTS", network.outputs);
  c.Whole("NEURONS", network.neurons());
  c.Whole("WEIGHTS", plastic.first.back());
  for (size_t i = 0; i < interface.parameters.size(); ++i) {
    const Parameter& parameter = interface.parameters[i];
    c.Text(absl::StrCat("\n/* ", parameter.help, " */\n#define CHAMPION_",
                        absl::AsciiStrToUpper(parameter.name), " (",
                        Shortest(network.parameters[i]), ")\n"));
  }
  c.Text(
      "\n/* A source is an input or, from CHAMPION_INPUTS on, a neuron. Neuron i has the plastic "
      "links\n"
      " * first[i] to first[i + 1] - 1, and likewise its links from modulatory neurons. */\n");
  std::vector<uint32_t> kinds(network.neurons());
  for (int i = 0; i < network.neurons(); ++i) kinds[i] = network.modulatory(i) ? 1 : 0;
  c.Wholes("uint8_t", "modulatory", kinds);
  c.Wholes("uint32_t", "first", plastic.first);
  c.Wholes("uint16_t", "source", plastic.source);
  c.Reals("birth", plastic.weight);
  c.Wholes("uint32_t", "gating_first", gating.first);
  c.Wholes("uint16_t", "gating_source", gating.source);
  c.File("sparse.c");
  c.Text("\n");
  return c;
}

std::vector<float> GatingWeights(const Network& network) {
  return Links(network, NeuronKind::kModulatory, INFINITY).weight;
}

}  // namespace neuromod
