"""Pythons with packages from conda-forge, each installed under build/ when it is first needed."""

import fcntl
import shutil
import subprocess
from pathlib import Path

from lab import ROOT


def conda_python(name: str, packages: list[str]) -> Path | None:
    """Installs the packages in build/NAME/ unless they are there, and returns that Python.

    None if they need installing and micromamba is not on the PATH.
    """
    prefix = ROOT / "build" / name
    stamp, wanted = prefix / "installed", " ".join(packages)
    with open(f"{prefix}.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # Tests run side by side.
        if not stamp.is_file() or stamp.read_text() != wanted:
            if shutil.which("micromamba") is None:
                return None
            shutil.rmtree(prefix, ignore_errors=True)
            subprocess.run(["micromamba", "create", "--yes", "--quiet", "--prefix", prefix,
                            "--override-channels", "--channel", "conda-forge", *packages],
                           check=True)
            stamp.write_text(wanted)
    return prefix / "bin" / "python"
