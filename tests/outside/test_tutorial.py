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
        assert shell.wait(300) == 0, (lab.dir / "printed").read_text()[-4000:]
    finally:
        with suppress(ProcessLookupError):
            os.killpg(shell.pid, signal.SIGKILL)
    return lab


def query(done, database, sql):
    return done.sql(Path("tutorial/examples") / database, sql)


def test_the_page_prints_the_files_as_they_ran(done):
    printed = dict(re.findall(r"^`(\S+)`:\n\n```\w+\n(.*?)^```", PAGE, re.M | re.S))
    ran = ["cues/cues.h", "cues/cues.cc", "cues/CMakeLists.txt", "cues/cues.toml",
           "bandit/gambler.c", "mushrooms/mushrooms.py", "mushrooms/replay.py"]
    assert printed == {Path(name).name: (done.dir / "tutorial/examples" / name).read_text()
                       for name in ran}


# Without learning they would score 50, 100 and 0.
@pytest.mark.parametrize("database, bar, measure, least, most", [
    ("cues/neuromod.db", 183, "share_right", 0.915, 0.96),
    ("bandit/lab.db", 155, "regret", 5, 27),
    ("mushrooms/neuromod.db", 11 / 30, "poisonings", 1, 4)])
def test_the_learner_preset_learns_each_task(done, database, bar, measure, least, most):
    (score, value, brain, search), = query(done, database, f"""
        SELECT test_score, value, json_extract(spec_json, '$.network.brain'),
               json_extract(spec_json, '$.evolution.selection')
        FROM runs JOIN measures ON run_id = id
        WHERE id = 1 AND test = 0 AND measures.name = '{measure}'""")
    assert (brain, search) == ("layered", "nes")
    assert score > bar and least < value < most


def test_the_cues_champion_falls_to_chance_without_reward_or_modulation(done):
    scores = dict(query(done, "cues/neuromod.db", "SELECT label, tests.mean FROM tests "
                        "JOIN runs ON id = run_id WHERE source_run_id = 1 AND study_id = 2"))
    assert scores["without reward"] < 60 and scores["without modulatory neuron"] < 60


def test_the_comparison_shows_that_fixed_weights_stay_at_chance(done):
    shares = dict(re.findall(r"^\d +network\.condition=(\w+) +3/3 +(\S+)",
                             (done.dir / "printed").read_text(), re.M))
    assert float(shares["modulatory"]) > 0.9 and float(shares["fixed"]) < 0.3
    assert "share_right" in (done.dir / "tutorial/examples/cues/cues.html").read_text()


def test_the_exported_champions_learn(done):
    printed = (done.dir / "printed").read_text()
    assert float(re.search(r"^mean score (\S+)", printed, re.M)[1]) > 11 / 30
    shares = [int(share) for share in re.findall(r"^quarter \d: (\d+)%", printed, re.M)]
    assert len(shares) == 4 and shares[-1] > max(shares[0], 80)


def test_the_seeded_run_starts_as_a_learner(done):
    (_, fresh), (_, seeded) = query(
        done, "mushrooms/neuromod.db",
        "SELECT run_id, mean FROM generations WHERE generation = 0 ORDER BY run_id")
    (score,), = query(done, "mushrooms/neuromod.db", "SELECT test_score FROM runs WHERE id = 2")
    # Of 20 mushrooms, a perfect learner gains about 8.
    assert fresh < 3 / 20 and seeded > 5 / 20 and score > 5 / 20
