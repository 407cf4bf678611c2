"""The coordinator at scale: a large fleet, a large population, a long run, and a restart."""

import asyncio
import math
import multiprocessing
import random
import resource
import statistics
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support"))
import wire  # noqa: E402
from lab import Lab, sets, wait_until  # noqa: E402
from measure import cpu_seconds, peak_megabytes, show  # noqa: E402
from wire import grpc  # noqa: E402

PRESET = "t-maze-double"
FOR_EVER = 10**7  # Generations.
WORKERS, RUNS = 500, 200
SECONDS_A_LIFE = 0.05  # What the stand-ins pretend; the one process that they share must keep up.


async def stand_in(access: Any) -> None:
    """A one-threaded worker on a connection of its own, which sleeps and makes up its scores."""
    async with wire.connect(access, grpc.aio) as channel:
        stream = wire.stub(channel, "Fleet/Work")(metadata=wire.bearer(access["token"]))
        await stream.write(wire.hello())
        async for order in stream:
            if not order.HasField("batch"):
                continue
            batch, neurons = order.batch, [1] * len(order.batch.keys)
            await asyncio.sleep(batch.lives * SECONDS_A_LIFE)
            await stream.write(wire.message("WorkerMessage", result={
                "id": batch.id, "scores": [random.random() for _ in range(batch.lives)],
                "standard_neurons": neurons, "modulatory_neurons": neurons,
                "seconds": batch.lives * SECONDS_A_LIFE}))


def run_stand_ins(folder: Path) -> None:
    async def fleet() -> None:
        tasks = []
        for _ in range(WORKERS):
            tasks.append(asyncio.create_task(stand_in(wire.read_access(folder, "worker"))))
            await asyncio.sleep(0.01)
        await asyncio.gather(*tasks)

    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    asyncio.run(fleet())


def large_fleet(lab: Lab) -> None:
    print(f"{WORKERS} stand-in workers and {RUNS} active runs")
    server = lab.server()
    fleet = multiprocessing.get_context("spawn").Process(
        target=run_stand_ins, args=(lab.access,), daemon=True)
    fleet.start()
    wait_until(lambda: server.log().count(" joined") >= WORKERS or " left" in server.log(), 300)
    assert " left" not in server.log(), "a stand-in missed its pings: the machine is too busy"
    lab.cli("submit", PRESET, *sets(repeats=RUNS, evolution__generations=FOR_EVER))
    wait_until(lambda: lab.sql("fleet.db", "SELECT sum(generations) FROM runs")[0][0] > RUNS, 300)
    start, cpu, times = time.monotonic(), cpu_seconds(server.pid), []
    for run in range(1, RUNS, 5):
        asked = time.monotonic()
        assert lab.json("status", run)["state"] == "running"
        times.append(1000 * (time.monotonic() - asked))
        time.sleep(0.3)
    load = (cpu_seconds(server.pid) - cpu) / (time.monotonic() - start)
    workers = lab.json("workers")["workers"]
    assert len(workers) == WORKERS and " left" not in server.log()
    show("server's peak memory", peak_megabytes(server.pid), "MB", 1000)
    show("`neuromod status`, median wall time", statistics.median(times), "ms", 100)
    show(f"the slowest of {len(times)}", max(times), "ms")
    show("server's CPU, of one core", 100 * load, "%")
    show("lifetimes a second", sum(worker["rate"] for worker in workers), "")
    fleet.kill()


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


def main() -> None:
    for part in (large_fleet, large_population, long_run, restart):
        if sys.argv[1:] and part.__name__ not in sys.argv[1:]:
            continue
        with tempfile.TemporaryDirectory() as folder, closing(Lab(Path(folder))) as lab:
            part(lab)


if __name__ == "__main__":
    main()
