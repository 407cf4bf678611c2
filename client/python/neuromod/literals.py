"""Python's values as text that is read back equal, and is never run."""

import ast
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

_MAKERS: dict[str, Callable[..., Any]] = {
    "array": lambda values, dtype, shape: np.array(values, dtype).reshape(shape),
    "float": float, "frozenset": frozenset, "Path": Path, "range": range, "set": set}


def literal_of(value: Any) -> str:
    """Raises TypeError for a value that would not come back as it is."""
    if isinstance(value, np.generic) and value.dtype.kind in "biufSU":
        value = value.item()
    kind = type(value)
    if kind is float and not math.isfinite(value):
        return f"float('{value}')"
    if value is None or kind in (bool, int, float, str, bytes):
        return ascii(value)
    if kind is range:
        return repr(value)
    if isinstance(value, Path):
        return f"Path({str(value)!a})"
    if kind is np.ndarray and value.dtype.kind in "biufU":
        return f"array({literal_of(value.tolist())}, '{value.dtype}', {value.shape})"
    if kind is dict:
        return "{" + ", ".join(f"{literal_of(k)}: {literal_of(v)}" for k, v in value.items()) + "}"
    if kind is list:
        return "[" + ", ".join(map(literal_of, value)) + "]"
    if kind is tuple:
        return "(" + ", ".join(map(literal_of, value)) + (",)" if len(value) == 1 else ")")
    if kind in (set, frozenset):
        return f"{kind.__name__}([{', '.join(sorted(map(literal_of, value)))}])"
    raise TypeError(f"a {kind.__name__} cannot be stored as a parameter. Give it to the "
                    f"environment yourself, as with functools.partial")


def value_of(literal: str) -> Any:
    return _value(ast.parse(literal, mode="eval").body)


def _value(node: Any) -> Any:
    if isinstance(node, ast.Call) and getattr(node.func, "id", "") in _MAKERS:
        return _MAKERS[getattr(node.func, "id")](*map(_value, node.args))
    if isinstance(node, (ast.List, ast.Tuple)):
        return (list if isinstance(node, ast.List) else tuple)(map(_value, node.elts))
    if isinstance(node, ast.Dict):
        return dict(zip(map(_value, node.keys), map(_value, node.values)))
    return ast.literal_eval(node)
