import numpy as np

import neuromod


class Oja(neuromod.Brain):
    """Oja's rule turns each feature to the first principal component; outputs learn from reward.

    Oja (1982), "Simplified neuron model as a principal component analyzer".
    """

    hidden = 16
    plastic = True

    def birth(self, observations, actions):
        self.features = self.gene((self.hidden, observations), spread=0.5)
        self.eta = self.gene(mean=0.001, spread=0.001)
        self.w = self.gene((actions, self.hidden), spread=0.1)
        self.rate = self.gene(mean=0.5, spread=0.25)
        self.trace = np.zeros((actions, self.hidden))

    def step(self, x, r, done):
        self.w += self.rate * r * self.trace

        y = np.tanh(self.features @ x)
        if self.plastic:
            self.features += self.eta * y[:, None] * (x - y[:, None] * self.features)

        action, surprise = self.explore(self.w @ y)
        self.trace = np.outer(surprise, y)
        return action
