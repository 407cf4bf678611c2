"""CMA-MAE on pyribs' sphere, and three searches on a deceptive T-maze.

    tests/bench/run.sh archives [FIRST_SEED]
"""

import sys
import tempfile
from contextlib import closing
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support"))
from lab import ROOT, Lab, sets  # noqa: E402
from suite import SUITE  # noqa: E402

PYRIBS_SCORE, PYRIBS_COVERAGE = 633_369, 0.81  # From its documentation.
SEED = ["--seed", sys.argv[1] if len(sys.argv) > 1 else "1"]

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, closing(Lab(Path(folder))) as lab:
        lab.cli("run", ROOT / "tests/tasks/sphere.toml", *SUITE, *SEED)
        last = lab.json("history", 1)[-1]
        print(f"sphere, {last['lifetimes']} evaluations: QD-score {last['qd_score']:.0f} "
              f"({last['qd_score'] / PYRIBS_SCORE:.3f} of pyribs'), coverage {last['coverage']} "
              f"({last['coverage'] / PYRIBS_COVERAGE:.3f})", flush=True)
        lab.cli("run", ROOT / "docs/examples/rules/late-switch.toml", *SEED, *sets(
            repeats=20, sweep__evolution__selection="tournament,novelty,map_elites"))
        print(lab.cli("compare", 2).stdout)
    sys.exit(int(min(last["qd_score"] / PYRIBS_SCORE, last["coverage"] / PYRIBS_COVERAGE) < 0.95))
