/* All that changes during a lifetime. */
typedef struct {
  float weight[CHAMPION_WEIGHTS + 1];
  float output[CHAMPION_NEURONS];
  uint32_t draw;
} champion_t;

/* Starts a lifetime: all that was learned is forgotten. The seed sets the noise, if any. */
static inline void champion_reset(champion_t* brain, uint32_t seed) {
  for (uint32_t k = 0; k <= CHAMPION_WEIGHTS; ++k) brain->weight[k] = champion_birth[k];
  for (int i = 0; i < CHAMPION_NEURONS; ++i) brain->output[i] = 0.0f;
  brain->draw = seed | 1u;
}
