import numpy as np

import neuromod


class PlasticRnn(neuromod.Brain):
    """The network that brains_bench.py times, beside the same in JAX."""

    hidden = 16

    def birth(self, observations, actions):
        n = self.hidden
        self.u = self.gene((n, observations), spread=0.3)
        self.w = self.gene((n, n), spread=n ** -0.5)
        self.a = self.gene((n, n), spread=n ** -0.5)
        self.hebb = np.zeros((n, n))
        self.h = np.zeros(n)

    def step(self, x, r, done):
        before = self.h
        self.h = np.tanh(self.u @ x + (self.w + self.a * self.hebb) @ before)
        self.hebb = np.clip(self.hebb + 0.1 * self.h[0] * np.outer(self.h, before), -1, 1)
        return self.h[:1]
