"""Between an environment's observations and actions, and the numbers that a network has.

A space is known by its attributes, so Gymnasium's Discrete and Box serve as well as the two here.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol, SupportsFloat

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Floats = NDArray[np.float32]


class Environment(Protocol):
    """The part of gymnasium.Env that neuromod uses."""

    @property
    def observation_space(self) -> Any: ...

    @property
    def action_space(self) -> Any: ...

    def reset(self, *, seed: int | None = None) -> tuple[Any, Any]:
        """Starts an episode, and with a seed a lifetime. Returns (observation, info)."""

    def step(self, action: Any, /) -> tuple[Any, SupportsFloat, bool, bool, Any]:
        """Returns (observation, reward, terminated, truncated, info)."""


@dataclass(frozen=True)
class Discrete:
    """The whole numbers from start to start + n - 1."""

    n: int
    start: int = 0


class Box:
    """Arrays of one shape, with each number between its bounds, which may be infinite."""

    def __init__(self, low: ArrayLike, high: ArrayLike, shape: Sequence[int] | None = None,
                 dtype: DTypeLike = np.float32) -> None:
        if shape is None:
            shape = np.broadcast_shapes(np.shape(low), np.shape(high), (1,))
        self.shape = tuple(shape)
        self.dtype = np.dtype(dtype)
        self.low = np.full(self.shape, low, dtype)
        self.high = np.full(self.shape, high, dtype)


class DiscreteCodec:
    """One input for each value, of which one is 1; or one output for each, of which one wins."""

    kind = "discrete"
    action_width = 1

    def __init__(self, space: Any) -> None:
        self.size = int(space.n)
        self._start = int(getattr(space, "start", 0))

    def encode(self, observations: Sequence[Any]) -> Floats:
        values = np.array(observations)
        if values.ndim != 1 or values.dtype.kind not in "iub":
            raise ValueError(f"an observation in a Discrete space is a whole number, "
                             f"not {observations[0]!r}")
        places = values.astype(np.int64) - self._start
        outside = (places < 0) | (places >= self.size)
        if outside.any():
            raise ValueError(f"the observation {values[outside][0]} is outside its space, "
                             f"{self._start} to {self._start + self.size - 1}")
        rows = np.zeros((len(places), self.size), np.float32)
        rows[np.arange(len(places)), places] = 1
        return rows

    def decode(self, actions: Floats) -> list[Any]:
        return list((actions[:, 0].astype(np.int64) + self._start).tolist())


class BoxCodec:
    """Observations are flattened. Outputs, from -1 to 1, are stretched over finite bounds."""

    kind = "box"

    def __init__(self, space: Any) -> None:
        self._shape = tuple(space.shape)
        self._dtype = np.dtype(getattr(space, "dtype", np.float32))
        self.size = self.action_width = int(np.prod(self._shape))
        self._low, self._high = (np.full(self._shape, bound, np.float64).ravel()
                                 for bound in (space.low, space.high))
        bounded = np.isfinite(self._low) & np.isfinite(self._high)
        low, high = np.where(bounded, self._low, -1), np.where(bounded, self._high, 1)
        self._middle, self._reach = (high + low) / 2, (high - low) / 2

    def encode(self, observations: Sequence[Any]) -> Floats:
        try:
            rows = np.array(observations, np.float32)
            if rows.shape[1:] == self._shape:
                return rows.reshape(len(rows), self.size)
        except ValueError:
            if all(np.shape(each) == self._shape for each in observations):
                raise
        wrong = next(np.shape(each) for each in observations if np.shape(each) != self._shape)
        raise ValueError(f"an observation has the shape {wrong}, and its space {self._shape}")

    def decode(self, actions: Floats) -> list[Any]:
        values = np.clip(self._middle + self._reach * actions, self._low, self._high)
        if self._dtype.kind != "f":
            values = np.rint(values)
        return list(values.astype(self._dtype).reshape(len(actions), *self._shape))


def codec_of(space: Any) -> DiscreteCodec | BoxCodec:
    if hasattr(space, "low") and hasattr(space, "high"):
        return BoxCodec(space)
    if hasattr(space, "n") and not getattr(space, "shape", ()):  # MultiBinary has an n too.
        return DiscreteCodec(space)
    raise TypeError(f"neuromod takes Discrete and Box spaces, not {space!r}")
