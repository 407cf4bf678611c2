#define CHAMPION_INPUT_LIMIT 5.0f

/* How the reward, input 0, and each observation are seen: as (value - offset) * scale, held within
 * CHAMPION_INPUT_LIMIT, plus their ramps. Input k has the ramps first[k] to first[k + 1] - 1. */
typedef struct {
  const double* offset;
  const float* scale;
  const uint32_t* first;
  const double* ramp; /* Three numbers each: it rises from one value to another, by the third. */
} champion_senses_t;

static inline float champion_sense(const champion_senses_t* senses, int k, double value) {
  CHAMPION_UNFUSED
  float x =
      champion_within((float)(value - senses->offset[k]) * senses->scale[k], CHAMPION_INPUT_LIMIT);
  for (uint32_t r = senses->first[k]; r < senses->first[k + 1]; ++r) {
    const double *ramp = senses->ramp + 3 * r, part = (value - ramp[0]) / (ramp[1] - ramp[0]);
    x += (float)((part < 0 ? 0 : part > 1 ? 1 : part) * ramp[2]);
  }
  return x;
}
