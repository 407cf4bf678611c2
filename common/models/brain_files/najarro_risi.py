import numpy as np

import neuromod


class NajarroRisi(neuromod.Brain):
    """Weights are random at birth, and each connection has a Hebbian rule of its own.

    Najarro and Risi (2020), "Meta-learning through Hebbian plasticity in random networks".
    """

    first = 128
    second = 64
    plastic = True

    def birth(self, observations, actions):
        # The five genes of each connection stand in five blocks of rows.
        self.rule1 = self.gene((5 * self.first, observations), spread=0.1)
        self.rule2 = self.gene((5 * self.second, self.first), spread=0.1)
        self.rule3 = self.gene((5 * actions, self.second), spread=0.1)
        self.w1 = 0.2 * self.uniform((self.first, observations)) - 0.1
        self.w2 = 0.2 * self.uniform((self.second, self.first)) - 0.1
        self.w3 = 0.2 * self.uniform((actions, self.second)) - 0.1

    def layer(self, w, rule, pre):
        y = np.tanh(w @ pre)
        if not self.plastic:
            return y, w
        n, post = len(y), y[:, None]
        a, b, c, d, eta = rule[:n], rule[n:2 * n], rule[2 * n:3 * n], rule[3 * n:-n], rule[-n:]
        return y, w + eta * ((a * post + b) * pre + c * post + d)

    def step(self, x, r, done):
        y1, self.w1 = self.layer(self.w1, self.rule1, x)
        y2, self.w2 = self.layer(self.w2, self.rule2, y1)
        y3, self.w3 = self.layer(self.w3, self.rule3, y2)
        return y3
