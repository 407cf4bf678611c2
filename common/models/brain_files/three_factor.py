import numpy as np

import neuromod


class ThreeFactor(neuromod.Brain):
    """Reward, less its running mean, turns an eligibility trace into a change of weight.

    Frémaux and Gerstner (2016), "Neuromodulated spike-timing-dependent plasticity, and theory of
    three-factor learning rules".
    """

    plastic = True

    def birth(self, observations, actions):
        self.w = self.gene((actions, observations + 1), spread=0.1)
        self.rate = self.gene(mean=1, spread=0.5)
        self.keep = self.gene(mean=-2)
        self.trace = np.zeros_like(self.w)
        self.expected = 0

    def step(self, x, r, done):
        dopamine = r - self.expected
        self.expected += 0.05 * dopamine
        if self.plastic:
            self.w += self.rate * dopamine * self.trace

        pre = np.concatenate([x, [1]])
        action, post = self.explore(self.w @ pre)
        self.trace = neuromod.sigmoid(self.keep) * self.trace + np.outer((1 - done) * post, pre)
        return action
