"""From an environment's `info` to the measures and the events that a worker takes."""

import math
import re
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

# The protocol's limits. A program that goes past one fails its run.
_MOST_NAMES = 32
_LONGEST_NAME = 64
_LARGEST_VALUE = 1e100
_NOT_IN_A_NAME = re.compile(r"[^A-Za-z0-9_-]")


def number_in(value: Any) -> float | None:
    """None unless it is one real number or a bool. NaN, for "does not apply", if it is too big."""
    if isinstance(value, (np.ndarray, np.generic)):
        if value.shape != () or value.dtype.kind not in "biuf":
            return None
    elif not isinstance(value, Real):
        return None
    try:
        number = float(value)
    except OverflowError:
        return math.nan
    return number if abs(number) <= _LARGEST_VALUE else math.nan


def _name(key: Any) -> str:
    return _NOT_IN_A_NAME.sub("_", str(key)[:_LONGEST_NAME])


def events_in(info: Any) -> list[str]:
    """`info["event"]` is the name of an event, or a list of names."""
    marked = info.get("event") if isinstance(info, Mapping) else None
    names = marked if isinstance(marked, (list, tuple, set, frozenset)) else [marked]
    return sorted("trial" if name.lower() == "trial" else _name(name)
                  for name in names if isinstance(name, str) and name)[:_MOST_NAMES]


class MeasureWriter:
    """Keeps the first 32 names that it meets, since that limit holds for all lifetimes together."""

    def __init__(self) -> None:
        self._names: set[str] = set()

    def words(self, info: Any) -> str:
        """{"hit/miss": True, "map": "A"} gives " hit_miss=1.0"."""
        measures: dict[str, float] = {}
        for key, value in info.items() if isinstance(info, Mapping) else ():
            name, number = _name(key), number_in(value)
            if not name or number is None:
                continue
            if name in self._names or len(self._names) < _MOST_NAMES:
                self._names.add(name)
                measures.setdefault(name, number)
        return "".join(f" {name}={number!r}" for name, number in measures.items())
