"""Calls a user's function with each generation's row."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from neuromod.errors import Error

Callback = Callable[[dict[str, Any]], object]
_POLL_SECONDS = 0.2


class Watcher:
    """Says whether a generation is to be its run's last. `lab` is a Lab."""

    def __init__(self, lab: Any, callback: Callback) -> None:
        if not callable(callback):
            raise TypeError(f"callback: expected a function of one row, found {callback!r}")
        self._lab, self._callback = lab, callback
        self._runs: dict[int, dict[str, Any]] = {}

    def __call__(self, row: dict[str, Any]) -> bool:
        run = row["run"]
        if run not in self._runs:
            self._runs[run], = self._lab.query(
                f"SELECT id AS run, arm, seed FROM runs WHERE id = {run}")
        # Only True, since a function that logs often returns what its last call did.
        answer = self._callback({**self._runs[run], **row})
        return isinstance(answer, (bool, np.bool_)) and bool(answer)

    def follow(self, study: int, seen: dict[int, int]) -> None:
        """Returns when a coordinator has no more to do on the study. A run stops by a pause.

        `seen` has the generations that each run had before.
        """
        stopped: set[int] = set()
        while True:
            runs = self._lab.call("list", f"--study={study}")["runs"]
            for run in runs:
                number = run["id"]
                while number not in stopped and (rows := self._lab.query(
                        f"SELECT run_id AS run, generation, best, mean, sd, standard_neurons, "
                        f"modulatory_neurons, lifetimes, actions FROM generations WHERE run_id = "
                        f"{number} AND generation >= {seen.get(number, 0)} ORDER BY 2 LIMIT 1000")):
                    seen[number] = rows[-1]["generation"] + 1
                    if any(map(self, rows)):
                        stopped.add(number)
                        self._pause(number)
            if not any(run["state"] in ("queued", "running") for run in runs):
                break
            time.sleep(_POLL_SECONDS)
        for run in runs:
            if run["state"] in ("failed", "cancelled"):
                raise Error(f"run {run['id']} is {run['state']}: {run['error']}".rstrip(": "))

    def _pause(self, run: int) -> None:
        try:
            self._lab.call("pause", str(run))
        except Error:
            if self._lab.call("status", str(run))["state"] != "done":
                raise
