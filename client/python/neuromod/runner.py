"""What Champion needs of a brain. Champion's methods of the same names say what each does."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from neuromod.spaces import Doubles, Floats


def sum_in_order(terms: Floats) -> Floats:
    """Each row's sum from left to right. np.sum would pair the terms, and round differently."""
    sums: Floats = np.add.accumulate(terms, 1)
    return sums[:, -1]


class Senses:
    """Shows the reward and the observations as a network sees them. senses.c has the formula."""

    _LIMIT = np.float32(5)

    def __init__(self, tables: Mapping[str, Any]) -> None:
        self._offset = np.array(tables["offset"], np.float64)
        self._scale = np.array(tables["scale"], np.float32)
        inputs = np.repeat(np.arange(len(self._offset)), np.diff(tables["first_ramp"]))
        self._ramps = list(zip(inputs, np.reshape(tables["ramp"], (-1, 3)).tolist()))

    def __call__(self, reward: float, observation: Doubles) -> Floats:
        values = np.concatenate([[reward], observation])
        with np.errstate(over="ignore"):
            seen: Floats = (values - self._offset).astype(np.float32) * self._scale
        seen = np.minimum(np.maximum(seen, -self._LIMIT), self._LIMIT)
        for k, (start, end, rise) in self._ramps:
            seen[k] += np.float32(min(max((values[k] - start) / (end - start), 0), 1) * rise)
        return seen


class Runner(ABC):
    inputs: list[str]
    outputs: list[str]
    neurons: list[str]
    weights: Floats

    @abstractmethod
    def reset(self, seed: int) -> None: ...

    @abstractmethod
    def step(self, inputs: ArrayLike) -> Floats: ...

    @abstractmethod
    def act(self, observation: Doubles, reward: float, done: bool) -> int | Floats:
        """The observation is flat, and of the task's size."""
