import numpy as np

import neuromod


class General(neuromod.Brain):
    """A three-factor rule, with its trace and its modulator left open. It has no genes."""

    def birth(self, observations, actions):
        self.w = np.zeros((actions, observations + 1))
        self.trace = np.zeros_like(self.w)
        self.mean = 0

    def step(self, x, r, done):
        self.w += self.formula(reward=r, mean=self.mean) * self.trace
        self.mean += 0.05 * (r - self.mean)
        pre = np.concatenate([x, [1]])
        action, post = self.explore(self.w @ pre)
        self.trace = self.formula(trace=self.trace, pre=pre, post=post[:, None])
        return action
