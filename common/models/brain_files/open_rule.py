import numpy as np

import neuromod


class OpenRule(neuromod.Brain):
    """Outputs that learn by a rule which the preset `discover` finds.

    After Jordan, Schmidt, Senn and Petrovici (2021), "Evolving interpretable plasticity for spiking
    networks".
    """

    def birth(self, observations, actions):
        self.w = np.zeros((actions, observations))
        self.pre, self.post = np.zeros(observations), np.zeros(actions)

    def step(self, x, r, done):
        self.w += self.formula(reward=r, pre=self.pre, post=self.post[:, None], w=self.w)
        action, _ = self.explore(self.w @ x)
        self.pre, self.post = x, (1 - done) * action
        return action
