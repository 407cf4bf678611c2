"""Real neuromod processes in a folder of their own."""

import json
import os
import shutil
import sqlite3
import subprocess
import time
from contextlib import closing
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BIN = Path(os.environ.get("NEUROMOD_BIN", ROOT / "build" / "bin"))

# A run that takes a fraction of a second.
SMALL = ["t-maze-single", "--set", "evolution.population=60", "--set", "evolution.generations=30"]


def sets(**keys):
    """--set arguments; __ in a name stands for a dot."""
    return [word for key, value in keys.items()
            for word in ("--set", f"{key.replace('__', '.')}={value}")]


def copy_programs(folder):
    """For another user to run, with the archive's libraries if it has any. Returns their bin/."""
    for part in BIN.parent.glob("lib"):
        shutil.copytree(part, Path(folder, "lib"), symlinks=True)
    return shutil.copytree(BIN, Path(folder, "bin"))


def wait_until(condition, seconds=60):
    """Returns the condition's first true value. The limit only keeps a failure from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


class Process(subprocess.Popen):
    """A program in the background, with its output in files."""

    def __init__(self, words, stem, **options):
        self.out_path, self.log_path = stem.with_suffix(".out"), stem.with_suffix(".log")
        with open(self.out_path, "w") as out, open(self.log_path, "w") as log:
            super().__init__(words, stdin=subprocess.DEVNULL, stdout=out, stderr=log, **options)

    def out(self):
        return self.out_path.read_text()

    def log(self):
        return self.log_path.read_text()

    def wait_for(self, text):
        wait_until(lambda: text in self.log() or self.poll() is not None)
        assert text in self.log(), self.log()


class Lab:
    """One user's folder and home. Servers use its default access folder unless told otherwise."""

    def __init__(self, folder):
        self.dir = folder
        self.access = folder / "state" / "neuromod"
        self.env = {key: value for key, value in os.environ.items()
                    if not key.startswith("NEUROMOD_")}
        self.env.update(HOME=str(folder), XDG_STATE_HOME=str(folder / "state"))
        self.processes = []

    def cli(self, *words, status=0, env=None, program="neuromod"):
        """Runs a command to its end, and checks its exit status unless that is None."""
        done = subprocess.run([BIN / program, *map(str, words)], cwd=self.dir, text=True,
                              env={**self.env, **(env or {})}, capture_output=True, timeout=300,
                              stdin=subprocess.DEVNULL)
        assert status in (None, done.returncode), f"exit {done.returncode}: {done.stderr}"
        return done

    def json(self, *words, **options):
        return json.loads(self.cli(*words, "--json", **options).stdout)

    def start(self, program, *words, env=None, **options):
        stem = self.dir / f"{program}-{len(self.processes)}"
        self.processes.append(Process([BIN / program, *map(str, words)], stem, cwd=self.dir,
                                      env={**self.env, **(env or {})}, **options))
        return self.processes[-1]

    def server(self, *words, db="fleet.db", listen="127.0.0.1:0", **options):
        server = self.start("neuromod-server", "--db", db, "--listen", listen, *words, **options)
        server.wait_for("listening")
        return server

    def worker(self, *words, threads=1, **options):
        worker = self.start("neuromod-worker", "--threads", threads, *words, **options)
        worker.wait_for("joined")
        return worker

    def sql(self, db, statement, *arguments):
        with closing(sqlite3.connect(self.dir / db, timeout=30)) as connection, connection:
            return connection.execute(statement, arguments).fetchall()

    def record(self, db, run=1):
        """All of a finished run that must have the same bits, however it was computed."""
        record = {table: [row[1:] for row in self.sql(
            db, f"SELECT * FROM {table} WHERE run_id = ? ORDER BY 2, 3", run)]
            for table in ("generations", "individuals", "champions", "tests", "measures", "curves",
                          "elites", "formulas")}
        assert record["generations"] and record["champions"]
        return record

    def close(self):
        for process in self.processes:
            process.kill()
            process.wait()


@pytest.fixture
def lab(tmp_path):
    made = Lab(tmp_path)
    yield made
    made.close()
