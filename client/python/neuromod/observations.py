"""From an environment's observations to the numbers that a network reads."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from neuromod.spaces import Account, Doubles, parts_of


class Reader(ABC):
    size: int

    @abstractmethod
    def __call__(self, observations: Sequence[Any]) -> Doubles:
        """A row of `size` numbers for each. Raises ValueError for one that is not of the space."""

    def fill(self, rows: Doubles, observations: Sequence[Any]) -> None:
        """The same, into `rows`."""
        rows[:] = self(observations)

    def batched(self, batch: Any, members: Any) -> Doubles:
        """The same for the `members`, an index, of one observation of the batched space."""
        try:
            rows = np.asarray(batch)[members]
        except IndexError:
            raise ValueError(f"the observations have the shape {np.shape(batch)}, with no first "
                             f"axis for all the members") from None
        return self(rows)


def reader_of(account: Account) -> Reader:
    if (parts := parts_of(account)) is not None:
        return _Parts(parts)
    if "discrete" in account:
        return _OneHot(account)
    if "choices" in account:
        return _OneHots(account)
    return _Flat(account["box"] if "box" in account else account["bits"])


class _Flat(Reader):
    def __init__(self, shape: Sequence[int]) -> None:
        self._shape = tuple(shape)
        self.size = int(np.prod(self._shape))

    def fill(self, rows: Doubles, observations: Sequence[Any]) -> None:
        first, count = observations[0], len(observations)
        try:  # NumPy takes several times as long to stack small arrays that are all alike.
            if (type(first) is np.ndarray and first.dtype.kind in "biuf"
                    and [each.dtype for each in observations].count(first.dtype) == count
                    and [each.shape for each in observations].count(self._shape) == count):
                rows[:] = np.ndarray(rows.shape, first.dtype, b"".join(observations))
                return
        except (AttributeError, TypeError):  # One is no array, or has gaps in its memory.
            pass
        rows[:] = self(observations)

    def __call__(self, observations: Sequence[Any]) -> Doubles:
        try:
            rows = np.array(observations, np.float64)
            if rows.shape[1:] == self._shape:
                return rows.reshape(len(rows), self.size)
        except ValueError:
            if all(np.shape(each) == self._shape for each in observations):
                raise
        wrong = next(np.shape(each) for each in observations if np.shape(each) != self._shape)
        raise ValueError(f"an observation has the shape {wrong}, and its space {self._shape}")


class _OneHot(Reader):
    def __init__(self, account: Account) -> None:
        self.size, self._start = account["discrete"], account.get("start", 0)

    def __call__(self, observations: Sequence[Any]) -> Doubles:
        values = np.array(observations)
        if values.ndim != 1 or values.dtype.kind not in "iub":
            raise ValueError(f"an observation in a Discrete space is a whole number, "
                             f"not {observations[0]!r}")
        places = values.astype(np.int64) - self._start
        outside = (places < 0) | (places >= self.size)
        if outside.any():
            raise ValueError(f"the observation {values[outside][0]} is outside its space, "
                             f"{self._start} to {self._start + self.size - 1}")
        rows = np.zeros((len(places), self.size))
        rows[np.arange(len(places)), places] = 1
        return rows


class _OneHots(Reader):
    def __init__(self, account: Account) -> None:
        self._flat = _Flat(np.shape(account["choices"]))
        self._counts, self._start = np.ravel(account["choices"]), np.array(account.get("start", 0))
        self._firsts = np.cumsum(self._counts) - self._counts
        self.size = int(self._counts.sum())

    def __call__(self, observations: Sequence[Any]) -> Doubles:
        places = self._flat(observations) - self._start
        inside = ((places >= 0) & (places < self._counts) & (places == np.rint(places))).all(1)
        if not inside.all():
            raise ValueError(f"the observation {observations[int(inside.argmin())]} is outside its "
                             f"MultiDiscrete space")
        rows = np.zeros((len(places), self.size))
        np.put_along_axis(rows, places.astype(np.int64) + self._firsts, 1, 1)
        return rows


class _Parts(Reader):
    """Those of a Tuple or a Dict, side by side in the space's order."""

    def __init__(self, parts: list[tuple[Any, Account]]) -> None:
        self._parts = {key: reader_of(part) for key, part in parts}
        self.size = sum(part.size for part in self._parts.values())

    def __call__(self, observations: Sequence[Any]) -> Doubles:
        columns: list[Doubles] = [np.zeros((len(observations), 0))]
        for key, part in self._parts.items():
            try:
                values = [each[key] for each in observations]
            except (LookupError, TypeError):
                raise ValueError(f"an observation lacks the part {key!r} of its space") from None
            columns.append(part(values))
        return np.concatenate(columns, 1)

    def batched(self, batch: Any, members: Any) -> Doubles:
        return np.concatenate([part.batched(batch[key], members)
                               for key, part in self._parts.items()], 1)
