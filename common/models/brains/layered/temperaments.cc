#include "common/models/brains/layered/temperaments.h"

namespace neuromod::layered {

// These were chosen on the built-in tasks, with seeds from 1000 up. A start that learns has sharp
// hidden features, and finds a rule quickly. Memory needs the opposite: small weights from the
// observation, so that the recurrent ones matter, and small steps.
std::vector<Temperament> TemperamentsFor(const Shape& shape) {
  const Temperament memory = {.name = "memory",
                              .rate = 0.3,
                              .into_hidden = {0.073, 1, 0.17, 4, 2.5},
                              .into_output = {0.25, 1, 0.25, 1, 1},
                              .learns = false,
                              .values = {{"exploration", 0.4}}};
  if (shape.chosen < shape.actions) {
    const Temperament learning = {
        .name = "learning", .into_hidden = {1, 1, 2, 1, 1}, .into_output = {1, 1, 1, 1, 3}};
    const Temperament reflex = {.name = "reflex",
                                .rate = 0.5,
                                .into_output = {1, 1, 4, 1, 3},
                                .learns = false,
                                .values = {{"exploration", 0.3}}};
    if (!shape.adapts || !shape.explores) return {learning, reflex};
    return {
        learning, reflex, {.name = "adapting", .learns = false, .values = {{"adaptation", 10}}}};
  }
  if (!shape.explores) return {{.name = "reflex"}, memory};
  return {{.name = "learning",
           .rate = 0.6,
           .into_hidden = {1, 1, 1.5, 1, 1},
           .into_output = {1, 1, 1, 1, 0.3},
           .observation_rate = 0.3,
           .values = {{"keep", 0.7}, {"critic_weight", 1.5}}},
          memory};
}

}  // namespace neuromod::layered
