"""Replays, curves, lesions, draws and held-out variants, from the command line."""

import csv
import lzma

import numpy as np
import pytest
from lab import ROOT, SMALL, sets

QUICK = sets(evolution__max_actions=200_000, test__lifetimes=20)


def replay(lab, run, *words):
    reply = lab.json("replay", run, "--out", "steps.npz", "--force", *words)
    return reply, dict(np.load(lab.dir / "steps.npz"))


@pytest.mark.parametrize("release", ["1c55a6c", "bff6646"])
def test_each_papers_brain_in_a_released_database_replays_its_test(lab, release):
    (lab.dir / "neuromod.db").write_bytes(
        lzma.decompress((ROOT / "tests/data/released" / release / "lab.db.xz").read_bytes()))
    runs = lab.sql("neuromod.db", """
        SELECT min(id), test_score, spec_json ->> '$.test.lifetimes' FROM runs
        WHERE state = 'done' AND task NOT LIKE '%:%' AND source_run_id IS NULL GROUP BY task""")
    assert len(runs) >= 7
    for run, score, lifetimes in runs:
        assert replay(lab, run, "--lifetimes", lifetimes, "--variables", "none")[0][
            "score"] == pytest.approx(score, rel=1e-12), run
        steps = replay(lab, run)[1]
        assert any(np.ptp(values) > 0 for name, values in steps.items() if "brain." in name), run


def test_a_replay_shows_the_rule_at_work_in_both_formats(lab):
    lab.cli("run", "cues", *QUICK, *sets(network__brain="three-factor"))
    reply, steps = replay(lab, 1, "--lifetimes", 20)
    assert reply["score"] == lab.json("status", 1)["test_score"] == steps["reward"].sum() / 20
    assert steps["step"][:202].tolist() == [*range(201), 0] and steps["done"].sum() == 20
    assert (steps["action"] == steps["brain.action"].argmax(1))[~steps["done"]].all()
    rate, = next(each["values"] for each in lab.json("champion", 1)["genes"]
                 if each["name"] == "rate")
    w, trace, dopamine = (steps[f"brain.{name}"][:201] for name in ("w", "trace", "dopamine"))
    due = rate * dopamine[1:, None, None] * trace[:-1]
    assert np.diff(w, axis=0) == pytest.approx(due, abs=1e-4)

    lab.cli("replay", 1, "--out", "steps.csv", "--first", 1, "--variables", "brain.w,dopamine")
    rows = list(csv.DictReader((lab.dir / "steps.csv").open()))
    assert [np.float32(row["brain.w[2][3]"]) for row in rows] == [*steps["brain.w"][201:402, 2, 3]]
    assert "brain.trace[0][0]" not in rows[0]
    assert replay(lab, 1, "--generation", 0, "--lifetimes", 20)[0]["score"] != reply["score"]

    for words, cause in ((["--variables", "dopamin"], "it has"), (["--most-bytes", 999], "fewer")):
        said = lab.cli("replay", 1, "--out", "other.csv", *words, status=2).stderr
        assert cause in said and not (lab.dir / "other.csv").exists()
    (lab.dir / "mine.csv").write_text("my,own,data")
    assert "--force" in lab.cli("replay", 1, "--out", "mine.csv", status=2).stderr


def test_curves_are_the_means_of_the_replayed_trials(lab):
    lab.cli("run", "two-step", *QUICK)
    steps = replay(lab, 1, "--lifetimes", 20)[1]
    rewards = steps["reward"][steps["event.trial"]].reshape(20, 100)
    swaps = steps["event.reversal"][steps["event.trial"]].reshape(20, 100)[:, :-1]

    def curve(event):
        return {position: rest for position, *rest in lab.sql(
            "neuromod.db", "SELECT position, mean, low, high FROM curves WHERE event = ?", event)}

    means, lows, highs = np.array([*curve("").values()]).T
    assert means == pytest.approx(rewards.mean(0)) and ((lows <= means) & (means <= highs)).all()
    assert curve("reversal")[0][0] == pytest.approx(np.mean(
        [life[1:][after].mean() for life, after in zip(rewards, swaps) if after.any()]))


@pytest.mark.parametrize("spec", [["cues", *QUICK], SMALL], ids=["layered", "modulated"])
def test_a_lesion_holds_its_variable_from_its_step(lab, spec):
    lab.cli("run", *spec)
    whole = replay(lab, 1)[1]["brain.w"]
    for lesion in ("network.freeze=w@50", "network.silence=modulation@50"):
        steps = replay(lab, 1, "--set", lesion)[1]
        assert (steps["brain.w"][:50] == whole[:50]).all()
        assert (steps["brain.w"][50:] == whole[49]).all() if "freeze" in lesion else (
            not steps["brain.modulation"][50:].any())
    assert "modulation" in lab.cli("analyse", 1, "--silence", "modulaton", status=2).stderr


def test_a_study_of_lesions_is_one_table_of_paired_changes(lab):
    lab.cli("run", "cues", *QUICK, *sets(repeats=6))
    found = lab.json("analyse", "--study", 1, "--silence", "modulation", "--freeze", "h@300")
    silenced, frozen = found["summary"]
    assert silenced["changes"] == pytest.approx(
        [each["tests"][1]["mean"] - each["tests"][0]["mean"] for each in found["analyses"]])
    assert silenced["high"] < -100 and frozen["changes"] == [0] * 6  # No lifetime is that long.


def test_parameters_are_drawn_and_variants_are_held_out(lab):
    (lab.dir / "spec.toml").write_text("""
        preset = "two-step"
        task.external.draw = { trials = { min = 10, max = 12 }, pays = [0.5, 1.0] }
        test.variants.sure = { pays = 1, common = 1, swap = 0, trials = 50 }""")
    lab.cli("run", "spec.toml", *QUICK)
    steps = replay(lab, 1, "--lifetimes", 20)[1]
    assert {*steps["step"][steps["done"]]} == {20, 22, 24}
    held_out = lab.json("compare", 1)["arms"][0]["held_out"]["sure"]["median"]
    assert held_out > 12 and "sure" in lab.cli("compare", 1).stdout  # More than any draw has.
    # What is set afterwards is no longer drawn.
    set_later = sets(task__external__parameters__Trials=7)
    assert replay(lab, 1, *set_later)[1]["step"].max() == 14
    assert lab.json("analyse", 1, "--only", *set_later)["analyses"][0]["tests"][1]["mean"] <= 7
    both = (lab.dir / "spec.toml").read_text() + "\ntask.external.parameters.pays = 1"
    (lab.dir / "both.toml").write_text(both)
    assert "is also drawn" in lab.cli("run", "both.toml", status=2).stderr
    for key, cause in (("task.external.draw.common={min=0.5,max=1.0001}", "must be from 0 to 1"),
                       ("task.external.draw.trials={min=5,max=1}", "draw.trials"),
                       ("task.external.draw.trails=[1]", "no parameter trails"),
                       ("test.variants.odd={trails=1}", "test.variants.odd")):
        assert cause in lab.cli("run", "spec.toml", "--set", key, status=2).stderr
