"""What Champion needs of a brain. Champion's methods of the same names say what each does."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from neuromod.spaces import Doubles, Floats


def sum_in_order(terms: Floats) -> Floats:
    """Each row's sum from left to right. np.sum would pair the terms, and round differently."""
    sums: Floats = np.add.accumulate(terms, 1)
    return sums[:, -1]


class Brain(ABC):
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
