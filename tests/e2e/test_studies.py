"""Sweeps, compare and analyse."""

import json
import re
from typing import Any

import numpy as np
import pytest
from scipy import stats

from lab import ROOT, SMALL, Lab, sets

DB = ["--db", "lab.db"]
TINY = ["t-maze-single", *sets(evolution__population=4, evolution__generations=1, test__lifetimes=1,
                               test__playoff_lifetimes=1, task__t_maze__trials=2)]
CONDITIONS = ["--set", "sweep.network.condition=modulatory,plastic,fixed"]


def test_a_sweep_crosses_its_keys_with_the_repeats(lab: Lab) -> None:
    (lab.dir / "s.toml").write_text(
        'preset = "t-maze-single"\nrepeats = 2\nseed = 7\n[sweep]\n'
        'network.condition = ["plastic", "fixed"]\ntask.t_maze.depth = [1, 2]\n')
    lab.cli("run", "s.toml", *TINY[1:], *DB)
    assert lab.sql("lab.db", "SELECT arm, seed, spec_json ->> '$.task.t_maze.depth' FROM runs") == [
        (f"network.condition={condition}, task.t_maze.depth={depth}", seed, depth)
        for condition in ("plastic", "fixed") for depth in (1, 2) for seed in (7, 8)]


@pytest.mark.parametrize("sweep, complaint", [
    ("evolution.populaton = [10, 20]", "did you mean 'population'"),
    ("evolution.population = []", "the list is empty"),
    ("evolution.population = 10", "expected a list"),
    ("evolution.population = [10, 10]", "twice"),
    ("evolution.population = [10, 1]", "evolution.population"),
    ("task.t_maze.move_every = [50, 10]", "(with task.t_maze.move_every=10)"),
    (f"seed = {list(range(101))}\nevolution.generations = {list(range(1, 101))}", "limit of 10000"),
    ("repeats = [6000, 5000]", "limit of 10000"),
], ids=range(8))
def test_a_bad_sweep_is_refused_whole(lab: Lab, sweep: str, complaint: str) -> None:
    (lab.dir / "s.toml").write_text(f'preset = "t-maze-single"\n[sweep]\n{sweep}\n')
    error = lab.cli("run", "s.toml", *DB, status=2).stderr
    assert complaint in error and "s.toml" in error
    assert not (lab.dir / "lab.db").exists()


def plant(lab: Lab, scores: Any) -> None:
    """Gives the runs these test scores, in order. Those above 0.5 are solved."""
    lab.sql("lab.db",
            "UPDATE runs SET test_score = ?1 ->> (id - 1), solved = ?1 ->> (id - 1) > 0.5",
            json.dumps(scores.ravel().tolist()))


def mann_whitney(a: Any, b: Any, method: str) -> Any:
    if method != "permutations":
        return stats.mannwhitneyu(a, b, method=method)
    return stats.permutation_test(
        (a, b), lambda x, y, axis: stats.mannwhitneyu(x, y, axis=axis).statistic, vectorized=True,
        n_resamples=np.inf)


@pytest.mark.parametrize("repeats, decimals, method", [
    (4, 9, "exact"), (20, 9, "exact"), (7, 0, "permutations"), (51, 0, "asymptotic"),
    (51, 9, "asymptotic")])
def test_compare_agrees_with_scipy(lab: Lab, repeats: int, decimals: int, method: str) -> None:
    lab.cli("run", *TINY, *CONDITIONS, *sets(repeats=repeats), *DB)
    random = np.random.default_rng(repeats)
    samples = np.round(random.normal([[1.2], [0.5], [-0.5]], 1, (3, repeats)), decimals)
    plant(lab, samples)
    found = lab.json("compare", 1, *DB)

    for arm, sample in zip(found["arms"], samples, strict=True):
        figure, solved = arm["figure"], arm["solved"]
        assert [figure["q1"], figure["median"], figure["q3"]] == pytest.approx(
            np.quantile(sample, [0.25, 0.5, 0.75]))
        k = int(stats.binom.ppf(0.025, repeats, 0.5))
        assert [figure["low"], figure["high"]] == (
            [sorted(sample)[k - 1], sorted(sample)[-k]] if k > 0 else [None, None])
        assert solved["count"] == sum(sample > 0.5)
        assert (solved["low"], solved["high"]) == pytest.approx(
            tuple(stats.binomtest(solved["count"], repeats).proportion_ci()))

    for pair, (a, b) in zip(found["pairs"], samples[[[0, 1], [0, 2], [1, 2]], :], strict=True):
        ranks = mann_whitney(a, b, method)
        assert pair["mann_whitney"]["u"] == ranks.statistic
        assert pair["mann_whitney"]["p"] == pytest.approx(ranks.pvalue, rel=1e-9, abs=0)
        assert pair["mann_whitney"]["superiority"] == pytest.approx(ranks.statistic / repeats**2)
        table = [[sum(x > 0.5), sum(x <= 0.5)] for x in (a, b)]
        assert pair["fisher"]["p"] == pytest.approx(stats.fisher_exact(table)[1], rel=1e-9, abs=0)
        assert pair["fisher"]["share_difference"] == pytest.approx(
            np.mean(a > 0.5) - np.mean(b > 0.5))


def test_compare_claims_no_more_than_three_runs_show(lab: Lab) -> None:
    lab.cli("run", *TINY, *sets(repeats=3, sweep__seed="1,11"), *DB)
    plant(lab, np.array([1, 1, 1, 0, 0, 0]) * 2e-6)
    assert lab.json("compare", 1, *DB)["pairs"][0]["mann_whitney"]["p"] == pytest.approx(0.1)
    assert re.search(r"seed=1 +3/3 +2e-06  ", lab.cli("compare", 1, *DB).stdout)


def test_arms_of_several_studies_never_share_a_label(lab: Lab) -> None:
    lab.cli("run", *TINY, *sets(sweep__seed="1,11"), *DB)
    lab.cli("run", *TINY, *sets(network__condition="fixed"), *DB)
    assert [arm["arm"] for arm in lab.json("compare", 1, 2, *DB)["arms"]] == [
        "study 1 (t-maze-single), seed=1", "study 1 (t-maze-single), seed=11",
        "network.condition=fixed"]
    assert "twice" in lab.cli("compare", 1, 1, *DB, status=2).stderr


def test_a_sweep_of_a_lifetimes_length_is_compared_at_one_length(lab: Lab) -> None:
    lab.cli("run", *TINY, *sets(repeats=2, sweep__task__t_maze__trials="2,8"), *DB)
    plant(lab, np.array([1, 2, 3, 3.5]))
    found = lab.json("compare", 1, *DB)
    assert [arm["figure"]["median"] for arm in found["arms"]] == [1.5, 3.25]
    assert found["pairs"][0]["mann_whitney"]["median_difference"] == 1.5 - 3.25 / 4
    assert "median per 2 trials" in lab.cli("compare", 1, *DB).stdout


def test_a_lucky_generation_does_not_count_as_solving(lab: Lab) -> None:
    lab.cli("run", *SMALL, *DB)
    lab.sql("lab.db", "UPDATE runs SET solved = 1")
    lab.sql("lab.db", "UPDATE generations SET best = iif(generation BETWEEN 2 AND 10 OR "
                      "generation BETWEEN 14 AND 23, 90, 89)")
    assert lab.json("compare", 1, *DB)["arms"][0]["generations_to_solve"]["median"] == 14
    lab.sql("lab.db", "UPDATE runs SET solved = 0")
    assert lab.json("compare", 1, *DB)["arms"][0]["generations_to_solve"] is None


def test_a_population_that_a_restart_threw_away_does_not_count_as_solving(lab: Lab) -> None:
    lab.cli("run", *SMALL, *sets(evolution__stop_at=1000, evolution__restart_every=15), *DB)
    lab.sql("lab.db", "UPDATE runs SET solved = 1")
    lab.sql("lab.db", "UPDATE generations SET best = iif(generation BETWEEN 15 AND 17, 89, 90)")
    assert lab.json("compare", 1, *DB)["arms"][0]["generations_to_solve"]["median"] == 18


def test_compare_counts_only_finished_runs_and_names_its_quantities(lab: Lab) -> None:
    lab.cli("run", *TINY, *CONDITIONS, *sets(repeats=2), *DB)
    lab.sql("lab.db", "UPDATE runs SET state = 'cancelled' WHERE id >= 4")
    found = lab.json("compare", 1, "--quantity", "crashes", *DB)
    assert [(arm["done"], arm["runs"]) for arm in found["arms"]] == [(2, 2), (1, 2), (0, 2)]
    assert len(found["pairs"]) == 1
    assert found["arms"][1]["figure"]["median"] == lab.sql(
        "lab.db", "SELECT value FROM measures WHERE (run_id, test, name) = (3, 0, 'crashes')")[0][0]
    assert "network.condition=fixed" in lab.cli("compare", 1, *DB).stdout
    assert "'crashes'" in lab.cli("compare", 1, "--quantity", "crashs", *DB, status=2).stderr
    lab.cli("compare", 2, *DB, status=2)


def test_compare_ranks_arms_that_have_no_bar_for_solved(lab: Lab) -> None:
    lab.cli("run", *TINY, *CONDITIONS, *sets(repeats=2), *DB)
    lab.sql("lab.db", "UPDATE runs SET test_score = id, solved = NULL, solved_score = NULL")
    pairs = lab.json("compare", 1, *DB)["pairs"]
    assert [(pair["mann_whitney"]["u"], pair["fisher"]) for pair in pairs] == [(0, None)] * 3
    assert "Mann-Whitney p" in lab.cli("compare", 1, *DB).stdout
    assert "runs solved" not in lab.cli("watch", "--study", 1, *DB).stdout


def scores(analysis: dict[str, Any]) -> dict[str, float]:
    return {test["label"]: test["mean"] for test in analysis["tests"]}


def test_analyse_finds_what_the_papers_bee_depends_on(lab: Lab) -> None:
    lab.cli("evaluate", "bee", *DB)
    (analysis,) = lab.json("analyse", 1, *sets(task__bee__scenario=4), *DB)["analyses"]
    score = scores(analysis)
    assert score["champion"] == lab.sql("lab.db", "SELECT test_score FROM runs")[0][0] > 230
    assert score["modulation knocked out"] == score["without modulatory neuron mod"] < 195
    assert score["without input reward"] < 195
    assert 130 < score["task.bee.scenario=4"] < 150
    assert (analysis["structure"]["uses_reward"], analysis["structure"]["uses_d_blue"]) == (1, 0)
    stored = lab.sql("lab.db", "SELECT tests.mean FROM tests JOIN runs ON id = run_id "
                               "WHERE source_run_id = 1 ORDER BY run_id, test")
    assert [mean for mean, in stored] == list(score.values())


@pytest.mark.parametrize("preset, setting, per", [
    ("bee", "task.bee.flights=600", "per 300 flights"),
    ("t-maze-single", "task.t_maze.trials=200", "per 100 trials")])
def test_analyse_compares_lifetimes_at_one_length(lab: Lab, preset: str, setting: str,
                                                  per: str) -> None:
    lab.cli("run", preset, *TINY[1:-2], *DB)
    words = ["analyse", 1, "--set", setting, *DB]
    champion, *_, longer = lab.json(*words)["analyses"][0]["tests"]
    assert longer["label"] == setting and longer["mean"] != 0
    assert longer["change"] == longer["mean"] / 2 - champion["mean"]
    assert per in lab.cli(*words).stdout


def test_compare_gives_each_test_of_an_analysis_its_own_score(lab: Lab) -> None:
    lab.cli("evaluate", "bee", "--lifetimes", 3, *DB)
    tests = lab.json("analyse", 1, *DB)["analyses"][0]["tests"]
    tests[0]["label"] = "as evolved"
    for quantity in ("score", "flights_outside"):
        arms = lab.json("compare", 2, "--quantity", quantity, *DB)["arms"]
        assert {arm["arm"].removeprefix("run 1: "): arm["figure"]["median"] for arm in arms} == {
            test["label"]: test["measures"].get(quantity, test["mean"]) for test in tests}
    solved = {arm["arm"]: arm["solved"]["count"] for arm in arms}
    assert (solved["as evolved"], solved["without input reward"]) == (1, 0)


def test_analyses_pool_within_an_arm_and_are_tested_in_pairs(lab: Lab) -> None:
    lab.cli("run", "bandit-3x8", *sets(repeats=6, evolution__generations=2, test__lifetimes=4,
                                       sweep__task__bandit__problems="2,3"), *DB)
    lab.cli("analyse", "--study", 1, *DB)
    found = lab.json("compare", 2, *DB)
    assert [(arm["arm"], arm["done"]) for arm in found["arms"]] == [
        (f"task.bandit.problems={problems}: {test}", 6)
        for problems in (2, 3) for test in ("as evolved", "modulation knocked out")]
    same_champions, others = found["pairs"][:2]
    assert same_champions["wilcoxon"]["p"] == 2 / 2**6 and same_champions["mann_whitney"] is None
    assert "wilcoxon" not in others and others["mann_whitney"]["p"] > 0
    assert "Wilcoxon p" in lab.cli("compare", 2, *DB).stdout


def test_analyse_runs_on_a_fleet_with_the_same_bits(lab: Lab) -> None:
    network = ROOT / "tests" / "data" / "t-maze" / "decision-speed.json"
    lab.server()
    lab.worker()
    found = []
    for target in (DB, ["--access", lab.access]):
        lab.cli("evaluate", "decision-speed", network, *target)
        found.append(lab.json("analyze", 1, "--lifetimes", 4, *target))
    assert found[0] == found[1]
    assert found[0]["analyses"][0]["structure"]["path_from_turn"] == 1
    assert "steps_to_decide" in lab.cli("analyse", 1, "--lifetimes", 4).stdout


def test_analyse_takes_a_study_and_a_brain_without_wiring(lab: Lab) -> None:
    lab.cli("run", "bandit-3x8", *sets(repeats=2, evolution__generations=3), *DB)
    analyses = lab.json("analyse", "--study", 1, *DB)["analyses"]
    assert [analysis["run"] for analysis in analyses] == [1, 2]
    for score in map(scores, analyses):
        assert score["modulation knocked out"] < 0.2 < score["champion"]


def test_analyse_does_not_need_the_runs_seed_file(lab: Lab) -> None:
    lab.cli("run", *TINY, *DB)
    (lab.dir / "seed.json").write_text(lab.cli("champion", 1, *DB).stdout)
    lab.cli("run", *TINY, *sets(evolution__seed_file="seed.json"), *DB)
    (lab.dir / "seed.json").unlink()
    assert "champion" in scores(lab.json("analyse", 2, *DB)["analyses"][0])


def test_analyse_refuses_bad_input_and_stores_nothing(lab: Lab) -> None:
    lab.cli("run", *TINY, *DB)
    lab.cli("submit", *TINY, *DB)
    for words in ([], [1, "--study", 1], [9], ["--study", 9], [1, "--set", "nonsense=1"],
                  [1, "--set", "sweep.seed=1,2"], [1, "--set", "task.t_maze.move_every=5"],
                  [1, "--set", "task.bee.scenario=4"]):
        lab.cli("analyse", *words, *DB, status=2)
    assert "queued" in lab.cli("analyse", 2, *DB, status=1).stderr
    assert lab.sql("lab.db", "SELECT count(*) FROM studies") == [(2,)]
