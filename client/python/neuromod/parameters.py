"""From the spec's task.external.parameters to an environment's keyword arguments."""

import copy
import inspect
import json
from collections.abc import Callable
from typing import Any

from neuromod.draws import Draws, Limited, drawn
from neuromod.errors import Error, Unfit
from neuromod.literals import value_of
from neuromod.spaces import Account, Environment, account_of
from neuromod.stepping import checked, limit_of
from neuromod.vectors import is_batched


# By a parameter's type, in a spec and in the protocol.
READERS: dict[str, Callable[[Any], Any]] = {
    "integer": int, "real": float, "flag": lambda flag: flag in (True, "true"), "text": str,
    "json": json.loads, "python": value_of}


class Maker:
    """Makes environments. Of two `parameters` that come to share a name, the later counts."""

    def __init__(self, make: Callable[..., Environment], parameters: dict[str, Any],
                 draws: Draws | None = None):
        self._make, self._parameters, self.draws = make, parameters, draws or {}
        self._arguments = _spell_for(make, parameters)
        self._checked: set[type] = set()
        self._account: Account | None = None

    def __call__(self, seed: int = 0) -> Any:
        """One for the lifetime of this seed."""
        if not self.draws:
            return self._made(self._arguments)
        made = self._made(_spell_for(self._make, {**self._parameters, **drawn(self.draws, seed)}))
        if is_batched(made):
            raise Unfit("task.external.draw: a batched environment has one set of parameters for "
                        "all its members; draw them in its reset")
        account = account_of(made)
        self._account = self._account or account
        if account != self._account:
            raise Unfit("task.external.draw: a drawn parameter changes the observations or the "
                        "actions")
        return Limited(made, limit) if (limit := limit_of(made)) else made

    def _made(self, arguments: dict[str, Any]) -> Environment:
        # A copy, so that an environment which changes a list does so for itself alone.
        environment = self._make(**(copy.deepcopy(arguments) if arguments else {}))
        if type(environment) not in self._checked:
            self._checked.add(type(checked(environment)))
        return environment


def parameters_in(stored: dict[str, Any]) -> dict[str, Any]:
    """From a spec's JSON, in which each states its type. {"n": {"integer": 4}} gives {"n": 4}."""
    names = sorted(stored, key=lambda name: (not stored[name].get("shadowed"), name))
    return {name: READERS[kind](value) for name in names
            for kind, value in stored[name].items() if kind in READERS}


def first_parameters(task: Any) -> dict[str, Any]:
    """Those of a spec's task.external, with one draw of any that are drawn."""
    return {**parameters_in(task.get("parameters", {})),
            **drawn(parameters_in(task.get("draw", {})), 0)}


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
