"""Open formulas, and the searches that keep an archive."""

import json

import pytest
from lab import ROOT, sets
from suite import SUITE

RULES = ROOT / "docs/examples/rules"
BRIEF = sets(evolution__population=150, evolution__generations=25, evolution__lifetimes=2,
             test__lifetimes=50, test__playoff_lifetimes=32)
STYLES = ["two-step", *sets(
    evolution__selection="map_elites", evolution__population=100, evolution__generations=30,
    evolution__behaviour="{stay_common_paid={min=0.2,max=0.8,cells=6}}", test__lifetimes=50)]


def test_a_rule_is_discovered_and_its_written_file_scores_as_its_champion(lab):
    run, = lab.json("run", RULES / "cues.toml", *BRIEF)["runs"]
    assert run["test_score"] > 180
    (lab.dir / "found.py").write_text(lab.cli("champion", 1, "--format", "brain").stdout)
    formula, = lab.json("champion", 1)["formulas"]
    assert formula in (lab.dir / "found.py").read_text() and "reward" in formula
    again, = lab.json("run", RULES / "cues.toml", *BRIEF,
                      *sets(network__brain="found.py", evolution__generations=1))["runs"]
    assert again["test_score"] == pytest.approx(run["test_score"], rel=1e-6)
    assert "champion_act" in lab.cli("champion", 1, "--format", "c").stdout
    assert lab.json("replay", 1, "--out", "steps.csv", "--lifetimes", 50)["score"] == pytest.approx(
        run["test_score"])


def test_a_written_file_has_its_runs_settings_and_single_genes(lab):
    (lab.dir / "mine.py").write_text((RULES / "teacher.py").read_text().replace(
        "    def birth", "    share = 1  # Of a guess.\n\n    def birth").replace(
        "post / 4", "post / 4 * self.share"))
    spec = [RULES / "teacher.toml", *BRIEF]
    run, = lab.json("run", *spec, *sets(network__brain="mine.py",
                                        network__settings__share=0.9))["runs"]
    (lab.dir / "found.py").write_text(lab.cli("champion", 1, "--format", "brain").stdout)
    (lab.dir / "bare.json").write_text("{}")
    (lab.dir / "whole.json").write_text(lab.cli("champion", 1).stdout)
    for network in "bare.json", "whole.json":
        test, = lab.json("evaluate", *spec, network, *sets(network__brain="found.py"))["networks"]
        assert test["mean"] == pytest.approx(run["test_score"], rel=1e-6)
    found = (lab.dir / "found.py").read_text()
    assert "share = 0.9  # Of a guess." in found and "gene(mean=0.1," not in found


def test_equal_formulas_are_evaluated_once(lab):
    lab.cli("run", RULES / "cues.toml", *BRIEF,
            *sets(evolution__generations=1, genome__formulas__max_length=1))
    # Most are one of the four arguments, and the rest constants.
    assert 4 <= lab.json("history", 1)[0]["actions"] / (2 * 200) < 150 / 2


def test_a_formula_that_divides_by_zero_stops_nothing(lab):
    run, = lab.json("run", RULES / "cues.toml", *BRIEF, *sets(
        evolution__generations=4, genome__formulas__operators="/ * exp log"))["runs"]
    assert lab.sql("neuromod.db", "SELECT min(blown_up) > 0 FROM generations") == [(1,)]
    assert run["state"] == "done" and run["test_score"] > 0


def test_an_archive_keeps_no_lucky_network_and_each_cell_can_be_tested(lab):
    lab.cli("run", *STYLES)
    elites = lab.sql("neuromod.db", "SELECT cell, fitness, behaviour_json FROM elites")
    last = lab.json("history", 1)[-1]
    assert last["coverage"] == len(elites) / 6 == 1 and last["outside"] > 0
    excess = []
    for cell, fitness, behaviour in elites:
        stay = json.loads(behaviour)["stay_common_paid"]
        assert cell == min(max(int((stay - 0.2) / 0.1), 0), 5)
        test, = lab.json("analyse", 1, "--cell", cell, "--only")["analyses"][0]["tests"]
        excess.append(fitness - test["mean"])
    assert sum(excess) / 6 < 6  # The luckiest of a cell's hundreds of fitnesses is some 15 higher.
    assert "cell 99" in lab.cli("champion", 1, "--cell", 99, status=None).stderr


def test_cma_mae_spreads_over_the_sphere(lab):
    lab.cli("run", ROOT / "tests/tasks/sphere.toml", *SUITE, *sets(evolution__generations=100))
    last = lab.json("history", 1)[-1]
    (cells, total), = lab.sql("neuromod.db", "SELECT count(*), sum(max(fitness, 0)) FROM elites")
    assert last["coverage"] == cells / 10_000 > 0.2 and last["qd_score"] == pytest.approx(total)


@pytest.mark.parametrize("spec, key, cause", [
    (STYLES, "evolution.behaviour={sty={min=0,max=1}}", "stay_common_paid"),
    (STYLES, "evolution.behaviour.stay_common_paid.max=0.2", "the range is empty"),
    (STYLES, "evolution.behaviour={stay_rare_paid={min=0,max=1,cells=100000}}", "past the limit"),
    (["two-step"], "evolution.selection=novelty", "evolution.behaviour: this search needs"),
    (["cues"], "network.brain=open-rule", "discover"),
    ([RULES / "cues.toml"], "evolution.selection=cma", "open formula"),
    ([RULES / "cues.toml"], "genome.formulas.operators=tan", "tanh")])
def test_a_mistake_is_refused_at_submit(lab, spec, key, cause):
    assert cause in lab.cli("run", *spec, "--set", key, status=2).stderr
    assert not (lab.dir / "neuromod.db").exists()


def test_a_late_switch_makes_not_learning_pay(lab):
    run, = lab.json("run", RULES / "late-switch.toml", *sets(
        evolution__selection="tournament", evolution__generations=60, network__condition="fixed",
        task__t_maze__homing="false", test__lifetimes=10))["runs"]
    assert run["optimum"] == pytest.approx(99.2) and run["test_score"] == pytest.approx(84)
