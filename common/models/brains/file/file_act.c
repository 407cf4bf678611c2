/* Starts a lifetime: all that was learned is forgotten. The seed sets its random draws. */
static inline void champion_reset(champion_t* brain, uint32_t seed) {
  brain->counter = champion_mix(seed);
  brain->xorshift = seed * CHAMPION_DRAW_STEP | 1u;
  brain->acted = brain->blown_up = 0;
  champion_birth(brain);
}

static inline float champion_seen(int k, double value) {
  const champion_senses_t senses = {champion_offset, champion_scale, champion_first_ramp,
                                    champion_ramp};
  return CHAMPION_SCALED ? champion_sense(&senses, k, value) : (float)value;
}

/* Call this with every observation of the environment, an episode's last one included, and with
 * the reward that came with it, both in the task's own units. It returns a discrete action, and
 * fills action[CHAMPION_OUTPUTS]: for each choice a 1 among 0s, and then the continuous outputs,
 * from -1 to 1. */
static inline int champion_act_double(champion_t* brain, const double* observation, double reward,
                                      int done, float* action) {
  float* inputs = brain->memory + CHAMPION_INPUTS_AT;
  int first_choice = 0, next = 0;
  for (int j = 0; j < CHAMPION_OBSERVATIONS; ++j) inputs[j] = champion_seen(1 + j, observation[j]);
  inputs[CHAMPION_OBSERVATIONS] = brain->acted ? champion_seen(0, reward) : 0.0f;
  inputs[CHAMPION_OBSERVATIONS + 1] = done ? 1.0f : 0.0f;
  brain->acted = !done;
  champion_think(brain);
  for (int i = 0; i < CHAMPION_OUTPUTS; ++i)
    action[i] = brain->blown_up ? 0.0f : brain->memory[CHAMPION_RESULT_AT + i];
  for (int c = 0; c < CHAMPION_CHOICES; ++c) {
    const int size = (int)champion_choice_size[c];
    int highest = 0;
    for (int i = 1; i < size; ++i)
      highest = action[next + i] > action[next + highest] ? i : highest;
    for (int i = 0; i < size; ++i) action[next++] = i == highest ? 1.0f : 0.0f;
    if (c == 0) first_choice = highest;
  }
  for (int i = next; i < CHAMPION_OUTPUTS; ++i) action[i] = champion_within(action[i], 1.0f);
  return first_choice;
}
