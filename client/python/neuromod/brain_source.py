"""From `brain=` to the keys of a spec. A class becomes the text of a brain file."""

import ast
import inspect
import os
import textwrap
from numbers import Real
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from neuromod.brain import Brain
from neuromod.class_text import text_of

BrainChoice = str | os.PathLike[str] | type[Brain]


def keys_of(brain: BrainChoice | None) -> dict[str, Any]:
    if brain is None:
        return {}
    if isinstance(brain, (str, os.PathLike)):
        return {"network.brain": os.path.expanduser(brain)}
    if not (isinstance(brain, type) and issubclass(brain, Brain)):
        raise TypeError(f"brain: expected a name, a path or a subclass of Brain, found {brain!r}")
    classes = [each for each in reversed(brain.__mro__) if issubclass(each, Brain)][1:]
    parts: dict[str, str] = {}
    for each in classes:
        text, names = text_of(each)
        _add_globals(text, names, parts, {each.__name__ for each in classes})
        parts[each.__name__] = text
    # Its settings may have been changed since it was defined.
    settings = {f"network.settings.{name}": getattr(brain, name) for name in dir(brain)
                if isinstance(getattr(brain, name), Real)}
    return {"network.brain": "file", "network.file.name": brain.__name__,
            "network.file.source": "\n".join(parts.values()), **settings}


def _add_globals(text: str, names: dict[str, Any], parts: dict[str, str], known: set[str]) -> None:
    """Adds a definition of each module, number and function that the text uses."""
    nodes = list(ast.walk(ast.parse(text)))
    own = _locals_of(nodes)
    for node in nodes:
        if not isinstance(node, ast.Name) or node.id in known or node.id not in names:
            continue
        name, value = node.id, names[node.id]
        if name in parts or name in own:
            continue
        package = str(getattr(value, "__module__", None) or "numpy").partition(".")[0]
        if isinstance(value, ModuleType):
            parts[name] = f"import {value.__name__}" + f" as {name}" * (name != value.__name__)
        elif isinstance(value, Real):
            parts[name] = f"{name} = {np.asarray(value).item()!r}"
        elif callable(value) and package in ("numpy", "neuromod"):
            parts[name] = f"from {package} import {value.__name__} as {name}"
        elif isinstance(value, FunctionType):
            parts[name] = "\n" + textwrap.dedent(inspect.getsource(value))
            _add_globals(parts[name], value.__globals__, parts, known)


def _locals_of(nodes: list[ast.AST]) -> set[str]:
    return {node.arg for node in nodes if isinstance(node, ast.arg)} | {
        node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
