"""From Python's values to the command line's `--set KEY=VALUE`."""

import json
import math
import os
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from neuromod.errors import Unfit
from neuromod.literals import literal_of

Settings = Mapping[str, Any]

_PARAMETERS = "task.external.parameters."
_LISTS_OF_WORDS = {"network.silence", "network.freeze", "genome.formulas.operators"}
_TYPES = {"integer", "real", "flag", "text", "json", "python", "shadowed"}


def fold(key: str) -> str:
    """A key as the command line compares it."""
    return key.lower().replace("-", "_")


def flatten(settings: Settings | None, prefix: str = "") -> dict[str, Any]:
    """{"test": {"lifetimes": 5}} gives {"test.lifetimes": 5}. A task's parameter stays whole."""
    flat = {}
    for name, value in (settings or {}).items():
        key = f"{prefix}{name}"
        if isinstance(value, Mapping) and not _stays_whole(key):
            flat.update(flatten(value, f"{key}."))
        else:
            flat[key] = value
    return flat


def _is_parameter(key: str) -> bool:
    return fold(key).startswith(_PARAMETERS)


def _stays_whole(key: str) -> bool:
    return _is_parameter(key) or fold(key).startswith(("task.external.draw.", "test.variants."))


def is_sweep(key: str) -> bool:
    return fold(key).startswith("sweep.")


def is_unset(key: str) -> bool:
    return fold(key) == "unset"


def first_value(key: str, values: Any) -> list[Any]:
    """A list of the first value of a sweep, which is a list or a range such as "1..9:3"."""
    if isinstance(values, str) and fold(key) == "sweep.network.brain":
        return values.split(",")[:1]
    if isinstance(values, str):
        with suppress(ValueError):
            first = values[:values.index("..")].strip()
            return [int(first) if first.lstrip("+-").isdigit() else float(first)]
    elif hasattr(values, "__getitem__"):
        return list(values[:1])
    raise TypeError(f"{key}: expected a list of values or a range, found {values!r}")


def set_flags(flat: Settings) -> list[str]:
    """Text is quoted, so that "1" stays text. Only a sweep's is read as on the command line."""
    flags = []
    for key, value in flat.items():
        if is_unset(key):
            texts = value if isinstance(value, (list, tuple)) else [value]
        elif fold(key) in _LISTS_OF_WORDS and isinstance(value, (list, tuple)):
            texts = [toml(" ".join(value), key)]
        elif is_sweep(key) and isinstance(value, str):
            texts = [value]
        elif is_sweep(key) and _is_parameter(key.partition(".")[2]) and hasattr(value, "__len__"):
            texts = ["[" + ", ".join(_parameter(each, key) for each in value) + "]"]
        else:
            texts = [_parameter(value, key) if _is_parameter(key) else toml(value, key)]
        flags += [f"--set={key}={text}" for text in texts]
    return flags


def _is_plain(value: Any) -> bool:
    """Whether TOML, and then JSON, give it back as it is."""
    if type(value) is dict:
        return all(type(name) is str and _is_plain(each) for name, each in value.items())
    if type(value) is list:
        return all(map(_is_plain, value))
    return (type(value) is bool or (type(value) is int and abs(value) <= 9e15)
            or (type(value) is float and math.isfinite(value) and abs(value) <= 1e300)
            or (type(value) is str and value.isprintable()))


def _parameter(value: Any, key: str) -> str:
    """As TOML from which the task gets an equal value, of the same type."""
    if isinstance(value, np.generic) and value.dtype.kind in "biufU":
        value = value.item()
    names_a_type = isinstance(value, dict) and all(fold(str(name)) in _TYPES for name in value)
    if _is_plain(value) and not names_a_type:
        return toml(value, key)
    try:
        return toml({"python": literal_of(value)}, key)
    except TypeError as error:
        raise Unfit(f"{key}: {error}") from None


def toml(value: Any, key: str) -> str:
    if hasattr(value, "tolist"):  # NumPy's numbers and arrays.
        value = value.tolist()
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if isinstance(value, (str, int)):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(value, float):
        return repr(value)
    if isinstance(value, Mapping):
        pairs = (f"{toml(str(name), key)} = {toml(each, key)}" for name, each in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, (list, tuple, range)):
        return "[" + ", ".join(toml(each, key) for each in value) + "]"
    raise TypeError(f"{key}: expected a number, a bool, text, a list or a dict, found {value!r}")


def flags_of(**values: Any) -> list[str]:
    """`a_b=1, c=True, d=None, e=[1, 2]` gives --a-b=1 --c --e=1 --e=2."""
    return [f"--{name.replace('_', '-')}" + ("" if each is True else f"={each}")
            for name, value in values.items()
            for each in (value if isinstance(value, (list, tuple)) else [value])
            if each is not None and each is not False]
