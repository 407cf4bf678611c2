#include "client/output/export.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "common/network/named.h"
#include "common/text/json.h"
#include "common/text/words.h"
#include "worker/brains/forager/forager.h"
#include "worker/brains/modulated/brain.h"

namespace neuromod {
namespace {

// In these templates @x is the prefix, @X is that in upper case, and @word@ is a blank.
constexpr char kFrameInC[] = R"(/* @title@
 *
 * A neural network that learns while it runs, evolved by neuromod. It is C99 and C++11, calls no
 * library and allocates nothing. With IEEE single precision and no -ffast-math it gives the same
 * bits as the worker that evolved it.
 *
 *   @x_t brain;
 *   @x_reset(&brain, 1);
 *   for (;;) @x_step(&brain, inputs, outputs);
 *
 * Inputs:
@input_names@
 * Outputs, @outputs_are@:
@output_names@
 */
#ifndef @X_H_
#define @X_H_

#include <stdint.h>

#define @X_INPUTS @inputs@
#define @X_OUTPUTS @outputs@
#define @X_NEURONS @neurons@
#define @X_WEIGHTS @weights@
@parameters@
/* A fused multiply-add would round differently, and GCC would call memcpy for a loop. */
#if defined(__clang__)
#define @X_UNFUSED _Pragma("STDC FP_CONTRACT OFF")
#else
#define @X_UNFUSED
#if defined(__GNUC__)
#pragma GCC push_options
#pragma GCC optimize("fp-contract=off", "no-tree-loop-distribute-patterns")
#endif
#endif

/* All that changes during a lifetime. */
typedef struct {
  float weight[@X_WEIGHTS + 1];
  float output[@X_NEURONS];
  uint32_t draw;
} @x_t;

/* A source is an input or, from @X_INPUTS on, a neuron. Neuron i has the plastic links
 * first[i] to first[i + 1] - 1, and likewise its links from modulatory neurons. Each table of
 * links ends with a spare entry, since C has no empty arrays. */
@tables@
static inline float @x_within(float x, float limit) {
  return x < -limit ? -limit : x > limit ? limit : x;
}

/* Starts a lifetime: all that was learned is forgotten. The seed sets the noise, if any. */
static inline void @x_reset(@x_t* brain, uint32_t seed) {
  for (uint32_t k = 0; k <= @X_WEIGHTS; ++k) brain->weight[k] = @x_birth[k];
  for (int i = 0; i < @X_NEURONS; ++i) brain->output[i] = 0.0f;
  brain->draw = seed | 1u;
}
@brain@
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC pop_options
#endif

#endif /* @X_H_ */
)";

// modulated::Brain, operation for operation.
constexpr char kModulatedInC[] = R"(
/* The network evolved with noise on its inputs and neurons. Define this as 0 to run without. */
#ifndef @X_NOISE
#define @X_NOISE 1
#endif

/* tanh(x / 2), to within 1e-4. */
static inline float @x_squash(float x) {
  @X_UNFUSED
  const float y = @x_within(x, @squash_limit@), s = y * y;
  return y * (@p0@ + s * (@p1@ + s * @p2@)) /
         (@q0@ + s * (@q1@ + s));
}

/* Uniform in +-amplitude. */
static inline float @x_noise(const @x_t* brain, int source, float amplitude) {
  @X_UNFUSED
  const int32_t bits = (int32_t)(brain->draw * @x_noise_key[source]);
  return @X_NOISE ? (float)bits * (amplitude / 2147483648.0f) : 0.0f;
}

/* One step of every neuron, and of every plastic weight:
 * dw = gate * eta * (A * pre * post + B * pre + C * post + D). */
static inline void @x_step(@x_t* brain, const float* inputs, float* outputs) {
  @X_UNFUSED
  const int learns = @learns@, silent_modulators = @silent_modulators@;
  const float a = @a@, b = @b@, c = @c@, d = @d@; /* Times eta. */
  float x[@X_INPUTS + @X_NEURONS];
  brain->draw *= @multiplier@u;
  for (int j = 0; j < @X_INPUTS; ++j) x[j] = inputs[j] + @x_noise(brain, j, @input_noise@);
  for (int i = 0; i < @X_NEURONS; ++i) x[@X_INPUTS + i] = brain->output[i];

  for (int i = 0; i < @X_NEURONS; ++i) {
    float sum = 0.0f, modulation = @default_modulation@, post, gate, slope, offset;
    if (silent_modulators && @x_modulatory[i]) continue;
    for (uint32_t k = @x_first[i]; k < @x_first[i + 1]; ++k) {
      sum += brain->weight[k] * x[@x_source[k]];
    }
    post = @x_squash(sum) + @x_noise(brain, @X_INPUTS + i, @neuron_noise@);
    brain->output[i] = post;
    if (!learns) continue;

    for (uint32_t k = @x_gating_first[i]; k < @x_gating_first[i + 1]; ++k) {
      modulation += @x_gating_weight[k] * x[@x_gating_source[k]];
    }
    gate = @x_squash(modulation);
    slope = gate * (a * post + b);
    offset = gate * (c * post + d);
    for (uint32_t k = @x_first[i]; k < @x_first[i + 1]; ++k) {
      const float change = x[@x_source[k]] * slope + offset;
      brain->weight[k] = @x_within(brain->weight[k] + change, @weight_limit@);
    }
  }
  for (int i = 0; i < @X_OUTPUTS; ++i) outputs[i] = brain->output[i];
}
)";

// forager::Brain, likewise.
constexpr char kForagerInC[] = R"(
/* tanh(x), to within 1e-4. */
static inline float @x_tanh(float x) {
  @X_UNFUSED
  const float y = @x_within(x, @squash_limit@), s = y * y;
  return y * (@p0@ + s * (@p1@ + s * @p2@)) /
         (@q0@ + s * (@q1@ + s));
}

/* e^x = 2^whole * 2^f, to one part in 1e5. */
static inline float @x_exp(float x) {
  @X_UNFUSED
  const float power = @x_within(x * @log2e@, @exp_limit@);
  const float whole = (power + @round@) - @round@, f = power - whole, s = f * f;
  const float scale = (float)((uint64_t)1 << (int)(whole < 0.0f ? -whole : whole));
  const float mantissa = (1.0f + @c1@ * f) + s * ((@c2@ + @c3@ * f) + @c4@ * s);
  return whole < 0.0f ? mantissa / scale : mantissa * scale;
}

/* One step of every neuron, and then of every weight into a standard neuron:
 * dw = modulation * eta * (A * pre * post + B * pre + C * post + D). */
static inline void @x_step(@x_t* brain, const float* inputs, float* outputs) {
  @X_UNFUSED
  const int modulated = @modulated@;
  const float a = @a@, b = @b@, c = @c@, d = @d@;
  const float eta = @eta@, gain = @gain@;
  float x[@X_INPUTS + @X_NEURONS];
  for (int j = 0; j < @X_INPUTS; ++j) x[j] = inputs[j];
  for (int i = 0; i < @X_NEURONS; ++i) x[@X_INPUTS + i] = brain->output[i];

  for (int i = 0; i < @X_NEURONS; ++i) {
    float sum = 0.0f;
    for (uint32_t k = @x_first[i]; k < @x_first[i + 1]; ++k) {
      sum += brain->weight[k] * x[@x_source[k]];
    }
    brain->output[i] = @x_modulatory[i]
        ? 1.0f / (1.0f + @x_exp(gain * (@threshold@ - sum)))
        : @x_tanh(gain / 2.0f * sum);
    if (i < @X_OUTPUTS) outputs[i] = gain * sum;
  }
  for (int i = 0; i < @X_NEURONS; ++i) {
    const float post = brain->output[i];
    float rate = @default_modulation@;
    if (@x_modulatory[i]) continue;
    for (uint32_t k = @x_gating_first[i]; modulated && k < @x_gating_first[i + 1]; ++k) {
      rate += brain->output[@x_gating_source[k] - @X_INPUTS];
    }
    rate *= eta;
    for (uint32_t k = @x_first[i]; k < @x_first[i + 1]; ++k) {
      const float change = rate * (a * post + b) * x[@x_source[k]] + rate * (c * post + d);
      brain->weight[k] = @x_within(brain->weight[k] + change, @weight_limit@);
    }
  }
}
)";

// What worker/tasks/external/lifetimes.cc does with one observation.
constexpr char kActInC[] = R"(
#define @X_OBSERVATIONS @observations@

/* Call this with every observation of the environment, an episode's last one included, and with
 * the reward that came with it (0 after a reset). It fills action[@X_OUTPUTS] with numbers
 * from -1 to 1, and returns the place of the highest output, which is the discrete action. */
static inline int @x_act(@x_t* brain, const float* observation, float reward, int done,
    float* action) {
  @X_UNFUSED
  float inputs[@X_INPUTS];
  int best = 0;
  inputs[0] = 1.0f;
  inputs[1] = reward * @reward_scale@;
  inputs[2] = done ? 1.0f : 0.0f;
  for (int j = 0; j < @X_OBSERVATIONS; ++j) inputs[3 + j] = observation[j];
  for (int step = 0; step < @network_steps@; ++step) @x_step(brain, inputs, action);
  for (int i = 0; i < @X_OUTPUTS; ++i) {
    if (brain->output[i] > brain->output[best]) best = i;
    action[i] = @x_within(action[i], 1.0f);
  }
  return best;
}
)";

// Nine digits give back the same float.
std::string Literal(float number) { return absl::StrFormat("%#.9gf", number); }

std::string CArray(absl::string_view type, absl::string_view name,
                   const std::vector<std::string>& items) {
  std::string text = absl::StrCat("static const ", type, " @x_", name, "[] = {"), line = " ";
  for (const std::string& item : items) {
    if (line.size() + item.size() > 96) absl::StrAppend(&text, "\n", std::exchange(line, " "));
    absl::StrAppend(&line, " ", item, ",");
  }
  return absl::StrCat(text, "\n", line, "\n};\n");
}

// The connections from one kind of source, row by row, as C literals. Inputs count as standard.
struct Links {
  Links(const Network& network, NeuronKind kind, float limit) {
    for (int i = 0; i < network.neurons(); ++i) {
      for (int j = 0; j < network.weights.cols(); ++j) {
        const auto from =
            j < network.inputs ? NeuronKind::kStandard : network.kinds[j - network.inputs];
        if (from != kind || network.weights(i, j) == 0) continue;
        source.push_back(absl::StrCat(j));
        weight.push_back(Literal(std::clamp(network.weights(i, j), -limit, limit)));
      }
      first.push_back(absl::StrCat(source.size()));
    }
    source.emplace_back("0");
    weight.push_back(Literal(0));
  }

  std::vector<std::string> first = {"0"}, source, weight;
};

std::string NumberedNames(const std::vector<std::string>& names) {
  std::vector<std::string> lines;
  lines.reserve(names.size());
  for (const std::string& name : names) {
    lines.push_back(absl::StrFormat(" *   %2d  %s", lines.size(), name));
  }
  return absl::StrJoin(lines, "\n");
}

// Text that cannot end a comment, or be taken for a blank of the template.
std::string SafeInComment(std::string text) {
  std::ranges::replace_if(
      text, [](char c) { return !absl::ascii_isprint(c) || absl::StrContains("*/\\?@", c); }, '_');
  return text;
}

absl::Status CannotExport(const v1::Spec& spec, absl::string_view format,
                          absl::string_view brains) {
  return BadInput("--format ", format, ": is for the ", brains, " brain, and task ", TaskName(spec),
                  " has the ", DeclarationOf(spec).brain(), " brain; use --format json");
}

// What one kind of brain puts in the frame.
struct BrainInC {
  std::string code, tables;
  float birth_limit = INFINITY;
  std::vector<std::pair<std::string, std::string>> blanks;

  void Fill(std::initializer_list<std::pair<const char*, float>> numbers) {
    for (const auto& [blank, number] : numbers) blanks.emplace_back(blank, Literal(number));
  }
};

BrainInC ModulatedInC(const v1::Spec& spec, const Network& network, const Links& gating) {
  namespace k = modulated::squash;
  const modulated::Settings settings(spec.network());
  const Rule rule = modulated::WithRateInTerms(network.rule);
  const v1::ExternalTask& task = spec.task().external();
  std::vector<std::string> keys(network.weights.cols());
  for (int j = 0; j < std::ssize(keys); ++j) {
    keys[j] = absl::StrFormat("0x%08xu", modulated::NoiseKey(j));
  }
  BrainInC brain;
  brain.code = absl::StrCat(kModulatedInC, spec.task().has_external() ? kActInC : "");
  brain.tables =
      CArray("float", "gating_weight", gating.weight) + CArray("uint32_t", "noise_key", keys);
  brain.birth_limit = settings.AtBirth(INFINITY);
  brain.blanks = {{"@outputs_are@", "each from about -1 to 1"},
                  {"@learns@", settings.learns ? "1" : "0"},
                  {"@silent_modulators@", settings.silent_modulators ? "1" : "0"},
                  {"@multiplier@", absl::StrFormat("%#x", modulated::kDrawMultiplier)},
                  {"@observations@", absl::StrCat(task.observations())},
                  {"@network_steps@", absl::StrCat(task.network_steps())}};
  brain.Fill({{"@p0@", k::kP0}, {"@p1@", k::kP1}, {"@p2@", k::kP2}});
  brain.Fill({{"@q0@", k::kQ0}, {"@q1@", k::kQ1}, {"@squash_limit@", k::kLimit}});
  brain.Fill({{"@a@", rule.a}, {"@b@", rule.b}, {"@c@", rule.c}, {"@d@", rule.d}});
  brain.Fill({{"@input_noise@", settings.input_noise},
              {"@neuron_noise@", settings.neuron_noise},
              {"@default_modulation@", settings.default_modulation},
              {"@weight_limit@", settings.weight_limit},
              {"@reward_scale@", static_cast<float>(task.reward_scale())}});
  return brain;
}

BrainInC ForagerInC(const v1::Spec& spec, const Network& network) {
  namespace k = exact::fast_tanh;
  namespace e = forager::fast_exp;
  const forager::Settings settings(spec.network());
  const Rule& rule = network.rule;
  BrainInC brain;
  brain.code = kForagerInC;
  brain.birth_limit = settings.weight_limit;
  brain.blanks = {{"@outputs_are@", "as activations (the gain times the weighted sum)"},
                  {"@modulated@", settings.modulated ? "1" : "0"}};
  brain.Fill({{"@p0@", k::kP0}, {"@p1@", k::kP1}, {"@p2@", k::kP2}});
  brain.Fill({{"@q0@", k::kQ0}, {"@q1@", k::kQ1}, {"@squash_limit@", k::kLimit}});
  brain.Fill({{"@c1@", e::kC1}, {"@c2@", e::kC2}, {"@c3@", e::kC3}, {"@c4@", e::kC4}});
  brain.Fill({{"@a@", rule.a}, {"@b@", rule.b}, {"@c@", rule.c}, {"@d@", rule.d}});
  brain.Fill({{"@eta@", rule.eta},
              {"@log2e@", std::numbers::log2e_v<float>},
              {"@exp_limit@", e::kLimit},
              {"@round@", e::kRound},
              {"@gain@", settings.gain},
              {"@threshold@", settings.threshold},
              {"@default_modulation@", settings.always_plastic ? 1.0F : 0.0F},
              {"@weight_limit@", settings.weight_limit}});
  return brain;
}

}  // namespace

absl::StatusOr<std::string> ExportC(const v1::Spec& spec, const v1::Network& named,
                                    const std::string& prefix, const std::string& title) {
  if (prefix.empty() || !absl::ascii_isalpha(prefix[0]) ||
      !std::ranges::all_of(prefix, [](char c) { return absl::ascii_isalnum(c) || c == '_'; })) {
    return BadInput("--prefix: must be a letter, and then letters, digits and _");
  }
  const bool forages = spec.network().brain() == v1::NetworkSpec::FORAGER;
  if (!forages && spec.network().brain() != v1::NetworkSpec::MODULATED) {
    return CannotExport(spec, "c", "forager or the modulated");
  }
  const Interface interface = InterfaceOf(spec);
  ASSIGN_OR_RETURN(const Network network, PlaceNetwork(named, interface));
  const Links gating(network, NeuronKind::kModulatory, INFINITY);
  BrainInC brain = forages ? ForagerInC(spec, network) : ModulatedInC(spec, network, gating);
  const Links plastic(network, NeuronKind::kStandard, brain.birth_limit);

  std::vector<std::string> kinds(network.neurons());
  for (int i = 0; i < network.neurons(); ++i) kinds[i] = network.modulatory(i) ? "1" : "0";
  const std::string tables = absl::StrCat(
      CArray("uint8_t", "modulatory", kinds), CArray("uint32_t", "first", plastic.first),
      CArray("uint16_t", "source", plastic.source), CArray("float", "birth", plastic.weight),
      CArray("uint32_t", "gating_first", gating.first),
      CArray("uint16_t", "gating_source", gating.source), brain.tables);
  std::string parameters;
  for (size_t i = 0; i < interface.parameters.size(); ++i) {
    const Parameter& parameter = interface.parameters[i];
    absl::StrAppend(&parameters, "\n/* ", SafeInComment(parameter.help), " */\n#define @X_",
                    absl::AsciiStrToUpper(parameter.name), " (", Shortest(network.parameters[i]),
                    ")\n");
  }
  brain.blanks.insert(brain.blanks.end(), {{"@title@", SafeInComment(title)},
                                           {"@input_names@", NumberedNames(interface.inputs)},
                                           {"@output_names@", NumberedNames(interface.outputs)},
                                           {"@inputs@", absl::StrCat(network.inputs)},
                                           {"@outputs@", absl::StrCat(network.outputs)},
                                           {"@neurons@", absl::StrCat(network.neurons())},
                                           {"@weights@", plastic.first.back()},
                                           {"@x", prefix},
                                           {"@X", absl::AsciiStrToUpper(prefix)}});
  return absl::StrReplaceAll(
      absl::StrReplaceAll(
          kFrameInC, {{"@tables@", tables}, {"@parameters@", parameters}, {"@brain@", brain.code}}),
      brain.blanks);
}

absl::StatusOr<std::string> ExportNumpy(const v1::Spec& spec, const v1::Network& named) {
  if (spec.network().brain() != v1::NetworkSpec::MODULATED) {
    return CannotExport(spec, "numpy", "modulated");
  }
  ASSIGN_OR_RETURN(const Network network, PlaceNetwork(named, InterfaceOf(spec)));
  const modulated::Settings settings(spec.network());
  Json json = {{"neuromod_champion", 1},
               {"brain",
                {{"learns", settings.learns},
                 {"silent_modulators", settings.silent_modulators},
                 {"default_modulation", settings.default_modulation},
                 {"input_noise", settings.input_noise},
                 {"neuron_noise", settings.neuron_noise},
                 {"weight_limit", settings.weight_limit}}},
               {"network", ToJson(NameNetwork(network, InterfaceOf(spec)))}};
  if (spec.task().has_external()) json["task"] = ToJson(spec.task().external());
  return Dump(json, 1) + "\n";
}

}  // namespace neuromod
