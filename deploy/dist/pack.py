"""Packs a build that was made from conda-forge's packages: pack.py BUILD PREFIX OUT."""

import platform
import re
import shutil
import subprocess
import sys
import tarfile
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
    folder.mkdir(parents=True)
    files, sources = [tree / "bin" / program for program in PROGRAMS], []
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


def write_archive(tree: Path, path: Path) -> None:
    def ownerless(member: tarfile.TarInfo) -> tarfile.TarInfo:
        member.uid, member.gid, member.uname, member.gname = 0, 0, "", ""
        member.mode = 0o755 if member.mode & 0o100 else 0o644
        return member

    with tarfile.open(path, "w:gz", compresslevel=6) as archive:
        archive.add(tree, tree.name, filter=ownerless)


def write_wheel(tree: Path, scratch: Path, out: Path) -> None:
    """The Python package, and the archive's files, which pip puts under the same prefix."""
    source = shutil.copytree(tree / "share" / "neuromod" / "python", scratch / "python")
    output(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-build-isolation", "--no-deps",
           "--no-index", "--wheel-dir", scratch, source)
    wheel = (sys.executable, "-m", "wheel")
    tagged = output(*wheel, "tags", f"--platform-tag=manylinux_{GLIBC[0]}_{GLIBC[1]}_{ARCH}",
                    next(scratch.glob("*.whl"))).strip()
    output(*wheel, "unpack", scratch / tagged, "--dest", scratch / "wheel")
    data = scratch / "wheel" / tree.name / f"{tree.name}.data"
    shutil.copytree(tree / "bin", data / "scripts")
    for folder in ("lib/neuromod", "include", "share"):
        shutil.copytree(tree / folder, data / "data" / folder)
    output(*wheel, "pack", data.parent, "--dest-dir", out)


def main(build: Path, prefix: Path, out: Path) -> None:
    version = output(build / "bin" / "neuromod", "--version").split()[-1].split("+")[0]
    scratch = build / "packing"
    for folder in (scratch, out):
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
    tree = scratch / f"neuromod-{version}"
    output("cmake", "--install", build, "--prefix", tree)
    (tree / "share" / "doc" / "neuromod" / "NOTICES.txt").write_text(
        notices(prefix, bundle(tree, prefix), build / "vega" / "copyright"), encoding="utf-8")
    write_archive(tree, out / f"{tree.name}-linux-{ARCH}.tar.gz")
    write_wheel(tree, scratch, out)
    for path in sorted(out.iterdir()):
        print(f"{path}  {path.stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
