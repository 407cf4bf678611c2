"""How many worker cores one coordinator core feeds, for each task: CPU time over TLS.

    tests/bench/run.sh capacity [RUNS] [PRESET...]

RUNS is the size of each study: 1,000 unless it is given.
"""

import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support"))
from lab import Lab  # noqa: E402
from measure import cpu_seconds  # noqa: E402

PRESETS = ["t-maze-single", "t-maze-double", "t-maze-double-fast", "bee", "arena", "bandit-3x8",
           "bandit-6x64", "pathway", "dn-faces", "dn-wander", "dn-automaton"]
# Each is a study, so that what a run costs at its start and its end is counted too.
LEAST_SECONDS, MOST_SECONDS, LEAST_RUNS = 20, 40, 2


def loopback_bytes() -> int:
    """Of the whole machine, which must be quiet."""
    return int(Path("/proc/net/dev").read_text().split("lo:")[1].split()[0])


def measure(lab: Lab, preset: str, runs: str) -> None:
    lab.cli("submit", preset, "--set", f"repeats={runs}", "--db", "fleet.db")
    programs = lab.server(), lab.worker()
    lived = int(lab.json("workers")["workers"][0]["lifetimes"])
    before, sent = [cpu_seconds(program.pid) for program in programs], loopback_bytes()
    time.sleep(LEAST_SECONDS)
    end = time.monotonic() + MOST_SECONDS - LEAST_SECONDS
    while programs[0].log().count(": done") < LEAST_RUNS and time.monotonic() < end:
        time.sleep(1)
    server, worker = (cpu_seconds(program.pid) - start for program, start in zip(programs, before))
    sent = loopback_bytes() - sent
    lives = int(lab.json("workers")["workers"][0]["lifetimes"]) - lived
    (each,), = lab.sql("fleet.db", "SELECT (spec_json ->> '$.evolution.population') * "
                       "(spec_json ->> '$.evolution.lifetimes') FROM runs LIMIT 1")
    print(f"{preset:<20}{each:>12}{1e3 * worker * each / lives:>12.1f}"
          f"{1e3 * server * each / lives:>12.2f}{sent / 1e3 * each / lives:>12.0f}"
          f"{worker / server:>12.0f}", flush=True)


def main() -> None:
    print(f"{'a generation of':<20}{'lifetimes':>12}{'worker ms':>12}{'server ms':>12}"
          f"{'kB':>12}{'cores fed':>12}")
    presets = sys.argv[1:]
    runs = presets.pop(0) if presets and presets[0].isdigit() else "1000"
    for preset in presets or PRESETS:
        with tempfile.TemporaryDirectory() as folder, closing(Lab(Path(folder))) as lab:
            measure(lab, preset, runs)


if __name__ == "__main__":
    main()
