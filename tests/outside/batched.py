"""Environments for the tests of the engine. `batched.py NAME` serves one."""

import os
import signal
import sys
import time

import numpy as np

import neuromod


class Walk:
    """Episodes last from 3 to 9 steps. `fault` strikes in a lifetime's third step."""

    observation_space = neuromod.Box(-9, 9, (5,))
    action_space = neuromod.Discrete(3)

    def __init__(self, fault="", pause=0):
        self.fault, self.pause = fault, pause

    def reset(self, *, seed=None):
        if seed is not None:
            self.random, self.age, self.wins = np.random.default_rng(seed), 0, 0
        self.left, self.seen = self.random.integers(3, 10), self.random.normal(size=5)
        return self.seen, {}

    def step(self, action):
        won = action == self.seen[:3].argmax()
        self.age, self.left, self.wins = self.age + 1, self.left - 1, self.wins + won
        self.seen = self.random.normal(size=5)
        time.sleep(self.pause)
        fault = self.fault if self.age == 3 else ""
        if fault == "throw":
            raise RuntimeError("the gearbox fell off")
        if fault == "crash":
            os.kill(os.getpid(), signal.SIGSEGV)
        time.sleep(600 * (fault == "hang"))
        seen = self.seen[:4] if fault == "shape" else self.seen
        return seen, np.nan if fault == "void" else won, self.left == 0, False, {"wins": self.wins}


class Walks:
    """The same, with one stream for all members, and no reset of its own."""

    single_observation_space, single_action_space = Walk.observation_space, Walk.action_space

    def __init__(self, members=6):
        self.num_envs = members

    def reset(self, *, seed=None):
        if seed is not None:
            self.random = np.random.default_rng(seed)
        self.left = self.random.integers(3, 10, self.num_envs)
        self.seen = self.random.normal(size=(self.num_envs, 5))
        return self.seen, {}

    def step(self, actions):
        won = actions == self.seen[:, :3].argmax(1)
        self.left -= 1
        self.seen = self.random.normal(size=(self.num_envs, 5))
        self.seen[self.left < 0] = np.nan  # Nobody may read it.
        return self.seen, won, self.left == 0, False, {"member": np.arange(self.num_envs)}


class Twins:
    """Its members have no effect on each other. An action of 0 makes an episode longer."""

    single_observation_space, single_action_space = Walk.observation_space, Walk.action_space

    def __init__(self, members=20):
        self.num_envs = members

    def reset(self, *, seed=None):
        self.steps, self.left = 0, np.full(self.num_envs, 4)
        return self.show(), {}

    def show(self):
        return np.tile(np.sin(np.arange(5) + self.steps), (self.num_envs, 1))

    def step(self, actions):
        self.steps += 1
        self.left -= (actions != 0) | (self.steps > 8)
        return self.show(), 1.0 * (actions == self.steps % 3), self.left == 0, False, {}


if __name__ == "__main__":
    neuromod.serve(globals()[sys.argv[1]])
