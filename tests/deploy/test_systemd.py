"""The units, without a service manager: systemd's own check, and their commands."""

import configparser
import re
import shutil
import subprocess

import pytest
from lab import BIN, ROOT, SMALL

UNITS = ROOT / "deploy" / "systemd"


def verify(text, path):
    """systemd-analyze's exit status and complaints. It looks for the program, so is told where."""
    path.write_text(text.replace("ExecStart=", f"ExecStart={BIN}/"))
    # Without that option the status is 0 for a bad unit too.
    done = subprocess.run(["systemd-analyze", "verify", "--recursive-errors=no", path], text=True,
                          capture_output=True)
    return done.returncode, done.stdout + done.stderr


@pytest.mark.parametrize("name", ["neuromod-server.service", "neuromod-worker.service"])
def test_systemd_accepts_the_unit_and_not_a_misspelt_one(name, tmp_path):
    text = (UNITS / name).read_text()
    assert verify(text, tmp_path / name) == (0, "")
    status, complaint = verify(text.replace("RestartSec", "RestartSecs"), tmp_path / name)
    assert status != 0 and "RestartSecs" in complaint


def command_of(name, lab, options):
    unit = configparser.ConfigParser(interpolation=None)
    unit.read(UNITS / name)
    if state := unit["Service"].get("StateDirectory"):
        (lab.dir / "lib" / state).mkdir(parents=True)
    values = {"%S": "lib", "${CREDENTIALS_DIRECTORY}": "credentials", "$OPTIONS": options}
    return re.sub(r"%\w|\$\S+", lambda name: values[name[0]], unit["Service"]["ExecStart"]).split()


def test_the_units_commands_make_a_fleet(lab):
    server = lab.start(*command_of("neuromod-server.service", lab, "--listen 127.0.0.1:0"))
    server.wait_for("listening")
    access = lab.dir / "lib" / "neuromod" / "access"
    (lab.dir / "credentials").mkdir()
    shutil.copy(access / "worker.json", lab.dir / "credentials")
    worker = lab.start(*command_of("neuromod-worker.service", lab, "--threads 1"))
    assert lab.json("submit", *SMALL, "--wait", "--access", access)["runs"][0]["state"] == "done"
    for process in (worker, server):
        process.terminate()
        assert process.wait(30) == 0  # Any other status would leave the unit failed.
