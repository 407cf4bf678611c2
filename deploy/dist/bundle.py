"""Makes an installed tree independent of conda-forge's prefix: bundle.py BUILD PREFIX TREE."""

import platform
import re
import shutil
import subprocess
import sys
from pathlib import Path

from notices import notices

PROGRAMS = ("neuromod", "neuromod-server", "neuromod-worker")
GLIBC = (2, 28)
ARCH = platform.machine()
# The only libraries that a machine must have.
OF_GLIBC = re.compile(r"(lib(c|m|dl|rt|pthread|resolv)|ld-linux.*)\.so\.\d")


def output(*words: str | Path) -> str:
    return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True).stdout


def check_glibc(path: Path) -> None:
    versions = re.findall(r"Name: GLIBC_(\d+)\.(\d+)",
                          output(f"{ARCH}-conda-linux-gnu-readelf", "--version-info", path))
    if any((int(major), int(minor)) > GLIBC for major, minor in versions):
        sys.exit(f"{path.name} needs a glibc newer than {GLIBC[0]}.{GLIBC[1]}")


def bundle(tree: Path, prefix: Path) -> list[Path]:
    """Puts the libraries that the programs load beside them. Returns where those came from."""
    folder = tree / "lib" / "neuromod"
    files, sources = [*(tree / "bin" / program for program in PROGRAMS), *folder.iterdir()], []
    for path in files:  # It grows on the way.
        for name in output("patchelf", "--print-needed", path).split():
            if not OF_GLIBC.fullmatch(name) and not (folder / name).exists():
                sources.append((prefix / "lib" / name).resolve())
                files.append(Path(shutil.copy(sources[-1], folder / name)))
        check_glibc(path)
        output(f"{ARCH}-conda-linux-gnu-strip", "--strip-unneeded", path)
        # RPATH and not RUNPATH, which the LD_LIBRARY_PATH of a cluster's modules would override.
        output("patchelf", "--force-rpath", "--set-rpath",
               "$ORIGIN" if path.parent == folder else "$ORIGIN/../lib/neuromod", path)
    return sources


def main(build: Path, prefix: Path, tree: Path) -> None:
    (tree / "share" / "doc" / "neuromod" / "NOTICES.txt").write_text(
        notices(prefix, bundle(tree, prefix), build / "vega" / "copyright"), encoding="utf-8")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
