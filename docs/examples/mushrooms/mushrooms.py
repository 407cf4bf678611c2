import random
from typing import Any

import neuromod


class Mushrooms:
    """Each episode offers one mushroom, to leave (0) or to eat (1)."""

    def __init__(self, kinds: int = 4) -> None:
        self.observation_space = neuromod.Discrete(kinds)
        self.action_space = neuromod.Discrete(2)
        self.kinds = kinds

    def reset(self, *, seed: int | None = None) -> tuple[int, dict[str, Any]]:
        if seed is not None:  # A new lifetime: a random half of the kinds is poisonous.
            self.random = random.Random(seed)
            self.worth = self.random.sample([-1, 1] * (self.kinds // 2), self.kinds)
            self.poisonings = 0
        self.kind = self.random.randrange(self.kinds)
        return self.kind, {}

    def step(self, action: int) -> tuple[int, float, bool, bool, dict[str, Any]]:
        reward = self.worth[self.kind] if action == 1 else 0
        self.poisonings += reward < 0
        return self.kind, reward, True, False, {"poisonings": self.poisonings}


if __name__ == "__main__":
    neuromod.serve(Mushrooms)
