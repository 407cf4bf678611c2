"""The coordinator at scale: a large population, a long run, and a restart."""

import math
import statistics
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support"))
from lab import Lab, sets, wait_until  # noqa: E402
from measure import cpu_seconds, run_parts, show  # noqa: E402

PRESET = "t-maze-double"
FOR_EVER = 10**7  # Generations.
RUNS = 200


def large_population(lab: Lab) -> None:
    print("A population of 100,000 against one of 10,000: 3 generations, CPU time, least of 2")
    programs = lab.server(), lab.worker()
    least = {10_000: [math.inf] * 2, 100_000: [math.inf] * 2}
    for population in [*least] * 2:
        before = [cpu_seconds(program.pid) for program in programs]
        lab.cli("submit", PRESET, "--wait",
                *sets(evolution__population=population, evolution__generations=3))
        least[population] = [min(best, cpu_seconds(program.pid) - start)
                             for best, program, start in zip(least[population], programs, before)]
    show("server and worker", sum(least[100_000]) / sum(least[10_000]), "x", 12)
    show("the server alone", least[100_000][0] / least[10_000][0], "x")


def long_run(lab: Lab) -> None:
    """Every lifetime of this task costs the same, so that any growth is the coordinator's own."""
    print("Generations from 10,000 on against those from 100 on: CPU time, in turns")
    programs = lab.server(), lab.worker()
    for generations in (100, 10_000):
        lab.cli("submit", "pathway", "--wait", *sets(
            task__pathway__cycles=2, evolution__generations=generations))
    costs: dict[int, list[float]] = {1: [], 2: []}
    for run in [*costs] * 9:
        before = sum(cpu_seconds(program.pid) for program in programs)
        lab.cli("extend", run, "--generations", 50, "--wait")
        costs[run].append(sum(cpu_seconds(program.pid) for program in programs) - before)
    show("server and worker", statistics.median(costs[2]) / statistics.median(costs[1]), "x", 1)


def restart(lab: Lab) -> None:
    print(f"From the restart of a killed server with {RUNS} runs to a worker's next batch")
    server, worker = lab.server(), lab.worker("--log-level", "debug")
    lab.cli("submit", PRESET, *sets(repeats=RUNS, evolution__generations=FOR_EVER))
    times = []
    for _ in range(5):
        saved = lab.sql("fleet.db", "SELECT sum(generations) FROM runs")
        wait_until(lambda: lab.sql("fleet.db", "SELECT sum(generations) FROM runs") != saved)
        server.kill()
        server.wait()
        joins, start = worker.log().count("joined"), time.monotonic()
        server = lab.server()
        wait_until(lambda: "batch " in "".join(worker.log().split("joined")[joins + 1:]))
        times.append(time.monotonic() - start)
    show("wall time, the slowest of 5", max(times), "s", 3)


if __name__ == "__main__":
    run_parts(large_population, long_run, restart)
