"""Lifetimes until the double maze is solved: t-maze-double-fast against t-maze-double.

    tests/bench/run.sh search [FIRST_SEED]

Both stop by the fast preset's rule, which does not change the search up to that point. A run is
solved if its champion then passes the test. Play-off and test lifetimes are not counted.
"""

import math
import statistics
import sys
import tempfile
import tomllib
from contextlib import closing
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support"))
from lab import Lab, sets  # noqa: E402
from measure import show  # noqa: E402

RUNS = 20


def median_lifetimes(lab: Lab, preset: str, settings: list[str]) -> float:
    database = f"{preset}.db"
    study = lab.start("neuromod", "run", preset, "--db", database, *settings)
    assert study.wait() == 0, study.log()
    runs = lab.sql(database, "SELECT solved, compute_seconds, generations * (spec_json ->> "
                   "'$.evolution.population') * (spec_json ->> '$.evolution.lifetimes') FROM runs")
    lifetimes = [lived if solved else math.inf for solved, _, lived in runs]
    print(f"{preset}, by seed: {' '.join(f'{lived / 1000:.0f}' for lived in lifetimes)} thousand")
    show(f"runs solved, of {RUNS}", sum(run[0] for run in runs))
    show("median lifetimes until solved", statistics.median(lifetimes) / 1000, "k")
    show("median compute_seconds", statistics.median(run[1] for run in runs), "s")
    return statistics.median(lifetimes)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, closing(Lab(Path(folder))) as lab:
        rule = tomllib.loads(lab.cli("presets", "t-maze-double-fast").stdout)["evolution"]
        settings = sets(seed=sys.argv[1] if sys.argv[1:] else 1, repeats=RUNS,
                        evolution__stop_at=rule["stop_at"],
                        evolution__stop_share=rule["stop_share"])
        fast, paper = (median_lifetimes(lab, preset, settings)
                       for preset in ("t-maze-double-fast", "t-maze-double"))
        show("fast / the paper's", fast / paper, "x", 0.5)


if __name__ == "__main__":
    main()
