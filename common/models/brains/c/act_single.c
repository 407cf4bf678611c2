/* The same for a task in single precision. */
static inline int champion_act(champion_t* brain, const float* observation, float reward, int done,
                               float* action) {
  double wide[CHAMPION_OBSERVATIONS + 1] = {0};
  for (int j = 0; j < CHAMPION_OBSERVATIONS; ++j) wide[j] = (double)observation[j];
  return champion_act_double(brain, wide, (double)reward, done, action);
}
