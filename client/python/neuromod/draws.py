"""A task's parameters that are drawn for each lifetime, to the same values as in task.h."""

from collections.abc import Mapping
from typing import Any

from neuromod import stepping
from neuromod.spaces import Environment

# By name: a list to choose from, or {"min": ..., "max": ...}.
Draws = Mapping[str, Any]


def drawn(draws: Draws, seed: int) -> dict[str, Any]:
    values = {}
    for name, source in draws.items():
        bits = seed = (seed + 0x9E3779B9) % 2**32
        bits = (bits ^ bits >> 16) * 0x7FEB352D % 2**32
        bits = (bits ^ bits >> 15) * 0x846CA68B % 2**32
        u = (bits ^ bits >> 16) / 2**32
        if isinstance(source, list):
            values[name] = source[int(u * len(source))]
            continue
        low, high = source["min"], source["max"]
        whole = isinstance(low, int) and isinstance(high, int)
        values[name] = low + (int((high - low + 1) * u) if whole else (high - low) * u)
    return values


class Limited:
    """An environment that keeps its own limit of steps, since a draw may have changed that."""

    spec = None

    def __init__(self, environment: Environment, limit: int) -> None:
        self._environment, self._limit, self._steps = environment, limit, 0

    def __getattr__(self, name: str) -> Any:
        return getattr(self._environment, name)

    def reset(self, *, seed: int | None = None) -> Any:
        self._steps = 0
        return self._environment.reset(seed=seed)

    def step(self, action: Any) -> Any:
        *results, truncated, info = stepping.five(self._environment.step(action))
        self._steps += 1
        return *results, truncated or self._steps == self._limit, info
