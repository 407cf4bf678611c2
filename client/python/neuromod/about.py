"""What a study stores about a task in Python. It is text, which is shown and never run."""

import inspect
import json
import platform
import sys
import textwrap
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from neuromod.class_text import text_of
from neuromod.errors import Error
from neuromod.module_state import is_own

_MOST_SOURCE, _LONGEST_DEFAULT = 30_000, 200  # Characters, so that all fits the protocol's line.


def described(make: Callable[..., Any]) -> dict[str, Any]:
    """Its name, defaults and source. Only the process that defined it may know the last."""
    inner, given = getattr(make, "func", make), getattr(make, "keywords", {})
    name = getattr(inner, "__qualname__", type(inner).__name__)
    if getattr(inner, "__module__", "") == "neuromod.environments":
        held = getattr(make, "args")[0]
        if hasattr(held, "id"):  # Gymnasium's record of an id.
            return {"name": held.id, "defaults": _plain(held.kwargs)}
        inner, name = type(held), type(held).__qualname__
    defaults = {}
    with suppress(TypeError, ValueError):  # Such as a class written in C.
        defaults = {each.name: each.default for each in inspect.signature(inner).parameters.values()
                    if each.default is not each.empty}
    about = {"name": name, "defaults": _plain({**defaults, **given})}
    with suppress(Error, OSError, TypeError, SyntaxError):
        about["source"] = (
            "\n".join(text_of(each)[0] for each in reversed(inner.__mro__)
                      if each is inner or is_own(each.__module__))
            if isinstance(inner, type) else textwrap.dedent(inspect.getsource(inner))
        ).lstrip("\n")[:_MOST_SOURCE]
    return about


def _plain(values: dict[str, Any]) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        with suppress(TypeError, ValueError):
            if len(json.dumps(value, allow_nan=False)) <= _LONGEST_DEFAULT:
                return value
        return repr(value)[:_LONGEST_DEFAULT]
    return {name: plain(value) for name, value in values.items()}


def about_line(description: dict[str, Any]) -> str:
    """With this Python's version, and those of the packages that it has imported."""
    from importlib import metadata  # It is slow to load, and few programs are asked.
    packages = {}
    for name in sorted({name.partition(".")[0] for name in list(sys.modules)}
                       - sys.stdlib_module_names):
        version = getattr(sys.modules.get(name), "__dict__", {}).get("__version__")
        with suppress(metadata.PackageNotFoundError):
            version = version or metadata.version(name)
        if isinstance(version, str):
            packages[name] = version
    return json.dumps({**description, "python": platform.python_version(), "packages": packages},
                      ensure_ascii=False)
