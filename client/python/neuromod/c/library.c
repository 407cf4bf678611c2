/* What compiled.py loads. The two files are links to those in common/models/brains/. */

#include "prelude.c"
#include "senses.c"
/* It needs the prelude first. */
#include "layered.c"

typedef struct {
  champion_net_t net;
  champion_life_t life;
  float* memory;
  const double* observation;
} brain_t;

int memory_size(const brain_t* brain) {
  const champion_net_t* net = &brain->net;
  return CHAMPION_MEMORY(CHAMPION_SOURCES(net->observations, net->actions, net->hidden),
                         net->actions, net->hidden);
}

void begin(brain_t* brain, uint32_t seed) {
  champion_begin(&brain->net, &brain->life, brain->memory, seed);
}

int respond(brain_t* brain, double reward, int done) {
  return champion_respond(&brain->net, &brain->life, brain->memory, brain->observation, reward,
                          done);
}
