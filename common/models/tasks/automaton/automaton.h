#ifndef NEUROMOD_COMMON_MODELS_TASKS_AUTOMATON_AUTOMATON_H_
#define NEUROMOD_COMMON_MODELS_TASKS_AUTOMATON_AUTOMATON_H_

// Learning a finite automaton. A teacher walks at random through a random automaton; the network
// sees each symbol, has the present state as its last action, and is shown the next state. Then it
// reads random words alone, fed its own output. The score is the share of right states in those
// words, less a cost for each Y neuron. This tests the theorem in Weng et al. (Neural Networks
// 41:225-239, 2013) that a Developmental Network learns any finite automaton at once and without
// error. proto/tasks/automaton.proto has the keys.

#include <Eigen/Core>

#include "common/numeric/random.h"

namespace neuromod::dn {

// The next state for each state (row) and symbol (column). Symbol 0 steps round a ring, so that
// every state can be reached.
Eigen::MatrixXi RandomAutomaton(int states, int symbols, Random& random);

}  // namespace neuromod::dn

#endif  // NEUROMOD_COMMON_MODELS_TASKS_AUTOMATON_AUTOMATON_H_
