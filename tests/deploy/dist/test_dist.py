"""The archive and the wheel, outside the checkout."""

import re
import signal
import subprocess
import sys
from contextlib import closing

import pytest
from archive import released, unpack
from browser import Browser
from conda_python import conda_python
from gymnasium_python import NO_MICROMAMBA
from lab import ROOT, SMALL, wait_until
from needs import lacks

PROGRAMS = ["neuromod", "neuromod-server", "neuromod-worker"]


@pytest.fixture(scope="module")
def top(tmp_path_factory):
    return unpack(tmp_path_factory.mktemp("archive") / "my programs")


def shell(lab, script, *path):
    env = {"HOME": str(lab.dir), "PATH": ":".join(map(str, [*path, "/usr/bin", "/bin"]))}
    done = subprocess.run(["bash", "-ec", script], cwd=lab.dir, text=True, capture_output=True,
                          env=env)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_archive_is_small_and_loads_only_glibc_from_the_machine(top):
    assert released("*.tar.gz").stat().st_size < 40e6
    for program in PROGRAMS:
        # A cluster's modules set this variable.
        loaded = subprocess.check_output(["ldd", top / "bin" / program], text=True, env={
            "LD_LIBRARY_PATH": "/usr/lib/x86_64-linux-gnu", "PATH": "/usr/bin:/bin"})
        others = {name for name, path in re.findall(r"(\S+)\.so\S* => (.*)", loaded)
                  if not path.startswith(str(top))}
        assert "libc" in others and others <= {"libc", "libm", "libdl", "librt", "libpthread"}


def test_the_archive_has_the_docs_the_slurm_script_and_the_notices(top, lab):
    assert "--workers" in shell(lab, "neuromod-slurm --help", top / "bin")
    docs = top / "share" / "doc" / "neuromod"
    assert (docs / "README.md").is_file() and (docs / "docs" / "cluster.md").is_file()
    notices = dict(re.findall(r"^=+\n(\S+) (.*?)(?=^={79}|\Z)", (docs / "NOTICES.txt").read_text(),
                              re.M | re.S))
    for name in ("libgrpc", "libprotobuf", "openssl", "libstdcxx", "eigen", "libpng", "Vega"):
        assert "copyright" in notices[name].lower(), name


def test_the_archive_runs_the_main_job_and_its_report_is_drawn(top, lab):
    printed = shell(lab, "neuromod run t-maze-single; neuromod report 1 --out r.html", top / "bin")
    assert ": solved" in printed
    with closing(Browser(lab.dir)) as browser:
        browser.open(lab.dir / "r.html")
        figures = browser.figures()
    assert {"Best fitness", "Network", "Where it went"} <= {*figures}
    assert all(figure["marks"] > 0 for figure in figures.values())


def test_a_task_builds_on_the_archives_header(top, lab):
    shell(lab, f"""
        cmake -S '{top}/share/neuromod/examples/cues' -B cues && cmake --build cues
        neuromod check-task --task cues=cues/cues""", top / "bin")


@pytest.mark.parametrize("server", ["archive", "debian"])
def test_the_two_builds_make_one_fleet(top, lab, server):
    theirs = str(top / "bin") + "/"
    lab.start((theirs if server == "archive" else "") + "neuromod-server", "--db", "fleet.db",
              "--listen", "127.0.0.1:0").wait_for("listening")
    lab.worker()
    lab.start(theirs + "neuromod-worker", "--threads", 1).wait_for("joined")
    lab.cli("submit", *SMALL, "--set", "repeats=4", "--wait", program=theirs + "neuromod")
    lab.cli("run", *SMALL, "--set", "repeats=4", "--db", "alone.db")
    assert all(lab.record("fleet.db", run) == lab.record("alone.db", run) for run in range(1, 5))


def test_released_databases_go_on_to_their_bits_under_the_archive(top, lab):
    shell(lab, f"NEUROMOD_BIN='{top}/bin' {sys.executable} -m pytest "
               f"'{ROOT}/tests/e2e/test_released.py'")


def test_the_wheel_gives_the_commands_and_the_package(lab):
    printed = shell(lab, f"""
        {sys.executable} -m venv --system-site-packages 'my venv'
        'my venv/bin/pip' install --quiet --no-index '{released("*manylinux*.whl")}'
        mkdir empty && cd empty
        neuromod run t-maze-single
        neuromod-server --version && neuromod-worker --version && neuromod-slurm --help
        neuromod champion 1 --format numpy > champion.json
        python3 -c 'import neuromod; print(neuromod.Champion.load("champion.json").outputs)'
        PATH=/usr/bin '../my venv/bin/python' -c 'import neuromod; neuromod.open()'
        pip uninstall --quiet --yes neuromod-evolution""", lab.dir / "my venv" / "bin")
    assert ": solved" in printed and printed.endswith("['out']\n")
    assert not [path for path in (lab.dir / "my venv").rglob("*neuromod*") if path.is_file()]


def test_pip_builds_the_programs_from_a_clone(lab):
    """In an environment that has only pip and what it builds with, and NumPy."""
    base = conda_python("pip", ["python=3.12.15", "pip=26.2.1", "numpy=2.5.4",
                                "scikit-build-core=1.1.1"]) or lacks("micromamba", NO_MICROMAMBA)
    printed = shell(lab, f"""
        '{base}' -m venv --system-site-packages --without-pip venv
        python -m pip install --quiet --no-index --no-build-isolation 'git+file://{ROOT}'
        neuromod run t-maze-single
        neuromod-server --version && neuromod-worker --version
        python -c 'import neuromod; print(neuromod.open().study(1).champion().outputs)'
        """, lab.dir / "venv" / "bin")
    assert ": solved" in printed and printed.endswith("['out']\n")


def test_the_archives_server_soon_notices_a_frozen_worker(top, lab):
    """Its gRPC is newer than Debian's, and would wait a minute unless told otherwise."""
    server = lab.start(top / "bin" / "neuromod-server", "--db", "a.db", "--listen", "127.0.0.1:0")
    server.wait_for("listening")
    worker = lab.start(top / "bin" / "neuromod-worker")
    worker.wait_for("joined")
    worker.send_signal(signal.SIGSTOP)
    wait_until(lambda: "worker 1 left" in server.log(), 45)
