"""Frames with a row for each step of a brain, as Champion.replay gives them."""

import copy
import math
import operator
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from neuromod.errors import Error
from neuromod.extras import need
from neuromod.lifetime import Step
from neuromod.measures import events_in, number_in
from neuromod.runner import EngineRunner

if TYPE_CHECKING:
    from pandas import DataFrame  # type: ignore[import]

MOST_BYTES = 1_000_000_000
_CELL_BYTES = 120  # Of the Python object in a cell that is no plain number.


class Asked(NamedTuple):
    first: int
    lifetimes: int
    variables: list[str] | None

    @classmethod
    def checked(cls, first: int, lifetimes: int, variables: str | Sequence[str] | None) -> "Asked":
        if operator.index(first) < 0 or operator.index(lifetimes) < 1:
            raise ValueError(f"expected first >= 0 and lifetimes >= 1, found {first}, {lifetimes}")
        if variables is None:
            return cls(first, lifetimes, None)
        names = variables.replace(",", " ").split() if isinstance(variables, str) else variables
        return cls(first, lifetimes, list({name.removeprefix("brain."): 0 for name in names}))


def _check_size(size: int) -> None:
    if size > MOST_BYTES:
        raise Error(f"the replay is past the limit of {MOST_BYTES} bytes; ask for fewer lifetimes "
                    f"or variables", 2)


def _cells(values: Any) -> NDArray[Any]:
    """One for each row, even if that is an array."""
    cells = np.empty(len(values), object)
    for row, value in enumerate(values):
        cells[row] = value
    return cells


def _frame(columns: Mapping[str, NDArray[Any]]) -> "DataFrame":
    return need("pandas", "a replay").DataFrame(
        {name: _cells(values) if values.ndim > 1 else values for name, values in columns.items()})


def _kept(value: Any) -> Any:
    """An environment may change in place what it has given."""
    if type(value) is np.ndarray:
        return value.copy()
    return copy.deepcopy(value) if isinstance(value, (list, tuple, dict)) else value


class Recording:
    """Of lifetimes in this process."""

    def __init__(self, brain: EngineRunner, variables: list[str] | None, observations: int) -> None:
        known = brain.variables
        names = brain.about["changing"] if variables is None else variables
        for name in names:
            if name not in known:
                raise Error(f"the brain has no variable {name!r}; it has {', '.join(known)}", 2)
        self._shapes = {name: known[name].shape for name in names}
        self._gather = brain.gatherer(names)
        self._row_bytes = (len(self._gather()) + 8 * observations
                           + _CELL_BYTES * (4 + sum(map(bool, self._shapes.values()))))
        self._rows: list[tuple[Any, ...]] = []
        self._numbers = bytearray()

    def add(self, lifetime: int, steps: Iterable[Step]) -> None:
        for episode, step, observation, action, reward, done, info in steps:
            info = {key: _kept(value) for key, value in info.items()} if info else {}
            self._rows.append((lifetime, episode, step, _kept(observation), _kept(action), reward,
                               done, info))
            self._numbers += self._gather()
            _check_size(len(self._rows) * self._row_bytes)

    def frame(self) -> "DataFrame":
        columns = {name: np.array(values) if isinstance(values[0], (int, float, np.number))
                   else _cells(values)
                   for name, values in zip(("lifetime", *Step._fields), zip(*self._rows))}
        count, start = len(self._rows), 0
        numbers = np.frombuffer(self._numbers, np.float32)
        numbers = numbers.reshape(count, numbers.size // count)
        for name, shape in self._shapes.items():
            end = start + math.prod(shape)
            columns[f"brain.{name}"], start = numbers[:, start:end].reshape(count, *shape), end
        for row, info in enumerate(columns["info"]):
            for key, value in info.items():
                number = float(value) if type(value) in (float, int, bool) else number_in(value)
                if number is not None:
                    if f"info.{key}" not in columns:
                        columns[f"info.{key}"] = np.full(count, np.nan)
                    columns[f"info.{key}"][row] = number
            for event in events_in(info) if "event" in info else ():
                if f"event.{event}" not in columns:
                    columns[f"event.{event}"] = np.zeros(count, bool)
                columns[f"event.{event}"][row] = True
        return _frame(columns)


def frame_in(path: Path) -> "DataFrame":
    """From what `neuromod replay` wrote."""
    with np.load(path) as file:
        columns = dict(file)
    _check_size(sum(values.nbytes + _CELL_BYTES * len(values) * (values.ndim > 1)
                    for values in columns.values()))
    told = {name.removeprefix("info."): values.tolist() for name, values in columns.items()
            if name.startswith("info.")}
    infos = _cells([{name: values[row] for name, values in told.items()
                     if not math.isnan(values[row])} for row in range(len(columns["step"]))])
    first = {name: columns.get(name, infos) for name in ("lifetime", *Step._fields)}
    return _frame({**first, **columns})
