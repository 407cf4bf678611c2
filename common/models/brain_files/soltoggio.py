import numpy as np

import neuromod


class Soltoggio(neuromod.Brain):
    """Modulatory neurons gate one Hebbian rule in a recurrent network.

    Soltoggio, Bullinaria, Mattiussi, Dürr and Floreano (2008), "Evolutionary advantages of
    neuromodulated plasticity in dynamic, reward-based scenarios".
    """

    hidden = 2
    modulators = 2
    plastic = True

    def birth(self, observations, actions):
        neurons = actions + self.hidden
        self.w = self.gene((neurons, observations + 2 + neurons))
        self.into_modulators = self.gene((self.modulators, observations + 2 + neurons))
        self.from_modulators = self.gene((neurons, self.modulators))
        self.terms = self.gene(4, spread=0.5)
        self.eta = self.gene()
        self.y = np.zeros(neurons)

    def step(self, x, r, done):
        pre = np.concatenate([x, [r, 1], self.y])
        self.y = np.tanh(self.w @ pre / 2) + 0.02 * (self.uniform(len(self.y)) - 0.5)
        if self.plastic:
            m = self.from_modulators @ np.tanh(self.into_modulators @ pre / 2)
            a, b, c, d = self.eta * self.terms
            post = self.y[:, None]
            change = np.tanh(m / 2)[:, None] * (a * post * pre + b * pre + c * post + d)
            self.w = np.clip(self.w + change, -10, 10)
        return self.y[self.hidden:]
