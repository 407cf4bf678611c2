"""What the set-up and CMake say when something is missing."""

import os
import shutil
import subprocess

from lab import ROOT


def set_up(tmp_path, tools):
    """With a PATH that has no conda but `tools`."""
    folder = tmp_path / "bin"
    folder.mkdir(exist_ok=True)
    for name in "bash dirname realpath cat cksum grep sed uname rm mkdir id dpkg-query".split():
        if not (folder / name).exists():
            (folder / name).symlink_to(shutil.which(name))
    for name, script in tools.items():
        (folder / name).write_text("#!/bin/sh\n" + script)
        (folder / name).chmod(0o755)
    return subprocess.run([ROOT / "deploy" / "setup.sh", "--conda"], capture_output=True, text=True,
                          env={"PATH": str(folder), "NEUROMOD_BUILD": str(tmp_path / "build")})


def test_without_conda_it_says_what_to_install(tmp_path):
    done = set_up(tmp_path, {})
    assert done.returncode == 1 and "pixi, micromamba, mamba and conda" in done.stderr


def test_an_installation_that_broke_off_is_begun_again(tmp_path):
    half = tmp_path / "build" / "conda" / "half"
    for _ in range(2):
        done = set_up(tmp_path, {"mamba": f'mkdir {half} && echo "$@"; exit 7'})
        assert done.returncode == 7 and "libgrpc=" in done.stderr and half.exists()


def test_cmake_names_every_library_that_is_missing(tmp_path):
    done = subprocess.run(
        ["cmake", "-S", ROOT, "-B", tmp_path, "-DCMAKE_DISABLE_FIND_PACKAGE_hwy=ON",
         "-DCMAKE_IGNORE_PATH=/usr/share/javascript/vega"], capture_output=True, text=True,
        env={"PATH": os.defpath})
    assert done.returncode != 0 and "Not found: hwy Vega" in done.stderr
    assert "apt-get install libhwy-dev libjs-vega" in done.stderr
