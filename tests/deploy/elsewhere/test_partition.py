"""A coordinator and two workers, each in a network namespace of its own, cut apart and joined."""

import os
import shutil
import subprocess
import time

import pytest
from lab import BIN, sets, wait_until

SPEC = ["t-maze-double", *sets(evolution__population=200, evolution__generations=1500)]


def ip(*words):
    subprocess.run(["ip", *words], check=True)


@pytest.fixture
def hosts():
    """The first has a link to each of the others, at 10.0.N.1."""
    names = [f"neuromod-{os.getpid()}-{n}" for n in range(3)]
    for name in names:
        ip("netns", "add", name)
        ip("-n", name, "link", "set", "lo", "up")
    for n in (1, 2):
        ip("-n", names[0], "link", "add", f"to{n}", "type", "veth", "peer", "up0",
           "netns", names[n])
        for host, link, end in ((names[0], f"to{n}", 1), (names[n], "up0", 2)):
            ip("-n", host, "address", "add", f"10.0.{n}.{end}/24", "dev", link)
            ip("-n", host, "link", "set", link, "up")
    yield names
    for name in names:
        ip("netns", "delete", name)


def test_a_fleet_that_is_cut_apart_for_30_seconds_gives_the_same_bits(hosts, lab):
    def start(host, program, *words):
        return lab.start(shutil.which("ip"), "netns", "exec", host, BIN / program, *words)

    def progress():
        return lab.sql("fleet.db", "SELECT generations FROM runs")[0][0]

    lab.cli("submit", *SPEC, "--db", "fleet.db")
    server = start(hosts[0], "neuromod-server", "--db", "fleet.db", "--listen", "0.0.0.0:7878")
    server.wait_for("listening")
    workers = [start(hosts[n], "neuromod-worker", "--threads", 1, "--server", f"10.0.{n}.1:7878")
               for n in (1, 2)]
    wait_until(lambda: progress() > 0 and all("joined" in worker.log() for worker in workers))
    for state, seconds in (("down", 30), ("up", 0)):
        for n in (1, 2):
            ip("-n", hosts[0], "link", "set", f"to{n}", state)
        time.sleep(seconds)
    assert progress() < 1500 and server.log().count(" left") == 2
    wait_until(lambda: lab.sql("fleet.db", "SELECT state FROM runs") == [("done",)], 300)
    assert [worker.log().count("joined") for worker in workers] == [2, 2]
    lab.cli("run", *SPEC, "--db", "alone.db")
    assert lab.record("fleet.db") == lab.record("alone.db")
