/* All that changes during a lifetime. */
typedef struct {
  float memory[CHAMPION_MEMORY];
  uint32_t counter, xorshift; /* Of its random draws. */
  int acted;                  /* Whether the next observation follows an action. */
  int blown_up; /* Whether one of its numbers has been infinite or NaN. It then acts as 0. */
} champion_t;

#define CHAMPION_DRAW_STEP 0x9e3779b9u
#define CHAMPION_EACH(inner, outer) \
  for (int j = 0; j < (outer); ++j) \
    for (int i = 0; i < (inner); ++i)

typedef union {
  float number;
  uint32_t bits;
} champion_word_t;

static inline uint32_t champion_bits(float x) {
  champion_word_t word;
  word.number = x;
  return word.bits;
}

static inline float champion_number(uint32_t bits) {
  champion_word_t word;
  word.bits = bits;
  return word.number;
}

static inline uint32_t champion_mix(uint32_t bits) {
  bits = (bits ^ (bits >> 16)) * 0x85ebca6bu;
  bits = (bits ^ (bits >> 13)) * 0xc2b2ae35u;
  return bits ^ (bits >> 16);
}

static inline float champion_uniform(uint32_t counter, int draw) {
  const uint32_t bits = champion_mix(counter + (uint32_t)draw * CHAMPION_DRAW_STEP);
  return (float)(int32_t)(bits >> 8) * (1.0f / 16777216.0f);
}

static inline float champion_xorshift(uint32_t* state, float moves) {
  uint32_t bits = *state ^ *state << 13;
  bits ^= bits >> 17;
  bits ^= bits << 5;
  if (moves != 0.0f) *state = bits;
  return (float)(int32_t)(bits >> 8) * (1.0f / 16777216.0f);
}

static inline float champion_abs(float x) {
  return champion_number(champion_bits(x) & 0x7fffffffu);
}

static inline float champion_power_of_two(float n) {
  return champion_number(champion_bits(n + 12583039.0f) << 23);
}

static inline float champion_exponent(float x) {
  return (float)((int32_t)(champion_bits(x) >> 23 & 0xffu) - 127);
}

static inline float champion_mantissa(float x) {
  return champion_number((champion_bits(x) & 0x7fffffu) | 0x3f800000u);
}

/* Rounded as IEEE 754 asks, with no library: Newton's method, in double precision. */
static inline float champion_sqrt(float x) {
  CHAMPION_UNFUSED
  double root = (double)champion_number((champion_bits(x) >> 1) + 0x1fc00000u);
  if (x < 0.0f) return champion_number(0x7fc00000u);
  if (!(x > 0.0f && x <= FLT_MAX)) return x;
  for (int k = 0; k < (x < FLT_MIN ? 17 : 5); ++k) root = 0.5 * (root + (double)x / root);
  return (float)root;
}

/* What an assignment stores. Tiny numbers become 0, since arithmetic on them is slow. */
static inline float champion_settle(float x, int* blown_up) {
  *blown_up |= !(champion_abs(x) <= FLT_MAX);
  return champion_bits(x) & 0x70000000u ? x : 0.0f;
}
