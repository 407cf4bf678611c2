"""What the tests of faults share: a small run, ways to steer it, and the check of its bits."""

import math
import os
import subprocess
import threading

from lab import BIN, Process, sets, wait_until
from needs import lacks

DB = "fleet.db"
FOR_EVER = 10**7  # Generations.


def small(generations=30, preset="t-maze-single", **keys):
    return [preset, *sets(**{"evolution__population": 60, "evolution__generations": generations,
                             "test__playoff_size": 4, "test__lifetimes": 20, **keys})]


def saved(lab, db=DB, run=1):
    """The generations of a run that are on disk."""
    return lab.sql(db, "SELECT generations FROM runs WHERE id = ?", run)[0][0]


def workers(lab):
    return lab.json("workers")["workers"]


def assert_sound(lab, db=DB):
    """The file is whole, and each run has every generation once, and the last one's population.

    An active run may have an earlier population, with the scores of each generation since.
    """
    assert lab.sql(db, "PRAGMA integrity_check") == [("ok",)]
    assert lab.sql(db, """
        SELECT id FROM runs WHERE (generations, generations) != (
          SELECT count(*), coalesce(max(generation) + 1, 0) FROM generations WHERE run_id = id)
        OR generations > 0 AND spec_json ->> '$.evolution.population' != (
          SELECT count(*) FROM individuals WHERE run_id = id AND generation = generations - 1 - (
            SELECT count(*) FROM scores WHERE run_id = id AND state IN ('queued', 'running')))
        """) == []


def assert_undisturbed(lab, spec, db=DB, run=1):
    """A finished run has the bits of the same spec run alone in one process."""
    reference = lab.json("run", *spec, "--db", "undisturbed.db", "--threads", 1)["runs"][0]["id"]
    assert lab.record(db, run) == lab.record("undisturbed.db", reference)
    assert_sound(lab, db)


def assert_ends_undisturbed(lab, spec, run=1):
    lab.cli("watch", run)
    assert_undisturbed(lab, spec, run=run)


def part(message, name):
    """What a relay shows, if that is a "batch", a "result" or a "hello", as `name` asks."""
    kind = {"batch": "Batch", "result": "BatchResult", "hello": "Hello"}[name]
    return message if message.DESCRIPTOR.name == kind else None


class Valve:
    """For a relay: holds a run back before a generation, so that a fault finds it under way."""

    def __init__(self):
        self.limit, self.changed = 0, threading.Condition()

    def __call__(self, message):
        if batch := part(message, "batch"):
            with self.changed:
                self.changed.wait_for(lambda: batch.generation < self.limit)

    def open(self, limit=math.inf):
        with self.changed:
            self.limit = limit
            self.changed.notify_all()

    def advance(self, lab, generations, db=DB):
        self.open(generations)
        wait_until(lambda: saved(lab, db) == generations)


def start_with_mounts(lab, script, program, *words):
    """Starts a program in a mount namespace of its own, after a shell script has set that up."""
    shell = ["unshare", "--map-root-user", "--mount", "sh", "-ec"]
    trial = subprocess.run([*shell, script], cwd=lab.dir, capture_output=True, text=True)
    if trial.returncode != 0:
        lacks("namespaces", trial.stderr.strip())
    lab.processes.append(Process([*shell, script + '; exec "$@"', "sh", BIN / program, *words],
                                 lab.dir / f"mounted-{os.path.basename(program)}", cwd=lab.dir,
                                 env=lab.env))
    return lab.processes[-1]
