"""docs/own-tasks.md as it is printed, on an installed copy outside the checkout."""

import os
import re
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest
from lab import BIN, ROOT, Lab

PAGE = (ROOT / "docs" / "own-tasks.md").read_text()


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    """A user's home after the tutorial, with what its commands printed in `printed`."""
    lab = Lab(tmp_path_factory.mktemp("tutorial"))
    prefix = lab.dir / "prefix"
    subprocess.run(["cmake", "--install", BIN.parent, "--prefix", prefix], check=True,
                   stdout=subprocess.DEVNULL)
    # pip takes setuptools and NumPy from the system. Oddly, 0 turns the isolation off.
    env = {**lab.env, "PATH": f"{prefix}/bin:/usr/bin:/bin", "PIP_NO_INDEX": "1",
           "PIP_NO_BUILD_ISOLATION": "0", "OPENBLAS_NUM_THREADS": "1"}
    env.pop("PYTHONPATH", None)
    script = "".join(re.findall(r"^```sh\n(.*?)^```", PAGE, re.M | re.S))
    with open(lab.dir / "printed", "w") as printed:
        shell = subprocess.Popen(["bash", "-exc", script], cwd=lab.dir, env=env, stdout=printed,
                                 stderr=printed, stdin=subprocess.DEVNULL, start_new_session=True)
    try:
        assert shell.wait(900) == 0, (lab.dir / "printed").read_text()[-4000:]
    finally:
        with suppress(ProcessLookupError):
            os.killpg(shell.pid, signal.SIGKILL)
    return lab


def test_the_page_prints_the_files_that_ran(done):
    printed = dict(re.findall(r"^`(\S+)`:\n\n```\w+\n(.*?)^```", PAGE, re.M | re.S))
    installed = done.dir / "prefix/share/neuromod/examples"
    assert printed == {path.name: path.read_text() for path in installed.glob("*/*")}


@pytest.mark.parametrize("database, without_learning", [
    ("mushrooms/neuromod.db", 0), ("prism/lab.db", -5)])
def test_the_champion_beats_the_best_score_without_learning(done, database, without_learning):
    (mean, sd, lifetimes, solved, condition), = done.sql(
        Path("tutorial/examples") / database,
        "SELECT tests.mean, sd, json_extract(spec_json, '$.test.lifetimes'), solved, "
        "json_extract(spec_json, '$.network.condition') FROM tests JOIN runs ON id = run_id "
        "WHERE id = 1 AND label = 'champion'")
    assert condition == "modulatory" and solved
    assert mean - 10 * sd / lifetimes**0.5 > without_learning


def test_the_exported_champions_learn(done):
    printed = (done.dir / "printed").read_text()
    assert float(re.search(r"^mean score (\S+)", printed, re.M)[1]) > 5
    misses = [abs(float(miss)) for miss in re.findall(r"^dart \d+ missed by (\S+)", printed, re.M)]
    assert len(misses) == 10 and max(misses[-3:]) < misses[0] / 2


def test_the_seeded_run_is_solved_at_once(done):
    assert done.sql("tutorial/examples/mushrooms/neuromod.db",
                    "SELECT generations, solved FROM runs WHERE id = 2") == [(3, 1)]
