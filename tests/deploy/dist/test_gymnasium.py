"""The installed wheel, on the real Gymnasium."""

import json
import re
import shlex
import subprocess
import textwrap

import pytest
from archive import released
from gymnasium_python import NO_MICROMAMBA, gymnasium_python
from lab import ROOT

TINY = {"evolution.generations": 1, "evolution.population": 4, "test.lifetimes": 1,
        "test.playoff_lifetimes": 1, "network.layered.survey_lifetimes": 2}
ODD = '''
import gymnasium
import numpy as np
from gymnasium.spaces import Box, Dict, Discrete, MultiBinary, MultiDiscrete, Text, Tuple
print("loading", flush=True)


class Odd(gymnasium.Env):
    def __init__(self, text=False):
        parts = dict(a=Tuple([Discrete(3, start=-1), Box(0, 2, (2, 2))]), b=MultiBinary([2, 2]),
                     c=MultiDiscrete([[2, 3], [4, 2]], start=[[1, 1], [0, -2]]))
        self.action_space = Dict(parts)
        self.observation_space = Dict(**parts, note=Text(3)) if text else Dict(parts)

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.observation_space.seed(seed)
        print("seed", seed, file=open("seeds", "a"))
        return self.observation_space.sample(), {}

    def step(self, action):
        assert action in self.action_space
        return action, np.array([action["c"].sum() + action["a"][1].sum()]), False, False, {}


gymnasium.register("Odd-v0", Odd, max_episode_steps=20, disable_env_checker=True)
'''


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    base = gymnasium_python()
    if base is None:
        pytest.skip(NO_MICROMAMBA)
    venv = tmp_path_factory.mktemp("gymnasium") / "my venv"
    subprocess.run([base, "-m", "venv", "--system-site-packages", "--without-pip", venv],
                   check=True)
    subprocess.run([venv / "bin" / "python", "-m", "pip", "install", "--quiet", "--no-index",
                    released("neuromod-*manylinux*.whl")], check=True, env={})
    return venv / "bin" / "python"


def execute(python, lab, code):
    """Runs code with no neuromod on the PATH, and returns the last line that it printed."""
    base = python.resolve().parents[1]  # Its packages look for ffmpeg and GLFW under sys.prefix.
    env = {"HOME": str(lab.dir), "PATH": f"{base}/bin:/usr/bin:/bin", "SDL_VIDEODRIVER": "dummy",
           "PYGLFW_LIBRARY": f"{base}/lib/libglfw.so"}
    done = subprocess.run([python, "-c", textwrap.dedent(code)], cwd=lab.dir, text=True,
                          capture_output=True, timeout=170, env=env)
    assert done.returncode == 0, done.stderr
    return done.stdout.rstrip().rpartition("\n")[2]


@pytest.mark.parametrize("name, limit, threshold", [
    ("CartPole-v1", 500, 475), ("Acrobot-v1", 500, -100), ("Pendulum-v1", 200, None),
    ("MountainCarContinuous-v0", 999, 90), ("FrozenLake-v1", 100, 0.7), ("Taxi-v3", 200, 8),
    ("Blackjack-v1", 1000, None), ("LunarLander-v3", 1000, 200),
    ("InvertedPendulum-v5", 1000, 950)])
def test_an_environment_runs_from_its_id(python, lab, name, limit, threshold):
    episodes = execute(python, lab, f"""
        import neuromod
        print(len(neuromod.evolve({name!r}, {TINY}, threads=1).champion().live({name!r})))""")
    (state, spec), = lab.sql("neuromod.db", "SELECT state, spec_json FROM runs")
    spec = json.loads(spec)
    assert state == "done" and spec["task"]["external"]["max_steps"] == limit
    assert spec["test"].get("solved") == (threshold and threshold * int(episodes))


def test_every_fixed_size_space_gives_the_workers_score_again(python, lab):
    (lab.dir / "odd.py").write_text(ODD)
    execute(python, lab, f"""
        import neuromod
        from neuromod.compiled import library
        study = neuromod.evolve("odd:Odd-v0", {TINY}, threads=1)
        seed = int(open("seeds").read().split()[-1])
        assert library() and sum(study.champion().live("Odd-v0", seed)) == study.runs.test_score[0]
        """)


def test_the_module_serves_an_id_and_names_a_space_that_it_cannot(python, lab):
    (lab.dir / "odd.py").write_text(ODD)
    task = ["--task", f"odd={shlex.quote(str(python))} -m neuromod.gym odd:Odd-v0"]
    program = python.with_name("neuromod")
    assert "max_steps = 20" in lab.cli("check-task", *task, program=program).stdout
    refused = lab.cli("check-task", *task, "--set", "task.external.parameters.text=true",
                      program=program, status=1)
    assert re.search(r"\['note'\] is Text.*FlattenObservation", refused.stderr)


def test_a_new_process_resumes_an_id_and_films_its_champion(python, lab):
    keys = {**TINY, "evolution.generations": 2, "task.external.max_steps": 5}
    execute(python, lab, f"""
        import neuromod
        spec = dict(preset="learner", task=dict(external=dict(
            name="CartPole-v1", observations=4, actions=2, discrete=True)))
        try:
            neuromod.run(spec, {keys})
        except neuromod.Error as error:
            assert error.study.runs.state[0] == "paused"
        """)
    assert execute(python, lab, """
        import imageio.v2, neuromod
        neuromod.open().study(1).resume(threads=1).champion().live("CartPole-v1", video="a b.mp4")
        print(imageio.v2.get_reader("a b.mp4").count_frames())""") == "6"


def test_the_readmes_lines_swing_the_pendulum_up(python, lab):
    execute(python, lab, re.search(r"^    import neuromod\n(    .+\n)+",
                                   (ROOT / "README.md").read_text(), re.M)[0])
    (score, actions), = lab.sql("neuromod.db", "SELECT test_score, "
                                "json_extract(spec_json, '$.evolution.max_actions') FROM runs")
    assert actions == 1_000_000 and score > -900  # Random actions get about -1200.


def test_the_example_notebook_runs(python, lab):
    execute(python, lab, """
        import sys, nbclient, nbformat
        notebook = nbformat.read(sys.prefix + "/share/neuromod/examples/gymnasium.ipynb", 4)
        nbformat.write(nbclient.execute(notebook), "done.ipynb")""")
    done = (lab.dir / "done.ipynb").read_text()
    assert "run 1  generation" in done and "<iframe" in done
    assert (lab.dir / "pole.gif").stat().st_size > 0
