/* Call this with every observation of the environment, an episode's last one included, and with
 * the reward that came with it (0 after a reset). It fills action[CHAMPION_OUTPUTS] with numbers
 * from -1 to 1, and returns the place of the highest output, which is the discrete action. */
static inline int champion_act(champion_t* brain, const float* observation, float reward, int done,
                               float* action) {
  CHAMPION_UNFUSED
  float inputs[CHAMPION_INPUTS];
  int best = 0;
  inputs[0] = 1.0f;
  inputs[1] = reward * CHAMPION_K_REWARD_SCALE;
  inputs[2] = done ? 1.0f : 0.0f;
  for (int j = 0; j < CHAMPION_OBSERVATIONS; ++j) inputs[3 + j] = observation[j];
  for (int step = 0; step < CHAMPION_K_NETWORK_STEPS; ++step) champion_step(brain, inputs, action);
  for (int i = 0; i < CHAMPION_OUTPUTS; ++i) {
    if (brain->output[i] > brain->output[best]) best = i;
    action[i] = champion_within(action[i], 1.0f);
  }
  return best;
}
