"""From a network's outputs to members of an action space."""

import math
from collections.abc import Iterator
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from neuromod.spaces import Account, Doubles, Floats, parts_of

_MOST_OUTPUTS = 128
_FULL_OUTPUT = 0.9998  # A network's tanh stops just short of 1.
_LARGEST_SUM = 5.0  # At which it does.
_NO_BOUND = 1e30


class _Stretch:
    """From outputs of -1 to 1 to the numbers of a Box.

    Between two bounds they are spread evenly. Towards a missing one they grow ever faster with the
    sum that the output is the tanh of, from about 1 for small sums to some billions.
    """

    def __init__(self, account: Account, protocol: int) -> None:
        size, self._old = math.prod(account["box"]), protocol < 3
        dtype = np.dtype(account["dtype"])
        low, high = (np.full(size, account[end], np.float64) for end in ("low", "high"))
        self._whole = dtype.kind != "f"
        limits: Any = np.iinfo(dtype) if dtype.kind in "iu" else np.finfo(
            dtype if dtype.kind == "f" else np.float64)
        least, most = float(limits.min), np.nextafter(float(limits.max) + self._whole, 0)
        # Gymnasium gives the extremes of its type to an integer Box that has no bound.
        edge = np.inf if self._old else min(_NO_BOUND, max(most // 1, 2**31 - 1))
        self._below, self._above = low > -edge, high < edge
        self._low, self._high = np.maximum(low, least), np.minimum(high, most // 1 if self._whole
                                                                   else limits.max)
        bounded = self._below & self._above
        self._bounded = bool(bounded.all())
        low, high = np.where(bounded, low, -1), np.where(bounded, high, 1)
        # Each whole number gets an equal part of the outputs' range.
        margin = 0.5 if self._whole and not self._old else 0
        self._middle = (high + low) / 2
        self._reach = ((high - low) / 2 + margin) / (1 if self._old else _FULL_OUTPUT)

    def __call__(self, outputs: Floats) -> Doubles:
        values = self._middle + self._reach * outputs
        if not (self._bounded or self._old):
            largest = math.tanh(_LARGEST_SUM)
            sums = np.arctanh(np.clip(outputs.astype(np.float64), -largest, largest))
            power = sums + sums**3 / 7
            values = np.select([self._below & self._above, self._below, self._above],
                               [values, self._low + np.exp(power), self._high - np.exp(-power)],
                               np.sinh(power))
        values = np.rint(values) if self._whole else values
        held: Doubles = np.minimum(np.maximum(values, self._low), self._high)
        return held


class _Leaf:
    """A space with no parts. It takes either `counts`, a size for each choice, or `numbers`."""

    def __init__(self, account: Account, protocol: int, bits_are_choices: bool) -> None:
        self.account, self._start = account, np.array(account.get("start", 0))
        self._dtype = np.dtype(account.get("dtype", "int8"))
        self._shape = tuple(account.get("box", account.get("bits", ())))
        self._stretch = _Stretch(account, protocol) if "box" in account else None
        self.counts: list[int] = []
        if "discrete" in account:
            self.counts = [account["discrete"]]
        elif "choices" in account:
            self._shape = np.shape(account["choices"])
            self.counts = np.ravel(account["choices"]).tolist()
        elif "bits" in account and bits_are_choices:
            self.counts = [2] * math.prod(self._shape)
        self.numbers = 0 if self.counts else math.prod(self._shape)

    def members(self, values: NDArray[Any]) -> NDArray[Any]:
        """One for each row of chosen places, or of outputs."""
        if "discrete" in self.account:
            return np.asarray(values[:, 0] + self._start)
        if self._stretch is not None:
            values = self._stretch(values)
        else:
            values = values + self._start if self.counts else values > 0
        return values.astype(self._dtype).reshape(len(values), *self._shape)


def _accounts_of_leaves(account: Account) -> list[Account]:
    parts = parts_of(account)
    if parts is None:
        return [account]
    return [leaf for _, part in parts for leaf in _accounts_of_leaves(part)]


def _assemble(account: Account, leaves: Iterator[Any]) -> Any:
    parts = parts_of(account)
    if parts is None:
        return next(leaves)
    members = {key: _assemble(part, leaves) for key, part in parts}
    return members if "dict" in account else tuple(members.values())


class Actions:
    """An action space as `size` outputs: first its choices, and then its continuous numbers.

    Choices whose combinations all fit are one choice among those, as if they were one Discrete.
    Otherwise each has outputs of its own. `choices` and `discrete` are as in a spec.

    Under protocol 2 the parts stand in the space's order, and only a plain Discrete is a choice to
    the network.
    """

    def __init__(self, account: Account, protocol: int) -> None:
        self._account, old = account, protocol < 3
        self._start = account.get("start", 0) if "discrete" in account else None  # Of a Discrete.
        for bits_are_choices in (not old, False):
            self._leaves = [_Leaf(leaf, protocol, bits_are_choices)
                            for leaf in _accounts_of_leaves(account)]
            self._counts = [count for leaf in self._leaves for count in leaf.counts]
            numbers = sum(leaf.numbers for leaf in self._leaves)
            if sum(self._counts) + numbers <= _MOST_OUTPUTS:
                break
        combinations = math.prod(self._counts)
        self._joint = "discrete" in account or (not old and bool(self._counts) and (
            len(self._counts) == 1 or combinations + numbers <= _MOST_OUTPUTS))
        self._first_number = combinations if self._joint else 0
        self._order = sorted(self._leaves, key=lambda leaf: not (old or leaf.counts))
        self.size = numbers + (combinations if self._joint else sum(self._counts))
        self.discrete = self._joint and numbers == 0
        self.width = 1 if self.discrete else self.size  # The numbers in an action as it is sent.
        plain = old or (self.discrete and len(self._counts) == 1)
        self.choices = "" if plain else ("x" if self._joint else ",").join(map(str, self._counts))

    def __call__(self, rows: Floats) -> list[Any]:
        """A member of the space for each row."""
        if self._start is not None:
            return cast(list[Any], self.batched(rows).tolist())
        columns = [each.tolist() if "discrete" in leaf.account else list(each)
                   for leaf, each in zip(self._leaves, self._of_leaves(rows))]
        if parts_of(self._account) is None:
            return list(columns[0])
        return [_assemble(self._account, iter(row)) for row in zip(*columns)]

    def batched(self, rows: Floats) -> Any:
        """All rows as one member of the batched space, whose arrays have a first axis for them."""
        if self._start is not None:
            chosen = rows.astype(np.int64).ravel()
            return chosen + self._start if self._start else chosen
        return _assemble(self._account, iter(self._of_leaves(rows)))

    def _of_leaves(self, rows: Floats) -> list[NDArray[Any]]:
        first, part, members = self._first_number, 0, {}
        if self._joint:
            chosen = rows[:, 0].astype(np.int64) if self.discrete else rows[:, :first].argmax(1)
            places = np.stack(np.unravel_index(chosen, self._counts), 1)
        for leaf in self._order:
            values: NDArray[Any]
            if not leaf.counts:
                values, first = rows[:, first:first + leaf.numbers], first + leaf.numbers
            elif self._joint:
                values, part = places[:, part:part + len(leaf.counts)], part + len(leaf.counts)
            else:
                ends = first + np.cumsum(leaf.counts)
                values = np.stack([rows[:, end - count:end].argmax(1)
                                   for count, end in zip(leaf.counts, ends)], 1)
                first = int(ends[-1])
            members[leaf] = leaf.members(values)
        return [members[leaf] for leaf in self._leaves]
