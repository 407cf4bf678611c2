#include <stdio.h>

#include "champion.h"

int main(void) {
  const float shift = 0.4f, target = 0.1f;
  champion_t brain;
  champion_reset(&brain, 1);
  for (int dart = 1; dart <= 10; ++dart) {
    float seen[CHAMPION_OBSERVATIONS] = {target, 0}, aim[CHAMPION_OUTPUTS];
    champion_act(&brain, seen, 0, 0, aim);
    const float miss = seen[1] = aim[0] + shift - target;
    champion_act(&brain, seen, miss < 0 ? miss : -miss, 1, aim);
    printf("dart %d missed by %.2f\n", dart, miss);
  }
  return 0;
}
