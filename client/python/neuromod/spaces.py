"""Between an environment's observations and actions, and the numbers that a network has.

A space is known by its attributes, so Gymnasium's serve as well as the two here.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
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


class Codec(ABC):
    """A space as numbers. `size` counts the network's inputs or outputs for it."""

    kind = "box"  # As the protocol calls an action of this space.
    size: int
    action_width: int  # The numbers in an action, as a worker sends it.

    @abstractmethod
    def encode(self, observations: Sequence[Any]) -> Floats:
        """A row of inputs for each observation."""

    @abstractmethod
    def decode(self, actions: Floats) -> list[Any]:
        """A member of the space for each row."""

    def decode_one(self, action: Any) -> Any:
        """A member of the space for what Champion.act returned."""
        return self.decode(action[None])[0]


class DiscreteCodec(Codec):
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

    def decode_one(self, action: Any) -> Any:
        return action + self._start


class BoxCodec(Codec):
    """Observations are flattened. Outputs, from -1 to 1, are stretched over finite bounds."""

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
        return _rows_of(observations, self._shape, np.float32)

    def decode(self, actions: Floats) -> list[Any]:
        values = np.clip(self._middle + self._reach * actions, self._low, self._high)
        if self._dtype.kind != "f":
            values = np.rint(values)
        return list(values.astype(self._dtype).reshape(len(actions), *self._shape))


class MultiDiscreteCodec(Codec):
    """A group of inputs or outputs for each choice. In a group the highest output wins."""

    def __init__(self, space: Any) -> None:
        self._counts = np.array(space.nvec, np.int64)
        self._dtype = np.dtype(getattr(space, "dtype", np.int64))
        self._start = np.full(self._counts.shape, getattr(space, "start", 0), np.int64).ravel()
        self._ends = np.cumsum(self._counts)
        self.size = self.action_width = int(self._counts.sum())

    def encode(self, observations: Sequence[Any]) -> Floats:
        values = _rows_of(observations, self._counts.shape, np.float64)
        places, counts = values - self._start, self._counts.ravel()
        inside = ((places >= 0) & (places < counts) & (places == np.rint(places))).all(1)
        if not inside.all():
            raise ValueError(f"the observation {observations[int(inside.argmin())]} is outside its "
                             f"MultiDiscrete space")
        rows = np.zeros((len(places), self.size), np.float32)
        np.put_along_axis(rows, places.astype(np.int64) + self._ends - counts, 1, 1)
        return rows

    def decode(self, actions: Floats) -> list[Any]:
        groups = np.split(actions, self._ends[:-1], 1)
        choices = np.stack([group.argmax(1) for group in groups], 1) + self._start
        return list(choices.astype(self._dtype).reshape(len(actions), *self._counts.shape))


class MultiBinaryCodec(Codec):
    """One input or output for each bit. An output above 0 sets its bit."""

    def __init__(self, space: Any) -> None:
        self._shape = tuple(space.shape)
        self.size = self.action_width = int(np.prod(self._shape))

    def encode(self, observations: Sequence[Any]) -> Floats:
        return _rows_of(observations, self._shape, np.float32)

    def decode(self, actions: Floats) -> list[Any]:
        return list((actions > 0).astype(np.int8).reshape(len(actions), *self._shape))


class CompositeCodec(Codec):
    """The parts of a Tuple or a Dict, side by side in the space's order."""

    def __init__(self, space: Any, name: str) -> None:
        self._named = isinstance(space.spaces, Mapping)
        parts = space.spaces.items() if self._named else enumerate(space.spaces)
        self._parts = {key: codec_of(part, f"{name}[{key!r}]") for key, part in parts}
        self.size = self.action_width = sum(part.size for part in self._parts.values())

    def encode(self, observations: Sequence[Any]) -> Floats:
        columns: list[Floats] = [np.zeros((len(observations), 0), np.float32)]
        for key, part in self._parts.items():
            try:
                values = [each[key] for each in observations]
            except (LookupError, TypeError):
                raise ValueError(f"an observation lacks the part {key!r} of its space") from None
            columns.append(part.encode(values))
        return np.concatenate(columns, 1)

    def decode(self, actions: Floats) -> list[Any]:
        columns, first = [], 0
        for part in self._parts.values():
            outputs = actions[:, first:first + part.size]
            first += part.size
            if part.kind == "discrete":
                outputs = outputs.argmax(1)[:, None]
            columns.append(part.decode(outputs))
        rows = ([column[i] for column in columns] for i in range(len(actions)))
        return [dict(zip(self._parts, row)) if self._named else tuple(row) for row in rows]


def _rows_of(observations: Sequence[Any], shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """Each observation flattened to a row. They must all have that shape."""
    try:
        rows = np.array(observations, dtype)
        if rows.shape[1:] == shape:
            return rows.reshape(len(rows), -1)
    except ValueError:
        if all(np.shape(each) == shape for each in observations):
            raise
    wrong = next(np.shape(each) for each in observations if np.shape(each) != shape)
    raise ValueError(f"an observation has the shape {wrong}, and its space {shape}")


def codec_of(space: Any, name: str = "observation_space") -> Codec:
    """Raises a TypeError that names the space, and the wrapper that mends it, if there is none."""
    kinds = {kind.__name__ for kind in type(space).__mro__}
    if hasattr(space, "low") and hasattr(space, "high"):
        return BoxCodec(space)
    if hasattr(space, "nvec"):
        return MultiDiscreteCodec(space)
    if hasattr(space, "n"):
        return MultiBinaryCodec(space) if getattr(space, "shape", ()) else DiscreteCodec(space)
    if hasattr(space, "spaces") and "OneOf" not in kinds:
        return CompositeCodec(space, name)
    if name.startswith("action_space"):
        wrapper = "TransformAction(env, function, action_space)"
    elif kinds & {"Text", "OneOf"}:
        wrapper = "FlattenObservation(env)"
    else:
        wrapper = "TransformObservation(env, function, observation_space)"
    raise TypeError(f"{name} is {space!r}. neuromod takes Discrete and Box spaces, MultiDiscrete, "
                    f"MultiBinary, and a Tuple or Dict of them. Give it one of those with "
                    f"gymnasium.wrappers.{wrapper}")


def reward_of(reward: Any) -> float:
    """A reward may be any real number, or an array of one."""
    if isinstance(reward, np.ndarray):
        if reward.size != 1:
            raise ValueError(f"a reward is one number, not an array of the shape {reward.shape}")
        return float(reward.item())
    return float(reward)
