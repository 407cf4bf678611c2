"""Starts studies: `run` from a spec, and `evolve` from an environment."""

import os
import re
import tempfile
from collections.abc import Callable, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

from neuromod.environments import Source, maker_of, name_of, offer_for, opened
from neuromod.offers import Tasks, offers_of, task_flags
from neuromod.program import call
from neuromod.progress import Progress
from neuromod.settings import (Settings, first_value, flatten, fold, is_sweep, is_unset, set_flags,
                               toml)
from neuromod.spaces import Environment
from neuromod.study import Lab, StrPath, Study, absolute, computing_flags

_BUDGETS = {"evolution.generations", "evolution.max_actions", "evolution.max_lifetimes"}
_PARAMETERS = "task.external.parameters."


def run(spec: StrPath | Mapping[str, Any], set: Settings | None = None, db: StrPath | None = None,
        access: StrPath | None = None, *, tasks: Tasks | None = None, threads: int | None = None,
        time_limit: str | float | None = None, task_timeout: int | None = None,
        progress: bool = True) -> Study:
    """Evolves a preset, a TOML file or a dict of the same keys, and returns the study at its end.

    `set` changes keys, as in {"repeats": 5, "sweep.network.condition": ["fixed", "plastic"]}.
    Its key "unset" lists keys that go back to their defaults.
    The study is computed here and recorded in `db` (neuromod.db), unless `access` is the access
    folder of a coordinator. `tasks` serves external tasks here: each name has a shell command, or
    a class or function. `time_limit`, such as "10m" or seconds, returns the study paused.

    Raises Error if the spec is refused or a run fails, and Interrupted on an interrupt.
    """
    lab, offers = Lab.at(db, access), offers_of(tasks)
    flags = [*set_flags(flatten(set)), *computing_flags(threads, time_limit, task_timeout)]
    with tempfile.TemporaryDirectory(prefix="neuromod-") as folder:
        if isinstance(spec, Mapping):
            # Keys go by --set and not in the file, so that a path starts from the current folder.
            keys = flatten(spec)
            preset = f"preset = {toml(keys.pop('preset'), 'preset')}\n" if "preset" in keys else ""
            source, flags = _spec_file(folder, preset), set_flags(keys) + flags
        else:
            source = os.path.expanduser(spec) if isinstance(spec, str) else absolute(spec)
        return lab._submit([*flags, "--", source], offers, Progress(progress))


def evolve(env: Source, set: Settings | None = None, db: StrPath | None = None,
           access: StrPath | None = None, *, threads: int | None = None,
           time_limit: str | float | None = None, task_timeout: int | None = None,
           progress: bool = True) -> Study:
    """Evolves a network for a Gymnasium id, or for a class or function that makes environments.

    The spec is the one that `neuromod check-task` proposes, with the environment's reward
    threshold as the bar for "solved". The other arguments and the errors are those of `run`.
    A coordinator's workers must offer the task themselves, under the id or the class's name, or
    under "task.external.name" if that is set.
    """
    lab, make, keys, shown = Lab.at(db, access), maker_of(env), flatten(set), Progress(progress)
    first_arm = _first_arm(keys)
    name = next((str(value) for key, value in keys.items() if fold(key) == "task.external.name"),
                name_of(env))
    offers = offers_of({name: make})
    with task_flags(offers) as tasks:
        checked = call("check-task", *tasks, *set_flags(first_arm),
                       *computing_flags(None, None, task_timeout), progress=shown)
    for warning in checked["warnings"]:
        shown.say(f"warning: {warning}")

    spec: str = checked["spec"]
    if _BUDGETS & {fold(key) for key in first_arm}:
        # The proposed budget would otherwise end the run first. One in `set` is given again.
        spec = re.sub(r"^max_lifetimes = \d+ +#.*\n", "", spec, flags=re.M)
    if not {"test.solved", "sweep.task.external.episodes"} & {fold(key) for key in keys}:
        keys = {**_solved(make, first_arm, spec), **keys}
    if lab.access is not None:
        offers = {}
        if isinstance(env, str):
            shown.say(f"A worker offers this task with: neuromod-worker {offer_for(env, name)}")
    with tempfile.TemporaryDirectory(prefix="neuromod-") as folder:
        return lab._submit([*set_flags(keys), *computing_flags(threads, time_limit, task_timeout),
                            _spec_file(folder, spec)], offers, shown)


def _spec_file(folder: str, text: str) -> str:
    path = Path(folder, "spec.toml")
    path.write_text(text, encoding="utf-8")
    return str(path)


def _first_arm(keys: Settings) -> dict[str, Any]:
    """check-task takes no sweep, so a swept budget or key of the task gets its first value."""
    arm = {key: value for key, value in keys.items() if not (is_sweep(key) or is_unset(key))}
    for key in filter(is_sweep, keys):
        swept = key.partition(".")[2]
        if fold(swept) in _BUDGETS or fold(swept).startswith("task."):
            arm.update((swept, value) for value in first_value(key, keys[key]))
    return arm


def _solved(make: Callable[..., Environment], keys: Settings, spec: str) -> dict[str, float]:
    """A threshold is for an episode, and a test score is the sum over a lifetime's episodes."""
    parameters: dict[str, Any] = {}
    for key, value in keys.items():
        if fold(key).startswith(_PARAMETERS):
            *tables, last = key[len(_PARAMETERS):].split(".")
            table = parameters
            for name in tables:
                table[name] = table = dict(table.get(name, {}))
            table[last] = value
    with opened(make, parameters) as environment:
        threshold = getattr(getattr(environment, "spec", None), "reward_threshold", None)
    if not isinstance(threshold, Real):
        return {}
    episodes = re.findall(r"^episodes = (\d+)", spec, re.M)[0]
    return {"test.solved": float(threshold) * int(episodes)}
