"""The layered brain in C, for machines that have a compiler. layered.py is its plain twin.

On a small network NumPy's time goes on its calls, some sixty for each action. Only the package's
own C is compiled: a champion's file gives it numbers, and never code.
"""

import ctypes
import functools
import os
import shlex
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from neuromod.layered import LayeredBrain
from neuromod.spaces import Floats

_SIZES = ("observations", "actions", "hidden", "discrete", "recurrent", "explores", "learns",
          "modulated")
_NUMBERS = ("keep", "expectation", "exploration", "baseline_rate", "baseline_weight",
            "weight_limit")
_TABLES = ("offset", "scale", "hidden_weight", "modulator_weight", "output_weight", "rate")


class _Net(ctypes.Structure):
    _fields_ = [*((name, ctypes.c_int) for name in _SIZES),
                *((name, ctypes.c_float) for name in _NUMBERS),
                *((name, ctypes.c_void_p) for name in _TABLES)]


class _Life(ctypes.Structure):
    _fields_ = [("baseline", ctypes.c_float), ("rewards", ctypes.c_float),
                ("acted", ctypes.c_int), ("draw", ctypes.c_uint32)]


class _State(ctypes.Structure):
    """brain_t of c/library.c."""

    _fields_ = [("net", _Net), ("life", _Life), ("memory", ctypes.c_void_p),
                ("observation", ctypes.c_void_p)]


@functools.cache
def library() -> ctypes.CDLL | None:
    """Compiles c/library.c with $CC or cc, once in a process. None if that fails."""
    try:
        with tempfile.TemporaryDirectory(prefix="neuromod-") as folder:
            path = os.path.join(folder, "layered.so")
            subprocess.run([*shlex.split(os.environ.get("CC") or "cc"), "-std=c99", "-O1",
                            "-ffp-contract=off", "-fno-fast-math", "-shared", "-fPIC", "-o", path,
                            str(Path(__file__).with_name("c") / "library.c")],
                           check=True, stdin=subprocess.DEVNULL, capture_output=True)
            loaded = ctypes.CDLL(path)
    except (OSError, ValueError, subprocess.CalledProcessError):
        return None
    loaded.memory_size.argtypes = [ctypes.c_void_p]
    loaded.begin.argtypes = [ctypes.c_void_p, ctypes.c_uint32]
    loaded.respond.argtypes = [ctypes.c_void_p, ctypes.c_float, ctypes.c_int]
    return loaded


def layered_brain(exported: Mapping[str, Any], noise: bool) -> LayeredBrain:
    """The compiled brain if this machine can make it, and otherwise the one in NumPy."""
    loaded = library()
    return CompiledBrain(exported, noise, loaded) if loaded else LayeredBrain(exported, noise)


class CompiledBrain(LayeredBrain):
    def __init__(self, exported: Mapping[str, Any], noise: bool, loaded: ctypes.CDLL) -> None:
        self._exported, self._library = exported, loaded
        keys = {**exported["task"], **exported["layered"]}
        self._tables = {name: np.array(keys[name], np.float32).ravel() for name in _TABLES}
        keys["recurrent"] = _check_sizes(keys, self._tables)
        self._seen: Floats = np.zeros(keys["observations"], np.float32)
        self._state = _State(observation=self._seen.ctypes.data, net=_Net(
            **{name: keys[name] for name in _SIZES + _NUMBERS},
            **{name: table.ctypes.data for name, table in self._tables.items()}))
        self._address = ctypes.addressof(self._state)
        super().__init__(exported, noise)

    def __reduce__(self) -> tuple[Any, ...]:
        """Addresses cannot be copied, so a copy is made anew, at the start of a lifetime."""
        return layered_brain, (self._exported, True)

    def reset(self, seed: int) -> None:
        self._memory: Floats = np.empty(self._library.memory_size(self._address), np.float32)
        self._state.memory = self._memory.ctypes.data
        self._library.begin(self._address, int(seed) % 2**32)
        inputs, first_weight = len(self.inputs), 2 * len(self._x)
        self._action = self._memory[inputs - len(self.outputs):inputs]
        self.weights = self._memory[first_weight:][:self._birth.size].reshape(self._birth.shape)

    def act(self, observation: Floats, reward: float, done: bool) -> int | Floats:
        self._seen[:] = observation
        choice: int = self._library.respond(self._address, reward, bool(done))
        return choice if self._discrete else self._action.copy()


def _check_sizes(keys: Mapping[str, Any], tables: Mapping[str, Floats]) -> bool:
    """Refuses a table that C would read past the end of. Returns whether the net is recurrent."""
    observations, actions, hidden = keys["observations"], keys["actions"], keys["hidden"]
    inputs = 3 + observations + actions
    sources = inputs + hidden
    recurrent = bool(tables["hidden_weight"].size == hidden * sources)
    sizes = {"offset": 1 + observations, "scale": 1 + observations, "modulator_weight": sources,
             "hidden_weight": hidden * (sources if recurrent else inputs),
             "output_weight": actions * sources, "rate": actions * sources}
    if min(observations, actions - 1, hidden) < 0:
        raise ValueError("the champion is damaged: one of its sizes is too small")
    for name, size in sizes.items():
        if tables[name].size != size:
            raise ValueError(f"the champion is damaged: expected {size} numbers in {name}, "
                             f"found {tables[name].size}")
    return recurrent
