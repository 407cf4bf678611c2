"""Starts studies: `run` from a spec, and `evolve` from an environment."""

import os
import sys
import tempfile
from collections.abc import Mapping
from numbers import Real
from operator import itemgetter
from pathlib import Path
from typing import Any

from neuromod.brain_source import BrainChoice, keys_of
from neuromod.callbacks import Callback
from neuromod.environments import Source, maker_of, name_of, offer_for, opened, versioned
from neuromod.errors import Error
from neuromod.offers import Offers, Tasks, offers_of, task_flags
from neuromod.parameters import Maker, first_parameters
from neuromod.program import call
from neuromod.progress import Progress
from neuromod.reference import check_alike
from neuromod.settings import (Settings, first_value, flatten, fold, is_sweep, is_unset, set_flags,
                               toml)
from neuromod.study import Lab, StrPath, Study, absolute, computing_flags

_BUDGETS = {"evolution.generations", "evolution.max_actions", "evolution.max_lifetimes"}


def run(spec: StrPath | Mapping[str, Any], set: Settings | None = None, db: StrPath | None = None,
        access: StrPath | None = None, *, tasks: Tasks | None = None, threads: int | None = None,
        time_limit: str | float | None = None, task_timeout: int | None = None,
        progress: bool = True, brain: BrainChoice | None = None,
        callback: Callback | None = None) -> Study:
    """Evolves a preset, a TOML file or a dict of the same keys, and returns the study at its end.

    `set` changes keys, as in {"repeats": 5, "sweep.network.condition": ["fixed", "plastic"]}.
    Its key "unset" lists keys that go back to their defaults.
    The study is computed here and recorded in `db` (neuromod.db), unless `access` is the access
    folder of a coordinator. `tasks` serves external tasks here: each name has a shell command, or
    a class or function. `time_limit`, such as "10m" or seconds, returns the study paused.
    `brain` is a subclass of Brain, the path of a brain file, or a built-in brain's name.
    `callback` gets each generation's row of `Study.history`, as a dict. If it returns True, that
    generation is the run's last, and its champion is tested; on a fleet the run is paused.

    Raises Error if the spec is refused or a run fails, and Interrupted on an interrupt.
    """
    lab, offers = Lab.at(db, access), offers_of(tasks)
    flags = [*set_flags({**keys_of(brain), **flatten(set)}),
             *computing_flags(threads, time_limit, task_timeout)]
    with tempfile.TemporaryDirectory(prefix="neuromod-") as folder:
        if isinstance(spec, Mapping):
            # Keys go by --set and not in the file, so that a path starts from the current folder.
            keys = flatten(spec)
            preset = f"preset = {toml(keys.pop('preset'), 'preset')}\n" if "preset" in keys else ""
            source, flags = spec_file(folder, preset), set_flags(keys) + flags
        else:
            source = os.path.expanduser(spec) if isinstance(spec, str) else absolute(spec)
        study = lab._submit([*flags, "--", source], offers, Progress(progress), callback)
    return _confirmed(study, tasks or {}, offers)


def evolve(env: Source, set: Settings | None = None, db: StrPath | None = None,
           access: StrPath | None = None, *, threads: int | None = None,
           time_limit: str | float | None = None, task_timeout: int | None = None,
           progress: bool = True, brain: BrainChoice | None = None,
           callback: Callback | None = None) -> Study:
    """Evolves a network for a Gymnasium id, or for a class or function that makes environments.

    A batched environment, such as a Gymnasium VectorEnv, may be given itself, or by what makes it.

    The spec is the one that `neuromod check-task` proposes, with the environment's reward
    threshold as the bar for "solved". All that was chosen so is printed. The other arguments
    and the errors are those of `run`. A coordinator's workers must offer the task themselves, under
    the id or the class's name, or under "task.external.name" if that is set.
    """
    lab, keys, shown = Lab.at(db, access), {**keys_of(brain), **flatten(set)}, Progress(progress)
    chosen = []
    if isinstance(env, str) and versioned(env) != env:
        env = versioned(env)
        chosen.append(f"{env}: The latest version.")
    make, first_arm = maker_of(env), _first_arm(keys)
    name = task_name(env, keys)
    offers = offers_of({name: make})
    offer = offers[name]
    assert isinstance(offer, bytes)
    checked = check_task(offers, first_arm, task_timeout, shown)
    task = checked["task"]["external"]
    parameters = first_parameters(task)
    if lab.access is None:
        check_alike(make, offer, parameters)

    network = "The brain" if "network.brain" in map(fold, first_arm) else "A layered network"
    preset = checked["spec"].partition("\n")[0]
    search = "with evolved formulas" if "discover" in preset else "under an evolution strategy"
    chosen += [f"{preset}: {network} {search}.", *checked["chosen"]]
    with opened(Maker(make, parameters)) as environment:
        threshold = getattr(getattr(environment, "spec", None), "reward_threshold", None)
    unit_varies = task["score"] == "sum" or "sweep.task.external.score" in map(fold, keys)
    if isinstance(threshold, Real) and not unit_varies and "test.solved" not in map(fold, keys):
        keys = {"test.solved": float(threshold), **keys}
        chosen.append(f"test.solved = {threshold:g}: The environment's reward threshold.")
    score = "sum of a lifetime's rewards" if task["score"] == "sum" else "mean return of an episode"
    print(f"{name}: a score is the {score}. neuromod has chosen:", *chosen, sep="\n  ",
          file=sys.stderr, flush=True)
    if lab.access is not None and isinstance(env, str):
        shown.say(f"A worker offers this task with: neuromod-worker {offer_for(env, name)}")
    with tempfile.TemporaryDirectory(prefix="neuromod-") as folder:
        study = lab._submit([*set_flags(keys), *computing_flags(threads, time_limit, task_timeout),
                             spec_file(folder, checked["spec"])], offers, shown, callback)
    return _confirmed(study, {name: make}, offers)


def task_name(env: Source, keys: Settings) -> str:
    return next((str(value) for key, value in keys.items() if fold(key) == "task.external.name"),
                name_of(env))


def check_task(offers: Offers, keys: Settings, task_timeout: int | None, shown: Progress) -> Any:
    """What `neuromod check-task` finds and proposes. Its warnings are printed."""
    with task_flags(offers) as tasks:
        checked = call("check-task", *tasks, *set_flags(keys),
                       *computing_flags(None, None, task_timeout), progress=shown)
    for warning in checked["warnings"]:
        shown.say(f"warning: {warning}")
    return checked


def _confirmed(study: Study, tasks: Tasks, offers: Offers) -> Study:
    """Returns the study, if what its best champions reach is the same here as in a worker."""
    for name, offer in offers.items():
        make = tasks[name]
        if isinstance(make, str) or isinstance(offer, str) or study.lab.access is not None:
            continue
        tested = [run for run in study._runs()
                  if run["task"] == f"external:{name}" and run["test_score"] is not None]
        if not tested:
            continue
        champion = study.champion(max(tested, key=itemgetter("test_score"))["id"])
        try:
            if champion._body is not None:
                check_alike(make, offer, first_parameters(champion._external_task()), champion)
        except Error as error:
            study.lab.call("note", f"--study={study.id}", "--",
                           "Its workers had another environment than the Python that began it.")
            error.study = study
            raise
    return study


def spec_file(folder: str, text: str) -> str:
    path = Path(folder, "spec.toml")
    path.write_text(text, encoding="utf-8")
    return str(path)


def _first_arm(keys: Settings) -> dict[str, Any]:
    """check-task takes no sweep, so a swept budget, brain or task's key gets its first value."""
    arm = {key: value for key, value in keys.items() if not (is_sweep(key) or is_unset(key))}
    for key in filter(is_sweep, keys):
        swept = key.partition(".")[2]
        if fold(swept) in _BUDGETS or fold(swept).startswith(("task.", "network.brain")):
            arm.update((swept, value) for value in first_value(key, keys[key]))
    return arm
