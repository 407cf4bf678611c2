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

from neuromod.layered import LayeredBrain, tables_of
from neuromod.spaces import Doubles, Floats

_SIZES = ("observations", "actions", "hidden", "choices", "recurrent", "explores", "learns",
          "modulated")
_NUMBERS = ("keep", "expectation", "exploration", "baseline_rate", "baseline_weight",
            "weight_limit")
_TABLES = {"offset": np.float64, "scale": np.float32, "first_ramp": np.uint32, "ramp": np.float64,
           "choice_size": np.uint32, "hidden_weight": np.float32, "modulator_weight": np.float32,
           "output_weight": np.float32, "rate": np.float32}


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
    loaded.respond.argtypes = [ctypes.c_void_p, ctypes.c_double, ctypes.c_int]
    return loaded


def layered_brain(exported: Mapping[str, Any], noise: bool) -> LayeredBrain:
    """The compiled brain if this machine can make it, and otherwise the one in NumPy."""
    loaded = library()
    return CompiledBrain(exported, noise, loaded) if loaded else LayeredBrain(exported, noise)


class CompiledBrain(LayeredBrain):
    def __init__(self, exported: Mapping[str, Any], noise: bool, loaded: ctypes.CDLL) -> None:
        self._exported, self._library = exported, loaded
        keys = {**exported["task"], **tables_of(exported)}
        self._tables = {name: np.array(keys[name], kind).ravel() for name, kind in _TABLES.items()}
        keys.update(recurrent=_check_sizes(keys, self._tables), choices=len(keys["choice_size"]))
        self._state = _State(net=_Net(
            **{name: keys[name] for name in _SIZES + _NUMBERS},
            **{name: table.ctypes.data for name, table in self._tables.items()}))
        super().__init__(exported, noise)

    def __reduce__(self) -> tuple[Any, ...]:
        """Addresses cannot be copied, so a copy is made anew, and then given this one's life."""
        return _revived, (self._exported, self._memory.copy(), bytes(self._state.life))

    def __deepcopy__(self, memo: dict[int, Any]) -> "CompiledBrain":
        """It shares the tables, which never change."""
        twin = object.__new__(CompiledBrain)
        vars(twin).update(vars(self), _state=_State.from_buffer_copy(self._state))
        twin._adopt(self._memory.copy())
        return twin

    def reset(self, seed: int) -> None:
        self._adopt(np.empty(self._library.memory_size(ctypes.byref(self._state)), np.float32))
        self._library.begin(self._address, int(seed) % 2**32)

    def _adopt(self, memory: Floats) -> None:
        self._memory, self._seen = memory, np.zeros(self._state.net.observations)
        self._state.memory, self._state.observation = memory.ctypes.data, self._seen.ctypes.data
        self._address = ctypes.addressof(self._state)
        inputs, first_weight = len(self.inputs), 2 * len(self._x)
        self._outputs = self._memory[inputs - len(self.outputs):inputs]
        self.weights = self._memory[first_weight:][:self._birth.size].reshape(self._birth.shape)

    def act(self, observation: Doubles, reward: float, done: bool) -> int | Floats:
        self._seen[:] = observation
        choice: int = self._library.respond(self._address, reward, bool(done))
        return choice if self._discrete else self._outputs.copy()


def _revived(exported: Mapping[str, Any], memory: Floats, life: bytes) -> LayeredBrain:
    """A brain that carries on from a compiled one's state, on a machine with a compiler or none."""
    brain, state = layered_brain(exported, True), _Life.from_buffer_copy(life)
    if isinstance(brain, CompiledBrain):
        brain._memory[:], brain._state.life = memory, state
        return brain
    sources, weights = len(brain._x), brain.weights.size
    brain._x[:], brain._before[:], flat, trace, brain._post[:], _ = np.split(
        memory, np.cumsum([sources, sources, weights, weights, len(brain._post)]))
    brain.weights.ravel()[:], brain._trace.ravel()[:] = flat, trace
    brain._baseline, brain._rewards = np.float32(state.baseline), np.float32(state.rewards)
    brain._acted, brain._draw = bool(state.acted), state.draw
    return brain


def _check_sizes(keys: Mapping[str, Any], tables: Mapping[str, Any]) -> bool:
    """Refuses a table that C would read past the end of. Returns whether the net is recurrent."""
    observations, actions, hidden = keys["observations"], keys["actions"], keys["hidden"]
    inputs = 3 + observations + actions
    sources = inputs + hidden
    recurrent = bool(tables["hidden_weight"].size == hidden * sources)
    sizes = {"offset": 1 + observations, "scale": 1 + observations, "modulator_weight": sources,
             "hidden_weight": hidden * (sources if recurrent else inputs),
             "output_weight": actions * sources, "rate": actions * sources,
             "first_ramp": 2 + observations, "ramp": 3 * max(keys["first_ramp"], default=0)}
    if (min(observations, actions - 1, hidden) < 0 or min(keys["choice_size"], default=1) < 1
            or sum(keys["choice_size"]) > actions):
        raise ValueError("the champion is damaged: one of its sizes is impossible")
    for name, size in sizes.items():
        if tables[name].size != size:
            raise ValueError(f"the champion is damaged: expected {size} numbers in {name}, "
                             f"found {tables[name].size}")
    return recurrent
