"""What a brain file imports. With it the file runs in plain NumPy, as under a debugger."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from neuromod.spaces import Doubles, Floats

Shape = int | Sequence[int]
Explorer = Callable[[Any], tuple[Any, Any]]
_DRAW_STEP = 0x9E3779B9


def sigmoid(x: ArrayLike) -> Any:
    """1 / (1 + exp(-x)), element by element."""
    return 0.5 + 0.5 * np.tanh(0.5 * np.asarray(x))


def softmax(x: ArrayLike) -> Any:
    """Probabilities in proportion to exp(x): of a vector, or of each row of a matrix."""
    odds = np.exp(np.asarray(x, float) - np.max(x, axis=-1, keepdims=True))
    return odds / odds.sum(axis=-1, keepdims=True)


def _mix(bits: Any) -> Any:
    bits = (bits ^ bits >> np.uint32(16)) * np.uint32(0x85EBCA6B)
    bits = (bits ^ bits >> np.uint32(13)) * np.uint32(0xC2B2AE35)
    return bits ^ bits >> np.uint32(16)


def draws(seed: int, first: int, count: int) -> Floats:
    """Some of a lifetime's uniform draws, as a worker makes them."""
    places = (np.arange(first, first + count) % 2**32).astype(np.uint32)
    counters = _mix(np.array([seed % 2**32], np.uint32)) + places * np.uint32(_DRAW_STEP)
    uniform: Floats = (_mix(counters) >> np.uint32(8)).astype(np.float32) * np.float32(2**-24)
    return uniform


class _Gene:
    """Stands for an array of genes until its attribute's name is known."""

    def __init__(self, means: Doubles) -> None:
        self.means = means


class Brain:
    """The base of a brain file's class, which defines `birth` and `step`. See docs/brains.md.

    An instance is one lifetime: call `birth(observations, actions)`, and then `step(x, r, done)`.
    `genes` maps attributes to arrays, as `Champion.genes` does; any other is at its mean. `seed`
    sets the draws. `choices` are the sizes of the discrete choices, which have the first outputs;
    None makes one choice of all, and [] makes all continuous. Other arguments are settings.
    """

    def __init__(self, genes: Mapping[str, ArrayLike] | None = None, seed: int = 0,
                 choices: Sequence[int] | None = None, **settings: float) -> None:
        self.__genes, self.__seed, self.__choices, self.__drawn = genes or {}, seed, choices, 0
        self.__xorshift = int(seed) * _DRAW_STEP % 2**32 | 1
        self.discrete = choices is None
        self._gene_names: list[str] = []
        for name, value in settings.items():
            if not hasattr(type(self), name):
                raise TypeError(f"{type(self).__name__} has no setting {name}")
            setattr(self, name, value)

    def __setattr__(self, name: str, value: Any) -> None:
        if isinstance(value, _Gene):
            given = np.array(self.__genes.get(name, value.means), float)
            if given.shape != value.means.shape:
                raise ValueError(f"the genes of {name} have the shape {given.shape}, and the brain "
                                 f"asks for {value.means.shape}")
            value = given[()]
            self._gene_names.append(name)
        super().__setattr__(name, value)

    def gene(self, shape: Shape = (), mean: ArrayLike = 0, spread: ArrayLike = 1) -> Any:
        """An array that evolves. Write `self.NAME = self.gene(...)` in `birth`."""
        return _Gene(np.broadcast_to(np.asarray(mean, float), shape))

    def formula(self, **inputs: ArrayLike) -> Any:
        """An expression of `inputs`, element by element, which the preset `discover` finds."""
        raise NotImplementedError("an open formula has no value in NumPy. Study.brain() gives the "
                                  "file with a champion's formulas written in")

    def uniform(self, shape: Shape = ()) -> Any:
        """Draws from 0 to just below 1."""
        count = int(np.prod(shape))
        self.__drawn += count
        return draws(self.__seed, self.__drawn - count, count).astype(float).reshape(shape)[()]

    def xorshift(self, shape: Shape = (), when: float = 1) -> Any:
        """Uniform draws of a second, slower stream, which moves on only if `when` is not 0."""
        drawn = np.empty(shape)
        for place in np.ndindex(drawn.shape):
            bits = self.__xorshift ^ self.__xorshift << 13 & 0xFFFFFFFF
            bits ^= bits >> 17
            bits ^= bits << 5 & 0xFFFFFFFF
            drawn[place], self.__xorshift = (bits >> 8) / 2**24, bits if when else self.__xorshift
        return drawn[()]

    def normal(self, shape: Shape = ()) -> Any:
        """Draws with the mean 0 and the standard deviation 1."""
        radius = np.sqrt(-2 * np.log(1 - self.uniform(shape)))
        return radius * np.cos(2 * np.pi * self.uniform(shape))

    def choose(self, p: ArrayLike) -> Any:
        """A one-hot vector, drawn with probabilities in proportion to the vector `p`."""
        passed = np.cumsum(p)
        return 1.0 * (np.arange(len(passed)) == np.sum(passed[:-1] <= self.uniform() * passed[-1]))

    def explore(self, y: ArrayLike, choose: Explorer | None = None,
                move: Explorer | None = None) -> tuple[Any, Any]:
        """A random action from one sum for each output, and how it departs from the expected one.

        A choice is drawn from the softmax p of its sums, which gives `chosen` and `chosen - p`. A
        continuous output gives `tanh(y + 0.2 * z)` and `z`, for a z that is uniform in +-1.
        `choose` and `move` replace those rules: each takes some sums, and returns such a pair.
        """
        y = np.asarray(y, float)
        *choices, rest = np.split(y, np.cumsum([len(y)] if self.discrete else self.__choices or [],
                                               dtype=int))
        pairs = [(choose or self.__explore_choice)(sums) for sums in choices]
        pairs += [(move or self.__explore_amount)(rest)] if len(rest) else []
        actions, surprises = zip(*pairs)
        return np.concatenate(actions), np.concatenate(surprises)

    def __explore_choice(self, y: Doubles) -> tuple[Any, Any]:
        chosen = self.choose(softmax(y))
        return chosen, chosen - softmax(y)

    def __explore_amount(self, y: Doubles) -> tuple[Any, Any]:
        z = 2 * self.uniform(len(y)) - 1
        return np.tanh(y + 0.2 * z), z
