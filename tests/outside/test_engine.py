"""The engine in a task's process, beside the step protocol; batched environments; Problem."""

import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from lab import BIN, ROOT, sets
from programs import CUES, PACKAGE, PYTHON

sys.path.insert(0, str(PACKAGE))
import neuromod  # noqa: E402
from batched import Walk, Walks  # noqa: E402

LIBRARY = BIN.parent / "lib/neuromod/libneuromod-engine.so"
PATHS = {"engine": {}, "pipes": {"NEUROMOD_ENGINE": ""}}
SHORT = dict(evolution__generations=9, test__lifetimes=25, task__external__episodes=3)
MINE = ["--task", CUES[1].replace("cues=", "mine=", 1)]


def served(name):
    return ["--task", f"mine={PYTHON} {Path(__file__).with_name('batched.py')} {name}"]


@pytest.mark.parametrize("task", [MINE, served("Walk"), served("Walks")],
                         ids=["c++", "one", "many"])
@pytest.mark.parametrize("brain", ["layered", "modulated", "backpropamine"])
def test_both_paths_give_the_same_record(lab, task, brain):
    for path, env in PATHS.items():
        done = lab.cli("run", "learner", *task, "--db", path, *sets(
            **SHORT, network__brain=brain,
            evolution__selection="tournament" if brain == "modulated" else "nes"), env=env)
        assert "warning" not in done.stderr
    assert lab.record("engine") == lab.record("pipes")
    assert len(lab.record("engine")["measures"]) == 2 * 4


def test_no_step_crosses_the_pipe(lab):
    lab.cli("run", "learner", "--task", MINE[1].replace("=", "=tee -a asked | ", 1), *sets(**SHORT))
    asked = (lab.dir / "asked").read_bytes()
    assert b"live " in asked and b"\nstep " not in asked


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("fault, cause", [
    ("throw", "the gearbox fell off"), ("crash", "signal 11|status 139"),
    ("hang", "did not answer within 1s"), ("void", "returned NaN for the reward"),
    ("shape", r"has the shape \(4,\)")])
def test_a_fault_is_named_on_both_paths(lab, path, fault, cause):
    said = lab.cli("check-task", *served("Walk"), "--task-timeout", 1 if fault == "hang" else 30,
                   *sets(task__external__parameters__fault=fault), env=PATHS[path], status=1).stderr
    assert re.search(cause, said), said


def test_a_batch_may_take_longer_than_the_timeout(lab):
    (lab.dir / "net.json").write_text("{}")
    lab.cli("evaluate", "learner", "net.json", *served("Walk"), "--task-timeout", 1, "--lifetimes",
            1, *sets(network__brain="recurrent", task__external__episodes=8,
                     task__external__parameters__pause=0.05))


@pytest.mark.parametrize("task", [MINE, served("Walk")], ids=["c++", "python"])
def test_a_missing_or_other_library_is_named(lab, task):
    (lab.dir / "other.c").write_text('char* neuromod_version() { return "0.0.7"; }\n' + "".join(
        f"void {name}() {{}}\n" for name in exported() if name != "neuromod_version"))
    subprocess.run(["gcc", "-shared", "-o", "other.so", "other.c"], cwd=lab.dir, check=True)
    lab.cli("run", "learner", *task, "--db", "right", *sets(**SHORT))
    for name, cause in (("gone.so", "did not load"), ("other.so", "is of version 0.0.7")):
        said = lab.cli("run", "learner", *task, "--db", name + ".db", *sets(**SHORT),
                       env={"NEUROMOD_ENGINE": str(lab.dir / name)}).stderr
        assert f"{lab.dir / name} {cause}" in said
        assert lab.record(name + ".db") == lab.record("right")


def test_python_names_a_missing_library(lab):
    lab.cli("run", "learner", *MINE, *sets(**SHORT))
    shutil.copytree(BIN, lab.dir / "bin")
    (lab.dir / "lib").mkdir()
    shutil.copytree(LIBRARY.parent, lab.dir / "lib/neuromod",
                    ignore=shutil.ignore_patterns(LIBRARY.name))
    done = subprocess.run(
        [sys.executable, "-Bc", "import neuromod; neuromod.open().study(1).champion()"],
        cwd=lab.dir, env={"PATH": str(lab.dir / "bin"), "PYTHONPATH": str(PACKAGE)},
        capture_output=True, text=True)
    assert f"{lab.dir}/lib/neuromod/{LIBRARY.name} did not load" in done.stderr


def exported():
    listed = subprocess.check_output(["nm", "-D", "--defined-only", LIBRARY], text=True)
    return {line.split()[-1] for line in listed.splitlines()}


def test_the_library_shows_only_its_interface_and_needs_only_libc():
    header = (ROOT / "worker/sdk/neuromod/engine.h").read_text()
    assert exported() == set(re.findall(r"(neuromod_\w+)\(", header))
    dynamic = subprocess.check_output(["readelf", "-d", LIBRARY], text=True)
    needed = re.findall(r"NEEDED.*\[(.*?)\.so", dynamic)
    assert all(re.fullmatch("libc|libm|libpthread|ld-linux.*", name) for name in needed), needed


@pytest.mark.parametrize("selection", ["nes", "tournament"])
def test_a_group_has_the_same_bits_on_any_fleet(lab, selection):
    keys = sets(**SHORT, evolution__selection=selection, evolution__population=20)
    lab.cli("run", "learner", *served("Walks"), "--threads", 1, *keys)
    lab.server()
    for _ in range(2):
        lab.worker(*served("Walks"), threads=4)
    lab.cli("submit", "learner", *served("Walks"), "--wait", *keys)
    assert lab.record("fleet.db") == lab.record("neuromod.db")
    assert "group = 6" in lab.cli("status", 1, "--spec").stdout


def test_a_member_that_waits_for_the_others_lives_as_it_does_alone(lab):
    for members in (1, 20):
        lab.cli("run", "learner", *served("Twins"), "--db", members,
                *sets(**SHORT, task__external__parameters__members=members))
    assert lab.record("1") == lab.record("20")


def test_a_generation_is_made_to_fill_its_group(lab):
    proposed = lab.cli("check-task", *served("Walks"),
                       *sets(task__external__parameters__members=256)).stdout
    assert "group = 256" in proposed and "population = 64" in proposed
    assert "lifetimes = 4" in proposed


@pytest.fixture
def here(lab, monkeypatch):
    monkeypatch.setenv("PATH", f"{BIN}:/usr/bin:/bin")
    monkeypatch.chdir(lab.dir)


def test_a_batched_environment_evolves_from_python(here):
    study = neuromod.evolve(Walks(32), {"evolution.generations": 120, "network.condition": "fixed",
                                        "repeats": 3})
    assert study.runs.test_score.median() > 4  # Of 6, where chance is 2.
    assert len(study.champion().live(Walks)) == 1


def test_a_problem_scores_as_its_champions_do_and_can_be_optimised(here):
    with neuromod.Problem(Walk, brain="recurrent", threads=2) as problem:
        random, mean = np.random.default_rng(0), problem.mean
        for seed in range(40):
            genes = mean + problem.deviation * random.normal(size=(40, problem.genes))
            scores, measures = problem.evaluate(genes, seed, lifetimes=4)
            mean = genes[np.argsort(-scores)[:10]].mean(0)
        assert (measures["wins"] == scores).all() and scores.shape == (40,)
        assert (problem.evaluate(genes[::-1], seed, 4).scores[::-1] == scores).all()
        champion, tested = problem.champion(mean), problem.evaluate(mean, 99, 400).scores[0]
        assert tested > 3.5
        assert np.mean([champion.live(Walk, seed) for seed in range(400)]) == pytest.approx(
            tested, abs=0.4)
        for wrong, cause in ((genes[:, 1:], "of the shape"), (genes * np.nan, "NaN")):
            with pytest.raises(ValueError, match=cause):
                problem.evaluate(wrong)
        with pytest.raises(neuromod.Error, match="lifetimes"):
            problem.evaluate(genes, lifetimes=0)
    with pytest.raises(neuromod.Error, match="closed"):
        problem.evaluate(genes)


def test_threads_take_turns_at_one_database(here):
    def evolve(seed):
        return neuromod.evolve(Walk, {"evolution.generations": 30, "seed": seed}, progress=False)

    with ThreadPoolExecutor(4) as pool:
        studies = list(pool.map(evolve, range(4)))
    assert sorted(study.id for study in studies) == [1, 2, 3, 4]
    assert [(study.runs.seed[0], study.runs.state[0]) for study in studies] == [
        (seed, "done") for seed in range(4)]
