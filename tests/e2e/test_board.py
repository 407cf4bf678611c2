"""The built-in tasks, the learner's race and controls, and the scoreboard."""

import numpy as np
import pytest
from lab import sets

TINY = sets(evolution__generations=1, test__lifetimes=1, test__playoff_lifetimes=1)
# Those that the tasks' rules give, or that other programs have found for them.
CHANCE = {"repeat-first": -0.5, "repeat-previous": -0.5, "blind-pole": 0.11, "mines": -0.231,
          "ships": -0.46, "water-maze": 10, "late-reward": 40, "harlow": 30, "two-step": 50,
          "pillar-maze": 0.85, "match-to-sample": 10, "bandit": 100, "cues": 50}


def lives(lab, task, *words):
    """Each of 30 lifetimes of an untrained network: a row for each action, and what followed."""
    lab.cli("run", task, *TINY, *words)
    lab.cli("replay", 1, "--out", "steps.npz", "--lifetimes", 30, "--variables", "none")
    steps = dict(np.load(lab.dir / "steps.npz"))
    for number in range(30):
        life = {name: values[steps["lifetime"] == number] for name, values in steps.items()}
        yield {name: values[:-1] if name in ("observation", "action") else values[1:]
               for name, values in life.items()}


def test_each_task_has_its_chance_level(lab):
    found = {task: lab.json("run", task, *TINY)["runs"][0]["chance"] for task in CHANCE}
    assert found == pytest.approx(CHANCE, rel=0.1)


def test_repeat_previous_pays_for_the_card_of_its_lag(lab):
    for life in lives(lab, "repeat-previous", *sets(task__external__parameters__lag=5)):
        right = life["action"][5:] == life["observation"].argmax(1)[:-5]
        assert life["reward"] == pytest.approx(np.append([0] * 5, np.where(right, 1, -1) / 46))


def test_the_late_reward_pays_for_one_answer_to_each_cue(lab):
    for life in lives(lab, "late-reward"):
        cues, answers = life["observation"].argmax(1)[::4], life["action"][::4]
        paid = life["reward"][3::4] > 0
        assert len(paid) == 120 and life["reward"].sum() == paid.sum() and cues.max() < 4
        right = {*zip(cues[paid], answers[paid])}
        assert len(right) == len(dict(right)) and not right & {*zip(cues[~paid], answers[~paid])}


def test_in_harlows_task_one_object_pays_for_a_block(lab):
    for life in lives(lab, "harlow"):
        side = np.where(life["reward"] > 0, life["action"], 1 - life["action"])
        paying = life["observation"].reshape(60, 2, 6)[np.arange(60), side].reshape(10, 6, 6)
        assert (paying == paying[:, :1]).all() and (paying != paying[0]).any()


def test_a_sample_is_matched_after_its_delay(lab):
    for life in lives(lab, "match-to-sample"):
        shown = life["observation"].reshape(20, 5, 5)
        same = shown[:, 0, :4].argmax(1) == shown[:, 4, :4].argmax(1)
        assert not shown[:, 1:4].any()
        assert (life["reward"][4::5] == (life["action"][4::5] == same)).all()


def test_a_mine_ends_the_game_and_a_repeat_costs(lab):
    for life in lives(lab, "mines"):
        due = [-1 / 24 if cell in life["action"][:k] else 1 / 14
               for k, cell in enumerate(life["action"])]
        assert life["reward"][:-1] == pytest.approx(due[:-1])
        assert len(due) == 14 or life["reward"][-1] == pytest.approx(-0.5 - 1 / 14)


def test_a_size_past_its_limit_is_refused(lab):
    said = lab.cli("run", "mines", *sets(task__external__parameters__side=99), status=2).stderr
    assert "side is 99, and must be from 3 to 11" in said and not list(lab.dir.glob("*.db"))


@pytest.mark.parametrize("task, actions, start, least", [
    ("repeat-previous", 8_000_000, "memory", 0.5), ("late-reward", 8_000_000, "learning", 100),
    ("pendulum-reversed", 10_000_000, "adapting", -300)])
def test_the_race_finds_what_a_task_needs_and_says_so(lab, task, actions, start, least):
    runs = lab.json("run", task, *sets(evolution__max_actions=actions, repeats=3))["runs"]
    middle = sorted(runs, key=lambda run: run["test_score"])[1]
    assert middle["test_score"] > least and start in lab.cli("status", middle["id"]).stdout


def test_the_controls_differ_only_in_the_modulator(lab):
    lab.cli("run", "cues", *sets(sweep__network__layered__modulator="evolved,reward,none",
                                 evolution__max_actions=300_000))
    steps = []
    for run in 1, 2, 3:
        lab.cli("replay", run, "--out", f"{run}.npz", "--variables",
                "w" if run == 3 else "r,modulation")
        steps.append(dict(np.load(lab.dir / f"{run}.npz")))
    evolved, reward, none = steps
    assert (reward["brain.modulation"][1:] == reward["brain.r"][1:]).all()
    assert (evolved["brain.modulation"][1:] != evolved["brain.r"][1:]).any()
    assert (none["brain.w"] == none["brain.w"][0]).all() and len({*none["action"]}) > 1


def test_a_scoreboard_has_the_same_scores_on_a_fleet_and_is_not_computed_twice(lab):
    (lab.dir / "mine.py").write_text(lab.cli("brains", "three-factor").stdout)
    words = ["scoreboard", "mine.py", "--tasks", "cues,Harlow", "--actions", 50_000, "--repeats", 2]
    here = lab.json(*words, "--db", "here.db")["scores"]
    medians = {(cell["task"], cell["brain"]): cell["median"] for cell in here}
    assert len(medians) == 6 and medians["cues", "mine.py"] > 2 * medians["cues", "gru"]
    assert "recurrent" in lab.cli(*words, "--db", "here.db").stdout
    assert lab.sql("here.db", "SELECT count(*) FROM runs") == [(12,)]
    assert "Scores at equal budgets" in (lab.dir / "scoreboard.html").read_text()
    lab.server()
    lab.worker()
    assert lab.json(*words)["scores"] == here
    assert "did you mean" in lab.cli("scoreboard", "--tasks", "harlo", status=2).stderr
