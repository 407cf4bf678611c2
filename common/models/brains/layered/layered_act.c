/* All that changes during a lifetime. */
typedef struct {
  champion_life_t life;
  float memory[CHAMPION_MEMORY(
      CHAMPION_SOURCES(CHAMPION_OBSERVATIONS, CHAMPION_OUTPUTS, CHAMPION_HIDDEN), CHAMPION_OUTPUTS,
      CHAMPION_HIDDEN)];
} champion_t;

/* Starts a lifetime: all that was learned is forgotten. The seed sets its random actions. */
static inline void champion_reset(champion_t* brain, uint32_t seed) {
  champion_begin(&champion_net, &brain->life, brain->memory, seed);
}

/* Call this with every observation of the environment, an episode's last one included, and with
 * the reward that came with it (0 after a reset), both in the task's own units. It returns a
 * discrete action, and fills action[CHAMPION_OUTPUTS]: for each choice a 1 among 0s, and then the
 * continuous outputs, from -1 to 1. */
static inline int champion_act_double(champion_t* brain, const double* observation, double reward,
                                      int done, float* action) {
  const int choice =
      champion_respond(&champion_net, &brain->life, brain->memory, observation, reward, done);
  for (int i = 0; i < CHAMPION_OUTPUTS; ++i)
    action[i] = brain->memory[3 + CHAMPION_OBSERVATIONS + i];
  return choice;
}
