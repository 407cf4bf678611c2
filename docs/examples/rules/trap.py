"""Novelty search beside the tournament, where the way to the goal first leads away from it."""

import math
from typing import Any

import neuromod


class Trap:
    """A point starts inside a cup that opens away from the goal. Ending far from that costs."""

    observation_space = neuromod.Box(-10, 10, (2,))
    action_space = neuromod.Box(-1, 1, (2,))

    def reset(self, *, seed: int | None = None) -> Any:
        self.x, self.y, self.steps = 0.0, 0.0, 0
        return [self.x, self.y], {}

    def step(self, action: Any) -> Any:
        x, y = self.x + 0.5 * float(action[0]), self.y + 0.5 * float(action[1])
        in_wall = abs(x) < 5 and -5 < y < 2 and not (abs(x) < 4 and y < 1)
        if not in_wall and max(abs(x), abs(y)) < 10:
            self.x, self.y = x, y
        self.steps += 1
        done = self.steps == 60
        reward = -math.hypot(self.x, self.y - 6) * done
        return [self.x, self.y], reward, done, False, {"x": self.x, "y": self.y}


if __name__ == "__main__":
    span = {"min": -10, "max": 10}
    print(neuromod.evolve(Trap, {
        "repeats": 10, "network.condition": "fixed", "test.lifetimes": 1,
        "evolution": {"population": 100, "generations": 60, "lifetimes": 1,
                      "behaviour": {"x": span, "y": span}},
        "sweep.evolution.selection": ["novelty", "tournament"],
    }).compare()[["arm", "median", "low", "high"]])
