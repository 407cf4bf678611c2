"""Whole runs of the `learner` preset on Python's tasks, beside bare loops over the same tasks.

All but `threads` are on one core. A figure is the median of three rounds.
"""

import json
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support"))
from gymnasium_python import NO_MICROMAMBA, gymnasium_python  # noqa: E402
from lab import ROOT, sets  # noqa: E402
from measure import run_parts, show  # noqa: E402

CORES = os.sched_getaffinity(0)
PYTHON = gymnasium_python() or sys.exit(NO_MICROMAMBA)
TASKS = f"PYTHONPATH={ROOT}/client/python {PYTHON} {Path(__file__).with_name('python_tasks.py')}"


def run(lab, task, threads=1, **keys):
    """Its seconds, and the actions of its evolution and its test."""
    os.sched_setaffinity(0, sorted(CORES)[-threads:])
    start = time.perf_counter()
    done = lab.json("run", "learner", "--threads", threads, "--task", f"mine={TASKS} serve {task}",
                    *sets(**keys))["runs"][0]
    seconds = time.perf_counter() - start
    (evolving,), = lab.sql("neuromod.db", "SELECT max(actions) FROM generations WHERE run_id = ?",
                           done["id"])
    (testing,), = lab.sql("neuromod.db", "SELECT 200 * sum(value) FROM measures WHERE run_id = ? "
                          "AND name = 'actions'", done["id"])
    return seconds, int(evolving + testing)


def bare(*words):
    return float(subprocess.check_output(f"{TASKS} bare {' '.join(map(str, words))}", shell=True))


def median_of_three(measure):
    return statistics.median(measure() for _ in range(3))


def trivial(lab):
    def above_bare(steps):
        seconds, actions = run(lab, "Trivial", evolution__generations=312,
                               task__external__parameters__steps=steps,
                               task__external__episodes=200 // steps)
        return 1e6 * (seconds - bare("trivial", steps, actions)) / actions

    print("An action of a trivial class, above a bare loop, in 10,000 lifetimes of 200")
    show("one episode of 200 steps", median_of_three(lambda: above_bare(200)), "us", 1.5)
    show("200 episodes of one step", median_of_three(lambda: above_bare(1)), "us", 1.5)


def batched(lab):
    def share():
        seconds, actions = run(lab, "poles", evolution__population=64, evolution__lifetimes=4,
                               evolution__generations=200)
        return bare("poles", actions // 256) / seconds

    print("CartPole with 256 members, counting only the steps of members whose episodes go on")
    show("share of the bare speed (target at least 0.7)", median_of_three(share))


def threads(lab):
    def gain():
        one, two = (run(lab, "Slow", count, evolution__generations=50)[0] for count in (1, 2))
        return one / two

    print("One run of 50 generations, on a task of 20 us a step")
    show("two threads against one (target at least 1.7)", median_of_three(gain))


def replay(lab):
    print("A replay of 100 lifetimes with every variable that changes, against Champion.live")
    for task, times in json.loads(subprocess.check_output(f"{TASKS} replay", shell=True,
                                                          cwd=lab.dir)).items():
        show(task, times, "times as long", 3)


if __name__ == "__main__":
    run_parts(trivial, batched, threads, replay)
