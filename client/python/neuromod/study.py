"""The record of studies, in a database or behind a coordinator."""

import html
import operator
import os
import re
import secrets
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from neuromod.champion import Champion
from neuromod.environments import Source, maker_of
from neuromod.errors import Error, Interrupted
from neuromod.extras import need
from neuromod.offers import Offers, Tasks, offers_of, task_flags
from neuromod.program import call
from neuromod.progress import Progress

if TYPE_CHECKING:
    from pandas import DataFrame  # type: ignore[import]

StrPath = str | os.PathLike[str]

_GYMNASIUM_ID = re.compile(r"[\w-]+-v\d+")
# What served each study that this process computed, so that `resume` needs no argument.
_offered: dict[tuple["Lab", int], Offers] = {}


def absolute(path: StrPath) -> str:
    return os.path.abspath(os.path.expanduser(path))


def open(db: StrPath | None = None, access: StrPath | None = None) -> "Lab":
    """The studies in the database `db`, or those of the coordinator with the folder `access`.

    With neither, it is neuromod.db in the current folder. Raises Error if it cannot be read.
    """
    lab = Lab.at(db, access)
    lab.query("SELECT 1 FROM studies LIMIT 1")
    return lab


def computing_flags(threads: int | None, time_limit: str | float | None,
                    task_timeout: int | None) -> list[str]:
    if time_limit is not None and not isinstance(time_limit, str):
        time_limit = f"{time_limit}s"
    values = {"threads": threads, "time-limit": time_limit, "task-timeout": task_timeout}
    return [f"--{name}={value}" for name, value in values.items() if value is not None]


def _frame(rows: Sequence[Any]) -> "DataFrame":
    return need("pandas", "a table").json_normalize(list(rows))


@dataclass(frozen=True)
class Lab:
    """A database or a coordinator. One of the two paths is set."""

    db: str | None = None
    access: str | None = None

    @classmethod
    def at(cls, db: StrPath | None, access: StrPath | None) -> "Lab":
        if access is None:
            return cls(db=absolute("neuromod.db" if db is None else db))
        if db is not None:
            raise Error("give db or access, not both", 2)
        return cls(access=absolute(access))

    def __repr__(self) -> str:
        return (f"neuromod.open(db={self.db!r})" if self.access is None
                else f"neuromod.open(access={self.access!r})")

    @property
    def runs(self) -> "DataFrame":
        """A row for each run of every study."""
        return _frame(self.call("list")["runs"])

    def study(self, id: int) -> "Study":
        """Raises Error if there is no such study."""
        study = Study(self, operator.index(id))
        study._runs()
        return study

    def call(self, *words: str, progress: Progress | None = None) -> Any:
        """The JSON that `neuromod WORDS...` prints for this database or coordinator."""
        target = f"--db={self.db}" if self.access is None else f"--access={self.access}"
        return call(words[0], target, *words[1:], progress=progress)

    def query(self, sql: str) -> list[dict[str, Any]]:
        """The rows of one SQL statement that only reads."""
        return list(self.call("query", "--", sql))

    def _submit(self, words: Sequence[str], offers: Offers, progress: Progress) -> "Study":
        request = secrets.token_hex(16)

        def stored() -> Study | None:
            with suppress(Error):  # There may be no database yet.
                for row in self.query(f"SELECT id FROM studies WHERE request_id = '{request}'"):
                    _offered[self, row["id"]] = offers
                    return Study(self, row["id"])
            return None

        try:
            with task_flags(offers) as tasks:
                reply = self.call("submit", "--wait", "--take-turns", f"--request-id={request}",
                                  *tasks, *words, progress=progress)
        except (Error, KeyboardInterrupt) as stop:
            if study := stored():
                study._explain(stop)
            raise
        _offered[self, reply["study"]] = offers
        return Study(self, reply["study"])


@dataclass(frozen=True, repr=False)
class Study:
    """Runs that were submitted together. Each property reads the record as it is now."""

    lab: Lab
    id: int

    @property
    def runs(self) -> "DataFrame":
        """A row for each run, with its `id`, `arm`, `seed`, `state` and `test_score`."""
        return _frame(self._runs())

    @property
    def history(self) -> "DataFrame":
        """A row for each generation of each run, with its `best` and `mean` fitness."""
        return _frame([{"run": run["id"], "arm": run["arm"], "seed": run["seed"], **generation}
                       for run in self._runs()
                       for generation in self.lab.call("history", str(run["id"]))])

    def compare(self, quantity: str = "score", pairs: bool = False) -> "DataFrame":
        """A row for each arm, with its `median`; or with `pairs`, the tests between each two."""
        compared = self.lab.call("compare", str(self.id), f"--quantity={quantity}")
        table = _frame(compared["pairs" if pairs else "arms"])
        return table.rename(columns=lambda name: name.removeprefix("figure."))

    def champion(self, run: int | None = None, noise: bool = True) -> Champion:
        """The champion of the run with this id, or else of the run with the best test score."""
        runs = self._runs()
        if run is None:
            tested = [each for each in runs if each["test_score"] is not None]
            run = max(tested, key=operator.itemgetter("test_score"), default=runs[0])["id"]
        elif run not in [each["id"] for each in runs]:
            raise Error(f"run {run} is not in study {self.id}", 2)
        return Champion(self.lab.call("champion", str(run), "--format=numpy"), noise)

    def report(self, path: StrPath = "report.html", title: str | None = None) -> Path:
        """Writes the study's figures to one HTML file that opens offline, and returns its path."""
        self.lab.call("report", str(self.id), f"--out={absolute(path)}",
                      *([f"--title={title}"] if title else []))
        return Path(absolute(path))

    def resume(self, env: Source | None = None, *, tasks: Tasks | None = None,
               new_program: bool = False, threads: int | None = None,
               time_limit: str | float | None = None, task_timeout: int | None = None,
               progress: bool = True) -> "Study":
        """Carries on the runs that were paused, interrupted or failed, and returns the study.

        Another process than the one that began it must be given `env` or `tasks` again, unless
        the task has the name of a Gymnasium id. `new_program` accepts an environment that has
        changed. The other arguments are those of `neuromod.run`.
        """
        offers = {**self._offers(env), **offers_of(tasks)}
        try:
            with task_flags(offers) as flags:
                self.lab.call("resume", f"--study={self.id}", "--wait", "--take-turns", *flags,
                              *computing_flags(threads, time_limit, task_timeout),
                              *(["--new-program"] if new_program else []),
                              progress=Progress(progress))
        except (Error, KeyboardInterrupt) as stop:
            self._explain(stop)
            raise
        finally:
            _offered[self.lab, self.id] = offers
        return self

    def __repr__(self) -> str:
        return f"{self.lab!r}.study({self.id})"

    def _repr_html_(self) -> str:
        """The report, in a frame whose scripts cannot reach the notebook."""
        with tempfile.TemporaryDirectory(prefix="neuromod-") as folder:
            page = self.report(Path(folder, "report.html")).read_text(encoding="utf-8")
        return (f'<iframe title="Study {self.id}" sandbox="allow-scripts allow-downloads" '
                f'style="width: 100%; height: 40em; border: 0" srcdoc="{html.escape(page)}">'
                f'</iframe>')

    def _runs(self) -> list[dict[str, Any]]:
        return list(self.lab.call("list", f"--study={self.id}")["runs"])

    def _offers(self, env: Source | None) -> Offers:
        if self.lab.access is not None:
            return {}
        names = {run["task"].removeprefix("external:") for run in self._runs()
                 if run["task"].startswith("external:")}
        if env is not None:
            return offers_of(dict.fromkeys(names, maker_of(env)))
        offers = dict(_offered.get((self.lab, self.id), {}))
        # Such a name has no module in it, so it can only choose among installed environments.
        for name in filter(_GYMNASIUM_ID.fullmatch, names - offers.keys()):
            with suppress(Error, ModuleNotFoundError):
                offers.update(offers_of({name: maker_of(name)}))
        return offers

    def _explain(self, stop: BaseException) -> None:
        """Ties an error to this study. For an interrupt, pauses it and raises Interrupted."""
        if isinstance(stop, Error):
            stop.study = self
            return
        if any(run["state"] in ("queued", "running") for run in self._runs()):
            self.lab.call("pause", f"--study={self.id}")
        interrupted = Interrupted(f"paused, with nothing lost. To carry on:\n  {self!r}.resume()")
        interrupted.study = self
        raise interrupted from None
