/* e^x = 2^whole * 2^f, to one part in 1e5. */
static inline float champion_exp(float x) {
  CHAMPION_UNFUSED
  const float power = champion_within(x * CHAMPION_K_LOG2E, CHAMPION_K_EXP_LIMIT);
  const float whole = (power + CHAMPION_K_ROUND) - CHAMPION_K_ROUND, f = power - whole, s = f * f;
  const float scale = (float)((uint64_t)1 << (int)(whole < 0.0f ? -whole : whole));
  const float mantissa =
      (1.0f + CHAMPION_K_C1 * f) + s * ((CHAMPION_K_C2 + CHAMPION_K_C3 * f) + CHAMPION_K_C4 * s);
  return whole < 0.0f ? mantissa / scale : mantissa * scale;
}

/* One step of every neuron, and then of every weight into a standard neuron:
 * dw = modulation * eta * (A * pre * post + B * pre + C * post + D). */
static inline void champion_step(champion_t* brain, const float* inputs, float* outputs) {
  CHAMPION_UNFUSED
  const int modulated = CHAMPION_K_MODULATED;
  const float a = CHAMPION_K_A, b = CHAMPION_K_B, c = CHAMPION_K_C, d = CHAMPION_K_D;
  const float eta = CHAMPION_K_ETA, gain = CHAMPION_K_OUTPUT_GAIN;
  float x[CHAMPION_INPUTS + CHAMPION_NEURONS];
  const float* for_rule = CHAMPION_K_PRINTED_TIMING ? x + CHAMPION_INPUTS : brain->output;
  for (int j = 0; j < CHAMPION_INPUTS; ++j) x[j] = inputs[j];
  for (int i = 0; i < CHAMPION_NEURONS; ++i) x[CHAMPION_INPUTS + i] = brain->output[i];

  for (int i = 0; i < CHAMPION_NEURONS; ++i) {
    float sum = 0.0f;
    for (uint32_t k = champion_first[i]; k < champion_first[i + 1]; ++k) {
      sum += brain->weight[k] * x[champion_source[k]];
    }
    brain->output[i] = champion_modulatory[i]
                           ? 1.0f / (1.0f + champion_exp(gain * (CHAMPION_K_THRESHOLD - sum)))
                           : champion_tanh(gain / 2.0f * sum);
    if (i < CHAMPION_OUTPUTS) outputs[i] = CHAMPION_K_GAIN * sum;
  }
  for (int i = 0; i < CHAMPION_NEURONS; ++i) {
    const float post = for_rule[i];
    float rate = CHAMPION_K_DEFAULT_MODULATION;
    if (champion_modulatory[i]) continue;
    for (uint32_t k = champion_gating_first[i]; modulated && k < champion_gating_first[i + 1];
         ++k) {
      rate += for_rule[champion_gating_source[k] - CHAMPION_INPUTS];
    }
    rate *= eta;
    for (uint32_t k = champion_first[i]; k < champion_first[i + 1]; ++k) {
      const float change = rate * (a * post + b) * x[champion_source[k]] + rate * (c * post + d);
      brain->weight[k] = champion_within(brain->weight[k] + change, CHAMPION_K_WEIGHT_LIMIT);
    }
  }
}
