"""What evolve gives by default is the user's own task's result."""

import copy
import importlib
import os
import pickle
import sys
from pathlib import Path

import numpy as np
import pytest
from lab import BIN
from programs import PACKAGE

sys.path.insert(0, str(PACKAGE))
import neuromod  # noqa: E402
import worlds  # noqa: E402

GIVEN = "task.external.parameters."
TINY = {"evolution.generations": 1, "evolution.population": 4, "test.lifetimes": 4,
        "test.playoff_lifetimes": 1}
FIXED = {"network.condition": "fixed"}


@pytest.fixture(autouse=True)
def surroundings(lab, monkeypatch):
    monkeypatch.setenv("PATH", f"{BIN}:{os.environ['PATH']}")
    monkeypatch.setenv("HOME", str(lab.dir))
    monkeypatch.chdir(lab.dir)


def serving(world):
    return (f"PYTHONPATH={PACKAGE}:{Path(__file__).parent} {sys.executable} -Bc "
            f"'import neuromod, worlds; neuromod.serve(worlds.{world})'")


def evolve(world, keys, lifetimes=3000, **parameters):
    budget = {} if "evolution.generations" in keys else {"evolution.max_lifetimes": lifetimes}
    return neuromod.evolve(world, {"test.lifetimes": 50, **budget, **keys, **{
        GIVEN + name: value for name, value in parameters.items()}}, threads=1, progress=False)


def scores(*arguments, **parameters):
    return list(evolve(*arguments, **parameters).runs.test_score)


def test_an_episode_lasts_as_long_as_skill_makes_it():
    assert scores(worlds.Tightrope, {**FIXED, "test.lifetimes": 4}, 300) == [1200]


def test_each_arm_is_asked_for_its_own_sizes():
    study = evolve(worlds.Tightrope, {**TINY, f"sweep.{GIVEN}sides": [2, 5]}, length=20)
    assert [len(study.champion(run).inputs) for run in (1, 2)] == [3 + 2 + 2, 3 + 5 + 2]


def test_a_score_is_an_episodes_mean_return_and_all_that_is_chosen_is_printed(capsys):
    assert scores(worlds.Paid, {**FIXED, "task.external.episodes": 3}, 200) == [10]
    assert "mean return of an episode" in capsys.readouterr().err
    keys = {**FIXED, "task.external.episodes": 3, "task.external.score": "sum"}
    assert scores(worlds.Paid, keys, 200) == [30]
    capsys.readouterr()
    neuromod.evolve(worlds.Cards, {"evolution.max_actions": 32000}, threads=1, progress=False)
    said = capsys.readouterr().err
    assert "episodes = 1" in said and "too short to learn in" in said and "lifetimes = 40" in said


@pytest.mark.parametrize("value", [
    (1, 0), [(1, 2), {3: None}], np.float32([[1, 2.5]]), None, {"real": 1}, {}, {1, 2}, range(3),
    float("inf"), 2**70, "two\nlines", Path("a b"), [1.0, 1], b"\xff"], ids=repr)
def test_a_parameter_arrives_as_it_was_given(lab, value):
    champion = evolve(worlds.Echo, TINY, value=value).champion()
    assert repr(champion.parameters["value"]) == repr(value)
    (lab.dir / "given").unlink()
    neuromod.open().call("extend", "1", "--generations=1", f"--task=Echo={serving('Echo')}")
    assert (lab.dir / "given").read_text() == repr(value)


def test_tuples_can_be_swept_and_what_cannot_be_stored_is_refused():
    study = evolve(worlds.Echo, {**TINY, f"sweep.{GIVEN}value": [(1, 0), (0, 1)]})
    assert list(study.runs.arm) == [f"{GIVEN}value=(1, 0)", f"{GIVEN}value=(0, 1)"]
    with pytest.raises(neuromod.Error, match="value: a Random cannot be stored"):
        evolve(worlds.Echo, TINY, value=worlds.random.Random())


def test_workers_get_the_module_as_this_process_has_it(monkeypatch):
    monkeypatch.setattr(worlds, "PRIZE", 0)
    monkeypatch.setattr(worlds.Quiz, "length", 3)
    study = evolve(worlds.Paid, TINY)
    assert list(study.runs.test_score) == [0] and list(study.compare("actions")["median"]) == [3]


def test_a_change_that_workers_cannot_get_is_refused(monkeypatch, lab):
    monkeypatch.setattr(worlds.Paid, "pay", lambda self, action: 0)
    with pytest.raises(neuromod.Error, match="the reward is 0 here, and 1 there"):
        evolve(worlds.Paid, TINY)
    assert not (lab.dir / "neuromod.db").exists()


def test_so_is_an_edit_since_the_import_that_only_skill_reaches(monkeypatch, lab):
    source = Path(worlds.__file__).read_text()
    (lab.dir / "edited.py").write_text(source)
    monkeypatch.syspath_prepend(lab.dir)
    vault = importlib.import_module("edited").Vault
    (lab.dir / "edited.py").write_text(source.replace("PRIZE * (action", "50 * (action"))
    with pytest.raises(neuromod.Error, match="not the same in this process"):
        evolve(vault, FIXED, 600)
    del sys.modules["edited"]


def test_every_environment_is_closed_and_keeps_to_one_thread(lab, monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    spec = {"preset": "learner", "task.external.name": "untidy", **TINY}
    for wanted in ("1", "3"):
        neuromod.run(spec, tasks={"untidy": serving("Untidy")}, threads=2)
        assert (lab.dir / "threads").read_text() == wanted
        monkeypatch.setenv("OMP_NUM_THREADS", "3")
    evolve(worlds.Untidy, TINY)
    assert not list(lab.dir.glob("scratch*"))


class OldStep(worlds.Paid):
    def step(self, action):
        return 0, 0, True, {}


class OldReset(worlds.Paid):
    def reset(self):
        return 0


@pytest.mark.parametrize("world, cause", [(OldStep, "4 values"), (OldReset, "takes no seed")])
def test_the_old_interface_is_named_with_its_cure(world, cause):
    with pytest.raises(neuromod.Error, match=f"(?s){cause}.*GymV21Compatibility") as refused:
        evolve(world, TINY)
    assert "Traceback" not in str(refused.value)


class Deaf(worlds.Cards):
    def reset(self, *, seed=None):
        return super().reset(seed=None if seed is None else 0)


def test_a_reset_that_ignores_its_seed_is_named(capsys):
    evolve(Deaf, TINY)
    assert "reset ignores its seed" in capsys.readouterr().err
    evolve(worlds.Cards, TINY)
    assert "ignores its seed" not in capsys.readouterr().err


@pytest.mark.parametrize("parameters", [
    {}, {"readings": (1e-4, 3e-4)}, {"readings": (-2e6, -1e6)}, {"hum": 1}], ids=str)
def test_a_network_sees_what_only_skill_reaches(parameters):
    assert scores(worlds.Vault, FIXED, **parameters)[0] > 30  # 30.7 at best, and 15.7 blind.


def test_so_it_does_under_a_genetic_search():
    keys = {**FIXED, "evolution.selection": "truncation", "evolution.truncation.share": 0.2}
    gauge = evolve(worlds.Vault, keys).lab.call("champion", "1")["scaling"][2]
    assert gauge["input"] == "obs1" and 200 < gauge["unit"] < 300


def test_a_network_learns_from_rewards_that_only_skill_reaches():
    assert scores(worlds.Treasury, {}, 5000)[0] > 80  # 87.7 at best, and 45.7 blind.


@pytest.mark.parametrize("codes, missing", [([-9999], 0.03), ([-9999], 0.3), ([1e4, -1e9], 0.1)])
def test_a_far_outlier_hides_no_usual_value(codes, missing):
    score, = scores(worlds.Gauge, FIXED, 1000, codes=codes, missing=missing)
    assert score > 10 * (1 - missing / 2) - 0.5  # 5 by chance.


def test_a_network_sees_in_double_precision():
    assert scores(worlds.Clock, FIXED, 500) == [10]


@pytest.mark.parametrize("parameters", [
    {"low": 2, "high": np.inf, "target": 5}, {"low": -np.inf, "high": 0, "target": -3000},
    {"low": -np.inf, "high": np.inf, "target": 40},
    {"low": -np.inf, "high": np.inf, "target": -700, "dtype": "int32"}], ids=str)
def test_an_action_reaches_towards_a_missing_bound(parameters):
    found = scores(worlds.Aim, {**FIXED, "repeats": 3}, **parameters)
    assert np.median(found) > -2.2  # Within a quarter.


def test_an_action_finds_the_inside_of_its_range():
    assert np.median(scores(worlds.Aim, {**FIXED, "repeats": 3})) > -2  # A constant earns -10.


def test_choices_learn_as_one_discrete_does_however_they_are_grouped():
    study = evolve(worlds.Safe, {f"sweep.{GIVEN}kind": ["plain", "dials", "mixed"],
                                 "test.lifetimes": 400, "repeats": 3})
    assert study.compare()["median"].min() > 7  # 7.5 at best, and 1.7 by chance.


def test_joined_choices_still_evolve_one_by_one():
    assert scores(worlds.Switches, FIXED)[0] > 8.5  # 5 by chance.


@pytest.mark.parametrize("compiled", [True, False])
def test_a_champion_copied_or_stepped_by_hand_acts_as_in_a_worker(lab, compiled):
    study = evolve(worlds.Cards, {"task.external.episodes": 30}, 1000)
    champion = neuromod.Champion(study.lab.call("champion", "1", "--format=numpy"), True, compiled)
    lived = champion.live(worlds.Cards, 3)
    assert np.mean(lived) > 0.8

    for duplicate in (copy.copy, copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))):
        world, returns, weights = worlds.Cards(), [], []
        champion.reset(3)
        for episode in range(30):
            champion = duplicate(champion)
            action = champion.act(world.reset(seed=None if episode else 3)[0])
            observation, reward, done, _, _ = world.step(action)
            champion.act(observation, reward, done)
            returns.append(reward)
            weights.append(champion.weights)
        assert returns == lived and (weights[0] != weights[-1]).any()

    # This loop resets before it acts, and takes the action that comes with `done`.
    world, reward, done, returns = worlds.Cards(), 0, False, []
    champion.reset(3)
    for episode in range(30):
        action = champion.act(world.reset(seed=None if episode else 3)[0], reward, done)
        _, reward, done, _, _ = world.step(action)
        returns.append(reward)
    assert np.mean(returns) > 0.8


def test_act_answers_in_the_spaces_own_units():
    champion = evolve(worlds.Aim, FIXED, 1000, low=100, high=200, target=170).champion()
    assert champion.act([5]) == pytest.approx([170], rel=0.05)


def test_a_run_stops_only_on_a_score_that_it_has_and_can_then_be_extended():
    keys = {"evolution.stop_at": 6, "repeats": 3, "test.lifetimes": 400}
    runs = evolve(worlds.Safe, keys, 10000).runs
    assert all(runs.reached_stop) and min(runs.test_score) > 5.8
    run, = neuromod.open().call("extend", "1", "--generations=5",
                                f"--task=Safe={serving('Safe')}")["runs"]
    assert run["generations"] == runs.generations[0] + 5 and not run["reached_stop"]
