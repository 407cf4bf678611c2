import numpy as np

import neuromod


class ExploratoryHebb(neuromod.Brain):
    """A noisy output and the reward are each compared with their running means.

    Legenstein, Chase, Schwartz and Maass (2010), "A reward-modulated Hebbian learning rule can
    explain experimentally observed network reorganization in a brain control task".
    """

    plastic = True

    def birth(self, observations, actions):
        self.w = self.gene((actions, observations + 1), spread=0.1)
        self.rate = self.gene(mean=0.2, spread=0.1)
        self.noise = self.gene(mean=0.5, spread=0.2)
        self.pace = self.gene(mean=-1)
        self.pre = np.zeros(observations + 1)
        self.y = self.mean_y = np.zeros(actions)
        self.expected = 0

    def step(self, x, r, done):
        if self.plastic:
            self.w += np.outer(self.rate * (r - self.expected) * (self.y - self.mean_y), self.pre)
        pace = neuromod.sigmoid(self.pace)
        self.expected += pace * (r - self.expected)
        self.mean_y = self.mean_y + pace * (self.y - self.mean_y)

        self.pre = (1 - done) * np.concatenate([x, [1]])
        self.y = np.tanh(self.w @ self.pre + self.noise * self.normal(len(self.y)))
        return self.y
