import numpy as np

import neuromod


class Covariance(neuromod.Brain):
    """The covariance rule shapes features, and the outputs learn from reward.

    Sejnowski (1977), "Storing covariance with nonlinearly interacting neurons".
    """

    hidden = 16
    plastic = True

    def birth(self, observations, actions):
        self.features = self.gene((self.hidden, observations), spread=0.5)
        self.eta = self.gene(mean=0.001, spread=0.001)
        self.mean_x = np.zeros(observations)
        self.mean_y = np.zeros(self.hidden)
        self.w = self.gene((actions, self.hidden), spread=0.1)
        self.rate = self.gene(mean=0.5, spread=0.25)
        self.trace = np.zeros((actions, self.hidden))

    def step(self, x, r, done):
        self.w += self.rate * r * self.trace

        y = np.tanh(self.features @ x)
        if self.plastic:
            self.features += self.eta * np.outer(y - self.mean_y, x - self.mean_x)
            self.mean_x += 0.05 * (x - self.mean_x)
            self.mean_y += 0.05 * (y - self.mean_y)

        action, surprise = self.explore(self.w @ y)
        self.trace = np.outer(surprise, y)
        return action
