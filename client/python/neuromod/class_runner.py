"""A brain file's champion as its class in plain NumPy, for a debugger."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from neuromod.brain import Brain
from neuromod.runner import Runner
from neuromod.spaces import Doubles, Floats

_INPUT_LIMIT = 5


class ClassRunner(Runner):
    def __init__(self, about: Mapping[str, Any], discrete: bool, brain: type[Brain]) -> None:
        self.about, self._discrete, self._class = about, discrete, brain
        inputs = np.repeat(np.arange(len(about["offset"])), np.diff(about["first_ramp"]))
        self._ramps = list(zip(inputs, np.reshape(about["ramp"], (-1, 3)).tolist()))
        self.reset(0)

    @property
    def variables(self) -> dict[str, Any]:
        return {name: np.array(value) for name, value in vars(self._life).items()
                if not name.startswith("_")}

    def write(self, name: str, values: ArrayLike) -> None:
        setattr(self._life, name, np.full(self.about["variables"][name], values, float))

    def reset(self, seed: int) -> None:
        about, actions = self.about, len(self.about["outputs"])
        choices = None if about["choice_size"] == [actions] else about["choice_size"]
        settings = {name: int(value) if value == int(value) else value
                    for name, value in about["settings"].items() if value is not None}
        self._acted = False
        self._life: Any = self._class(self.genes, seed, choices, **settings)
        self._life.birth(about["observations"], actions)
        if set(self._life._gene_names) != set(about["gene_shapes"]):
            raise ValueError(f"{self._class.__name__} has the genes {self._life._gene_names}, and "
                             f"this champion has {list(about['gene_shapes'])}")

    def step(self, inputs: Floats) -> Floats:
        given = np.array(inputs, float)
        return np.array(self._life.step(given[:-2], given[-2], given[-1]), np.float32).ravel()

    def act(self, observation: Doubles, reward: float, done: bool) -> int | Floats:
        seen = self._scaled(np.concatenate([[reward], observation]))
        action = self.step(np.array([*seen[1:], seen[0] if self._acted else 0, done], np.float32))
        self._acted, first = not done, 0
        for size in self.about["choice_size"]:
            action[first:first + size] = np.arange(size) == action[first:first + size].argmax()
            first += size
        return int(action.argmax()) if self._discrete else np.clip(action, -1, 1)

    def _scaled(self, values: Doubles) -> Doubles:
        """The reward and the observations as a network sees them. senses.c has the formula."""
        seen: Doubles = np.clip((values - self.about["offset"]) * self.about["scale"],
                                -_INPUT_LIMIT, _INPUT_LIMIT)
        for k, (start, end, rise) in self._ramps:
            seen[k] += min(max((values[k] - start) / (end - start), 0), 1) * rise
        return seen
