"""From a Gymnasium id, a class or a function to environments."""

import copy
import dataclasses
import functools
import importlib
import re
import shlex
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from typing import Any, cast

from neuromod import stepping
from neuromod.errors import Error, Unfit
from neuromod.extras import need
from neuromod.parameters import Maker
from neuromod.spaces import Environment
from neuromod.vectors import as_single, is_batched

# An id, what makes environments, or a batched environment.
Source = Any


def maker_of(source: Source) -> Callable[..., Environment]:
    """What makes environments. Once pickled, it needs no id that only this process registered."""
    if is_batched(source):
        inner: Any = getattr(source, "unwrapped", None)
        if isinstance(getattr(inner, "env_fns", None), Generator):
            inner.env_fns = ()  # make_vec leaves a spent generator there, which cannot be copied.
        if hasattr(inner, "processes"):
            raise Unfit("an AsyncVectorEnv has processes of its own, and so cannot be copied. Give "
                        "a function that makes it, as in lambda: gymnasium.make_vec(...)")
        return functools.partial(_copy_of, source)
    if not isinstance(source, str):
        if not callable(source):
            raise Unfit(f"expected a Gymnasium id, or a class or function that makes a single "
                        f"environment, since neuromod makes many itself; found {source!r}")
        return cast(Callable[..., Environment], source)
    gymnasium = need("gymnasium", f"the id {source!r}")
    try:
        spec = gymnasium.spec(versioned(source).rpartition(":")[2])
    except gymnasium.error.Error as error:
        raise Error(str(error), 2) from None
    if isinstance(spec.entry_point, str) and spec.entry_point.startswith("__main__:"):
        spec = dataclasses.replace(
            spec, entry_point=gymnasium.envs.registration.load_env_creator(spec.entry_point))
    return functools.partial(_make_registered, spec)


def versioned(source: str) -> str:
    """The id that Gymnasium would make: its latest version, if it names none."""
    registration = need("gymnasium.envs.registration", f"the id {source!r}")
    module, _, name = source.rpartition(":")
    if module:
        importlib.import_module(module)
    if name in registration.registry or not registration.ENV_ID_RE.fullmatch(name):
        return source
    namespace, bare, version = registration.parse_env_id(name)
    latest = registration.find_highest_version(namespace, bare)
    return f"{source}-v{latest}" if version is None and latest is not None else source


def _copy_of(environment: Any, /) -> Any:
    return copy.deepcopy(environment)


def _make_registered(spec: Any, /, **parameters: Any) -> Any:
    return need("gymnasium", "an id").make(spec, **parameters)


def name_of(source: Source) -> str:
    """The task's name in a spec. "ale_py:ALE/Pong-v5" gives "ALE_Pong-v5"."""
    if isinstance(source, str):
        name = source.rpartition(":")[2]
    elif is_batched(source):
        name = getattr(getattr(source, "spec", None), "id", type(source).__name__)
    else:
        name = getattr(getattr(source, "func", source), "__name__", "task").strip("<>")
    return re.sub(r"[^A-Za-z0-9_-]", "_", name)[:64]


def offer_for(source: str, name: str = "") -> str:
    """The flag with which a worker offers this id."""
    command = f"python3 -m neuromod.gym {shlex.quote(source)}"
    return "--task " + shlex.quote(f"{name or name_of(source)}={command}")


@contextmanager
def opened(make: Maker, seed: int = 0) -> Iterator[Any]:
    """One environment, which is closed afterwards."""
    environment = make(seed)
    try:
        yield as_single(environment)
    finally:
        stepping.close(environment)
