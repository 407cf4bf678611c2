"""The kernels of the archive, which deploy/dist.sh writes, against those of build/bin."""

import statistics
import sys
import tempfile
from contextlib import closing
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support"))
from archive import unpack  # noqa: E402
from lab import Lab, sets  # noqa: E402
from measure import show  # noqa: E402

GENERATIONS = {"t-maze-double": 60, "bee": 80, "arena": 60, "bandit-6x64": 100, "dn-wander": 2}


def seconds(lab: Lab, program: str, preset: str) -> float:
    lab.cli("run", preset, "--threads", 1, *sets(evolution__generations=GENERATIONS[preset]),
            program=program)
    return float(lab.sql("neuromod.db", "SELECT compute_seconds FROM runs ORDER BY -id")[0][0])


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, closing(Lab(Path(folder))) as lab:
        archive = str(unpack(lab.dir / "archive") / "bin" / "neuromod")
        print("The archive's speed as a multiple of this build's, the median of five rounds")
        for preset in GENERATIONS:
            show(preset, statistics.median(
                seconds(lab, "neuromod", preset) / seconds(lab, archive, preset)
                for _ in range(5)), "x")


if __name__ == "__main__":
    main()
