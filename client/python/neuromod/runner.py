"""A champion's brain. Champion's methods of the same names say what each does."""

import base64
import ctypes
import functools
import json
import math
import tempfile
import weakref
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from neuromod import engine
from neuromod.errors import Error
from neuromod.program import call
from neuromod.spaces import Doubles, Floats


@functools.lru_cache(8)
def _compiled(exported: str, keeps_locals: bool) -> dict[str, Any]:
    with tempfile.TemporaryDirectory(prefix="neuromod-") as folder:
        path = Path(folder, "champion.json")
        path.write_text(exported, encoding="utf-8")
        try:
            return dict(call("compile", str(path), *["--locals"] * keeps_locals))
        except Error as error:
            if error.status != 2:
                raise
            raise ValueError(str(error).removeprefix(f"{path}: ")) from None


class Runner(ABC):
    """`about` is what `neuromod compile` prints."""

    about: Mapping[str, Any]

    @property
    def genes(self) -> dict[str, Floats]:
        shapes = self.about["gene_shapes"]
        parts = np.split(np.array(self.about["genes"], np.float32),
                         np.cumsum([np.prod(shape) for shape in shapes.values()], dtype=int))
        return {name: part.reshape(shapes[name]) for name, part in zip(shapes, parts)}

    @property
    @abstractmethod
    def variables(self) -> dict[str, Any]: ...

    @abstractmethod
    def write(self, name: str, values: ArrayLike) -> None: ...

    @abstractmethod
    def reset(self, seed: int) -> None: ...

    @abstractmethod
    def step(self, inputs: Floats) -> Floats: ...

    @abstractmethod
    def act(self, observation: Doubles, reward: float, done: bool) -> int | Floats:
        """The observation is flat, and of the task's size."""


class EngineRunner(Runner):
    """It runs in the library that a worker uses."""

    def __init__(self, exported: Mapping[str, Any], compiled: bool,
                 state: Floats | None = None, keeps_locals: bool = False) -> None:
        self._exported, self._is_compiled = exported, compiled
        self.about = _compiled(json.dumps(exported), keeps_locals)
        self._library = engine.own_library(self.about["version"])
        self._discrete = bool(exported.get("task", {}).get("discrete"))
        packed = base64.b64decode(self.about["engine"])
        self._adopt(self._library.neuromod_load(packed, len(packed), compiled))
        if state is not None:
            if len(state) != self._library.neuromod_save(self._life, None):
                raise ValueError("this champion was pickled by another version of neuromod")
            self._library.neuromod_restore(self._life, state.ctypes.data, len(state))

    def _adopt(self, life: int) -> None:
        self._life = life
        weakref.finalize(self, self._library.neuromod_free, life).atexit = False
        self._seen = np.zeros(len(self.about["inputs"]))
        self._action = np.zeros(len(self.about["outputs"]), np.float32)
        self._seen_at, self._action_at = self._seen.ctypes.data, self._action.ctypes.data

    def __reduce__(self) -> tuple[Any, ...]:
        state = np.empty(self._library.neuromod_save(self._life, None), np.float32)
        self._library.neuromod_save(self._life, state.ctypes.data)
        return EngineRunner, (self._exported, self._is_compiled, state)

    def __deepcopy__(self, memo: dict[int, Any]) -> "EngineRunner":
        twin = object.__new__(EngineRunner)
        vars(twin).update(vars(self))
        twin._adopt(self._library.neuromod_copy(self._life))
        return twin

    @property
    def variables(self) -> dict[str, Any]:
        found = {name: np.empty(shape, np.float32)
                 for name, shape in self.about["variables"].items()}
        for place, values in enumerate(found.values()):
            self._library.neuromod_read(self._life, place, values.ctypes.data)
        return {name: values for name, values in found.items() if not name.startswith("_lesion")}

    def with_locals(self) -> "EngineRunner":
        """A new one, among whose variables are the arguments and locals of its methods."""
        return EngineRunner(self._exported, self._is_compiled, keeps_locals=True)

    def gatherer(self, names: Sequence[str]) -> Callable[[], bytes]:
        """What reads these variables, as float32 one after another."""
        shapes = self.about["variables"]
        places = (ctypes.c_int * len(names))(*map(list(shapes).index, names))
        values = ctypes.create_string_buffer(4 * sum(math.prod(shapes[name]) for name in names))

        def gather() -> bytes:
            self._library.neuromod_gather(self._life, places, len(places), values)
            return values.raw
        return gather

    def test_seed(self, lifetime: int) -> int:
        return int(self._library.neuromod_test_seed(self._exported.get("run_seed", 0), lifetime))

    def write(self, name: str, values: ArrayLike) -> None:
        whole = np.full(self.about["variables"][name], values, np.float32)
        self._library.neuromod_write(self._life, list(self.about["variables"]).index(name),
                                     whole.ctypes.data)

    def reset(self, seed: int) -> None:
        self._library.neuromod_reset(self._life, int(seed) % 2**32)

    def step(self, inputs: Floats) -> Floats:
        _check(self._library.neuromod_step(self._life, inputs.ctypes.data, self._action_at))
        return self._action.copy()

    def act(self, observation: Doubles, reward: float, done: bool) -> int | Floats:
        self._seen[:len(observation)] = observation
        _check(self._library.neuromod_act(self._life, self._seen_at, reward, done, self._action_at))
        return int(self._action[0]) if self._discrete else self._action.copy()


def _check(blown_up: bytes | None) -> None:
    if blown_up is not None:
        raise FloatingPointError(f"the brain blew up to infinity or NaN in {blown_up.decode()}")
