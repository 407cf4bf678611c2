"""A server at a limit of the system says so, and still answers clients."""

import os
import resource
import socket
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import grpc
import pytest

from lab import BIN, Lab, copy_programs, wait_until
from needs import needs
from scenes import FOR_EVER, small, workers
from wire import read_access

no_asan = needs("sanitize" not in BIN.parts, "addresses", "ASan maps terabytes of addresses")


def limit(kind, value):
    return lambda: resource.setrlimit(kind, (value, value))


def test_workers_past_the_descriptors_wait(lab, stand_in):
    server = lab.server(preexec_fn=limit(resource.RLIMIT_NOFILE, 128))
    fleet = []
    with pytest.raises(grpc.RpcError, match="128 file descriptors"):
        while len(fleet) < 128:
            fleet.append(stand_in())
    server.wait_for("more must wait")
    late = lab.start("neuromod-worker", "--threads", 1)
    late.wait_for("waiting for room at the coordinator")
    assert len(workers(lab)) == len(fleet)
    for worker in fleet:
        worker.close()
    lab.cli("submit", *small(), "--wait")


def test_connections_that_say_nothing_keep_no_client_out(lab, stack):
    server = lab.server(preexec_fn=limit(resource.RLIMIT_NOFILE, 128))
    lab.worker()
    port = int(read_access(lab.access, "client")["address"].split(":")[1])
    for _ in range(140):
        stack.enter_context(socket.create_connection(("127.0.0.1", port)))
    server.wait_for("limit of 128 file descriptors")
    lab.cli("submit", *small(), "--wait")


@no_asan
def test_runs_past_the_memory_wait(lab):
    server = lab.server()
    lab.worker()
    lab.cli("submit", *small(), "--wait")
    mapped = int(Path(f"/proc/{server.pid}/statm").read_text().split()[0]) * resource.getpagesize()
    resource.prlimit(server.pid, resource.RLIMIT_AS, (int(1.2 * mapped),) * 2)
    lab.cli("submit", *small(FOR_EVER, repeats=2))
    server.wait_for("more workers and runs must wait")
    assert "of memory (ulimit -v)" in lab.json("status", 3)["waiting"]
    wait_until(lambda: lab.json("status", 2)["generations"] > 0)


@needs(os.geteuid() == 0, "root", "to be a user with no other processes")
def test_clients_take_turns_when_no_thread_can_start():
    user = 54321
    with tempfile.TemporaryDirectory() as folder, closing(Lab(Path(folder))) as lab:
        os.chown(folder, user, user)
        server = lab.start(copy_programs(folder) / "neuromod-server", "--db", "fleet.db",
                           "--listen", "127.0.0.1:0", user=user, group=user, extra_groups=[])
        server.wait_for("listening")
        lab.start("/usr/bin/prlimit", "--pid", server.pid, "--nproc=1", user=user, group=user,
                  extra_groups=[]).wait()
        lab.worker()
        lab.cli("submit", *small(), "--wait")
        slow = ("WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1e6) "
                "SELECT max(i) FROM n")
        with ThreadPoolExecutor(6) as clients:
            for answer in clients.map(lambda _: lab.cli("query", slow).stdout, range(6)):
                assert "1000000" in answer
        server.wait_for("no more threads can be started")


@no_asan
def test_a_gigabyte_of_addresses_is_enough_for_a_small_fleet(lab):
    server = lab.server(preexec_fn=limit(resource.RLIMIT_AS, 1 << 30))
    for _ in range(3):
        lab.worker()
    lab.cli("submit", *small(repeats=10), "--wait")
    assert "must wait" not in server.log()
