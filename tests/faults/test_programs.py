"""Workers whose programs are broken, differ, change, or are not deterministic."""

import shlex
import sys

import pytest

from lab import BIN, ROOT, sets, wait_until
from scenes import DB, workers

PAY = ["learner", *sets(task__external__name="pay", task__external__observations=1,
                        task__external__actions=2, task__external__discrete="true",
                        evolution__generations=5, test__lifetimes=10)]


@pytest.fixture(autouse=True, params=["engine", "pipes"])
def path(request, lab):
    if request.param == "pipes":
        lab.env["NEUROMOD_ENGINE"] = ""


def pay(amount, name="pay"):
    return ["--task", f"{name}=PYTHONPATH={shlex.quote(str(ROOT / 'client/python'))} "
            f"OPENBLAS_NUM_THREADS=1 {sys.executable} -B "
            f"{shlex.quote(str(ROOT / 'tests/faults/pay.py'))} {amount}"]


def scores(lab, db=DB):
    return {score for score, in lab.sql(
        db, "SELECT mean FROM generations UNION SELECT test_score FROM runs")}


def set_aside(lab):
    return [" ".join(worker["set_aside"]) for worker in workers(lab)]


def test_a_broken_worker_loses_the_task_and_fails_no_run(lab):
    lab.server()
    good = lab.worker(*pay(1))
    lab.worker("--task", "pay=echo no module named numpy >&2; false")
    lab.cli("submit", *PAY, *sets(repeats=6), "--wait")
    assert scores(lab) == {1}
    assert [bool(cause) for cause in set_aside(lab)] == [False, True]
    assert "no module named numpy" in lab.cli("workers").stdout

    good.terminate()
    good.wait()
    lab.cli("submit", *PAY)
    assert "no module named numpy" in lab.json("status", 7)["waiting"]
    lab.cli("submit", "t-maze-single", *sets(evolution__generations=2), "--wait")


def test_a_run_that_no_worker_can_compute_fails_and_costs_none_the_task(lab):
    lab.server()
    for _ in range(2):
        lab.worker(*pay(1))
    failed = lab.cli("submit", *PAY, *sets(task__external__parameters__typo=1), "--wait", status=1)
    assert "no parameter typo; it has none" in failed.stderr
    lab.cli("submit", *PAY, "--wait")
    assert set_aside(lab) == ["", ""]


@pytest.mark.parametrize("other", [100, "'random.random()'"])
def test_a_study_has_the_scores_of_one_program(lab, other):
    lab.server()
    lab.worker(*pay(1))
    lab.cli("submit", *PAY, *sets(repeats=4), "--wait")
    lab.worker(*pay(other), threads=2)
    lab.cli("extend", "--all", "--generations", 500, "--wait")
    assert scores(lab) == {1}
    assert set_aside(lab)[0] == "" and "in study 1" in set_aside(lab)[1]


def test_two_programs_that_begin_together_do_not_blend(lab):
    lab.server()
    for amount in (1, 100):
        lab.worker(*pay(amount))
    lab.cli("submit", *PAY, *sets(repeats=4), "--wait")
    assert scores(lab) in ({1}, {100})


def test_a_run_waits_for_its_program_through_a_restart_of_the_coordinator(lab):
    lab.cli("run", *PAY, *pay(1), "--db", DB)
    lab.server()
    lab.worker(*pay(100))
    lab.cli("extend", 1, "--generations", 2)
    wait_until(lambda: "gives other numbers" in lab.json("status", 1)["waiting"])
    lab.worker(*pay(1))
    lab.cli("watch", 1)
    assert scores(lab) == {1}


def test_a_program_that_was_edited_is_mixed_in_only_when_asked(lab):
    lab.cli("run", *PAY, *pay(1), "--db", DB)
    before = lab.sql(DB, "SELECT * FROM runs")
    for command in (["extend", 1, "--generations", 2], ["extend", "--study", 1, "--repeats", 1],
                    ["analyse", 1]):
        assert "--new-program" in lab.cli(*command, *pay(100), "--db", DB, status=1).stderr
        assert lab.sql(DB, "SELECT * FROM runs") == before
    lab.cli("analyse", 1, "--new-program", *pay(100), "--db", DB)
    assert lab.sql(DB, "SELECT DISTINCT arm LIKE '%, program 2' FROM runs WHERE id > 1") == [(1,)]
    lab.cli("delete", "--study", 2, "--yes", "--db", DB)
    lab.cli("extend", "--study", 1, "--repeats", 1, "--new-program", *pay(100), "--db", DB)
    assert lab.sql(DB, "SELECT arm, test_score FROM runs") == [("", 1), ("program 2", 100)]
    lab.cli("extend", 1, "--generations", 2, *pay(100), "--db", DB)
    assert "program 2 from generation 5" in lab.cli("status", 1, "--db", DB).stdout
    assert scores(lab) == {1, 100}


def test_a_fleet_takes_a_new_program_when_asked(lab):
    lab.cli("run", *PAY, *pay(1), "--db", DB)
    lab.server()
    lab.worker(*pay(100))
    lab.cli("extend", "--study", 1, "--repeats", 1, "--new-program", "--wait")
    assert lab.sql(DB, "SELECT arm, test_score FROM runs") == [("", 1), ("program 2", 100)]


LATE = """
import neuromod
class Late:
    observation_space, action_space = neuromod.Discrete(1), neuromod.Discrete(2)
    def reset(self, *, seed=None):
        if seed is not None:
            self.trial = self.streak = 0
        return 0, {{}}
    def step(self, action):
        self.trial, self.streak = self.trial + 1, (self.streak + 1) * action
        return 0, {reward}, True, False, {{}}
neuromod.serve(Late)
"""


@pytest.mark.parametrize("edited", ["action if self.trial < 50 else 1 - action",
                                    "action + (self.streak > 25)"])
def test_an_edit_that_shows_only_late_or_with_skill_is_refused(lab, edited):
    task = ["--task", f"late=PYTHONPATH={shlex.quote(str(ROOT / 'client/python'))} "
            f"{sys.executable} -B late.py", "--db", DB]
    (lab.dir / "late.py").write_text(LATE.format(reward="action"))
    lab.cli("run", "learner", *task, *sets(task__external__name="late", task__external__episodes=60,
                                           evolution__generations=10, test__lifetimes=4))
    lab.cli("extend", 1, "--generations", 1, *task)
    (lab.dir / "late.py").write_text(LATE.format(reward=edited))
    assert "--new-program" in lab.cli("extend", 1, "--generations", 1, *task, status=1).stderr
    assert lab.sql(DB, "SELECT state, generations FROM runs") == [("done", 11)]


RARE = """
import random, time, neuromod
class Rare:
    observation_space, action_space = neuromod.Discrete(1), neuromod.Discrete(2)
    def reset(self, *, seed=None):
        self.luck = random.Random(seed).random()
        return 0, {{}}
    def step(self, action):
        return 0, action - {crash} * (self.luck < 0.01), True, False, dict(now=time.time(), {info})
neuromod.serve(Rare)
"""


@pytest.mark.parametrize("crash, info, refused", [
    (1000, "share=action", True), (1, "share=100 * action", True), (1, "new=5", False)])
def test_an_edit_of_a_rare_event_or_of_a_measure_is_refused(lab, crash, info, refused):
    task = ["--task", f"rare=PYTHONPATH={shlex.quote(str(ROOT / 'client/python'))} "
            f"{sys.executable} -B rare.py", "--db", DB]
    (lab.dir / "rare.py").write_text(RARE.format(crash=1, info="share=action"))
    lab.cli("run", "learner", *task, *sets(task__external__name="rare", task__external__episodes=1,
                                           evolution__generations=3, test__lifetimes=1000))
    (lab.dir / "rare.py").write_text(RARE.format(crash=crash, info=info))
    lab.cli("extend", "--study", 1, "--repeats", 1, *task, status=int(refused))
    if refused:
        lab.cli("analyse", 1, "--new-program", "--lifetimes", 2, *task)
        labels = [arm["arm"] for arm in lab.json("compare", 2, "--db", DB)["arms"]]
        assert len(labels) > 2 and all(label.endswith(", program 2") for label in labels)


def test_a_program_that_is_edited_under_a_worker_is_noticed(lab):
    (lab.dir / "amount").write_text("1")
    lab.server()
    lab.worker(*pay("$(cat amount)"))
    lab.cli("submit", *PAY, *sets(repeats=2, evolution__generations=10**6))
    wait_until(lambda: lab.sql(DB, "SELECT min(generations) FROM runs") > [(0,)])
    (lab.dir / "amount").write_text("100")
    lab.worker(*pay("$(cat amount)"))
    wait_until(lambda: "gives other numbers" in set_aside(lab)[1])
    assert scores(lab) == {1, None}


@pytest.mark.parametrize("amount", ["random.random()", "Pay.resets", "os.getpid()"])
def test_a_task_that_is_not_deterministic_runs_with_a_warning(lab, amount):
    done = lab.cli("run", *PAY, *sets(repeats=2), *pay(shlex.quote(amount)), "--threads", 2)
    assert "warning: task pay is not deterministic" in done.stderr
    assert "not deterministic" in lab.cli("status", 1).stdout


def test_a_task_that_nobody_offers_holds_up_no_other(lab):
    lab.server()
    lab.worker(*pay(1, name="b"))
    lab.cli("submit", *PAY, *sets(sweep__task__external__name="a,b"))
    lab.cli("watch", 2)
    assert "no worker offers task external:a" in lab.json("status", 1)["waiting"]


def test_a_worker_with_many_runs_starts_each_program_about_once(lab):
    lab.server()
    lab.worker("--task", f"suite=echo >> starts; exec '{BIN.parent / 'tests/bin/suite'}'",
               threads=40)
    lab.cli("submit", "learner", "--wait", *sets(
        repeats=80, evolution__generations=20, test__lifetimes=10, task__external__name="suite",
        task__external__observations=0, task__external__actions=10, task__external__max_steps=2,
        task__external__discrete="true", task__external__parameters__world="bandit",
        task__external__parameters__nap=0.001))
    assert len((lab.dir / "starts").read_text()) < 80 * 10  # One a generation would be 80 * 20.
