"""The learner preset on tasks that use only the public header."""

import math
import re
import shlex

import pytest
from lab import sets
from suite import SUITE, learner


def evolve(lab, spec, lifetimes, *words, **keys):
    return lab.json("run", spec, *SUITE, *words, "--threads", 1,
                    *sets(evolution__max_lifetimes=lifetimes, **keys))["runs"]


def test_it_learns_the_cues_only_with_plasticity(lab):
    runs = evolve(lab, learner(lab, "cues"), 3000, sweep__network__condition="modulatory,fixed")
    assert runs[0]["test_score"] > 170 and runs[1]["test_score"] < 70

    lab.cli("analyse", 1, *SUITE)
    scores = dict(lab.sql("neuromod.db", "SELECT label, mean FROM tests WHERE run_id > 2"))
    assert max(scores.values()) > 170 and min(scores.values()) < 70
    diagram = lab.cli("champion", 1, "--format", "dot").stdout
    assert "digraph" in diagram and "root mean square" in diagram and "A bar" not in diagram


def test_units_make_no_difference(lab):
    """Powers of two change no bit but the exponent."""
    for units in ({}, {"observation_scale": 1024, "reward_scale": 2**-10}):
        evolve(lab, learner(lab, "pendulum", **units), 300)
    plain, scaled = (lab.sql("neuromod.db", "SELECT mean FROM generations WHERE run_id = ?", run)
                     for run in (1, 2))
    assert plain == [(1024 * mean,) for mean, in scaled]

    shifted = learner(lab, "cues", observation_shift=-500, reward_scale=40, reward_shift=-100)
    assert (evolve(lab, shifted, 3000)[0]["test_score"] + 100 * 200) / 40 > 170


@pytest.mark.parametrize("selection", ["nes", "cma"])
@pytest.mark.parametrize("units", [{"reward_scale": 0}, {"observation_scale": 0}])
def test_a_flat_fitness_or_a_constant_observation_gives_no_nan(lab, selection, units):
    run, = evolve(lab, learner(lab, "pendulum", **units), 600, evolution__selection=selection)
    assert run["state"] == "done" and math.isfinite(run["test_score"])
    assert lab.sql("neuromod.db", "SELECT count(*) FROM generations WHERE mean IS NULL") == [(0,)]


@pytest.mark.parametrize("column, budget", [("lifetimes", 200), ("actions", 9000)])
def test_evolution_ends_with_the_generation_that_reaches_a_budget(lab, column, budget):
    lab.cli("run", learner(lab, "cart_pole"), *SUITE, *sets(**{f"evolution__max_{column}": budget}))
    spent = [int(row[column]) for row in lab.json("history", 1)]
    assert spent == sorted(set(spent)) and spent[-2] < budget <= spent[-1]


def test_a_built_in_task_takes_a_budget_and_counts_its_actions(lab):
    lab.cli("run", "t-maze-single", *sets(evolution__population=50, evolution__max_lifetimes=1000))
    (generations, lifetimes, actions), = lab.sql(
        "neuromod.db", "SELECT count(*), max(lifetimes), max(actions) FROM generations")
    assert (generations, lifetimes) == (20, 1000) and actions > 100 * lifetimes


def test_a_time_limit_pauses_and_changes_no_bit(lab):
    spec = ["t-maze-single", *sets(evolution__population=60, evolution__generations=10**7)]
    assert "resume" in lab.cli("run", *spec, "--time-limit", "1s").stderr
    lab.cli("resume", "--all", "--time-limit", "0:00:01")
    (state, reached), = lab.sql("neuromod.db", "SELECT state, generations FROM runs")
    assert state == "paused" and reached > 0
    lab.cli("run", *spec, *sets(evolution__generations=reached), "--db", "whole.db")
    history = "SELECT * FROM generations ORDER BY generation"
    assert lab.sql("neuromod.db", history) == lab.sql("whole.db", history)
    for wrong in ("soon", "-5m", "0"):
        assert "--time-limit" in lab.cli("run", *spec, f"--time-limit={wrong}", status=2).stderr


@pytest.mark.parametrize("selection", ["nes", "cma"])
def test_a_strategy_starts_from_a_seed(lab, selection):
    spec = learner(lab, "cues")
    trained, = evolve(lab, spec, 3000)
    (lab.dir / "seed.json").write_text(lab.cli("champion", 1).stdout)
    for seed in ({"evolution__seed_file": "seed.json"}, {"evolution__seed_run": 1}):
        seeded, = evolve(lab, spec, 32, evolution__selection=selection,
                         **{f"evolution__{selection}__deviation": 0.01}, **seed)
        assert seeded["test_score"] > trained["test_score"] - 15


def test_large_genomes_are_stored_only_now_and_then(lab):
    spec = learner(lab, "cues", trials=5)
    evolve(lab, spec, 16 + 20 * 32, network__layered__hidden=240, evolution__lifetimes=2,
           network__layered__survey_every=0)
    (kept, genome), = lab.sql("neuromod.db", "SELECT count(*), max(length(best_genome)) "
                                             "FROM generations WHERE length(best_genome) > 0")
    assert genome > 4 * 60_000 and kept == 3
    lab.cli("extend", 1, "--generations", 1, *SUITE)
    assert len(lab.json("history", 1)) == 21


def test_extend_needs_the_program_before_it_changes_anything(lab):
    printed = lab.cli("run", learner(lab, "cues"), *SUITE, *sets(evolution__generations=2)).stdout
    before = lab.record("neuromod.db")
    assert "--task suite=" in lab.cli("extend", 1, "--generations", 1, status=2).stderr
    assert lab.record("neuromod.db") == before
    hint, = re.findall(r"neuromod (extend .*)#", printed)
    lab.cli(*shlex.split(hint))
    assert len(lab.json("history", 1)) == 202


LEARNER = ["learner", *sets(task__external__observations=4, task__external__actions=2)]


@pytest.mark.parametrize("words, key, cause", [
    (["t-maze-single", *sets(evolution__selection="cma")], "evolution.selection", "fixed length"),
    (["bee", *sets(evolution__selection="nes")], "evolution.selection", "fixed length"),
    ([*LEARNER, *sets(evolution__max_lifetimes=20)], "evolution.max_lifetimes", "one generation"),
    ([*LEARNER, *sets(evolution__max_actions=20)], "evolution.max_actions", "one generation"),
    ([*LEARNER, *sets(evolution__max_actions=100, task__external__max_steps=1000)],
     "evolution.max_actions", "max_steps"),
    ([*LEARNER, *sets(evolution__population=3)], "evolution.population", "at least 4"),
    ([*LEARNER, *sets(network__layered__hidden=400)], "network.layered.hidden", "100000"),
    ([*LEARNER, *sets(network__layered__hidden=513)], "network.layered.hidden", "512"),
    (["t-maze-single", *sets(network__brain="layered")], "network.brain", "modulated"),
])
def test_what_cannot_run_is_refused_with_the_key_and_the_cause(lab, words, key, cause):
    error = lab.cli("submit", *words, "--db", "lab.db", status=2).stderr
    assert key in error and cause in error
