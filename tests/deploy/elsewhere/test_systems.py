"""Other systems, processors and compilers. run.sh has what these need."""

import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import pytest
from archive import released, unpack
from lab import ROOT, SMALL, sets
from suite import SUITE, learner

KEPT = ROOT / "build" / "elsewhere"
NOBODY = 65534


def run(*words, **options):
    return subprocess.run([*map(str, words)], check=True, stdout=subprocess.PIPE, text=True,
                          **options).stdout


def bare_root(release):
    root = KEPT / release
    if not (root / "ready").exists():
        shutil.rmtree(root, ignore_errors=True)
        root.mkdir(parents=True)
        mirror = run("apt-get", "indextargets", "--format", "$(REPO_URI)", "Codename: bookworm")
        run("debootstrap", "--variant=minbase", release, root, mirror.split()[0])
        (root / "ready").touch()
    return root


@pytest.mark.parametrize("release", ["bullseye", "trixie"])
def test_the_archive_runs_in_a_bare_debian_without_root(release):
    root = bare_root(release)
    home = root / "home" / "my lab"
    shutil.rmtree(home, ignore_errors=True)
    home.mkdir()
    os.chown(home, NOBODY, NOBODY)
    shutil.copy(released("*.tar.gz"), home)
    start = time.monotonic()
    printed = run("unshare", "--pid", "--fork", f"--mount-proc={root}/proc",
                  "chroot", f"--userspec={NOBODY}:{NOBODY}", root, "sh", "-ec", """
        cd && tar -xzf *.tar.gz && PATH=$(echo "$PWD"/neuromod-*/bin):$PATH
        neuromod run t-maze-single && neuromod report 1 --out report.html""",
                  env={"HOME": "/home/my lab", "PATH": "/usr/sbin:/usr/bin:/bin"})
    print(f"\n{release}: {time.monotonic() - start:.1f} s from the archive to the report")
    assert ": solved" in printed and (home / "report.html").stat().st_size > 100_000


def assert_fleet_has_the_bits_of_one_process(lab, specs):
    for number, spec in enumerate(specs, 1):
        lab.cli("submit", *spec, "--wait")
        lab.cli("run", *spec, *SUITE, "--db", "alone.db")
        assert lab.record("fleet.db", number) == lab.record("alone.db", number), spec


def small_specs(lab):
    brief = sets(evolution__generations=3, evolution__population=16, test__lifetimes=4,
                 test__playoff_size=2, test__playoff_lifetimes=2)
    return [SMALL, *([name, *brief] for name in (
        "bee", "arena", "bandit-3x8", "pathway", "dn-wander", "dn-automaton", learner(lab, "cues"),
        learner(lab, "pendulum")))]


def test_debians_the_archives_and_an_arm_worker_make_one_fleet(lab):
    subprocess.run([Path(__file__).with_name("build_arm.sh")], check=True)
    arm = KEPT / "arm"
    lab.server()
    # A worker joins only if every fingerprint agrees.
    lab.start(shutil.which("qemu-aarch64"), "-L", arm / "host/aarch64-conda-linux-gnu/sysroot",
              "-E", f"LD_LIBRARY_PATH={arm}/target/lib", arm / "bin" / "neuromod-worker",
              "--threads", 1, *SUITE).wait_for("joined")
    assert [worker["simd"] for worker in lab.json("workers")["workers"]] == ["neon"]
    specs = small_specs(lab)
    assert_fleet_has_the_bits_of_one_process(lab, specs)

    lab.worker()
    lab.start(unpack(lab.dir / "archive") / "bin" / "neuromod-worker", "--threads", 1,
              ).wait_for("joined")
    lab.cli("submit", "t-maze-single", "--wait")
    lab.cli("run", "t-maze-single", "--db", "alone.db")
    assert lab.record("fleet.db", len(specs) + 1) == lab.record("alone.db", len(specs) + 1)
    print("\n" + lab.cli("workers").stdout)


def test_a_processor_without_avx2_runs_the_portable_kernels(lab):
    lab.server()
    lab.start(shutil.which("qemu-x86_64"), "-cpu", "core2duo",
              unpack(lab.dir / "archive") / "bin" / "neuromod-worker", "--threads", 1,
              ).wait_for("joined")
    assert [worker["simd"] for worker in lab.json("workers")["workers"]] == ["portable"]
    assert_fleet_has_the_bits_of_one_process(lab, [SMALL])


def test_clang_builds_the_same_bits(lab):
    build = KEPT / "clang"
    run("cmake", "-S", ROOT, "-B", build, "-G", "Ninja", "-DNEUROMOD_TESTS=OFF",
        "-DNEUROMOD_WERROR=ON", "-DCMAKE_C_COMPILER=clang-16", "-DCMAKE_CXX_COMPILER=clang++-16")
    subprocess.run(["cmake", "--build", build, "--parallel", str(os.cpu_count())], check=True)
    lab.start(build / "bin" / "neuromod-server", "--db", "fleet.db", "--listen", "127.0.0.1:0",
              ).wait_for("listening")
    lab.start(build / "bin" / "neuromod-worker", *SUITE).wait_for("joined")
    assert_fleet_has_the_bits_of_one_process(lab, small_specs(lab))


def test_a_user_without_root_builds_a_clone():
    with tempfile.TemporaryDirectory() as home:
        run("git", "clone", "--quiet", "--bare", ROOT, f"{home}/origin.git")
        run("chown", "-R", f"{NOBODY}:{NOBODY}", home)
        printed = run("bash", "-ec", """
            git clone --quiet "file://$HOME/origin.git" neuromod && neuromod/deploy/setup.sh --conda
            mkdir empty && cd empty && ../neuromod/build/bin/neuromod run t-maze-single""",
                      cwd=home, user=NOBODY, group=NOBODY, extra_groups=[],
                      env={**os.environ, "HOME": home, "PATH": "/usr/local/bin:/usr/bin:/bin"})
    assert ": solved" in printed
