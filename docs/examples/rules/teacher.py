import numpy as np

import neuromod


class Pupil(neuromod.Brain):
    """One linear neuron. The last observation is the target for its guess of the step before."""

    def birth(self, observations, actions):
        self.w, self.pre, self.post = np.zeros(observations - 1), np.zeros(observations - 1), 0
        self.rate = self.gene(mean=0.1, spread=0.03)

    def step(self, x, r, done):
        self.w += self.rate * self.formula(pre=self.pre, post=self.post, target=x[-1], w=self.w)
        self.pre = x[:-1]
        self.post = self.w @ self.pre
        return np.array([self.post / 4])
