"""A program's own measures, from its last step to the database and to `compare`."""

import statistics
import sys
from fractions import Fraction

import numpy as np
import pytest
from lab import sets
from programs import CUES, PACKAGE, PYTHON, raw, raw_spec

sys.path.insert(0, str(PACKAGE))
from neuromod.measures import MeasureWriter  # noqa: E402

BUILT_IN = {"first_episode", "last_episode", "actions"}
QUICK = ["--threads", 1, *sets(evolution__population=4, evolution__generations=2,
                               test__playoff_lifetimes=2, test__lifetimes=20)]
THREE_SEEDS = sets(repeats=3)
COIN = r'''
import numpy as np
import neuromod


class Coin:
    observation_space = action_space = neuromod.Discrete(2)

    def __init__(self, chatty=False):
        self.chatty = chatty

    def reset(self, *, seed=None):
        if seed is not None:
            self.seed, self.wins, self.tosses = seed, 0, 0
        return 0, {"at_reset": 1}

    def step(self, action):
        won = action == self.seed % 2
        self.wins += won
        self.tosses += 1
        info = {"wins": np.int64(self.wins), "actions": -1, "is over": np.bool_(self.tosses == 10),
                "coin": "a penny", "odd": 7 if self.seed % 2 else float("nan")}
        if self.tosses < 10:
            info["early"] = 1
        if self.chatty:
            info.update({"huge": 1e200, "x" * 300: 1, "line\nbreak=": 2, "": 3, None: [4]})
            info.update({f"seen {self.seed} {i}": i for i in range(50)})
        return action, won, self.tosses % 5 == 0, False, info


neuromod.serve(Coin)
'''


def measures(lab, run=1):
    return dict(lab.sql(
        "neuromod.db", "SELECT name, value FROM measures WHERE run_id = ? AND test = 0", run))


def run_coin(lab, *words):
    (lab.dir / "coin.py").write_text(COIN)
    (lab.dir / "coin.toml").write_text("""
        preset = "learner"
        [task.external]
        name = "coin"
        observations = 2
        actions = 2
        discrete = true
        episodes = 2""")
    return lab.json("run", "coin.toml", "--task", f"coin={PYTHON} coin.py", *QUICK, *words)["runs"]


def compared(lab, quantity):
    arm, = lab.json("compare", 1, "--quantity", quantity)["arms"]
    return arm["figure"]["median"]


def test_the_numbers_in_the_last_info_become_measures(lab):
    runs = run_coin(lab, *THREE_SEEDS, *sets(task__external__environments=7))
    for run in runs:
        found = measures(lab, run["id"])
        assert set(found) == BUILT_IN | {"wins", "task.actions", "is_over", "odd"}
        assert found["wins"] == 2 * run["test_score"]  # A lifetime has two episodes.
        assert (found["actions"], found["task.actions"]) == (10, -1)
        assert (found["is_over"], found["odd"]) == (1, 7)
    assert compared(lab, "wins") == 2 * statistics.median(run["test_score"] for run in runs)
    assert compared(lab, "task.actions") == -1


def test_a_chatty_info_fails_no_run(lab):
    run, = run_coin(lab, *sets(task__external__parameters__chatty="true"))
    found = measures(lab)
    assert found["wins"] == 2 * run["test_score"]
    assert (found["x" * 64], found["line_break_"]) == (1, 2) and "huge" not in found


def test_a_cpp_task_gives_its_own_measures(lab):
    (lab.dir / "cues.toml").write_text("""
        preset = "learner"
        task.external = { name = "cues", observations = 8, actions = 4, discrete = true }""")
    runs = lab.json("run", "cues.toml", *CUES, *QUICK, *THREE_SEEDS)["runs"]
    shares = [measures(lab, run["id"])["share_right"] for run in runs]
    assert shares == pytest.approx([run["test_score"] / 200 for run in runs])
    assert compared(lab, "share_right") == statistics.median(shares)


def test_a_program_of_protocol_1_has_the_built_in_measures_alone(lab):
    lab.cli("run", raw_spec(lab, preset="learner"), *raw(), *QUICK)
    assert set(measures(lab)) == BUILT_IN


def test_the_limits_themselves_are_allowed(lab):
    names = [f"{i:_<64}" for i in range(32)]
    answer = " ".join(["measures", *(f"{name}=-1e100" for name in names)])
    lab.cli("run", raw_spec(lab, preset="learner", measures=answer), *raw(), *QUICK)
    found = measures(lab)
    assert [found[name] for name in names] == pytest.approx([-1e100] * 32)


@pytest.mark.parametrize("answer, cause", [
    ("measures a.b=1", "gave the measure 'a.b=1'; a name is 1 to 64 letters"),
    (f"measures {'x' * 65}=1", "a name is 1 to 64 letters"),
    ("measures far=inf", "gave the measure 'far=inf'"),
    ("measures far=some", "gave the measure 'far=some'"),
    (" ".join(["measures", *(f"m{i}=1" for i in range(33))]), "more than 32 different measures"),
    ("measures a#=1 b#=1 c#=1 d#=1 e#=1", "more than 32 different measures"),
    ("debug: x = 3", "printed 'debug: x = 3' where 'measures NAME=VALUE ...' was due"),
], ids=["dot", "long", "infinite", "text", "many", "many-in-all", "stray"])
def test_bad_measures_fail_the_run_and_the_check(lab, answer, cause):
    spec = raw_spec(lab, preset="learner", measures=answer)
    assert cause in lab.cli("check-task", spec, *raw(), status=1).stderr
    assert cause in lab.cli("run", spec, *raw(), *QUICK, status=1).stderr
    assert lab.sql("neuromod.db", "SELECT state FROM runs") == [("failed",)]


def test_only_single_real_numbers_are_measures():
    numbers = {"a": True, "b": np.bool_(False), "c": np.float32(0.5), "d": np.array(2), 5: -3,
               "e": Fraction(1, 4), "f": -np.inf, "g": 10**400}
    others = {"h": "1", "i": None, "j": np.ones(1), "k": {"l": 1}, "m": 1j, "n": np.complex64(1),
              "o": np.timedelta64(1, "s"), "": 1}
    assert MeasureWriter().words({**others, **numbers}) == (
        " a=1.0 b=0.0 c=0.5 d=2.0 5=-3.0 e=0.25 f=nan g=nan")
    assert MeasureWriter().words(None) == ""


def test_the_first_names_are_kept():
    writer = MeasureWriter()
    assert writer.words({"a.b": 1, "a/b": 2}) == " a_b=1.0"
    assert writer.words({i: i for i in range(40)}).split()[-1] == "30=30.0"
    assert writer.words({"new": 1, "a.b": 3}) == " a_b=3.0"
