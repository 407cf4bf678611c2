"""The library that runs networks. worker/sdk/neuromod/engine.h says what each function does."""

import ctypes
import functools
from ctypes import POINTER, c_char_p, c_double, c_int, c_size_t, c_uint32, c_uint64, c_void_p
from pathlib import Path
from typing import Any

from neuromod.errors import Error
from neuromod.program import find_program


class Round(ctypes.Structure):
    _fields_ = [("seats", c_uint32), ("ended_count", c_uint32), ("orders", c_uint32),
                ("notes", c_uint32), ("ended", POINTER(c_uint32)),
                *((name, c_void_p) for name in (
                    "environments", "verbs", "seeds", "actions", "rewards", "observations",
                    "terminated", "truncated"))]


# What each returns, and then what it takes.
_FUNCTIONS: dict[str, list[Any]] = {
    "version": [c_char_p],
    "serve": [c_void_p, c_int, c_int],
    "close": [None, c_void_p],
    "begin": [c_void_p, c_void_p, c_char_p, c_size_t],
    "next": [c_void_p, c_void_p],
    "measured": [None, c_void_p, c_uint32, c_char_p],
    "noted": [None, c_void_p, c_uint32, c_char_p],
    "test_seed": [c_uint32, c_uint64, c_uint32],
    "load": [c_void_p, c_char_p, c_size_t, c_int],
    "copy": [c_void_p, c_void_p],
    "free": [None, c_void_p],
    "reset": [None, c_void_p, c_uint32],
    "act": [c_char_p, c_void_p, c_void_p, c_double, c_int, c_void_p],
    "step": [c_char_p, c_void_p, c_void_p, c_void_p],
    "read": [None, c_void_p, c_int, c_void_p],
    "gather": [None, c_void_p, c_void_p, c_int, c_void_p],
    "write": [None, c_void_p, c_int, c_void_p],
    "save": [c_size_t, c_void_p, c_void_p],
    "restore": [None, c_void_p, c_void_p, c_size_t]}


@functools.cache
def load(path: str) -> ctypes.PyDLL:
    """Raises OSError, or AttributeError if the file is another library."""
    library = ctypes.PyDLL(path)  # Its calls are too short to be worth giving up Python's lock.
    for name, (returned, *arguments) in _FUNCTIONS.items():
        function = getattr(library, f"neuromod_{name}")
        function.restype, function.argtypes = returned, arguments
    return library


def own_library(version: str) -> ctypes.PyDLL:
    """The one that came with the program `neuromod`. Raises Error unless it has this version."""
    path = str(Path(find_program()).resolve().parents[1] / "lib/neuromod/libneuromod-engine.so")
    try:
        library = load(path)
    except (OSError, AttributeError) as error:
        raise Error(f"the library {path} did not load, so install neuromod again: "
                    f"{error}") from None
    if (found := library.neuromod_version().decode()) != version:
        raise Error(f"the library {path} is of version {found}, and the program of {version}; "
                    f"install neuromod again, and restart Python")
    return library
