import numpy as np

import neuromod


class Delta(neuromod.Brain):
    """The delta rule learns what each action pays, and the better ones are taken more often.

    Widrow and Hoff (1960), "Adaptive switching circuits".
    """

    plastic = True

    def birth(self, observations, actions):
        self.w = self.gene((actions, observations + 1), spread=0.1)
        self.rate = self.gene(mean=-1)
        self.greed = self.gene(mean=3)
        self.pre = np.zeros(observations + 1)
        self.action = np.zeros(actions)

    def step(self, x, r, done):
        if self.plastic:
            error = r - self.action @ (self.w @ self.pre)
            # The rate is a share of the error, whatever the size of the input.
            eta = neuromod.sigmoid(self.rate) / np.maximum(self.pre @ self.pre, 1)
            self.w += np.outer(eta * error * self.action, self.pre)

        self.pre = np.concatenate([x, [1]])
        action, _ = self.explore(self.greed * (self.w @ self.pre))
        self.action = (1 - done) * action
        return action
