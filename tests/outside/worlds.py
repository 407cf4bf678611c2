"""Small environments, each of which is easy to get wrong in one way."""

import os
import random
import tempfile
from types import SimpleNamespace as Space

import numpy as np
from neuromod import Box, Discrete

PRIZE = 1


class Quiz:
    """Asks `length` times. Subclasses say what is shown and what is paid."""

    observation_space, action_space, length = Discrete(1), Discrete(2), 10

    def show(self):
        return 0

    def reset(self, *, seed=None):
        if seed is not None:
            self.random = random.Random(seed)
            self.secret = self.random.randrange(6)
        self.asked = 0
        return self.show(), {}

    def step(self, action):
        reward = self.pay(action)
        self.asked += 1
        return self.show(), reward, self.asked == self.length, False, {}


class Tightrope(Quiz):
    """It ends at the second wrong answer in a row, or after `length`."""

    observation_space = Discrete(2)

    def __init__(self, length=1200, sides=2):
        self.length, self.slips, self.observation_space = length, 0, Discrete(sides)

    def show(self):
        self.side = self.random.randrange(2)
        return self.side

    def step(self, action):
        self.slips = 0 if action == self.side else self.slips + 1
        observation, _, done, _, info = super().step(action)
        return observation, 1, done or self.slips == 2, False, info

    def pay(self, action):
        return 1


class Paid(Quiz):
    def pay(self, action):
        return PRIZE * action


class Echo(Quiz):
    """Writes down what it was given."""

    def __init__(self, value=None):
        with open("given", "w") as file:
            file.write(repr(value))

    def pay(self, action):
        return action


class Untidy(Paid):
    def __init__(self):
        self.folder = tempfile.mkdtemp(prefix="scratch", dir=".")
        with open("threads", "w") as file:
            file.write(os.environ.get("OMP_NUM_THREADS", ""))

    def close(self):
        os.rmdir(self.folder)


class Aim(Quiz):
    """The action should be `target`, or else the number that is shown."""

    def __init__(self, low=0.0, high=10.0, target=None, dtype="float32"):
        self.action_space, self.target = Box(low, high, (1,), dtype), target
        self.observation_space = Box(3, 7, (1,))

    def show(self):
        self.shown = self.random.uniform(3, 7)
        return [self.shown if self.target is None else 5]

    def pay(self, action):
        space = self.action_space
        assert action.dtype == space.dtype and space.low <= action <= space.high
        if self.target is None:
            return -abs(action[0] - self.shown)
        return -abs(np.arcsinh(float(action[0])) - np.arcsinh(self.target))


class Clock(Quiz):
    """The cue is one part in 10^12 of what is shown."""

    observation_space = Box(0, np.inf, (1,), np.float64)

    def show(self):
        self.cue = self.random.randrange(2)
        return [1.7e12 + self.cue]

    def pay(self, action):
        return action == self.cue


class Gauge(Clock):
    """Some readings are missing, and have a code far from the others."""

    observation_space = Box(-np.inf, np.inf, (1,), np.float64)

    def __init__(self, codes, missing):
        self.codes, self.missing = codes, missing

    def show(self):
        self.cue = self.random.randrange(2)
        return [self.random.choice(self.codes) if self.random.random() < self.missing else self.cue]


class Safe(Quiz):
    """One of six combinations pays, for a whole lifetime. They come in several kinds of space."""

    def __init__(self, kind="plain"):
        self.kind, self.action_space = kind, {
            "plain": Discrete(6), "dials": Space(nvec=[2, 3]),
            "mixed": Space(spaces=(Box(-1, 1), Discrete(2), Discrete(3)))}[kind]

    def pay(self, action):
        return self.secret == (action if self.kind == "plain" else 3 * action[-2] + action[-1])


class Switches(Quiz):
    """Each of six switches should be as its lamp is."""

    observation_space = action_space = Space(n=6, shape=(6,))

    def show(self):
        self.lamps = [self.random.randrange(2) for _ in range(6)]
        return self.lamps

    def pay(self, action):
        return np.mean(action == self.lamps)


class Vault(Quiz):
    """Seven answers of 2 in a row open it. Only then does a gauge say which answer pays."""

    observation_space, action_space, length = Box(-np.inf, np.inf, (2,)), Discrete(4), 37

    def __init__(self, readings=(100, 300), hum=0):
        self.readings, self.hum, self.row = readings, hum, 0

    def show(self):
        self.wanted = self.random.randrange(2)
        if self.row < 7:
            return [0, self.hum * self.random.uniform(-1, 1)]
        return [1, self.readings[self.wanted]]

    def pay(self, action):
        if self.row == 7:
            return PRIZE * (action == self.wanted)
        self.row = (self.row + 1) * (action == 2)
        return 0.1 * (action == 2)


class Treasury(Vault):
    """Inside, one answer pays 3 for a whole lifetime, and the others 1."""

    def pay(self, action):
        return 3 if self.row == 7 and action == self.secret % 4 else 1 if self.row == 7 else (
            super().pay(action))


class Cards(Quiz):
    """Episodes of one step, in which each card has its right answer for a whole lifetime."""

    observation_space, length = Discrete(2, start=5), 1

    def show(self):
        self.card = self.random.randrange(2)
        return 5 + self.card

    def pay(self, action):
        return action == (self.card + self.secret) % 2
