"""Carries what a session has changed in an environment's modules to another process.

That process imports them afresh, so without this `world.PAYS = 0` would not reach it.
"""

import pickle
import sys
import sysconfig
from collections.abc import Iterator
from typing import Any

import numpy as np

# By module, class ("" for the module itself) and name: the pickle of a value.
State = dict[tuple[str, str, str], bytes]

_MOST_BYTES = 10_000_000  # Of one value.
_INSTALLED = (sysconfig.get_path("stdlib"), "site-packages", "dist-packages")


def _is_data(value: Any, depth: int = 0) -> bool:
    if type(value) in (list, tuple, set, frozenset, dict):
        items = [*value, *value.values()] if type(value) is dict else value
        return depth < 10 and all(_is_data(each, depth + 1) for each in items)
    if type(value) is np.ndarray:
        return value.dtype.kind in "biufU" and value.nbytes <= _MOST_BYTES
    return value is None or type(value) in (bool, int, float, str) or isinstance(value, np.number)


def _holders(module: str) -> Iterator[tuple[str, Any]]:
    yield "", sys.modules[module]
    for name, value in list(vars(sys.modules[module]).items()):
        if isinstance(value, type) and value.__module__ == module:
            yield name, value


def defining_modules(make: Any) -> set[str]:
    """Those of a class and its bases, of a function, or of what a Gymnasium id makes."""
    spec = next(iter(getattr(make, "args", ())), None)
    entry = getattr(spec, "entry_point", getattr(make, "func", make))
    if isinstance(entry, str):
        return {entry.partition(":")[0]}
    return {getattr(each, "__module__", None) or "builtins"
            for each in getattr(entry, "__mro__", [entry])}


def is_own(module: str) -> bool:
    """Whether a loaded module is the user's, and not an installed one."""
    path = getattr(sys.modules.get(module), "__dict__", {}).get("__file__") or ""
    return module == "__main__" or (path.endswith(".py") and module.partition(".")[0] != "neuromod"
                                    and not any(place in path for place in _INSTALLED))


def state_of(make: Any) -> State:
    """The plain data in the modules that are the user's own, and in those that define `make`."""
    defining = defining_modules(make)
    state = {}
    for module, loaded in list(sys.modules.items()):
        path = getattr(loaded, "__dict__", {}).get("__file__") or ""
        own = module in defining or is_own(module)
        if not (own and path.endswith(".py")) or module.partition(".")[0] in (
                "neuromod", "__main__", "typing", "abc"):
            continue
        for holder, space in _holders(module):
            for name, value in list(vars(space).items()):
                if not name.startswith("__") and _is_data(value):
                    state[module, holder, name] = pickle.dumps(value)
    return {key: value for key, value in state.items() if len(value) <= _MOST_BYTES}


def restore(state: State) -> None:
    """Sets it in the modules that are loaded."""
    for (module, holder, name), pickled in state.items():
        loaded = sys.modules.get(module)
        space = getattr(loaded, holder, None) if holder else loaded
        if space is None:
            continue
        now = vars(space).get(name, ...)
        if _is_data(now) and pickle.dumps(now) == pickled:
            continue
        value = pickle.loads(pickled)
        if type(now) is type(value) is dict:  # Others may hold the same object.
            now.clear()
            now.update(value)
        elif type(now) is type(value) is list:
            now[:] = value
        else:
            setattr(space, name, value)
