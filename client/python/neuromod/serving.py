"""The program's side of the protocol between a worker and an external task."""

import json
import os
import sys
from collections.abc import Callable
from contextlib import closing
from typing import Any, BinaryIO

import numpy as np

from neuromod import engine, stepping
from neuromod.about import about_line, described
from neuromod.errors import Error
from neuromod.measures import MeasureWriter, events_in
from neuromod.parameters import READERS, Maker
from neuromod.rounds import ACT, Environments, Group, Round, Singles
from neuromod.spaces import Environment
from neuromod.vectors import Vector, is_batched

_LARGEST_STEP_LIMIT = 2**31 - 1


def serve(make: Callable[..., Environment]) -> None:
    """Serves environments to the worker that started this program, until it needs no more.

    `make` is a class or a function, and is called with the spec's task.external.parameters as
    keyword arguments, once for each lifetime. A name that it declares in another letter case is
    passed in that case. Each environment is closed after use. A batched one, such as a Gymnasium
    VectorEnv, is made only once. From here on, whatever the program prints goes to stderr.

    The numbers in the `info` of a lifetime's last step become the task's own measures. In
    any step, `info["event"] = "reversal"` marks an event, and the event "trial" ends a trial.
    """
    serve_loaded(lambda: make)


def serve_loaded(load: Callable[[], Callable[..., Environment]],
                 description: dict[str, Any] | None = None) -> None:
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
            make = load()
            _Server(Maker(make, *_read_parameters(orders)), orders, answers).serve(
                (description or described(make)) if "NEUROMOD_ABOUT" in os.environ else None)
        except Error as error:
            sys.exit(str(error))


def _read_parameters(orders: BinaryIO) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those that are fixed, and those that are drawn."""
    if (greeting := orders.readline()) != b"neuromod 1\n":
        sys.exit(f"expected neuromod's greeting, found {greeting!r}")
    parameters = {}
    draws: dict[str, Any] = {}
    while (line := orders.readline()) not in (b"start\n", b""):
        kind, name, value = line.decode().removesuffix("\n").split(" ", 2)
        if kind == "choice":
            kind, value = value.split(" ", 1)
            draws.setdefault(name, []).append(READERS[kind](value))
        elif kind in ("integers", "reals"):
            draws[name] = dict(zip(("min", "max"), map(READERS[kind[:-1]], value.split())))
        else:
            parameters[name] = READERS[kind](value)
    return parameters, draws


class _Server:
    _environments: Environments

    def __init__(self, make: Maker, orders: BinaryIO, answers: BinaryIO) -> None:
        self._make, self._orders, self._answers = make, orders, answers
        self._protocol = int(os.environ.get("NEUROMOD_PROTOCOL", 2))
        self._measures, self._step_info = MeasureWriter(), MeasureWriter()
        self._engine: Any = None
        self._server: int | None = None  # The engine's.

    def serve(self, description: dict[str, Any] | None) -> None:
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
            self._say(self._ready(first.num_envs if is_batched(first) else None, description))
            del first
            while line := self._orders.readline():
                word, number = line.split()
                if word == b"live":
                    self._live(self._orders.read(int(number)))
                elif word in (b"step", b"note"):
                    self._step(int(number), noted=word == b"note")
                else:
                    self._say(self._measures_of(int(number)) + b"\n")

    def _say(self, answer: bytes) -> None:
        self._answers.write(answer)
        self._answers.flush()

    def _ready(self, group: int | None, description: dict[str, Any] | None) -> bytes:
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
        if "NEUROMOD_NOTES" in os.environ:
            words += ["notes", "draws"]
        if description is not None:
            words.append("about")
            lines.append(about_line(description))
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
        return f"measures{self._measures.words(self._environments.last_info(place))}".encode()

    def _notes(self, round: Round, orders: int, numbers: bool) -> dict[int, bytes]:
        """By order: the events of its step, and with `numbers` those of its info too."""
        notes = {}
        if numbers or self._environments.may_mark():
            for order in np.flatnonzero(round.verbs[:orders] == ACT).tolist():
                info = self._environments.last_info(round.environments.item(order))
                if info and (numbers or "event" in info):
                    words = "".join(f" event={event}" for event in events_in(info))
                    words += self._step_info.words(info) if numbers else ""
                    notes[order] = words.encode()
        return notes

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
                if memory.notes:
                    for order, words in self._notes(round, orders, memory.notes > 1).items():
                        library.neuromod_noted(server, order, words)
            if self._protocol < 3:
                for numbers in (round.rewards, round.observations):
                    numbers[:] = numbers.astype(np.float32)
            going = advance(server)

    def _step(self, count: int, noted: bool) -> None:
        round = self._round(count)
        order = np.dtype([("head", "<u4", (3,)), ("action", "<f4", round.actions.shape[1:])])
        batch = np.frombuffer(self._orders.read(count * order.itemsize), order, count)
        round.environments, round.verbs, round.seeds = batch["head"].T
        round.actions = batch["action"]
        self._environments.obey(round, count)
        rows = np.column_stack([round.rewards, round.terminated | round.truncated,
                                round.observations]).astype("<f8" if self._protocol >= 3 else "<f4")
        notes = self._notes(round, count, True) if noted else {}
        lines = b"".join(b"notes%b\n" % notes.get(order, b"") for order in range(count * noted))
        self._say(b"state %d %d\n%b%b" % (count, rows.shape[1], rows.tobytes(), lines))
