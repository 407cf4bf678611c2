"""The program's side of the protocol between a worker and an external task."""

import json
import os
import sys
from collections.abc import Callable
from numbers import Integral
from typing import Any, BinaryIO

import numpy as np

from neuromod.measures import MeasureWriter
from neuromod.parameters import Maker
from neuromod.spaces import Environment, codec_of, reward_of

_ACT, _NEW_EPISODE, _NEW_LIFETIME = range(3)
_LARGEST_STEP_LIMIT = 2**31 - 1
_PARSERS: dict[str, Callable[[str], Any]] = {
    "integer": int, "real": float, "flag": "true".__eq__, "text": str, "json": json.loads}


def serve(make: Callable[..., Environment]) -> None:
    """Serves environments to the worker that started this program, until it needs no more.

    `make` is a class or a function, and is called with the spec's task.external.parameters as
    keyword arguments, once for each environment of the batch. A name that it declares in another
    letter case is passed in that case. From here on, whatever the program prints goes to stderr.

    The numbers in the `info` of a lifetime's last step become the task's own measures, and an
    environment's `spec.max_episode_steps` is the step limit that `neuromod check-task` proposes.
    """
    serve_loaded(lambda: make)


def serve_loaded(load: Callable[[], Callable[..., Environment]]) -> None:
    """Serves what `load` returns. It is called once stdout is safe, so its imports may print."""
    if sys.stdin.isatty():
        sys.exit("This program serves a task to neuromod, which starts it. Try:\n"
                 f"  neuromod check-task --task 'NAME=python3 {sys.argv[0]}'")
    with os.fdopen(os.dup(0), "rb") as orders, os.fdopen(os.dup(1), "wb") as answers:
        with open(os.devnull, "rb") as nothing:
            os.dup2(nothing.fileno(), 0)
        os.dup2(2, 1)
        sys.stdout.flush()
        sys.stdout = sys.stderr
        _answer(Maker(load(), _read_parameters(orders, answers)), orders, answers)


def _read_parameters(orders: BinaryIO, answers: BinaryIO) -> dict[str, Any]:
    if (greeting := orders.readline()) != b"neuromod 1\n":
        sys.exit(f"expected the greeting of neuromod's protocol 1, found {greeting!r}")
    parameters = _read_parameter_lines(orders)
    if not parameters or "NEUROMOD_PARAMETERS" not in os.environ:
        return parameters
    answers.write(b"parameters\n")
    answers.flush()
    return _read_parameter_lines(orders)


def _read_parameter_lines(orders: BinaryIO) -> dict[str, Any]:
    parameters = {}
    while (line := orders.readline()) not in (b"start\n", b""):
        kind, name, value = line.decode().removesuffix("\n").split(" ", 2)
        parameters[name] = _PARSERS[kind](value)
    return parameters


def _extensions(environment: Environment) -> str:
    """The end of the `ready` line. A worker of protocol 1 takes nothing there."""
    if os.environ.get("NEUROMOD_PROTOCOL", "1") == "1":
        return ""
    limit = getattr(getattr(environment, "spec", None), "max_episode_steps", None)
    if isinstance(limit, Integral) and int(limit) > 0:
        return f" measures max_steps={min(int(limit), _LARGEST_STEP_LIMIT)}"
    return " measures"


def _answer(make: Callable[[], Environment], orders: BinaryIO, answers: BinaryIO) -> None:
    environments = [make()]
    seeing = codec_of(environments[0].observation_space)
    acting = codec_of(environments[0].action_space, "action_space")
    extensions = _extensions(environments[0])
    answers.write(f"ready {seeing.size} {acting.kind} {acting.size}{extensions}\n".encode())
    answers.flush()

    order = np.dtype([("head", "<u4", (3,)), ("action", "<f4", (acting.action_width,))])
    measures = MeasureWriter()
    last_infos: dict[int, Any] = {}
    while line := orders.readline():
        if line.startswith(b"measure "):
            answers.write(measures.line(last_infos.get(int(line.removeprefix(b"measure ")))))
            answers.flush()
            continue
        count = int(line.removeprefix(b"step "))
        batch = np.frombuffer(orders.read(count * order.itemsize), order, count)
        places, verbs, seeds = batch["head"].T.tolist()
        while len(environments) <= max(places):
            environments.append(make())

        observations, rewards, ends = [], [], []
        reward: Any
        for place, verb, seed, action in zip(places, verbs, seeds, acting.decode(batch["action"])):
            if verb == _ACT:
                observation, reward, terminated, truncated, info = environments[place].step(action)
                last_infos[place] = info
                ends.append(bool(terminated or truncated))
                rewards.append(reward_of(reward))
            else:
                observation, _ = environments[place].reset(
                    seed=seed if verb == _NEW_LIFETIME else None)
                ends.append(False)
                rewards.append(0.0)
            observations.append(observation)

        rows = np.empty((count, 2 + seeing.size), "<f4")
        rows[:, 0], rows[:, 1], rows[:, 2:] = rewards, ends, seeing.encode(observations)
        answers.write(b"state %d %d\n%b" % (count, 2 + seeing.size, rows.tobytes()))
        answers.flush()
