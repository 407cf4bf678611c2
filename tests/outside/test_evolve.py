"""neuromod.evolve, run and open, with no Gymnasium."""

import importlib
import os
import pickle
import signal
import subprocess
import sys

import pytest
from lab import BIN, Process
from programs import PACKAGE, PYTHON

sys.path.insert(0, str(PACKAGE))
import neuromod  # noqa: E402

LEVERS = '''
from types import SimpleNamespace as Space
import numpy as np
import neuromod
if __name__ != "__main__":
    print("loading", flush=True)


class Levers:
    observation_space = Space(spaces={"lamp": neuromod.Discrete(2), "bits": Space(n=2, shape=(2,))})
    action_space = Space(nvec=np.array([2, 3]))
    spec = Space(max_episode_steps=12, reward_threshold=5)

    def __init__(self, pay=1, label=""):
        self.pay = pay

    def reset(self, *, seed=None):
        if seed is not None:
            self.paying = seed % 3
        return {"lamp": 0, "bits": [0, 1]}, {}

    def step(self, action):
        reward = np.array([self.pay * (action[1] == self.paying)])
        return {"lamp": int(action[0]), "bits": [1, 0]}, reward, False, False, {}
'''
TINY = {"evolution.population": 4, "test.lifetimes": 4, "test.playoff_lifetimes": 2}
MAZE = {"preset": "t-maze-single", "evolution": {"population": 20, "generations": 3}}


@pytest.fixture
def levers(lab, monkeypatch):
    """The class, from a folder whose name a shell would misread."""
    folder = lab.dir / "it's $(mine)"
    folder.mkdir()
    (folder / "levers.py").write_text(LEVERS)
    lab.env.update(PATH=f"{BIN}:{os.environ['PATH']}", PYTHONPATH=str(PACKAGE))
    for name in ("PATH", "HOME", "XDG_STATE_HOME"):
        monkeypatch.setenv(name, lab.env[name])
    monkeypatch.chdir(lab.dir)
    monkeypatch.syspath_prepend(folder)
    yield importlib.import_module("levers").Levers
    del sys.modules["levers"]


def test_a_class_gives_frames_a_report_and_a_champion(levers, lab):
    label = "\"'; touch x #, [$(touch x)] é"
    study = neuromod.evolve(levers, db="-my lab.db", threads=1, set={
        **TINY, "evolution.generations": 3, "name": "<b>", "repeats": 2,
        "task.external": {"episodes": 2, "parameters": {"pay": 0.5, "label": label}},
        "sweep.network.condition": ["fixed", "modulatory"]})
    assert study == neuromod.open(db=lab.dir / "-my lab.db").study(1)
    assert list(study.runs.state) == ["done"] * 4 and len(study.history) == 12
    assert list(study.compare()["median"]) == pytest.approx(
        list(study.runs.groupby("arm").test_score.median()))
    assert len(study.compare("actions", pairs=True)) == 1
    spec = study.lab.call("status", "1")["spec"]
    assert "max_steps" not in spec["task"]["external"] and spec["test"]["solved"] == 5
    assert study.report("a b.html").stat().st_size > 0 and study._repr_html_().count("<") == 2

    champion = study.champion()
    assert champion.parameters == {"pay": 0.5, "label": label} and not (lab.dir / "x").exists()
    assert champion.live(levers) == pickle.loads(pickle.dumps(champion)).live(levers(0.5), 0)
    with pytest.raises(ValueError, match="render_mode"):
        champion.live(levers, video="life.mp4")


@pytest.mark.parametrize("key, value, column", [
    ("evolution.generations", 600, "generations"), ("evolution.max_actions", 15_000, "actions")])
def test_a_budget_replaces_the_proposed_one(levers, key, value, column):
    study = neuromod.evolve(levers, threads=1, set={
        **TINY, key: value, "task.external": {"max_steps": 1, "episodes": 1},
        "evolution.lifetimes": 5})
    assert study.runs[column][0] >= value


@pytest.mark.parametrize("key, values, arms", [
    ("evolution.generations", "1..2", ["1", "2"]),
    ("task.external.parameters.pay", "0.25..4:3:log", ["0.25", "1", "4"])])
def test_a_range_sweeps_a_budget_or_a_parameter(levers, key, values, arms):
    study = neuromod.evolve(levers, threads=1,
                            set={**TINY, "evolution.generations": 1, f"sweep.{key}": values})
    assert list(study.runs.arm) == [f"{key}={arm}" for arm in arms]
    with pytest.raises(TypeError, match="a list of values or a range"):
        neuromod.evolve(levers, set={f"sweep.{key}": "many"})


def test_a_presets_key_can_be_unset(levers):
    def evolution(study):
        return study.lab.call("status", str(study.runs.id[0]))["spec"]["evolution"]

    fast = {**MAZE, "preset": "t-maze-double-fast"}
    unset = {"unset": ["evolution.stop_at", "evolution.restart_every"]}
    assert "stop_at" in evolution(neuromod.run(fast, threads=1))
    assert "stop_at" not in evolution(neuromod.run({**fast, **unset}, threads=1))
    assert "stop_at" not in evolution(neuromod.run(fast, unset, threads=1))
    study = neuromod.evolve(levers, threads=1, set={
        **TINY, "evolution.generations": 1, "unset": "evolution.lifetimes"})
    assert evolution(study)["lifetimes"] == 1


def test_errors_have_the_command_lines_message(levers, lab):
    with pytest.raises(neuromod.Error) as refused:
        neuromod.run("t-maze-single", set={"evolution.populaton": 5})
    printed = lab.cli("run", "t-maze-single", "--set", "evolution.populaton=5", status=2).stderr
    assert printed == f"neuromod: --{refused.value}\n" and refused.value.status == 2
    with pytest.raises(neuromod.Error, match="no such database"):
        neuromod.open(db="none.db")
    with pytest.raises(neuromod.Error, match="no parameter pey; it has"):
        neuromod.evolve(levers, set={"task.external.parameters.pey": 1})
    with pytest.raises(TypeError, match="a class or function"):
        neuromod.evolve(levers())
    assert neuromod.run(MAZE, threads=1).runs.generations[0] == 3
    with pytest.raises(neuromod.Error, match="there is no study 2"):
        neuromod.open().study(2)


@pytest.mark.parametrize("send", [os.kill, os.killpg])
def test_an_interrupt_pauses_a_scripts_study_and_another_process_resumes_it(levers, lab, send):
    # The program is slow while the file `slow` is there, which changes none of its numbers.
    (lab.dir / "script.py").write_text(LEVERS.replace("        reward =", (
        "        os.path.exists('neuromod.db') and os.path.exists('slow') and time.sleep(0.001)\n"
        "        reward =")) + f"""
import os, time
if __name__ == "__main__":
    neuromod.evolve(Levers, set={ {**TINY, "evolution.generations": 60} }, threads=1)""")
    (lab.dir / "slow").touch()
    script = Process([sys.executable, "-B", "script.py"], lab.dir / "script", env=lab.env,
                     start_new_session=True,
                     preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    lab.processes.append(script)
    script.wait_for("best")
    send(script.pid, signal.SIGINT)
    assert script.wait(30) != 0 and ".study(1).resume()" in script.log()
    study = neuromod.open().study(1)
    assert study.runs.state[0] == "paused"
    with pytest.raises(neuromod.Error, match="no program is offered for task Levers"):
        study.resume()
    assert study.resume(levers, threads=1).runs.generations[0] == 60


def test_a_fleets_workers_serve_the_task_themselves(levers, lab):
    (lab.dir / "serve.py").write_text(LEVERS + "neuromod.serve(Levers)")
    lab.server()
    keys = {**TINY, "evolution.generations": 3}
    study = neuromod.evolve(levers, keys, access=lab.access, time_limit=1)
    assert study.runs.state[0] == "paused"
    lab.worker("--task", f"Levers={PYTHON} serve.py")
    assert study.resume().runs.state[0] == "done"
    neuromod.evolve(levers, keys, threads=1)
    assert lab.record("fleet.db") == lab.record("neuromod.db")


def test_a_terminal_gets_one_line_that_is_redrawn(levers, lab):
    code = f"import neuromod; neuromod.run({MAZE}, {{'evolution.generations': 300}}, threads=1)"
    printed = subprocess.check_output(
        [sys.executable, "-c", f"import pty; pty.spawn({[sys.executable, '-Bc', code]})"],
        stdin=subprocess.DEVNULL, env=lab.env, timeout=60)
    assert b"\rrun 1  generation" in printed and b"\n" not in printed
