"""An environment's spaces, and their account as plain data, which a spec and a champion keep.

A space is known by its attributes, so Gymnasium's serve as well as the two here.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, SupportsFloat

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from neuromod.errors import Unfit

Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]
# One of {"discrete": n}, {"box": shape}, {"bits": shape}, {"choices": nvec}, {"tuple": parts} and
# {"dict": [[key, part], ...]}, with any of "start", "dtype", "low" and "high" beside it.
Account = dict[str, Any]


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
        bounds = self.dtype if self.dtype.kind == "f" else np.float64  # They may be infinite.
        self.low = np.full(self.shape, low, bounds)
        self.high = np.full(self.shape, high, bounds)


def account_of(environment: Environment) -> Account:
    """{"observation": ..., "action": ...}. Raises Unfit for a space that is not of numbers."""
    return {role: _account(getattr(environment, f"{role}_space"), f"{role}_space")
            for role in ("observation", "action")}


def _brief(values: Any) -> Any:
    """One number, if all are the same."""
    array = np.ravel(values)
    return (array[0] if array.size and (array == array[0]).all() else array).tolist()


def _account(space: Any, name: str) -> Account:
    kinds = {kind.__name__ for kind in type(space).__mro__}
    acting = name.startswith("action_space")
    start = _brief(getattr(space, "start", 0))
    offset = {"start": start} if start else {}
    if hasattr(space, "low") and hasattr(space, "high"):
        shape = [int(size) for size in space.shape]
        if not acting:
            return {"box": shape}
        return {"box": shape, "dtype": np.dtype(getattr(space, "dtype", np.float32)).name,
                "low": _brief(np.broadcast_to(space.low, shape)),
                "high": _brief(np.broadcast_to(space.high, shape))}
    if hasattr(space, "nvec"):
        return {"choices": np.asarray(space.nvec).tolist(), **offset,
                "dtype": np.dtype(getattr(space, "dtype", np.int64)).name}
    if hasattr(space, "n"):
        if getattr(space, "shape", ()):
            return {"bits": [int(size) for size in space.shape]}
        return {"discrete": int(space.n), **offset}
    if hasattr(space, "spaces") and "OneOf" not in kinds:
        if isinstance(space.spaces, Mapping):
            return {"dict": [[key, _account(part, f"{name}[{key!r}]")]
                             for key, part in space.spaces.items()]}
        return {"tuple": [_account(part, f"{name}[{i}]") for i, part in enumerate(space.spaces)]}
    if acting:
        cure = "TransformAction(env, function, action_space)"
    elif kinds & {"Text", "OneOf"}:
        cure = "FlattenObservation(env)"
    else:
        cure = "TransformObservation(env, function, observation_space)"
    if name.startswith("observation_space["):
        cure += ", or leave that part out with FilterObservation(env, the_other_keys)"
    raise Unfit(f"{name} is {space!r}. neuromod takes Discrete and Box spaces, MultiDiscrete, "
                f"MultiBinary, and a Tuple or Dict of them. Give it one of those with "
                f"gymnasium.wrappers.{cure}")


def parts_of(account: Account) -> list[tuple[Any, Account]] | None:
    """The keys and the parts of a Tuple or a Dict. None for any other space."""
    if "tuple" in account:
        return list(enumerate(account["tuple"]))
    return [(key, part) for key, part in account["dict"]] if "dict" in account else None
