/* What every brain in C starts with. */

#include <stdint.h>

/* A fused multiply-add would round differently. */
#if defined(__clang__)
#define CHAMPION_UNFUSED _Pragma("STDC FP_CONTRACT OFF")
#else
#define CHAMPION_UNFUSED
#endif

static inline float champion_within(float x, float limit) {
  return x < -limit ? -limit : x > limit ? limit : x;
}

/* tanh(x), to within 1e-4. */
static inline float champion_tanh(float x) {
  CHAMPION_UNFUSED
  const float y = champion_within(x, 5.0f), s = y * y;
  return y * (79.027934f + s * (8.0437946f + s * 0.05186088f)) /
         (79.042706f + s * (34.348276f + s));
}
