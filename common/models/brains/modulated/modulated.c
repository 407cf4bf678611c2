/* The network evolved with noise on its inputs and neurons. Define this as 0 to run without. */
#ifndef CHAMPION_NOISE
#define CHAMPION_NOISE 1
#endif

/* tanh(x / 2), to within 1e-4. */
static inline float champion_squash(float x) {
  CHAMPION_UNFUSED
  const float y = champion_within(x, CHAMPION_K_SQUASH_LIMIT), s = y * y;
  return y * (CHAMPION_K_P0 + s * (CHAMPION_K_P1 + s * CHAMPION_K_P2)) /
         (CHAMPION_K_Q0 + s * (CHAMPION_K_Q1 + s));
}

/* Uniform in +-amplitude. */
static inline float champion_noise(const champion_t* brain, int source, float amplitude) {
  CHAMPION_UNFUSED
  const int32_t bits = (int32_t)(brain->draw * champion_noise_key[source]);
  return CHAMPION_NOISE ? (float)bits * (amplitude / 2147483648.0f) : 0.0f;
}

/* One step of every neuron, and of every plastic weight:
 * dw = gate * eta * (A * pre * post + B * pre + C * post + D). */
static inline void champion_step(champion_t* brain, const float* inputs, float* outputs) {
  CHAMPION_UNFUSED
  const int learns = CHAMPION_K_LEARNS, silent_modulators = CHAMPION_K_SILENT_MODULATORS;
  const int latest_presynaptic = CHAMPION_K_LATEST_PRESYNAPTIC;
  const float a = CHAMPION_K_A, b = CHAMPION_K_B, c = CHAMPION_K_C,
              d = CHAMPION_K_D; /* Times eta. */
  float x[CHAMPION_INPUTS + CHAMPION_NEURONS], gate[CHAMPION_NEURONS];
  brain->draw *= CHAMPION_K_MULTIPLIER;
  for (int j = 0; j < CHAMPION_INPUTS; ++j)
    x[j] = inputs[j] + champion_noise(brain, j, CHAMPION_K_INPUT_NOISE);
  for (int i = 0; i < CHAMPION_NEURONS; ++i) x[CHAMPION_INPUTS + i] = brain->output[i];

  for (int i = 0; i < CHAMPION_NEURONS; ++i) {
    float sum = 0.0f, modulation = CHAMPION_K_DEFAULT_MODULATION;
    gate[i] = 0.0f;
    if (silent_modulators && champion_modulatory[i]) continue;
    for (uint32_t k = champion_first[i]; k < champion_first[i + 1]; ++k) {
      sum += brain->weight[k] * x[champion_source[k]];
    }
    brain->output[i] =
        champion_squash(sum) + champion_noise(brain, CHAMPION_INPUTS + i, CHAMPION_K_NEURON_NOISE);
    for (uint32_t k = champion_gating_first[i]; k < champion_gating_first[i + 1]; ++k) {
      modulation += champion_gating_weight[k] * x[champion_gating_source[k]];
    }
    gate[i] = champion_squash(modulation);
  }

  if (latest_presynaptic) {
    for (int j = 0; j < CHAMPION_INPUTS; ++j) x[j] = inputs[j];
    for (int i = 0; i < CHAMPION_NEURONS; ++i) x[CHAMPION_INPUTS + i] = brain->output[i];
  }
  for (int i = 0; learns && i < CHAMPION_NEURONS; ++i) {
    const float post = brain->output[i];
    const float slope = gate[i] * (a * post + b), offset = gate[i] * (c * post + d);
    for (uint32_t k = champion_first[i]; k < champion_first[i + 1]; ++k) {
      const float change = x[champion_source[k]] * slope + offset;
      brain->weight[k] = champion_within(brain->weight[k] + change, CHAMPION_K_WEIGHT_LIMIT);
    }
  }
  for (int i = 0; i < CHAMPION_OUTPUTS; ++i) outputs[i] = brain->output[i];
}
