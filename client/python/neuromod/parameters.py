"""From the spec's task.external.parameters to an environment's keyword arguments."""

import copy
import inspect
import json
from collections.abc import Callable
from typing import Any

from neuromod.errors import Error
from neuromod.literals import value_of
from neuromod.spaces import Environment
from neuromod.stepping import checked


# By a parameter's type, in a spec and in the protocol.
READERS: dict[str, Callable[[Any], Any]] = {
    "integer": int, "real": float, "flag": lambda flag: flag in (True, "true"), "text": str,
    "json": json.loads, "python": value_of}


class Maker:
    """Makes environments. Of two `parameters` that come to share a name, the later counts."""

    def __init__(self, make: Callable[..., Environment], parameters: dict[str, Any]):
        self._make = make
        self._arguments = _spell_for(make, parameters)
        self._checked: set[type] = set()

    def __call__(self) -> Environment:
        # A copy, so that an environment which changes a list does so for itself alone.
        environment = self._make(**(copy.deepcopy(self._arguments) if self._arguments else {}))
        if type(environment) not in self._checked:
            self._checked.add(type(checked(environment)))
        return environment


def parameters_in(stored: dict[str, Any]) -> dict[str, Any]:
    """From a spec's JSON, in which each states its type. {"n": {"integer": 4}} gives {"n": 4}."""
    names = sorted(stored, key=lambda name: not stored[name].get("shadowed"))
    return {name: READERS[kind](value) for name in names
            for kind, value in stored[name].items() if kind in READERS}


def _fold(name: str) -> str:
    return name.lower().replace("-", "_")


def _spell_for(make: Callable[..., Environment], parameters: dict[str, Any]) -> dict[str, Any]:
    """Names stay as typed, with _ for -, unless `make` declares them only in another case."""
    try:
        declared = list(inspect.signature(make).parameters.values())
    except (TypeError, ValueError):  # Such as a class written in C.
        declared = [inspect.Parameter("any", inspect.Parameter.VAR_KEYWORD)]
    takes_any = any(each.kind is each.VAR_KEYWORD for each in declared)
    names = sorted(each.name for each in declared
                   if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY))
    spellings = {_fold(name): name for name in names}
    arguments = {}
    for typed, value in parameters.items():
        name = typed.replace("-", "_")
        alike = spellings.get(_fold(name), name)
        if not takes_any and alike not in names:
            raise Error(f"the task has no parameter {typed}; it has {', '.join(names) or 'none'}")
        arguments[name if name in names or (takes_any and alike in parameters) else alike] = value
    return arguments
