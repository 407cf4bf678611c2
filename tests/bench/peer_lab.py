"""What the benchmarks against peers share: neuromod's runs, and the check that scores agree."""

import sys
import time
from typing import Any

from lab import Lab, sets

PRESET, DATABASE = "t-maze-double", "peer.db"
EVOLVED_AT, STANDARD_ERRORS = 300, 4


def agree(name: str, ours: float, peers: float, error: float) -> None:
    print(f"  {name:<31}neuromod {ours:7.2f}, peer {peers:7.2f}; standard error {error:.2f}")
    if not abs(ours - peers) <= STANDARD_ERRORS * error:
        sys.exit(f"The peer is over {STANDARD_ERRORS} standard errors from neuromod.")


def run(lab: Lab, generations: int, **keys: Any) -> tuple[int, float]:
    """A run's id, and the wall time of its whole command."""
    start = time.monotonic()
    status, = lab.json("run", PRESET, "--threads", 1, "--db", DATABASE,
                       *sets(evolution__generations=generations, **keys))["runs"]
    return status["id"], time.monotonic() - start


def evolved_genomes(lab: Lab) -> tuple[int, list[bytes]]:
    """Evolves to generation EVOLVED_AT. Returns the run's id and that generation's genomes."""
    run_id, _ = run(lab, EVOLVED_AT + 1)
    # In the order in which seed_run lays them on the ring.
    rows = lab.sql(DATABASE, "SELECT genome FROM individuals WHERE run_id = ? AND generation = ? "
                   "ORDER BY fitness DESC, position", run_id, EVOLVED_AT)
    return run_id, [genome for genome, in rows]
