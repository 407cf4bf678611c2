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
 * discrete action, or fills action[CHAMPION_OUTPUTS] with numbers from -1 to 1. */
static inline int champion_act(champion_t* brain, const float* observation, float reward, int done,
                               float* action) {
  const int choice =
      champion_respond(&champion_net, &brain->life, brain->memory, observation, reward, done);
  for (int i = 0; i < CHAMPION_OUTPUTS; ++i)
    action[i] = brain->memory[3 + CHAMPION_OBSERVATIONS + i];
  return choice;
}
