"""A study's replays, lesions, callbacks and record, from Python."""

import os
import pickle
import random
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from lab import BIN
from programs import PACKAGE

sys.path.insert(0, str(PACKAGE))
import neuromod  # noqa: E402
from batched import Walks  # noqa: E402
from neuromod.draws import drawn  # noqa: E402

SHORT = {"evolution.generations": 12, "test.lifetimes": 10, "test.playoff_lifetimes": 2}


@pytest.fixture(autouse=True)
def here(lab, monkeypatch):
    monkeypatch.setenv("PATH", f"{BIN}:{os.environ['PATH']}")
    monkeypatch.chdir(lab.dir)


class Doors:
    """One door pays, and after `swap` steps the other. It changes its observation in place."""

    observation_space, action_space = neuromod.Box(0, 99, (1,)), neuromod.Discrete(2)

    def __init__(self, pay=1.0, swap=10, length=20, tag="plain"):
        self.pay, self.swap, self.tag = pay, swap, tag
        self.spec = SimpleNamespace(max_episode_steps=length)

    def reset(self, *, seed=None):
        if seed is not None:
            self.door = random.Random(seed).randrange(2)
        self.seen = np.zeros(1)
        return self.seen, {}

    def step(self, action):
        reward, info = self.pay * (action == self.door), {"door": self.door, "tag": self.tag}
        info["score"] = info["run"] = -1
        self.seen += 1
        if self.seen[0] == self.swap:
            self.door, info["event"] = 1 - self.door, "swap"
        return self.seen, reward, False, False, info


def evolve(env=Doors, keys=(), **options):
    return neuromod.evolve(env, {**SHORT, **dict(keys)}, progress=False, **options)


@pytest.mark.parametrize("keys", [
    {"task.external.episodes": 2}, {"network.brain": "backpropamine"},
    {"network.brain": "modulated", "evolution.selection": "tournament"},
    {"network.brain": "open-rule", "evolution.population": 30},
    {"network.freeze": "w@5"}, {"network.brain": "backpropamine", "network.silence": "hebb@3"},
    {"network.brain": "modulated", "evolution.selection": "tournament", "network.silence": "w@5"},
    {"task.external.draw": {"pay": {"min": 1.0, "max": 2.0}, "length": {"min": 12, "max": 30},
                            "tag": ["a", "b c"]}}], ids=str)
def test_a_replay_here_is_the_workers_test_and_the_command_lines_replay(keys):
    study = evolve(keys=keys)
    champion = study.champion()
    frame, recorded = champion.replay(Doors, lifetimes=10), champion.replay(lifetimes=10)
    assert frame.attrs["score"] == pytest.approx(study.runs.test_score[0], rel=1e-12)
    assert frame["observation"].map(lambda seen: seen[0]).tolist() == frame["step"].tolist()
    assert {*frame} == {*recorded} and {"info.door", "event.swap"} <= {*frame}
    assert {"brain.w", "brain.hebb"} & {*frame} and "brain._" not in frame
    for name in {*frame} - {"info"}:
        np.testing.assert_array_equal(np.stack(frame[name]), np.stack(recorded[name]), name)
    assert {info["tag"] for info in frame["info"] if info} == (
        {"a", "b c"} if "task.external.draw" in keys else {"plain"})
    assert "swap" in {*study.curves["event"]}

    champion.save("saved.json")
    for twin in neuromod.Champion.load("saved.json"), pickle.loads(pickle.dumps(champion)):
        assert [*twin.replay(Doors, first=3).reward] == [*frame[frame.lifetime == 3].reward]


def test_an_export_to_c_that_would_lose_a_lesion_is_refused(lab):
    evolve(keys={"network.brain": "modulated", "evolution.selection": "tournament",
                 "network.freeze": "w"}, db="frozen.db")
    done = lab.cli("champion", 1, "--db", "frozen.db", "--format=c", status=None)
    assert done.returncode and not done.stdout
    assert "network.freeze: this brain's export to C cannot keep a lesion" in done.stderr


def test_python_draws_as_the_header_does():
    study = neuromod.run("bandit", {**SHORT, "task.external.draw.pulls": {"min": 5, "max": 500}})
    champion = study.champion()
    frame = champion.replay(lifetimes=10, variables=[])
    assert frame[frame.done].step.tolist() == [
        drawn({"pulls": {"min": 5, "max": 500}}, champion._brain.test_seed(k))["pulls"]
        for k in range(10)]


def test_a_batched_task_and_a_papers_brain_are_replayed_from_the_record():
    study = evolve(Walks)
    assert study.champion().replay(Walks, 10).attrs["score"] == study.runs.test_score[0]
    champion = neuromod.run("pathway", progress=False).champion()
    assert "brain.w" in champion.replay()
    with pytest.raises(AttributeError, match="only replay"):
        champion.act([0])


def test_a_replay_that_cannot_be_given_says_what_to_ask(monkeypatch):
    champion = evolve().champion()
    monkeypatch.setattr(neuromod.replaying, "MOST_BYTES", 100_000)
    for env in Doors, None:
        with pytest.raises(neuromod.Error, match="no variable 'm0'; it has .*modulation"):
            champion.replay(env, variables="m0")
        with pytest.raises(neuromod.Error, match="fewer lifetimes or variables"):
            champion.replay(env, lifetimes=1000)
        assert len(champion.replay(env, lifetimes=2, variables="brain.modulation")) == 42


def test_a_study_grows_and_is_tested_and_kept(lab):
    keys = {"test.variants": {"rich": {"pay": 3.0}}, "evolution.max_actions": 10**9}
    study = evolve(keys={**keys, "evolution.generations": 8}).extend(repeats=1, generations=4)
    planned = evolve(keys={**keys, "repeats": 2})
    assert study.runs.test_score.tolist() == planned.runs.test_score.tolist()
    assert len(neuromod.compare(study, planned)) == 2 and neuromod.report([study, planned]).exists()

    rich = study.evaluate(set={"task.external.parameters.pay": 3.0})
    assert rich.score.tolist() == study.measures["held_out.rich"].tolist()
    assert study.evaluate().score.tolist() == study.runs.test_score.tolist()
    assert study.measures["measure.run"].tolist() == rich["measure.score"].tolist() == [-1, -1]
    assert study.analyse(silence="modulation", freeze=["w@5"]).runs.tolist() == [2, 2]
    assert study.champion(generation=0).weights.tolist() != study.champion().weights.tolist()
    assert study.note("-- for figure 3") == study.note() == "-- for figure 3"

    copy = neuromod.open(study.export("copy.db")).study(1)
    assert copy.spec["evolution"]["generations"] == 12
    task = copy.task
    assert (task["name"], task["defaults"]["swap"]) == ("Doors", 10)
    assert "def step(self, action)" in task["source"]
    assert task["packages"]["numpy"] == np.__version__
    for call, advice in ((lambda: study.export("copy.db"), "force=True"), (copy.analyse, "env=")):
        with pytest.raises(neuromod.Error, match=advice):
            call()
    assert neuromod.__version__ in lab.cli("--version").stdout


def test_a_callback_gets_each_row_and_ends_a_run_as_its_budget_would():
    rows = []
    study = evolve(callback=lambda row: rows.append(row) or row["generation"] == 4)
    history = study.history
    assert [row["mean"] for row in rows] == history["mean"].tolist() and len(rows) == 5
    assert rows[0]["seed"] == history.seed[0]
    assert study.runs.test_score[0] == evolve(keys={"evolution.generations": 5}).runs.test_score[0]

    with pytest.raises(ZeroDivisionError):
        evolve(keys={"evolution.generations": 40}, callback=lambda row: 1 / (3 - row["generation"]))
    assert neuromod.open().study(3).resume(callback=rows.append).runs.state[0] == "done"
    assert rows[-1]["generation"] == 39


def test_a_callback_pauses_a_run_on_a_fleet(lab):
    lab.server()
    lab.worker()
    seen = []
    study = neuromod.run("cues", {"evolution.max_actions": 10**12}, access=lab.access,
                         callback=lambda row: seen.append(row["generation"]) or len(seen) == 7)
    assert seen == [*range(7)] and study.runs.state[0] == "paused"


def test_an_archive_and_formulas_are_frames():
    study = evolve(keys={"evolution.selection": "map_elites",
                         "evolution.behaviour": {"door": {"min": 0, "max": 1, "cells": 2}}})
    elites = study.elites
    assert elites["behaviour.door"].between(0, 1).all() and len(elites) > 0
    assert len(study.champion(cell=elites.cell[0]).replay(Doors)) == 21
    found = evolve(keys={"evolution.population": 30}, brain="open-rule")
    formula, = found.formulas.query("champion == 1").formulas.item()
    assert formula in found.brain()
