"""A task and a brain as a function of genes, for an optimiser of one's own."""

import json
import subprocess
import tempfile
import threading
import weakref
from contextlib import ExitStack, suppress
from typing import Any, cast, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from neuromod.brain_source import BrainChoice, keys_of
from neuromod.champion import Champion
from neuromod.environments import Source, maker_of
from neuromod.errors import Error
from neuromod.evolving import check_task, spec_file, task_name
from neuromod.offers import offers_of, task_flags
from neuromod.parameters import first_parameters
from neuromod.program import find_program
from neuromod.progress import Progress
from neuromod.reference import check_alike
from neuromod.settings import Settings, flatten
from neuromod.spaces import Doubles
from neuromod.study import computing_flags

_BLOWN_UP = -1e30


class Evaluation(NamedTuple):
    """Each array has a number for each genome: the mean over its lifetimes."""

    scores: Doubles
    measures: dict[str, Doubles]


class Problem:
    """Scores genomes on all cores, as evolution does, and stores nothing.

    The arguments and the errors are those of `evolve`. A genome is `genes` numbers, and evolution
    starts from a normal distribution with the array `mean` and the number `deviation`. Inputs are
    scaled by one survey of random actions. Close it, or use `with`, to end its processes at once.
    """

    def __init__(self, env: Source, set: Settings | None = None, *,
                 brain: BrainChoice | None = None, threads: int | None = None,
                 task_timeout: int | None = None) -> None:
        keys, make = {**keys_of(brain), **flatten(set)}, maker_of(env)
        offers = offers_of({task_name(env, keys): make})
        checked = check_task(offers, keys, task_timeout, Progress(False))
        offer, = offers.values()
        assert isinstance(offer, bytes)
        check_alike(make, offer, first_parameters(checked["task"]["external"]))
        held = ExitStack()
        self._close, self._lock = weakref.finalize(self, held.close), threading.Lock()
        folder = held.enter_context(tempfile.TemporaryDirectory(prefix="neuromod-"))
        self._stderr = held.enter_context(tempfile.TemporaryFile())
        # In a session of its own, so that Ctrl-C between two evaluations leaves it running.
        self._process: Any = held.enter_context(subprocess.Popen(
            [find_program(), "problem", *held.enter_context(task_flags(offers)),
             *computing_flags(threads, None, task_timeout), spec_file(folder, checked["spec"])],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=self._stderr,
            start_new_session=True))
        about = self._answer()
        self.genes: int = about["genes"]
        self.mean: Doubles = np.zeros(self.genes)
        self.deviation: float = about["deviation"]
        self._lifetimes: int = about["lifetimes"]

    def evaluate(self, genes: ArrayLike, seed: int = 0, lifetimes: int | None = None) -> Evaluation:
        """Lives each row of `genes`, of the shape (genomes, self.genes), and gives their scores.

        All genomes meet the same lifetimes, which `seed` sets: give each generation another. (The
        members of a batched environment with one random stream each have their own draws.)
        `lifetimes` is evolution.lifetimes unless given. A genome whose brain blows up scores -1e30.
        Raises ValueError for another shape or a gene that is not finite, and Error if the task
        fails.
        """
        rows, each = self._rows(genes), self._lifetimes if lifetimes is None else int(lifetimes)
        if not 0 <= int(seed) < 2**63:
            raise ValueError(f"seed: expected a whole number from 0 to 2**63 - 1, found {seed}")
        answer = self._ask(rows, ask="evaluate", seed=int(seed), lifetimes=each)
        scores = np.reshape(answer["scores"], (-1, each))
        measures = {}
        for name, listed in answer["measures"].items():
            values = cast(Any, np.ma).masked_invalid(np.array(listed, float).reshape(-1, each))
            measures[name] = values.mean(1).filled(np.nan)
        return Evaluation(np.where((scores == _BLOWN_UP).any(1), _BLOWN_UP, scores.mean(1)),
                          measures)

    def champion(self, genes: ArrayLike) -> Champion:
        """The network of one genome, of the shape (self.genes,)."""
        return Champion(self._ask(self._rows([genes]), ask="champion"))

    def close(self) -> None:
        self._close()

    def __enter__(self) -> "Problem":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _rows(self, genes: Any) -> Doubles:
        rows: Doubles = np.atleast_2d(np.asarray(genes, "<f8"))
        if rows.ndim != 2 or rows.shape[1] != self.genes or not len(rows):
            raise ValueError(f"expected genes of the shape (genomes, {self.genes}), found "
                             f"{np.shape(genes)}")
        if not np.isfinite(rows).all():
            raise ValueError(f"genome {np.argwhere(~np.isfinite(rows))[0, 0]} has a gene that is "
                             f"NaN or infinite")
        return rows

    def _ask(self, rows: Doubles, **request: Any) -> Any:
        with self._lock:
            if not self._close.alive:
                raise Error("this Problem is closed, or was interrupted; make another")
            with suppress(BrokenPipeError):  # It has ended, and the answer says why.
                self._process.stdin.write(json.dumps({**request, "genomes": len(rows)}).encode()
                                          + b"\n" + rows.tobytes())
                self._process.stdin.flush()
            answer = self._answer()
        if "error" in answer:
            raise Error(answer["error"])
        return answer

    def _answer(self) -> Any:
        try:
            if line := self._process.stdout.readline():
                return json.loads(line)
            status = self._process.wait()
            self._stderr.seek(0)
            said = self._stderr.read().decode(errors="replace").strip().removeprefix("neuromod: ")
            raise Error(said or f"neuromod problem ended with status {status}",
                        2 if status == 2 else 1)
        except BaseException:  # A later answer could be taken for that of the next request.
            self._process.kill()
            with suppress(BrokenPipeError):
                self.close()
            raise
