import numpy as np

import neuromod


class Recurrent(neuromod.Brain):
    """A control with no plasticity: a plain recurrent network.

    Elman (1990), "Finding structure in time".
    """

    hidden = 16

    def birth(self, observations, actions):
        sources = observations + actions + 2 + self.hidden
        self.w = self.gene((self.hidden, sources), spread=sources ** -0.5)
        self.out = self.gene((actions, self.hidden), spread=self.hidden ** -0.5)
        self.h = np.zeros(self.hidden)
        self.action = np.zeros(actions)

    def step(self, x, r, done):
        self.h = np.tanh(self.w @ np.concatenate([x, self.action, [r, 1], self.h]))
        y = self.out @ self.h
        self.action = 1.0 * (y == np.max(y)) if self.discrete else np.tanh(y)
        return self.action
