"""The program's side of the protocol between a worker and an external task."""

import json
import os
import sys
from collections.abc import Callable
from contextlib import ExitStack, closing
from typing import Any, BinaryIO

import numpy as np

from neuromod import stepping
from neuromod.actions import Actions
from neuromod.errors import Error
from neuromod.measures import MeasureWriter
from neuromod.observations import reader_of
from neuromod.parameters import READERS, Maker
from neuromod.spaces import Account, Environment, account_of

_ACT, _NEW_EPISODE, _NEW_LIFETIME = range(3)
_LARGEST_STEP_LIMIT = 2**31 - 1


def serve(make: Callable[..., Environment]) -> None:
    """Serves environments to the worker that started this program, until it needs no more.

    `make` is a class or a function, and is called with the spec's task.external.parameters as
    keyword arguments, once for each lifetime. A name that it declares in another letter case is
    passed in that case. Each environment is closed after use. From here on, whatever the program
    prints goes to stderr.

    The numbers in the `info` of a lifetime's last step become the task's own measures.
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
        try:
            with closing(_Server(Maker(load(), _read_parameters(orders)))) as server:
                server.answer(orders, answers)
        except Error as error:
            sys.exit(str(error))


def _read_parameters(orders: BinaryIO) -> dict[str, Any]:
    if (greeting := orders.readline()) != b"neuromod 1\n":
        sys.exit(f"expected neuromod's greeting, found {greeting!r}")
    parameters = {}
    while (line := orders.readline()) not in (b"start\n", b""):
        kind, name, value = line.decode().removesuffix("\n").split(" ", 2)
        parameters[name] = READERS[kind](value)
    return parameters


class _Server:
    def __init__(self, make: Callable[[], Environment]) -> None:
        self._make = make
        self._environments: dict[int, Environment] = {}
        self._used: set[int] = set()
        self._reuse = os.environ.get("NEUROMOD_REUSE") == "1"
        self._protocol = int(os.environ.get("NEUROMOD_PROTOCOL", 2))

    def close(self) -> None:
        with ExitStack() as stack:  # One that fails leaves no other open.
            for environment in self._environments.values():
                stack.callback(stepping.close, environment)

    def _for_lifetime(self, place: int) -> Environment:
        if place in self._used and not self._reuse:
            stepping.close(self._environments.pop(place))
        if place not in self._environments:
            self._environments[place] = self._make()
        self._used.add(place)
        return self._environments[place]

    def _ready(self, account: Account, observations: int, actions: Actions) -> bytes:
        words = ["ready", observations, "discrete" if actions.discrete else "box", actions.size,
                 "measures"]
        if limit := stepping.limit_of(self._environments[0]):
            words.append(f"max_steps={min(limit, _LARGEST_STEP_LIMIT)}")
        if actions.choices:
            words.append(f"choices={actions.choices}")
        if self._protocol >= 3:
            words += ["doubles", "spaces\n" + json.dumps(account, separators=(",", ":"))]
        return (" ".join(map(str, words)) + "\n").encode()

    def answer(self, orders: BinaryIO, answers: BinaryIO) -> None:
        environments, step = self._environments, stepping.step
        environments[0] = self._make()
        account = account_of(environments[0])
        read = reader_of(account["observation"])
        actions = Actions(account["action"], self._protocol)
        answers.write(self._ready(account, read.size, actions))
        answers.flush()

        order = np.dtype([("head", "<u4", (3,)), ("action", "<f4", (actions.width,))])
        measures = MeasureWriter()
        last_infos: dict[int, Any] = {}
        while line := orders.readline():
            if line.startswith(b"measure "):
                answers.write(measures.line(last_infos.get(int(line.removeprefix(b"measure ")))))
                answers.flush()
                continue
            count = int(line.removeprefix(b"step "))
            batch = np.frombuffer(orders.read(count * order.itemsize), order, count)
            observations, rewards, ends = [], [], []
            heads = batch["head"].tolist()
            for (place, verb, seed), action in zip(heads, actions(batch["action"])):
                if verb == _ACT:
                    observation, reward, done, last_infos[place] = step(environments[place], action)
                elif verb == _NEW_EPISODE:
                    observation, reward, done = stepping.reset(environments[place], None), 0, False
                else:
                    observation = stepping.reset(self._for_lifetime(place), seed)
                    reward, done = 0, False
                observations.append(observation)
                rewards.append(reward)
                ends.append(done)

            rows = np.empty((count, 2 + read.size), "<f8" if self._protocol >= 3 else "<f4")
            rows[:, 0], rows[:, 1], rows[:, 2:] = rewards, ends, read(observations)
            answers.write(b"state %d %d\n%b" % (count, 2 + read.size, rows.tobytes()))
            answers.flush()
