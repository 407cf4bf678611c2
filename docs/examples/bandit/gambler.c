#include <stdio.h>
#include <stdlib.h>

#include "champion.h"

/* 100 lifetimes in which arm 7 pays nine times in ten, and the others three times in ten. */
int main(void) {
  int best_pulls[4] = {0};
  for (int lifetime = 0; lifetime < 100; ++lifetime) {
    champion_t brain;
    champion_reset(&brain, lifetime);
    float reward = 0, action[CHAMPION_OUTPUTS];
    for (int pull = 0; pull < 200; ++pull) {
      const int arm = champion_act(&brain, NULL, reward, 0, action);
      reward = rand() % 10 < (arm == 7 ? 9 : 3);
      best_pulls[pull / 50] += arm == 7;
    }
  }
  for (int part = 0; part < 4; ++part) {
    printf("quarter %d: %d%% of pulls on the best arm\n", part + 1, best_pulls[part] / 50);
  }
  return 0;
}
