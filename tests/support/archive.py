"""What deploy/dist.sh wrote."""

import subprocess
from pathlib import Path

from lab import ROOT


def released(pattern: str) -> Path:
    found = list((ROOT / "build" / "dist").glob(pattern))
    assert len(found) == 1, "run deploy/dist.sh first"
    return found[0]


def unpack(folder: Path) -> Path:
    """Returns the archive's top folder."""
    folder.mkdir(parents=True)
    subprocess.run(["tar", "-xzf", released("neuromod-*-linux-*.tar.gz"), "-C", folder], check=True)
    top, = folder.iterdir()
    return top
