#ifndef NEUROMOD_ENGINE_H_
#define NEUROMOD_ENGINE_H_

/* The C interface of libneuromod-engine.so, which runs networks in a task's process or in Python.
 * task.h and the Python package load it by themselves. It exports nothing else, and needs no
 * library but the C library. One thread at a time may use each server or life. */

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* NOLINTBEGIN(readability-identifier-naming, modernize-*): it is C. */

/* Jobs and champions are bytes that only a neuromod of this version can make. */
const char* neuromod_version(void);

/* What the environments are to do next. It is good until the next call of neuromod_next. */
typedef struct {
  uint32_t seats; /* The length of the arrays after `ended`, which stay in place during a job. */
  /* First, call neuromod_measured for each of these environments, whose lifetimes are over. */
  uint32_t ended_count, orders;
  uint32_t notes; /* 1: call neuromod_noted with each step's events. 2: with its numbers too. */
  const uint32_t* ended;
  /* Then carry out the orders, which are those of the step protocol, */
  const uint32_t *environments, *verbs, *seeds;
  const float* actions;
  /* and write the answer to each here. All but an observation is 0 already if it is no action. */
  double *rewards, *observations;
  uint8_t *terminated, *truncated;
} neuromod_round;

typedef struct neuromod_server neuromod_server;

/* It answers the worker on the file descriptor `answers`. With `snug` it takes few environments at
 * a time, which is quickest if a round has no cost of its own. */
neuromod_server* neuromod_serve(int answers, int snug);
void neuromod_close(neuromod_server* server);
/* Takes what follows the worker's line `live SIZE`. Like neuromod_next, it returns null once the
 * job is over and has been answered. */
const neuromod_round* neuromod_begin(neuromod_server* server, const char* job, size_t size);
const neuromod_round* neuromod_next(neuromod_server* server);
/* `line` is "measures NAME=VALUE ...", for ended[k]. */
void neuromod_measured(neuromod_server* server, uint32_t k, const char* line);
/* `words` are " event=NAME NAME=VALUE ...", for an order. */
void neuromod_noted(neuromod_server* server, uint32_t order, const char* words);

typedef struct neuromod_life neuromod_life;

/* A lifetime of the seed 0, from what `neuromod compile` prints. Null if the bytes are cut short.
 * Unless it is `compiled` to machine code, the brain is interpreted, to the same bits. */
neuromod_life* neuromod_load(const char* champion, size_t size, int compiled);
neuromod_life* neuromod_copy(neuromod_life* life);
void neuromod_free(neuromod_life* life);
void neuromod_reset(neuromod_life* life, uint32_t seed);
/* The seed of a lifetime of a run's test. */
uint32_t neuromod_test_seed(uint64_t run_seed, uint32_t lifetime);
/* These two return the variable that has blown up, or null. An action is one number if it is
 * discrete. A step is the network's own, with no scaling and no choice of an action. */
const char* neuromod_act(neuromod_life* life, const double* observation, double reward, int done,
                         float* action);
const char* neuromod_step(neuromod_life* life, const float* inputs, float* outputs);
/* A variable, by its place among those that `neuromod compile` lists, row by row. */
void neuromod_read(neuromod_life* life, int variable, float* values);
/* Some of them, one after another. */
void neuromod_gather(neuromod_life* life, const int* variables, int count, float* values);
void neuromod_write(neuromod_life* life, int variable, const float* values);
/* Returns the number of floats in the life's state, and copies them to `state` unless it is null.
 */
size_t neuromod_save(neuromod_life* life, float* state);
void neuromod_restore(neuromod_life* life, const float* state, size_t count);

/* NOLINTEND(readability-identifier-naming, modernize-*) */

#ifdef __cplusplus
}
#endif

#endif /* NEUROMOD_ENGINE_H_ */
