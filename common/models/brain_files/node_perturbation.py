import numpy as np

import neuromod


class NodePerturbation(neuromod.Brain):
    """Each output gets noise, and its weights follow the noise that paid.

    Fiete and Seung (2006), "Gradient learning in spiking neural networks by dynamic perturbation
    of conductances".
    """

    plastic = True

    def birth(self, observations, actions):
        self.w = self.gene((actions, observations + 1), spread=0.1)
        self.rate = self.gene(mean=0.3, spread=0.2)
        self.keep = self.gene(mean=-2)
        self.noise = self.gene(mean=0.5, spread=0.2)
        self.trace = np.zeros_like(self.w)
        self.expected = 0

    def step(self, x, r, done):
        if self.plastic:
            self.w += self.rate * (r - self.expected) * self.trace
        self.expected += 0.05 * (r - self.expected)

        pre = np.concatenate([x, [1]])
        xi = (1 - done) * self.noise * self.normal(len(self.w))
        self.trace = neuromod.sigmoid(self.keep) * self.trace + np.outer(xi, pre)
        return self.w @ pre + xi
