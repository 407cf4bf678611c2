"""The program's side of the protocol between a worker and an external task."""

import json
import os
import sys
from collections.abc import Callable
from contextlib import closing
from typing import Any, BinaryIO

import numpy as np

from neuromod import engine, stepping
from neuromod.errors import Error
from neuromod.measures import MeasureWriter
from neuromod.parameters import READERS, Maker
from neuromod.rounds import Environments, Group, Round, Singles
from neuromod.spaces import Environment
from neuromod.vectors import Vector, is_batched

_LARGEST_STEP_LIMIT = 2**31 - 1


def serve(make: Callable[..., Environment]) -> None:
    """Serves environments to the worker that started this program, until it needs no more.

    `make` is a class or a function, and is called with the spec's task.external.parameters as
    keyword arguments, once for each lifetime. A name that it declares in another letter case is
    passed in that case. Each environment is closed after use. A batched one, such as a Gymnasium
    VectorEnv, is made only once. From here on, whatever the program prints goes to stderr.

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
            _Server(Maker(load(), _read_parameters(orders)), orders, answers).serve()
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
    _environments: Environments

    def __init__(self, make: Callable[[], Environment], orders: BinaryIO,
                 answers: BinaryIO) -> None:
        self._make, self._orders, self._answers = make, orders, answers
        self._protocol = int(os.environ.get("NEUROMOD_PROTOCOL", 2))
        self._measures = MeasureWriter()
        self._engine: Any = None
        self._server: int | None = None  # The engine's.

    def serve(self) -> None:
        first: Any = self._make()
        try:
            self._environments = (
                Group(Vector(first), self._protocol) if is_batched(first)
                else Singles(first, self._protocol, self._make,
                             os.environ.get("NEUROMOD_REUSE") == "1"))
        except BaseException:
            stepping.close(first)
            raise
        with closing(self._environments):
            self._say(self._ready(first.num_envs if is_batched(first) else None))
            del first
            while line := self._orders.readline():
                word, number = line.split()
                if word == b"live":
                    self._live(self._orders.read(int(number)))
                elif word == b"step":
                    self._step(int(number))
                else:
                    self._say(self._measures_of(int(number)) + b"\n")

    def _say(self, answer: bytes) -> None:
        self._answers.write(answer)
        self._answers.flush()

    def _ready(self, group: int | None) -> bytes:
        environments, actions = self._environments, self._environments.actions
        words = ["ready", environments.read.size, "discrete" if actions.discrete else "box",
                 actions.size, "measures"]
        lines = []
        if environments.limit:
            words.append(f"max_steps={min(environments.limit, _LARGEST_STEP_LIMIT)}")
        if actions.choices:
            words.append(f"choices={actions.choices}")
        if group is not None:
            words.append(f"group={group}")
        if self._protocol >= 3:
            words += ["doubles", "spaces"]
            lines.append(json.dumps(environments.account, separators=(",", ":")))
        if path := os.environ.get("NEUROMOD_ENGINE"):
            words.append("engine")
            lines.append(self._load_engine(path))
        return "\n".join([" ".join(map(str, words)), *lines, ""]).encode(errors="replace")

    def _load_engine(self, path: str) -> str:
        """Returns its version, or what went wrong."""
        try:
            self._engine = engine.load(path)
        except (OSError, AttributeError) as error:
            return " ".join(str(error).split())
        return f"version {self._engine.neuromod_version().decode()}"

    def _measures_of(self, place: int) -> bytes:
        return self._measures.line(self._environments.last_info(place))

    def _round(self, seats: int, memory: engine.Round | None = None) -> Round:
        return Round(seats, self._environments.actions.width, self._environments.read.size, memory)

    def _live(self, job: bytes) -> None:
        library, obey, advance = self._engine, self._environments.obey, self._engine.neuromod_next
        server = self._server = self._server or library.neuromod_serve(self._answers.fileno(), 0)
        if not (going := library.neuromod_begin(server, job, len(job))):
            return
        memory = engine.Round.from_address(going)
        round = self._round(memory.seats, memory)
        while going:
            for k in range(memory.ended_count):
                library.neuromod_measured(server, k, self._measures_of(memory.ended[k]))
            if orders := memory.orders:
                obey(round, orders)
            if self._protocol < 3:
                for numbers in (round.rewards, round.observations):
                    numbers[:] = numbers.astype(np.float32)
            going = advance(server)

    def _step(self, count: int) -> None:
        round = self._round(count)
        order = np.dtype([("head", "<u4", (3,)), ("action", "<f4", round.actions.shape[1:])])
        batch = np.frombuffer(self._orders.read(count * order.itemsize), order, count)
        round.environments, round.verbs, round.seeds = batch["head"].T
        round.actions = batch["action"]
        self._environments.obey(round, count)
        rows = np.column_stack([round.rewards, round.terminated | round.truncated,
                                round.observations]).astype("<f8" if self._protocol >= 3 else "<f4")
        self._say(b"state %d %d\n%b" % (count, rows.shape[1], rows.tobytes()))
