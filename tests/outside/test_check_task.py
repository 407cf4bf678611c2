"""The spec that `neuromod check-task` proposes for a program."""

import re
import tomllib

import pytest
from lab import sets
from programs import CUES, PYTHON, raw

SHRUNK = ["--threads", 1, *sets(evolution__max_lifetimes=64, test__playoff_lifetimes=2,
                                test__lifetimes=4)]
WALK = '''
from types import SimpleNamespace
import neuromod


class Walk:
    """It never ends an episode, so its limit can be known only from its spec."""

    observation_space = action_space = neuromod.Box(-1, 1)
    spec = SimpleNamespace(max_episode_steps=37)

    def reset(self, *, seed=None):
        return [0], {}

    def step(self, action):
        return action, action[0], False, False, {}


neuromod.serve(Walk)
'''


@pytest.mark.parametrize("task, shape, max_steps", [
    (CUES, (8, 4, True), 200),
    (["--task", f"walk={PYTHON} walk.py"], (1, 1, False), 37),
], ids=["c++", "python"])
def test_the_spec_leaves_the_limit_to_the_task_and_runs_as_printed(lab, task, shape, max_steps):
    (lab.dir / "walk.py").write_text(WALK)
    proposed = lab.cli("check-task", *task)
    spec = tomllib.loads(proposed.stdout)
    keys = spec["task"]["external"]
    assert spec["preset"] == "learner" and spec["evolution"]["max_lifetimes"] >= 1000
    assert (keys["observations"], keys["actions"], keys["discrete"]) == shape
    assert "max_steps" not in keys
    lifetimes, actions = map(int, re.search(
        r"A run takes about (\d+) lifetimes, (\d+) actions and .+ on one core",
        proposed.stderr).groups())
    assert 1 <= lifetimes / spec["evolution"]["max_lifetimes"] < 1.1
    assert actions == lifetimes * max_steps

    (lab.dir / "new.toml").write_text(proposed.stdout)
    lab.cli("run", "new.toml", *task, *SHRUNK)
    assert lab.sql("neuromod.db", "SELECT state, generations FROM runs") == [("done", 2)]
    assert lab.sql("neuromod.db", "SELECT DISTINCT value FROM measures WHERE name = 'actions'") == [
        (max_steps,)]


def test_a_program_of_protocol_1_gets_a_spec_that_guesses_nothing(lab):
    proposed = lab.cli("check-task", *raw())
    keys = tomllib.loads(proposed.stdout)["task"]["external"]
    assert "max_steps" not in keys and keys["episodes"] == 1
    (lab.dir / "new.toml").write_text(proposed.stdout)
    lab.cli("run", "new.toml", *raw(), *SHRUNK, *sets(evolution__lifetimes=2))


def test_settings_are_written_into_the_spec_and_its_cost(lab):
    report = lab.json("check-task", *CUES, *sets(
        task__external__parameters__trials=50, evolution__max_lifetimes=320,
        network__layered__hidden=3))
    spec = tomllib.loads(report["spec"])
    assert spec["task"]["external"]["parameters"] == {"trials": 50}
    assert spec["evolution"] == {"max_lifetimes": 320}
    assert spec["network"] == {"layered": {"hidden": 3}}
    cost = report["cost"]
    assert report["ok"] and cost["seconds"] > 0 and cost["actions"] == 50 * cost["lifetimes"]
    assert 320 < cost["lifetimes"] < 1000


@pytest.mark.parametrize("words", ["max_steps=soon", "colour=red"])
def test_an_unknown_word_in_the_ready_line_is_refused(lab, words):
    setting = sets(task__external__parameters__extensions=f'"{words}"')
    refused = lab.cli("check-task", *raw(), *setting, status=1)
    assert f"printed 'ready 2 box 2 {words}'" in refused.stderr
    assert "[measures] [max_steps=N]" in refused.stderr
