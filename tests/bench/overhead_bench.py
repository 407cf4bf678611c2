"""What the coordinator costs beside the simulation, on t-maze-double. Run it on a quiet machine."""

import os
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support"))
from lab import Lab, sets  # noqa: E402
from measure import cpu_seconds, peak_megabytes, show  # noqa: E402

PRESET = "t-maze-double"


def timed(lab: Lab, *words: Any) -> tuple[float, float]:
    """A command's wall time, and the compute_seconds of its runs."""
    start = time.monotonic()
    runs = lab.json(*words)["runs"]
    return time.monotonic() - start, sum(run["compute_seconds"] for run in runs)


def in_one_process(lab: Lab) -> None:
    print("`run --threads 1`, held to one core")
    wall, compute = timed(lab, "run", PRESET, "--threads", 1, "--db", "one.db")
    show("compute_seconds", compute, "s")
    show("wall time / compute_seconds", wall / compute)
    show("database", (lab.dir / "one.db").stat().st_size / 1e6, "MB")


def through_a_server(lab: Lab, longer: bool) -> None:
    print("A server and one worker over TLS, all held to one core")
    server, worker = lab.server(), lab.worker()
    before = cpu_seconds(server.pid), cpu_seconds(worker.pid)
    wall, compute = timed(lab, "submit", PRESET, "--wait")
    show("wall time / compute_seconds", wall / compute)
    show("server CPU / worker CPU",
         100 * (cpu_seconds(server.pid) - before[0]) / (cpu_seconds(worker.pid) - before[1]), "%")
    for generations in [1000, 10000] if longer else [1000]:
        if generations > 1000:
            lab.cli("extend", 1, "--generations", generations - 1000, "--wait")
        show(f"server's peak memory after {generations} generations",
             peak_megabytes(server.pid), "MB")
        show(f"worker's peak memory after {generations} generations",
             peak_megabytes(worker.pid), "MB")
    lab.close()


def on_two_threads(lab: Lab) -> None:
    print("A study of 6 runs of 200 generations")
    study = ["run", PRESET, *sets(repeats=6, evolution__generations=200), "--db", "two.db"]
    one, two = (timed(lab, *study, "--threads", threads)[0] for threads in (1, 2))
    show("wall time on one thread / on two", one / two)
    # Cores that share a cache or a physical core slow each other, whatever runs on them.
    start = time.monotonic()
    halves = [lab.start("neuromod", "run", PRESET, "--threads", 1, "--db", f"{seed}.db",
                        *sets(seed=seed, repeats=3, evolution__generations=200))
              for seed in (1, 4)]
    assert all(half.wait() == 0 for half in halves)
    show("the same with two programs that share nothing", one / (time.monotonic() - start))


def main() -> None:
    cores = os.sched_getaffinity(0)
    with tempfile.TemporaryDirectory() as folder:
        lab = Lab(Path(folder))
        try:
            os.sched_setaffinity(0, {max(cores)})
            in_one_process(lab)
            through_a_server(lab, longer="--long" in sys.argv)
            os.sched_setaffinity(0, cores)
            if len(cores) > 1:
                on_two_threads(lab)
        finally:
            lab.close()


if __name__ == "__main__":
    main()
