"""A coordinator on one core and a large or distant fleet. It needs a second core, and quiet.

    tests/bench/run.sh fleet [PART...]
"""

import functools
import json
import os
import re
import statistics
import sys
import tempfile
import time
import urllib.request
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support"))
from delay import Delay  # noqa: E402
from lab import BIN, Lab, Process, sets, wait_until  # noqa: E402
from measure import cpu_seconds, peak_megabytes, run_parts, show  # noqa: E402

PRESET, POPULATION = "t-maze-double", 1000
FOR_EVER = 10**7  # Generations.
TOOLS = BIN.parent / "tests" / "bin"
CORES = sorted(os.sched_getaffinity(0))


class Rig:
    """A server that has the first core to itself."""

    def __init__(self, lab: Lab) -> None:
        self.lab = lab
        os.sched_setaffinity(0, CORES[:1])
        self.server = lab.server("--metrics", "127.0.0.1:0")
        os.sched_setaffinity(0, CORES[1:])
        self.url = re.findall(r"http://\S+", self.server.log())[0]

    def total(self, name: str) -> float:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(self.url) as page:
            text = page.read().decode()
        return float(re.findall(rf"^neuromod_{name}_total (\S+)", text, re.M)[0])

    def saved(self) -> int:
        return int(self.lab.sql("fleet.db", "SELECT sum(generations) FROM runs")[0][0])

    def add_stand_ins(self, count: int, seconds_a_life: float) -> Process:
        joined = self.server.log().count(" joined")
        fleet = self.lab.start(TOOLS / "stand_ins", self.lab.access, count, seconds_a_life)
        for thread in os.listdir(f"/proc/{fleet.pid}/task"):  # They share the clients' core.
            os.setpriority(os.PRIO_PROCESS, int(thread), 19)
        wait_until(lambda: time.sleep(0.2) or fleet.poll() is not None
                   or self.server.log().count(" joined") == joined + count, 300)
        assert fleet.poll() is None, fleet.log()
        return fleet

    def study(self, runs: int) -> None:
        self.lab.cli("submit", PRESET, *sets(repeats=runs, evolution__generations=FOR_EVER))

    def load(self, seconds: float) -> tuple[float, float]:
        """Over that time, the workers' threads that computed, and the server's share of a core."""
        def sample() -> tuple[float, float, float]:
            return self.total("compute_seconds"), cpu_seconds(self.server.pid), time.monotonic()
        before = sample()
        time.sleep(seconds)
        computed, cpu, passed = (new - old for new, old in zip(sample(), before))
        return computed / passed, cpu / passed


@functools.cache
def real_seconds_a_life() -> float:
    """The mean of a whole run."""
    with tempfile.TemporaryDirectory() as folder:
        run, = Lab(Path(folder)).json("run", PRESET, "--threads", 1)["runs"]
    seconds = float(run["compute_seconds"]) / (int(run["generations"]) * POPULATION)
    print(f"A generation of {PRESET} takes a real worker {1000 * POPULATION * seconds:.1f} ms")
    return seconds


def saturation(lab: Lab) -> None:
    """It adds stand-ins until they are no longer all busy, and then doubles them twice."""
    seconds_a_life, rig, count = real_seconds_a_life(), Rig(lab), 0
    rig.study(8000)

    def measure(wanted: int) -> float:
        """Returns the cores that they keep busy."""
        nonlocal count
        rig.add_stand_ins(wanted - count, seconds_a_life)
        count = wanted
        time.sleep(10)
        before, start = rig.total("locked_seconds"), time.monotonic()
        cores, cpu = rig.load(15)
        locked = (rig.total("locked_seconds") - before) / (time.monotonic() - start)
        print(f"  {count} stand-ins: {100 * cores / count:.0f}% busy, or "
              f"{cores / (seconds_a_life * POPULATION):.0f} generations a second; the server at "
              f"{100 * cpu:.0f}%, {100 * locked:.0f}% under its mutex, and "
              f"{peak_megabytes(rig.server.pid):.0f} MB", flush=True)
        return cores

    busy = {50: measure(50)}
    while busy[count] > 0.9 * count:
        wanted = count + 25 * (1 + count // 150)
        busy[wanted] = measure(wanted)
    saturating = count
    for times in (2, 4):
        busy[times * saturating] = measure(times * saturating)
    for times in (2, 4):
        share = busy[times * saturating] / max(busy.values())
        print(f"  {times} times the saturating fleet gets {share:.2f} of the peak (at least 0.95)")
    assert " left" not in rig.server.log(), "a healthy worker was dropped"


def ten_thousand(lab: Lab) -> None:
    """Their lifetimes are so slow that the server can keep up."""
    print("10,000 stand-ins, and 1,000 runs whose lifetimes take 0.2 s")
    rig = Rig(lab)
    start = time.monotonic()
    fleet = rig.add_stand_ins(10_000, 0.2)
    show("all have joined after", time.monotonic() - start, "s")
    show("server's CPU while they are idle", 100 * rig.load(6)[1], "%")
    rig.study(1000)
    time.sleep(20)
    times, threads = [], 0
    for run in range(1, 41):
        asked = time.monotonic()
        assert lab.json("status", run)["state"] == "running"
        times.append(1000 * (time.monotonic() - asked))
        threads = max(threads, len(os.listdir(f"/proc/{rig.server.pid}/task")))
        time.sleep(0.3)
    show("server's CPU while they work", 100 * rig.load(6)[1], "%")
    workers = lab.json("workers")["workers"]
    assert len(workers) == 10_000 and fleet.poll() is None, fleet.log()
    show("stand-ins that have answered a batch", sum(int(w["lifetimes"]) > 0 for w in workers))
    show("server's threads", threads, "", 64)
    show("server's peak memory", peak_megabytes(rig.server.pid), "MB", 2000)
    show("`neuromod status`, median wall time", statistics.median(times), "ms", 100)
    show(f"the slowest of {len(times)}", max(times), "ms")


def crash(lab: Lab) -> None:
    """What a crash would lose is all that has come in since the total that is on disk did."""
    rig = Rig(lab)
    print(f"2,000 active runs of {POPULATION:,}, on 400 stand-ins, which is more than it can feed")
    for _ in range(100):  # Within one study the oldest runs would take all the time there is.
        rig.study(20)
    rig.add_stand_ins(400, 40e-6)
    wait_until(lambda: lab.sql("fleet.db", "SELECT min(generations) FROM runs")[0][0] > 0)
    before = lab.sql("fleet.db", "SELECT generations FROM runs")
    seen: list[tuple[float, float]] = []

    def loss() -> float:
        saved = rig.saved()
        kept_until = max((when for when, total in seen if total <= saved), default=seen[0][0])
        return seen[-1][0] - kept_until

    worst, end = 0.0, time.monotonic() + 30
    while time.monotonic() < end:
        total = rig.total("generations")
        if not seen or total > seen[-1][1]:
            seen.append((time.monotonic(), total))
        worst = max(worst, loss())
        time.sleep(0.05)
    rig.server.kill()
    rig.server.wait()
    after = lab.sql("fleet.db", "SELECT generations FROM runs")
    show("runs that have advanced meanwhile", sum(new > old for new, old in zip(after, before)))
    show("work that a crash would have lost, at worst", worst, "s", 2)
    show("work that a kill did lose", loss(), "s", 2)
    show("database", sum(path.stat().st_size for path in lab.dir.glob("fleet.db*")) / 1e6, "MB")
    start = time.monotonic()
    lab.cli("pause", "--all", "--db", "fleet.db")
    show("pausing them all afterwards", time.monotonic() - start, "s")


def distant_worker(lab: Lab) -> None:
    print("A worker of 40 threads, 20 ms away, and 120 runs that sleep 80 ms a generation")
    rig = Rig(lab)
    port = int(json.loads((lab.access / "worker.json").read_text())["address"].split(":")[1])
    lab.worker("--server", Delay(port, 0.02).address, "--task",
               f"suite=echo >> starts; exec '{TOOLS / 'suite'}'", threads=40)
    keys: dict[str, Any] = {"name": "suite", "observations": 0, "actions": 10, "discrete": "true",
                            "max_steps": 2, "parameters__world": "bandit", "parameters__pulls": 2,
                            "parameters__nap": 0.08 / 32}
    start = time.monotonic()
    lab.cli("submit", "learner", "--wait", *sets(
        repeats=120, evolution__generations=100,
        **{f"task__external__{key}": value for key, value in keys.items()}))
    busy = rig.total("compute_seconds") / 40 / (time.monotonic() - start)
    show("threads idle, from the submit to its end", 100 * (1 - busy), "%", 15)
    show("program starts for each run", len((lab.dir / "starts").read_text()) / 120, "", 3)


def small_run(lab: Lab) -> None:
    print("A run of t-maze-single behind a study of 1,000, on a real worker of one thread")
    rig = Rig(lab)
    worker = lab.worker("--log-level", "debug")
    rig.study(1000)
    starts, ends = [], []
    for run in range(1001, 1011):
        time.sleep(1 + run % 7 / 10)
        start = time.monotonic()
        lab.cli("submit", "t-maze-single", *sets(evolution__generations=20))
        wait_until(lambda: f"of run {run}:" in worker.log())
        starts.append(time.monotonic() - start)
        rig.server.wait_for(f"run {run}: done")
        ends.append(time.monotonic() - start)
    show("from the command to its first batch, slowest of 10", max(starts), "s", 0.5)
    show("to the end of its 20 generations, median", statistics.median(ends), "s")


if __name__ == "__main__":
    run_parts(saturation, ten_thousand, crash, distant_worker, small_run)
