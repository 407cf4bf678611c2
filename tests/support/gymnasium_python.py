"""A Python with the real Gymnasium, from conda-forge."""

import shutil
import subprocess
from pathlib import Path

from lab import ROOT

PACKAGES = ["python=3.12.15", "numpy=2.5.4", "gymnasium=1.2.3", "box2d-py=2.3.8",
            "mujoco-python=3.12.0", "pygame=2.6.1", "pandas=3.0.6", "imageio=2.38.1",
            "imageio-ffmpeg=0.6.0", "nbclient=0.11.0", "ipykernel=7.4.0", "cma=4.0.0", "pip=26.2.1"]
NO_MICROMAMBA = "Gymnasium comes from conda-forge, and micromamba is not on the PATH"


def gymnasium_python() -> Path | None:
    """Installs it in build/gymnasium/ unless it is there. None if that needs a missing tool."""
    prefix = ROOT / "build" / "gymnasium"
    stamp, wanted = prefix / "installed", " ".join(PACKAGES)
    if not stamp.is_file() or stamp.read_text() != wanted:
        if shutil.which("micromamba") is None:
            return None
        shutil.rmtree(prefix, ignore_errors=True)
        subprocess.run(["micromamba", "create", "--yes", "--quiet", "--prefix", prefix,
                        "--override-channels", "--channel", "conda-forge", *PACKAGES], check=True)
        stamp.write_text(wanted)
    return prefix / "bin" / "python"
