import numpy as np

import neuromod


class Backpropamine(neuromod.Brain):
    """A recurrent network that computes the modulator of its own Hebbian weights.

    Miconi, Rawal, Clune and Stanley (2019), "Backpropamine: training self-modifying neural
    networks with differentiable neuromodulated plasticity". Here evolution trains it.
    """

    hidden = 16
    retroactive = False
    plastic = True

    def birth(self, observations, actions):
        n, inputs = self.hidden, observations + actions + 2
        self.u = self.gene((n, inputs), spread=inputs ** -0.5)
        self.w = self.gene((n, n), spread=0.5 / np.sqrt(n))
        self.alpha = self.gene((n, n), spread=0.5 / np.sqrt(n))
        self.modulator = self.gene(n, spread=n ** -0.5)
        self.out = self.gene((actions, n), spread=n ** -0.5)
        self.eta = self.gene(mean=-1)
        self.hebb = np.zeros((n, n))
        self.trace = np.zeros((n, n))
        self.h = np.zeros(n)
        self.action = np.zeros(actions)

    def step(self, x, r, done):
        before = self.h
        inputs = np.concatenate([x, self.action, [r, 1]])
        self.h = np.tanh(self.u @ inputs + (self.w + self.alpha * self.hebb) @ before)
        m = np.tanh(self.modulator @ self.h) if self.plastic else 0
        if self.retroactive:
            eta = neuromod.sigmoid(self.eta)
            self.hebb = np.clip(self.hebb + m * self.trace, -1, 1)
            self.trace = (1 - eta) * self.trace + np.outer(eta * self.h, before)
        else:
            self.hebb = np.clip(self.hebb + np.outer(m * self.h, before), -1, 1)
        self.action, _ = self.explore(self.out @ self.h)
        return self.action
