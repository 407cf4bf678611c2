import numpy as np

import neuromod


class Gru(neuromod.Brain):
    """A control with no plasticity: gated recurrent units.

    Cho and others (2014), "Learning phrase representations using RNN encoder-decoder for
    statistical machine translation".
    """

    hidden = 16

    def birth(self, observations, actions):
        n, sources = self.hidden, observations + actions + 2 + self.hidden
        self.gates = self.gene((2 * n, sources), spread=sources ** -0.5)
        self.w = self.gene((n, sources), spread=sources ** -0.5)
        self.out = self.gene((actions, n), spread=n ** -0.5)
        self.h = np.zeros(n)
        self.action = np.zeros(actions)

    def step(self, x, r, done):
        inputs = np.concatenate([x, self.action, [r, 1]])
        gates = neuromod.sigmoid(self.gates @ np.concatenate([inputs, self.h]))
        reset, keep = gates[:self.hidden], gates[self.hidden:]
        new = np.tanh(self.w @ np.concatenate([inputs, reset * self.h]))
        self.h = keep * self.h + (1 - keep) * new
        y = self.out @ self.h
        self.action = 1.0 * (y == np.max(y)) if self.discrete else np.tanh(y)
        return self.action
