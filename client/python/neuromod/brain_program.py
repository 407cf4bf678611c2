"""A brain file's champion: its compiled program to a worker's bits, or its class in plain NumPy.

common/models/brains/file/program.h says what each operation is.
"""

import copy
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from neuromod.brain import Brain, draws
from neuromod.runner import Runner, Senses, sum_in_order
from neuromod.spaces import Doubles, Floats

_CONSTANT, _GENE, _STATE, _INPUT, _DRAW, _PASTE, _RUNNING_SUM, _FOLD, _ADD = range(9)
_SETTLE = 23
_ZERO, _TINY, _EXPONENT_BIAS = np.array([0, 1e-30, 12583039], np.float32)


def _bits(a: Floats) -> Any:
    return np.array(a).view(np.uint32)


_ELEMENTWISE: dict[int, Callable[..., Any]] = dict(enumerate([
    np.add, np.subtract, np.multiply, np.divide,
    lambda a, b: np.where(a < b, a, b), lambda a, b: np.where(a > b, a, b),
    np.less, np.less_equal, np.equal, lambda a, b, c: np.where(a != 0, b, c), np.abs, np.sqrt,
    lambda a: (_bits(a + _EXPONENT_BIAS) << 23).view(np.float32),
    lambda a: (_bits(a) >> 23 & 0xFF).astype(int) - 127,
    lambda a: (_bits(a) & 0x7FFFFF | 0x3F800000).view(np.float32),
    lambda a: np.where(np.abs(a) < _TINY, _ZERO, a)], _ADD))


def _view(numbers: Floats, view: Sequence[int], shape: Sequence[int]) -> Floats:
    """NumPy checks that it lies within the numbers."""
    if 0 in shape:
        return np.zeros(shape, np.float32)
    return np.ndarray(shape, np.float32, numbers, 4 * view[1], (4 * view[2], 4 * view[3]))


class FileRunner(Runner):
    """Scales what a brain file is given, and makes actions of what it returns."""

    def __init__(self, exported: Mapping[str, Any]) -> None:
        self._program = program = exported["program"]
        self._discrete = bool(exported.get("task", {}).get("discrete"))
        self._sense = Senses(program)
        self._all_genes = np.array(program["genes"], np.float32)
        self.inputs = [*(f"obs{i}" for i in range(program["observations"])), "reward", "done"]
        self.outputs = self.neurons = [f"act{i}" for i in range(program["actions"])]
        self.reset(0)

    @property
    def genes(self) -> dict[str, Floats]:
        shapes = self._program["gene_shapes"]
        parts = np.split(self._all_genes.copy(),
                         np.cumsum([np.prod(shape) for shape in shapes.values()], dtype=int))
        return {name: part.reshape(shapes[name]) for name, part in zip(shapes, parts)}

    @property
    @abstractmethod
    def variables(self) -> dict[str, Any]: ...

    def reset(self, seed: int) -> None:
        self._acted = False

    def act(self, observation: Doubles, reward: float, done: bool) -> int | Floats:
        seen = self._sense(reward, observation)
        action = self.step([*seen[1:], seen[0] if self._acted else 0, done])
        self._acted, first = not done, 0
        for size in self._program["choice_size"]:
            action[first:first + size] = np.arange(size) == action[first:first + size].argmax()
            first += size
        return int(action.argmax()) if self._discrete else np.clip(action, -1, 1)


class ProgramRunner(FileRunner):
    def __deepcopy__(self, memo: dict[int, Any]) -> "ProgramRunner":
        """No array is ever changed in place, so a copy shares them."""
        twin = copy.copy(self)
        twin._values, twin._variables = list(self._values), list(self._variables)
        return twin

    @property
    def variables(self) -> dict[str, Any]:
        return {each["name"]: values.reshape(each["shape"], order="F").copy()
                for each, values in zip(self._program["variables"], self._variables)}

    def reset(self, seed: int) -> None:
        super().reset(seed)
        self._seed, self._drawn = int(seed), 0
        self._values: list[Any] = [None] * len(self._program["nodes"])
        self._run(False, self._all_genes)
        self._variables: list[Floats] = [
            _view(self._values[each["born"][0]], each["born"], [*each["shape"], 1, 1][:2])
            .flatten("F") for each in self._program["variables"]]

    def step(self, inputs: ArrayLike) -> Floats:
        given = np.asarray(inputs, np.float32)
        if given.shape != (len(self.inputs),):
            raise ValueError(f"expected {len(self.inputs)} inputs, found the shape {given.shape}")
        self._run(True, given)
        for k, each in enumerate(self._program["variables"]):
            if each["next"] >= 0:
                self._variables[k] = self._values[each["next"]]
        result: Floats = self._values[self._program["result"]].copy()
        return result

    def _run(self, step: bool, given: Floats) -> None:
        with np.errstate(all="ignore"):
            for n, node in enumerate(self._program["nodes"]):
                if node["in_step"] != step:
                    continue
                self._values[n] = np.asarray(self._compute(node, given), np.float32).ravel("F")
                if node["op"] == _SETTLE and not np.isfinite(self._values[n]).all():
                    raise FloatingPointError("the brain blew up to infinity or NaN in "
                                             + self._program["watched"][node["index"]])
        self._drawn += self._program["draws"][step]

    def _compute(self, node: Mapping[str, Any], given: Floats) -> Any:
        op, shape, index = node["op"], node["shape"], node["index"]
        if op >= _ADD:
            return _ELEMENTWISE[op](*(self._read(view, shape) for view in node["operands"]))
        if op == _CONSTANT:
            return np.array(node["bits"], np.uint32).view(np.float32)
        if op in (_GENE, _INPUT):
            return given[index:index + shape[0] * shape[1]].reshape(shape)
        if op == _STATE:
            return self._variables[index]
        if op == _DRAW:
            return draws(self._seed, self._drawn + index, shape[0] * shape[1])
        if op == _RUNNING_SUM:
            return np.add.accumulate(self._read(node["operands"][0], shape))
        if op == _FOLD:
            fold, length = node["fold"]
            terms = self._read(node["operands"][0], [shape[0], length])
            if fold == _ADD:
                return sum_in_order(terms)
            return reduce(_ELEMENTWISE[fold], terms.T)
        pasted = np.empty(shape[0] * shape[1], np.float32)
        for view, (place, size) in zip(node["operands"], node["pieces"]):
            _view(pasted, place, size)[:] = self._read(view, size)
        return pasted

    def _read(self, view: Sequence[int], shape: Sequence[int]) -> Floats:
        return _view(self._values[view[0]], view, shape)


class ClassRunner(FileRunner):
    def __init__(self, exported: Mapping[str, Any], brain: type[Brain]) -> None:
        self._class = brain
        super().__init__(exported)

    @property
    def variables(self) -> dict[str, Any]:
        return {name: np.array(value) for name, value in vars(self._life).items()
                if not name.startswith("_")}

    def reset(self, seed: int) -> None:
        super().reset(seed)
        program = self._program
        choices = None if program["choice_size"] == [program["actions"]] else program["choice_size"]
        settings = {name: int(value) if value == int(value) else value
                    for name, value in program["settings"].items() if value is not None}
        self._life: Any = self._class(self.genes, seed, choices, **settings)
        self._life.birth(program["observations"], program["actions"])
        if set(self._life._gene_names) != set(program["gene_shapes"]):
            raise ValueError(f"{self._class.__name__} has the genes {self._life._gene_names}, and "
                             f"this champion has {list(program['gene_shapes'])}")

    def step(self, inputs: ArrayLike) -> Floats:
        given = np.array(inputs, float)
        return np.array(self._life.step(given[:-2], given[-2], given[-1]), np.float32).ravel()
