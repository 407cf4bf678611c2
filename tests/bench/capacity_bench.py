"""How many worker cores one coordinator core feeds, for each task: CPU time over TLS.

    tests/bench/run.sh capacity [PRESET...]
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
MOST_SECONDS = 20  # A longer run is measured up to here.


def measure(lab: Lab, preset: str) -> None:
    programs = lab.server(), lab.worker()
    before = [cpu_seconds(program.pid) for program in programs]
    submit = lab.start("neuromod", "submit", preset, "--wait")
    end = time.monotonic() + MOST_SECONDS
    while submit.poll() is None and time.monotonic() < end:
        time.sleep(0.05)
    assert submit.poll() in (None, 0), submit.log()
    server, worker = (cpu_seconds(program.pid) - start for program, start in zip(programs, before))
    lives = int(lab.json("workers")["workers"][0]["lifetimes"])
    (each,), = lab.sql("fleet.db", "SELECT (spec_json ->> '$.evolution.population') * "
                       "(spec_json ->> '$.evolution.lifetimes') FROM runs")
    print(f"{preset:<20}{each:>12}{1e3 * worker * each / lives:>12.1f}"
          f"{1e3 * server * each / lives:>12.2f}{worker / server:>12.0f}", flush=True)


def main() -> None:
    print(f"{'a generation of':<20}{'lifetimes':>12}{'worker ms':>12}{'server ms':>12}"
          f"{'cores fed':>12}")
    for preset in sys.argv[1:] or PRESETS:
        with tempfile.TemporaryDirectory() as folder, closing(Lab(Path(folder))) as lab:
            measure(lab, preset)


if __name__ == "__main__":
    main()
