import numpy as np

import neuromod


class Bcm(neuromod.Brain):
    """The BCM rule makes features selective, and the outputs learn from reward.

    Bienenstock, Cooper and Munro (1982), "Theory for the development of neuron selectivity". The
    threshold is that of Intrator and Cooper (1992), "Objective function formulation of the BCM
    theory of visual cortical plasticity".
    """

    hidden = 16
    plastic = True

    def birth(self, observations, actions):
        self.features = self.gene((self.hidden, observations), spread=0.5)
        self.eta = self.gene(mean=0.001, spread=0.001)
        self.theta = np.zeros(self.hidden)
        self.w = self.gene((actions, self.hidden), spread=0.1)
        self.rate = self.gene(mean=0.5, spread=0.25)
        self.trace = np.zeros((actions, self.hidden))

    def step(self, x, r, done):
        self.w += self.rate * r * self.trace

        y = np.clip(self.features @ x, 0, 10)  # Were it held below 1, theta could never pass it.
        if self.plastic:
            self.features += self.eta * np.outer(y * (y - self.theta), x)
            self.theta += 0.1 * (y ** 2 - self.theta)

        action, surprise = self.explore(self.w @ y)
        self.trace = np.outer(surprise, y)
        return action
