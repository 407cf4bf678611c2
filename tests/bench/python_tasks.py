"""The environments of python_bench.py: `serve NAME`; `bare NAME COUNT`, which prints seconds; and
`replay`."""

import json
import sys
import time

import numpy as np

import neuromod


class Trivial:
    observation_space = neuromod.Box(-1, 1, (2,))
    action_space = neuromod.Discrete(2)

    def __init__(self, steps=200):
        self.limit, self.seen = steps, np.zeros(2, np.float32)

    def reset(self, *, seed=None):
        self.steps = 0
        return self.seen, {}

    def step(self, action):
        self.steps += 1
        return self.seen, float(action), self.steps == self.limit, False, {}


class Slow(Trivial):
    """A step takes 20 microseconds of CPU time."""

    def step(self, action):
        end = time.perf_counter() + 20e-6
        while time.perf_counter() < end:
            pass
        return super().step(action)


def poles():
    import gymnasium
    return gymnasium.make_vec("CartPole-v1", 256, vectorization_mode="vector_entry_point")


def bare_trivial(steps, actions):
    environment = Trivial(steps)
    environment.reset(seed=0)
    start = time.perf_counter()
    for _ in range(actions):
        _, _, terminated, truncated, _ = environment.step(1)
        if terminated or truncated:
            environment.reset()
    return time.perf_counter() - start


def bare_poles(steps):
    """The actions are drawn beforehand."""
    environment = poles()
    environment.reset(seed=0)
    actions = np.random.default_rng(0).integers(2, size=(1000, 256))
    start = time.perf_counter()
    for step in range(steps):
        environment.step(actions[step % 1000])
    return time.perf_counter() - start


def replay_against_live(env):
    champion = neuromod.evolve(env, {"evolution.generations": 30}, progress=False).champion()
    steps = len(champion.replay(env, 100))
    ratios = []
    for _ in range(5):
        start = time.perf_counter()
        champion.replay(env, 100)
        replayed, lived, seed = time.perf_counter(), 0, 0
        while lived < steps:  # Both tasks' champions are paid 1 for nearly every step.
            lived, seed = lived + champion.live(env, seed)[0] + 1, seed + 1
        ratios.append((replayed - start) / steps / ((time.perf_counter() - replayed) / lived))
    return float(np.median(ratios))


if __name__ == "__main__":
    if sys.argv[1] == "replay":
        print(json.dumps({"a trivial class": replay_against_live(Trivial),
                          "CartPole": replay_against_live("CartPole-v1")}))
    elif sys.argv[1] == "serve":
        neuromod.serve(globals()[sys.argv[2]])
    else:
        print(globals()[f"bare_{sys.argv[2]}"](*map(int, sys.argv[3:])))
