"""evolve on the real Gymnasium."""

import json
import re
import shlex

import pytest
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


@pytest.mark.parametrize("name, threshold", [
    ("CartPole-v1", 475), ("Acrobot-v1", -100), ("Pendulum-v1", None),
    ("MountainCarContinuous-v0", 90), ("FrozenLake-v1", 0.7), ("Taxi-v3", 8),
    ("Blackjack-v1", None), ("LunarLander-v3", 200), ("BipedalWalker-v3", 300),
    ("InvertedPendulum-v5", 950)])
def test_a_plain_loop_over_the_champion_earns_its_test_score(execute, lab, name, threshold):
    said = execute(f"""
        import gymnasium, neuromod

        class Telling(gymnasium.Wrapper):
            def reset(self, *, seed=None, options=None):
                print(seed, file=open("seeds", "a"))
                return self.env.reset(seed=seed)

        def make():
            return Telling(gymnasium.make({name!r}))

        study = neuromod.evolve(make, {TINY}, threads=1, progress=False)
        # The check that follows the run uses the seed 1.
        seed = [int(word) for word in open("seeds") if word[:-1] not in ("1", "None")][-1]
        champion, env, total = study.champion(), gymnasium.make({name!r}), 0
        champion.reset(seed)
        (observation, _), reward, done = env.reset(seed=seed), 0, False
        while not done:
            action = champion.act(observation, reward, done)
            assert env.action_space.contains(action)
            observation, reward, terminated, truncated, _ = env.step(action)
            total, done = total + float(reward), terminated or truncated
        assert total == study.runs.test_score[0] == champion.live(env, seed)[0]""").stderr
    (spec,), = lab.sql("neuromod.db", "SELECT spec_json FROM runs")
    spec = json.loads(spec)
    assert "max_steps" not in spec["task"]["external"] and spec["task"]["external"]["episodes"] == 1
    assert spec["test"].get("solved") == threshold
    assert "task.external.episodes = 1" in said and ("test.solved" in said) == bool(threshold)


def test_each_arm_has_its_own_limit(execute):
    execute(f"""
        import neuromod
        study = neuromod.evolve("Pendulum-v1", {{**{TINY},
            "sweep.task.external.parameters.max_episode_steps": [50, 300]}}, threads=1)
        assert list(study.compare("actions")["median"]) == [50, 300]""")


def test_a_wrapper_that_keeps_state_across_reset_runs(execute):
    execute(f"""
        import gymnasium, neuromod
        def make():
            return gymnasium.wrappers.NormalizeObservation(gymnasium.make("CartPole-v1"))
        one, two = (neuromod.evolve(make, {{**{TINY}, "task.external.environments": count}})
                    for count in (1, 3))
        assert one.history.best[0] == two.history.best[0] and not one.runs.warning[0]""")


def test_an_id_without_a_version_is_the_latest_and_says_so(execute):
    said = execute(f"""
        import neuromod
        assert neuromod.evolve("CartPole", {TINY}).runs.task[0] == "external:CartPole-v1"
        """).stderr
    assert "CartPole-v1: The latest version" in said


def test_a_constant_of_an_installed_module_reaches_the_workers(execute):
    execute(f"""
        import gymnasium, neuromod
        from gymnasium.envs.classic_control.acrobot import AcrobotEnv
        AcrobotEnv.AVAIL_TORQUE = [-9.0, 0.0, 9.0]
        assert neuromod.evolve("Acrobot-v1", {TINY}).runs.state[0] == "done" """)


def test_every_fixed_size_space_gives_the_workers_score_again(execute, lab):
    (lab.dir / "odd.py").write_text(ODD)
    execute(f"""
        import neuromod
        study = neuromod.evolve("odd:Odd-v0", {TINY}, threads=1)
        seed = [int(line[5:]) for line in open("seeds") if line[5:-1] not in ("1", "None")][-1]
        assert sum(study.champion().live("Odd-v0", seed)) == study.runs.test_score[0]
        """)


def test_the_module_serves_an_id_and_names_a_space_that_it_cannot(execute, python, lab):
    (lab.dir / "odd.py").write_text(ODD)
    task = ["--task", f"odd={shlex.quote(str(python))} -m neuromod.gym odd:Odd-v0"]
    assert 'choices = "3,2,2,2,2,2,3,4,2"' in lab.cli("check-task", *task).stdout
    refused = lab.cli("check-task", *task, "--set", "task.external.parameters.text=true", status=1)
    assert "FilterObservation" in refused.stderr and "Traceback" not in refused.stderr
    assert re.search(r"\['note'\] is Text.*FlattenObservation", refused.stderr)


def test_a_new_process_resumes_an_id_and_films_its_champion(execute, lab):
    keys = {**TINY, "evolution.generations": 2, "task.external.max_steps": 5}
    execute(f"""
        import neuromod
        spec = dict(preset="learner", task=dict(external=dict(
            name="CartPole-v1", observations=4, actions=2, discrete=True)))
        try:
            neuromod.run(spec, {keys})
        except neuromod.Error as error:
            assert error.study.runs.state[0] == "paused"
        """)
    assert execute("""
        import imageio.v2, neuromod
        neuromod.open().study(1).resume(threads=1).champion().live("CartPole-v1", video="a b.mp4")
        print(imageio.v2.get_reader("a b.mp4").count_frames())""").stdout.split()[-1] == "6"


def test_the_readmes_lines_swing_the_pendulum_up(execute, lab):
    execute(re.search(r"^    import neuromod\n(    .+\n)+",
                      (ROOT / "README.md").read_text(), re.M)[0])
    (score, actions), = lab.sql("neuromod.db", "SELECT test_score, "
                                "json_extract(spec_json, '$.evolution.max_actions') FROM runs")
    assert actions == 1_000_000 and score > -900  # Random actions get about -1200.


def test_the_example_notebook_runs(execute, lab):
    execute(f"""
        import nbclient, nbformat
        notebook = nbformat.read({str(ROOT / "docs/examples/gymnasium.ipynb")!r}, 4)
        nbformat.write(nbclient.execute(notebook), "done.ipynb")""")
    done = (lab.dir / "done.ipynb").read_text()
    assert "run 1  generation" in done and "<iframe" in done
    assert (lab.dir / "pole.gif").stat().st_size > 0


def test_the_two_step_notebook_finds_how_a_champion_learns(execute, lab):
    path = ROOT / "docs/examples/two-step.ipynb"
    code = "".join(line for cell in json.loads(path.read_text())["cells"]
                   if cell["cell_type"] == "code" for line in [*cell["source"], "\n"])
    assert not re.search(r"\b_\w|^[!%]|subprocess", code.replace("__init__", ""), re.M)
    execute(f"""
        import nbclient, nbformat
        notebook = nbformat.read({str(path)!r}, 4)
        notebook.cells.append(nbformat.v4.new_code_cell(
            "assert (lesions.high < 0).all() and stay.loc['rewarded', 'common'] > 0.8\\n"
            "assert 'def step' in study.task['source']"))
        nbformat.write(nbclient.execute(notebook), "done.ipynb")""")
    assert (lab.dir / "done.ipynb").read_text().count('"image/png"') == 4


@pytest.mark.parametrize("mode", ["NEXT_STEP", "SAME_STEP", "DISABLED"])
def test_a_vector_of_single_environments_scores_as_they_do(execute, mode):
    execute(f"""
        import gymnasium, neuromod
        keys = {{"evolution.generations": 3, "task.external.name": "pole"}}
        vector = gymnasium.make_vec("CartPole-v1", 12, "sync", vector_kwargs=dict(
            autoreset_mode=gymnasium.vector.AutoresetMode.{mode}))
        one, many = (neuromod.evolve(env, keys) for env in ("CartPole-v1", vector))
        assert one.history["mean"].tolist() == many.history["mean"].tolist()
        assert one.runs.test_score[0] == many.runs.test_score[0]""")


def test_the_docs_on_batches_and_on_pycma_hold(execute):
    page = (ROOT / "docs/python.md").read_text()
    batched = re.search(r"neuromod.evolve\(gymnasium.make_vec.*", page)[0]
    execute(f"import gymnasium, neuromod\nassert {batched}.runs.test_score[0] > 400")
    printed = execute(re.search(r"```python\n(import cma.*?)```", page, re.S)[1]).stdout
    assert json.loads(printed.splitlines()[-1])[0] > 200
