"""A trivial environment: served to the bridge, or with `bare LIVES EPISODES` in a loop of its own.

The loop steps the same environments with one NumPy network each, all in one batch of arrays, and
prints its steps and its CPU seconds.
"""

import sys
import time
from typing import Any

import numpy as np

import neuromod

STEPS, BATCH, NETWORK_STEPS = 50, 128, 2


class Counter:
    observation_space = neuromod.Box(-1, 1, (2,))
    action_space = neuromod.Discrete(2)

    def reset(self, *, seed: int | None = None) -> tuple[Any, dict[str, Any]]:
        self.steps = 0
        return (0.0, 1.0), {}

    def step(self, action: int) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        self.steps += 1
        return (self.steps / STEPS, 1.0), action, False, self.steps == STEPS, {}


def live_bare(environments: list[Counter], episodes: int, random: np.random.Generator) -> None:
    """Two outputs and a modulatory neuron, as in the bridge's networks, but with no noise."""
    weights = random.uniform(-1, 1, (BATCH, 3, 7)).astype(np.float32)
    gating = random.uniform(-1, 1, (BATCH, 3)).astype(np.float32)
    a, b, c, d = random.uniform(-1, 1, (4, BATCH, 1)).astype(np.float32)
    pre, post = np.ones((BATCH, 7), np.float32), np.zeros((BATCH, 3), np.float32)
    for _ in range(episodes):
        pre[:, 1:3], pre[:, 3:5] = 0, [each.reset()[0] for each in environments]
        for _ in range(STEPS):
            for _ in range(NETWORK_STEPS):
                pre[:, 5:] = post[:, :2]
                gate = np.tanh(gating * post[:, 2:] / 2)
                post = np.tanh(np.einsum("bij,bj->bi", weights, pre) / 2)
                weights += (gate * (a * post + b))[:, :, None] * pre[:, None, :]
                weights += (gate * (c * post + d))[:, :, None]
                np.clip(weights, -10, 10, out=weights)
            actions = post[:, :2].argmax(1).tolist()
            seen, rewards, _, ends, _ = zip(*map(Counter.step, environments, actions))
            pre[:, 1], pre[:, 2], pre[:, 3:5] = rewards, ends, seen


if __name__ == "__main__":
    if sys.argv[1:2] == ["bare"]:
        lives, episodes = int(sys.argv[2]), int(sys.argv[3])
        batch, random = [Counter() for _ in range(BATCH)], np.random.default_rng(1)
        start = time.process_time()
        for _ in range(lives // BATCH):
            live_bare(batch, episodes, random)
        print(lives * episodes * STEPS, time.process_time() - start)
    else:
        neuromod.serve(Counter)
