import numpy as np

import neuromod


def fast_tanh(x):
    """Within 1e-4 of tanh."""
    y = np.clip(x, -5, 5)
    s = y * y
    return y * (79.027934 + s * (8.0437946 + s * 0.05186088)) / (79.042706 + s * (34.348276 + s))


def fast_exp(x):
    """Nearly exp(x), for x <= 0."""
    return ((1 + np.clip(x, -20, None) * (1 / 256)) ** 16) ** 16


class Layered(neuromod.Brain):
    """A fixed hidden layer, and outputs that learn by a trace which a modulatory neuron gates.

    The rule is that of Williams (1992), "Simple statistical gradient-following algorithms for
    connectionist reinforcement learning", with an evolved neuron in place of the reward.
    """

    hidden = 12
    recurrent = True
    explores = True  # If not, it takes the highest output.
    plastic = True
    modulated = True  # If not, the modulatory neuron's output is 1.
    bare_reward = False  # Whether the reward takes that neuron's place.
    forgets = False
    critic = False
    adapts = False

    def birth(self, observations, actions):
        # The sources of a neuron: a bias, reward and done, x, the last action, the hidden neurons.
        kind = np.concatenate([[0, 1, 1], np.full(observations, 2), np.full(actions, 3),
                               np.full(self.hidden, 4)])
        self.kinds = 1.0 * (kind[:, None] == np.arange(5))
        sources, crowd = len(kind), max(observations / 4, 1) ** -0.5
        seen = sources if self.recurrent else sources - self.hidden
        self.hidden_weight = self.gene(
            (self.hidden, seen), spread=(self.kinds @ [2.75, 0.1, 2.75 * crowd, 0.1, 0.065])[:seen])
        inborn, pace = (0.3, 1) if self.discrete else (0.9, 0.2)
        self.output_weight = self.gene(
            (actions, sources), spread=self.kinds @ [0.2, 0.007, 0.2 * crowd, 0.007, inborn])
        self.modulator_weight = self.gene(sources, mean=np.arange(sources) == 1,
                                          spread=np.where(np.arange(sources) < 2, 0.5, 0.015))
        self.shared_rate = self.gene(5, spread=pace * np.array([0.5, 0.03, 1, 0.03, 0.01]))
        self.rate = self.gene((actions, sources), spread=pace * self.kinds @ [0.02, 0, 0.05, 0, 0])
        self.keep = self.gene(mean=0.1, spread=0.1)
        self.expectation = self.gene(mean=0.5, spread=0.5)
        self.exploration = self.gene(mean=1, spread=0.3)
        self.baseline_rate = self.gene(mean=0.1, spread=0.05)
        self.baseline_weight = self.gene(spread=0.6)
        self.weight_limit = self.gene(mean=10, spread=3)
        if self.forgets:
            self.fade = self.gene(spread=0.02)
            self.fade = np.clip(self.fade, 0, 1)
        if self.critic:
            self.critic_weight = self.gene(spread=0.6)
            self.critic_rate = self.gene(mean=0.18, spread=0.05)
            self.discount = self.gene(mean=0.73, spread=0.1)
            self.critic_keep = self.gene(mean=0.5, spread=0.1)
            self.values, self.value_trace = np.zeros(observations + 1), np.zeros(observations + 1)
            self.state = np.zeros(observations + 1)
        if self.adapts:
            self.adaptation = self.gene(spread=4)
        if self.adapts and not self.discrete:
            self.gain, self.earlier = np.ones(actions), np.zeros(actions)
            self.total, self.drift = 0, 0

        self.rate = self.rate + self.kinds @ self.shared_rate
        self.keep = np.clip(self.keep, 0, 1)
        self.exploration = np.clip(self.exploration, 1e-6, None)
        self.w = self.held(self.output_weight) if self.explores else self.output_weight
        self.trace = np.zeros((actions, sources))
        self.h, self.outcome = np.zeros(self.hidden), np.zeros(2)
        self.action, self.post, self.pre = np.zeros(actions), np.zeros(actions), np.zeros(sources)
        self.acted, self.rewards, self.baseline, self.modulation = 0, 0, 0, 0

    def step(self, x, r, done):
        self.outcome = np.where(self.acted, [r, done], self.outcome)
        inputs = np.concatenate([[1], self.outcome, x, self.action])
        seen = np.concatenate([inputs, self.h]) if self.recurrent else inputs
        self.h = fast_tanh(self.hidden_weight @ seen)
        sources = np.concatenate([inputs, self.h])
        if self.plastic:
            self.learn(sources, x, r, done)
        if self.plastic and self.adapts and not self.discrete:
            self.adapt(x)

        self.acted = 1 - done
        action, post = self.explore(self.w @ sources, self.pick, self.move)
        self.action = np.where(done, self.action, action)
        self.post, self.pre = self.acted * post, sources
        return self.action

    def learn(self, sources, x, r, done):
        floor = self.acted * 1e-20  # It keeps what fades away from the slow numbers near 0.
        m = 1
        if self.bare_reward:
            m = r
        elif self.modulated:
            drive = self.modulator_weight @ sources - self.baseline_weight * self.baseline
            if self.critic:
                drive = drive + self.critic_weight * self.criticise(x, r, done)
            m = fast_tanh(drive)
            pace = np.clip(self.baseline_rate, 1 / (self.rewards + 1), 1)
            self.baseline += self.acted * pace * (r - self.baseline + floor)
            self.rewards += self.acted
        self.modulation = self.acted * m
        keep = np.where(self.acted, self.keep, 1)
        self.trace = keep * self.trace + (np.outer(self.post, self.pre) + floor)
        if self.forgets:
            self.w = self.w + self.fade * (self.output_weight - self.w)
        self.w = self.held(self.w + self.modulation * self.rate * self.trace)

    def criticise(self, x, r, done):
        """The change in value, which TD(λ) learns. Its steps shrink with the size of the state."""
        state = (1 - done) * np.concatenate([[0.5], x])
        change = self.discount * (self.values @ state) - self.values @ self.state
        self.value_trace = (self.acted * self.discount * self.critic_keep * self.value_trace
                            + self.state * (1 / (self.state @ self.state + 0.5)))
        self.values += self.critic_rate * (r - self.baseline + change) * self.value_trace
        self.state = state
        return change

    def adapt(self, x):
        """Each gain follows how a change of its action goes with a change of the senses' drift."""
        drift = self.acted * (np.sum(x) - self.total)
        effect = self.acted * (self.action - self.earlier) * (drift - self.drift)
        self.gain = np.clip(self.gain + self.adaptation * effect, -1, 1)
        self.total, self.drift, self.earlier = np.sum(x), drift, self.action

    def held(self, w):
        return np.clip(w, -self.weight_limit, self.weight_limit)

    def pick(self, y):
        """One choice, drawn from the softmax of y / exploration, and its post."""
        if not self.explores:
            highest = y == np.max(y)
            return 1.0 * highest * (np.cumsum(highest) == 1), np.zeros_like(y)
        odds = fast_exp((y - np.max(y)) * (1 / self.exploration))
        passed = np.cumsum(odds)
        mark = self.xorshift(when=self.acted) * passed[-1]
        chosen = np.arange(len(y)) == np.sum(passed[:-1] <= mark)
        return 1.0 * chosen, chosen - self.expectation / passed[-1] * odds

    def move(self, y):
        """The continuous outputs, with noise, and their post."""
        if self.adapts:
            y = self.gain[-len(y):] * y
        z = 2 * self.xorshift(len(y), self.acted) - 1 if self.explores else 0
        action = np.clip(fast_tanh(y + 0.2 * self.exploration * z), -1, 1)
        return action, z + 0.25 * (0.5 - self.expectation) * action
