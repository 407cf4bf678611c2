"""The record of studies, in a database or behind a coordinator."""

import functools
import html
import json
import operator
import os
import re
import secrets
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

from neuromod import plotting, replaying
from neuromod.callbacks import Callback, Watcher
from neuromod.champion import Champion, RecordedChampion
from neuromod.environments import Source, maker_of
from neuromod.errors import Error, Interrupted
from neuromod.extras import need
from neuromod.offers import Offers, Tasks, offers_of, task_flags
from neuromod.program import call
from neuromod.progress import Progress
from neuromod.settings import Settings, flags_of, flatten, set_flags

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
    return flags_of(threads=threads, time_limit=time_limit, task_timeout=task_timeout)


def _with_measures(row: dict[str, Any], measures: dict[str, Any]) -> dict[str, Any]:
    return {**row, **{f"measure.{name}" if name in row else name: value
                      for name, value in measures.items()}}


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

    def call(self, *words: str, **options: Any) -> Any:
        """The JSON that `neuromod WORDS...` prints for this database or coordinator."""
        target = f"--db={self.db}" if self.access is None else f"--access={self.access}"
        return call(words[0], target, *words[1:], **options)

    def query(self, sql: str) -> list[dict[str, Any]]:
        """The rows of one SQL statement that only reads."""
        return list(self.call("query", "--", sql))

    def _compute(self, words: Sequence[str], offers: Offers, progress: Progress,
                 callback: Callback | None, study: "Study | None" = None) -> Any:
        """Runs submit, or resume or extend on `study`, to the end of its runs."""
        watcher = None if callback is None else Watcher(self, callback)
        with task_flags(offers) as tasks:
            if watcher is None or self.access is None:
                return self.call(words[0], "--wait", "--take-turns", *tasks, *words[1:],
                                 progress=progress, stops=watcher)
            seen = {run["id"]: run["generations"] for run in study._runs()} if study else {}
            reply = self.call(words[0], *tasks, *words[1:], progress=progress)
        watcher.follow(study.id if study else reply["study"], seen)
        return reply

    def _submit(self, words: Sequence[str], offers: Offers, progress: Progress,
                callback: Callback | None) -> "Study":
        request = secrets.token_hex(16)

        def stored() -> Study | None:
            with suppress(Error):  # There may be no database yet.
                for row in self.query(f"SELECT id FROM studies WHERE request_id = '{request}'"):
                    _offered[self, row["id"]] = offers
                    return Study(self, row["id"])
            return None

        try:
            reply = self._compute(["submit", f"--request-id={request}", *words], offers, progress,
                                  callback)
        except BaseException as stop:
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

    @property
    def measures(self) -> "DataFrame":
        """A row for each finished run, and a column for each measure of its champion's test.

        The score on a held-out variant is the measure `held_out.NAME`. One that has the name of
        another column is `measure.NAME`.
        """
        return _frame(self._rows("measures", "json_group_object(t.name, value) AS members",
                                 "AND test = 0 GROUP BY id"))

    @property
    def curves(self) -> "DataFrame":
        """Each champion's `mean` reward, from `low` to `high`, at each `position` of a lifetime.

        Rows with an `event` are aligned on it, and the others count from birth.
        """
        return _frame(self._rows("curves", "event, position, unit, lifetimes, t.mean, low, high"))

    @property
    def elites(self) -> "DataFrame":
        """A row for each filled `cell` of each archive, with `fitness` and `behaviour.NAME`."""
        return _frame(self._rows(
            "elites", "cell, fitness, evaluations, generation, json_object('behaviour', "
                      "json(behaviour_json)) AS members"))

    @property
    def formulas(self) -> "DataFrame":
        """Each run's best `formulas` of each `length`, with their `score`."""
        return _frame(self._rows("formulas", "length, score, champion, json_object('formulas', "
                                             "json(formulas_json)) AS members"))

    @property
    def spec(self) -> dict[str, Any]:
        """The spec of its first run, with every default. Other runs differ by `seed` and `arm`."""
        return dict(self._status()["spec"])

    @property
    def task(self) -> dict[str, Any] | None:
        """What its own task was: the `name`, `defaults`, `source`, `python` and `packages`."""
        about: dict[str, Any] | None = self._status()["task_about"]
        return about

    def note(self, text: str | None = None, run: int | None = None) -> str:
        """Returns the note on the study, or on one of its runs, after setting it to any `text`."""
        if text is not None:
            self.lab.call("note", *([f"--study={self.id}", "--"] if run is None
                                    else ["--", str(self._run(run))]), text)
        return str(self._status(run)["study_note" if run is None else "note"])

    def compare(self, quantity: str = "score", pairs: bool = False) -> "DataFrame":
        """A row for each arm, with its `median`; or with `pairs`, the tests between each two."""
        return compare([self], quantity=quantity, pairs=pairs)

    def champion(self, run: int | None = None, noise: bool = True, *,
                 generation: int | None = None, cell: int | None = None) -> Champion:
        """The champion of the run with this id, or else of the run with the best test score.

        With `generation` it is that generation's top scorer, and with `cell` that one of `elites`.
        """
        if cell is not None and not isinstance(cell, Integral):
            raise TypeError(f"cell: expected a number from the frame `elites`, found {cell!r}")
        which = [str(self._run(run)), *flags_of(generation=generation, cell=cell)]
        try:
            champion = Champion(self.lab.call("champion", *which, "--format=numpy"), noise)
        except Error as error:
            if "no such export" not in str(error):
                raise
            champion = RecordedChampion(str(error).partition(";")[0])
        if noise:
            champion._from_record = functools.partial(self._replay, which)
        return champion

    def brain(self, run: int | None = None, *, generation: int | None = None,
              cell: int | None = None) -> str:
        """The text of that champion's brain file, with any discovered formulas written in."""
        return str(self.lab.call("champion", str(self._run(run)), "--format=brain",
                                 *flags_of(generation=generation, cell=cell)))

    def analyse(self, env: Source | None = None, *, silence: str | Sequence[str] = (),
                freeze: str | Sequence[str] = (), set: Settings | None = None,
                lifetimes: int | None = None, **options: Any) -> "DataFrame":
        """Tests each champion with lesions, on the lifetimes of its own test.

        `silence` holds a variable of the brain at 0, and `freeze` keeps its value from birth.
        "w@50" does so from step 50. With neither, the brain's usual lesions are made. `set` is one
        more test, with those keys changed. The other arguments are those of `evaluate`.

        Returns a row for each `arm` and `test`: the median `change` in score across runs, its 95%
        interval from `low` to `high` (from 6 runs), and each run's in `changes`. `plot` draws it.
        Raises Error for an unknown variable, with the list of those that exist.
        """
        return _frame(self._test(flags_of(silence=silence, freeze=freeze), env, set, lifetimes,
                                 **options)["summary"])

    def evaluate(self, env: Source | None = None, set: Settings | None = None,
                 lifetimes: int | None = None, **options: Any) -> "DataFrame":
        """Tests each champion again, with the keys in `set` changed, and stores that as a study.

        Returns a row for each run, with its `score`, the `change` that the keys made, and the
        task's measures. `env`, `tasks`, `new_program`, `threads`, `task_timeout` and `progress` are
        as in `resume`. `run`, `generation` and `cell` choose networks, as in `champion`.
        """
        runs = {run["id"]: run for run in self._runs()}
        analyses = self._test(["--only"], env, set, lifetimes, **options)["analyses"]
        return _frame([_with_measures(
            {"run": each["run"], "arm": runs[each["run"]]["arm"], "seed": runs[each["run"]]["seed"],
             "score": test["mean"], "sd": test["sd"], "change": test["change"]}, test["measures"])
            for each in analyses for test in each["tests"][-1:]])

    def plot(self, lesions: "DataFrame | None" = None) -> Any:
        """Returns a Matplotlib figure of evolution, the test scores and learning within a lifetime.

        Given what `analyse` returned, it draws that instead.
        """
        if lesions is None:
            return plotting.study_figure(self)
        if not hasattr(lesions, "changes"):
            raise TypeError("plot takes only what analyse returned. To write a file, use "
                            "plot().savefig(path)")
        return plotting.lesion_figure(lesions)

    def report(self, path: StrPath = "report.html", title: str | None = None,
               force: bool = False) -> Path:
        """Writes the study's figures to one HTML file that opens offline, and returns its path."""
        return report([self], path=path, title=title, force=force)

    def export(self, path: StrPath, force: bool = False) -> Path:
        """Writes the study as a database of its own. Only `force` replaces a file that exists."""
        self.lab.call("export", str(self.id), *flags_of(out=absolute(path), force=force))
        return Path(absolute(path))

    def resume(self, env: Source | None = None, **options: Any) -> "Study":
        """Carries on the runs that were paused, interrupted or failed, and returns the study.

        Another process than the one that began it must be given `env` or `tasks` again, unless
        the task has the name of a Gymnasium id. `new_program=True` accepts an environment that has
        changed. `threads`, `time_limit`, `task_timeout`, `progress` and `callback` are as in
        `neuromod.run`, and so are the errors.
        """
        return self._carry_on(["resume"], env, **options)

    def extend(self, repeats: int | None = None, generations: int | None = None, *,
               env: Source | None = None, **options: Any) -> "Study":
        """Adds runs to each arm, and generations to each run, as if that had been planned.

        Returns the study at its end. The other arguments are those of `resume`, but `time_limit`.
        """
        if repeats is None and generations is None:
            raise Error("give repeats=, generations= or both", 2)
        for flag in flags_of(repeats=repeats, generations=generations):
            self._carry_on(["extend", flag], env, **options)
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

    def _run(self, run: int | None) -> int:
        """That one if it is the study's, or else the one with the best test score."""
        runs = self._runs()
        if run is None:
            tested = [each for each in runs if each["test_score"] is not None]
            return int(max(tested, key=operator.itemgetter("test_score"), default=runs[0])["id"])
        if run not in [each["id"] for each in runs]:
            raise Error(f"run {run} is not in study {self.id}", 2)
        return int(run)

    def _status(self, run: int | None = None) -> Any:
        which = self._runs()[0]["id"] if run is None else self._run(run)
        return self.lab.call("status", str(which))

    def _rows(self, table: str, columns: str, more: str = "") -> list[dict[str, Any]]:
        """Those of the JSON in a column `members` become columns."""
        rows = self.lab.query(f"SELECT id AS run, arm, seed, {columns} FROM {table} t JOIN runs ON "
                              f"id = run_id WHERE study_id = {self.id} {more}")
        return [_with_measures(row, json.loads(row.pop("members", "{}"))) for row in rows]

    def _carry_on(self, words: list[str], env: Source | None, tasks: Tasks | None = None,
                  new_program: bool = False, threads: int | None = None,
                  time_limit: str | float | None = None, task_timeout: int | None = None,
                  progress: bool = True, callback: Callback | None = None) -> "Study":
        offers = {**self._offers(env), **offers_of(tasks)}
        try:
            self.lab._compute([*words, *flags_of(study=self.id, new_program=new_program),
                               *computing_flags(threads, time_limit, task_timeout)],
                              offers, Progress(progress), callback, self)
        except BaseException as stop:
            self._explain(stop)
            raise
        finally:
            _offered[self.lab, self.id] = offers
        return self

    def _test(self, words: list[str], env: Source | None, keys: Settings | None,
              lifetimes: int | None, tasks: Tasks | None = None, new_program: bool = False,
              threads: int | None = None, task_timeout: int | None = None, progress: bool = True,
              run: int | None = None, generation: int | None = None,
              cell: int | None = None) -> Any:
        with task_flags({**self._offers(env), **offers_of(tasks)}) as offered:
            return self.lab.call(
                "analyse", f"--study={self.id}" if run is None else str(self._run(run)),
                "--take-turns", *words, *offered, *set_flags(flatten(keys)),
                *flags_of(lifetimes=lifetimes, new_program=new_program, generation=generation,
                          cell=cell),
                *computing_flags(threads, None, task_timeout), progress=Progress(progress))

    def _replay(self, which: list[str], env: Source | None, asked: replaying.Asked,
                keys: Settings | None) -> "DataFrame":
        offers = self._local_offers(env)
        if env is not None and not offers:
            raise Error("this champion is of a built-in task, so give replay no environment", 2)
        with tempfile.TemporaryDirectory(prefix="neuromod-") as folder, task_flags(offers) as tasks:
            path = Path(folder, "steps.npz")
            reply = self.lab.call(
                "replay", *which, *tasks, *set_flags(flatten(keys)),
                *flags_of(out=path, first=asked.first, lifetimes=asked.lifetimes,
                          variables=["none"] if asked.variables == [] else asked.variables,
                          most_bytes=replaying.MOST_BYTES, new_program=env is not None))
            frame = replaying.frame_in(path)
        frame.attrs["score"] = reply["score"]
        return frame

    def _offers(self, env: Source | None) -> Offers:
        return self._local_offers(env) if self.lab.access is None else {}

    def _local_offers(self, env: Source | None) -> Offers:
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
        """Ties an error to this study, or pauses it. For an interrupt, raises Interrupted."""
        if isinstance(stop, Error):
            stop.study = self
            return
        if any(run["state"] in ("queued", "running") for run in self._runs()):
            self.lab.call("pause", f"--study={self.id}")
        if not isinstance(stop, KeyboardInterrupt):  # The callback has raised it.
            return
        interrupted = Interrupted(f"paused, with nothing lost. To carry on:\n  {self!r}.resume()")
        interrupted.study = self
        raise interrupted from None


def _together(given: Sequence[Study | Iterable[Study]]) -> tuple[Lab, list[str]]:
    studies = [study for each in given for study in ([each] if isinstance(each, Study) else each)]
    if not studies or not all(isinstance(study, Study) for study in studies):
        raise TypeError(f"expected one or more studies, found {given!r}")
    if len({study.lab for study in studies}) > 1:
        raise Error("these studies are in different databases. Give them one db=, or merge those "
                    "with `neuromod import`", 2)
    return studies[0].lab, [str(study.id) for study in studies]


def compare(*studies: Study | Iterable[Study], quantity: str = "score",
            pairs: bool = False) -> "DataFrame":
    """As `Study.compare`, for the arms of several studies. Raises Error unless they share a db."""
    lab, ids = _together(studies)
    compared = lab.call("compare", *ids, f"--quantity={quantity}")
    table = _frame(compared["pairs" if pairs else "arms"])
    return table.rename(columns=lambda name: name.removeprefix("figure."))


def report(*studies: Study | Iterable[Study], path: StrPath = "report.html",
           title: str | None = None, force: bool = False) -> Path:
    """Draws several studies together. Only `force` replaces a file that is not a report."""
    lab, ids = _together(studies)
    lab.call("report", *ids, *flags_of(out=absolute(path), title=title or None, force=force))
    return Path(absolute(path))
