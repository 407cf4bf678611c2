import numpy as np

import neuromod


class FastWeights(neuromod.Brain):
    """A memory that is written with keys and values, and read with a query.

    Schmidhuber (1992), "Learning to control fast-weight memories", with the decay of Ba, Hinton,
    Mnih, Leibo and Ionescu (2016), "Using fast weights to attend to the recent past".
    With `delta` it is the DeltaNet of Schlag, Irie and Schmidhuber (2021), "Linear transformers
    are secretly fast weight programmers".
    """

    hidden = 8
    delta = False
    plastic = True

    def birth(self, observations, actions):
        n, inputs = self.hidden, 2 * observations + actions + 2
        self.keys = self.gene((n, inputs), spread=inputs ** -0.5)
        self.values = self.gene((n, inputs), spread=inputs ** -0.5)
        self.queries = self.gene((n, inputs), spread=inputs ** -0.5)
        self.gate = self.gene(inputs, spread=inputs ** -0.5)
        self.keep = self.gene(mean=3)
        self.out = self.gene((actions, n + inputs), spread=n ** -0.5)
        self.memory = np.zeros((n, n))
        self.last = np.zeros(observations + actions)

    def step(self, x, r, done):
        inputs = np.concatenate([x, self.last, [r, 1]])
        key, value = neuromod.softmax(self.keys @ inputs), np.tanh(self.values @ inputs)
        beta = neuromod.sigmoid(self.gate @ inputs) if self.plastic else 0
        if self.delta:
            self.memory += np.outer(beta * (value - self.memory @ key), key)
        else:
            self.memory = neuromod.sigmoid(self.keep) * self.memory + np.outer(beta * value, key)
        read = self.memory @ neuromod.softmax(self.queries @ inputs)
        action, _ = self.explore(self.out @ np.concatenate([read, inputs]))
        self.last = np.concatenate([x, action])
        return action
