"""Slow links, odd names, clocks that jump, and terminals that close."""

import glob
import os
import pty
import queue
import random
import signal
import socket
import subprocess
import threading
import time
from contextlib import suppress

import pytest

from lab import BIN, sets, wait_until
from needs import lacks
from scenes import DB, FOR_EVER, assert_ends_undisturbed, part, saved, small
from wire import read_access


def preloading(name):
    found = glob.glob(f"/usr/lib/*/{name}") + glob.glob(f"/usr/lib/*/faketime/{name}")
    if not found or "libasan" in subprocess.getoutput(f"ldd '{BIN}/neuromod'"):
        lacks("preloading", f"{name} cannot be loaded")
    return {"LD_PRELOAD": found[0]}


def slow_link(stack, address, bytes_a_second):
    """A relay with buffers of any depth. Returns its address."""
    listener = stack.enter_context(socket.create_server(("127.0.0.1", 0)))

    def thread(work, *arguments):
        def quietly():
            with suppress(OSError):
                work(*arguments)
        threading.Thread(target=quietly, daemon=True).start()

    def take(source, held):
        while data := source.recv(8192):
            held.put(data)
        held.put(None)

    def give(held, sink):
        for data in iter(held.get, None):
            time.sleep(len(data) / bytes_a_second)
            sink.sendall(data)
        sink.shutdown(socket.SHUT_WR)

    def serve():
        while near := listener.accept()[0]:
            far = socket.create_connection(address.rsplit(":", 1))
            for source, sink in ((near, far), (far, near)):
                thread(take, source, held := queue.SimpleQueue())
                thread(give, held, sink)

    thread(serve)
    return f"127.0.0.1:{listener.getsockname()[1]}"


def test_a_data_set_comes_through_a_slow_link_while_other_runs_go_on(lab, stack):
    """It takes the link 20 s, and a ping times out in 5."""
    chance = random.Random(1)
    for image in range(8):
        (lab.dir / "images" / str(image % 2)).mkdir(parents=True, exist_ok=True)
        (lab.dir / "images" / str(image % 2) / f"{image}.pgm").write_bytes(
            b"P5 128 128 255\n" + chance.randbytes(128 * 128))
    for copy in range(150):
        os.link(lab.dir / "images" / "0" / "0.pgm", lab.dir / "images" / "0" / f"copy{copy}.pgm")
    server = lab.server()
    worker = lab.worker("--server", slow_link(stack, read_access(lab.access, "worker")["address"],
                                              250_000))
    lab.cli("submit", "dn-faces", *sets(
        task__faces__images="images", task__faces__width=128, task__faces__height=128,
        evolution__population=2, evolution__generations=1, evolution__lifetimes=1,
        test__playoff_size=1, test__playoff_lifetimes=1, test__lifetimes=1))
    lab.cli("submit", *small(2), "--wait")
    assert "fetched" not in worker.log()
    lab.cli("watch", 1)
    assert " left" not in server.log()


def test_a_worker_that_comes_back_was_not_killed(lab, relay):
    breaks = iter(range(7))

    def tamper(message):
        if part(message, "result") and next(breaks, None) is not None:
            raise ConnectionError

    lab.server()
    worker = lab.worker(*relay(tamper))
    lab.cli("submit", *small(2))
    assert_ends_undisturbed(lab, small(2))
    assert worker.log().count("joined") == 8


def test_a_name_that_only_the_c_library_knows(lab):
    (lab.dir / "hosts").write_text("127.0.0.1 known-to-ldap.invalid\n")
    env = {**preloading("libnss_wrapper.so"), "NSS_WRAPPER_HOSTS": str(lab.dir / "hosts")}
    lab.server("--advertise", "known-to-ldap.invalid")
    lab.worker(env=env)
    lab.cli("submit", *small(2), "--wait", env=env)


@pytest.mark.parametrize("step", ["-1h", "+1h"])
def test_a_date_that_is_set_holds_nothing_up(lab, step):
    (lab.dir / "offset").write_text("+0")
    run = lab.start("neuromod", "run", *small(FOR_EVER), "--db", DB, "--threads", 1, env={
        **preloading("libfaketimeMT.so.1"), "FAKETIME_TIMESTAMP_FILE": str(lab.dir / "offset"),
        "FAKETIME_CACHE_DURATION": "1", "FAKETIME_DONT_FAKE_MONOTONIC": "1"})
    run.wait_for("generation")
    (lab.dir / "next").write_text(step)
    (lab.dir / "next").rename(lab.dir / "offset")
    for _ in range(4):
        before = saved(lab)
        wait_until(lambda: saved(lab) > before)
    run.send_signal(signal.SIGINT)
    assert run.wait(60) == 1 and "paused, with nothing lost" in run.log()


@pytest.mark.parametrize("output", ["terminal", "pipe"])
def test_a_run_whose_output_closes_pauses(lab, output):
    ours, theirs = pty.openpty() if output == "terminal" else os.pipe()
    run = subprocess.Popen(
        [*(["setsid", "--ctty"] if output == "terminal" else []), BIN / "neuromod", "run",
         *small(FOR_EVER), "--db", DB, "--threads", "1"],
        cwd=lab.dir, env=lab.env, stdin=theirs, stdout=theirs, stderr=theirs)
    lab.processes.append(run)
    os.close(theirs)
    os.read(ours, 1)
    os.close(ours)
    for _ in range(3 * (output == "terminal")):  # A shell passes the hang-up on.
        run.send_signal(signal.SIGHUP)
        time.sleep(0.002)
    assert run.wait(60) == 1
    assert lab.sql(DB, "SELECT state FROM runs") == [("paused",)]


def test_list_shows_that_nothing_computes_a_killed_run(lab):
    run = lab.start("neuromod", "run", *small(FOR_EVER), "--db", DB, "--threads", 1)
    run.wait_for("generation")
    wait_until(lambda: saved(lab) > 0)
    assert " running " in lab.cli("list", "--db", DB).stdout
    run.kill()
    run.wait()
    listed = lab.cli("list", "--db", DB)
    assert " interrupted " in listed.stdout and "Nothing is computing run 1" in listed.stderr


def test_metrics_on_every_interface_answer_in_both_families(lab):
    """They are served in a network of their own, which has only loopback."""
    script = f"""
        ip link set lo up
        '{BIN}/neuromod-server' --db {DB} --listen 127.0.0.1:0 --metrics 0.0.0.0:9090 &
        until '{BIN}/neuromod' workers; do sleep 0.1; done
        for host in 127.0.0.1 ::1; do
          exec 3<>/dev/tcp/$host/9090
          printf 'GET /healthz HTTP/1.0\\r\\n\\r\\n' >&3 && head -n 1 <&3
        done"""
    alone = "unshare --map-root-user --net --pid --fork --kill-child bash -ec".split()
    if subprocess.run([*alone, "ip link set lo up; ip address | grep -q inet6"]).returncode != 0:
        lacks("namespaces", "no network namespace with IPv6 here")
    done = subprocess.run([*alone, script], cwd=lab.dir, env=lab.env, capture_output=True,
                          text=True, timeout=60)
    assert done.stdout.count("200 OK") == 2, done.stderr


def test_waiting_does_not_count_towards_a_querys_time_limit(lab):
    lab.cli("run", *small(1), "--db", DB)
    query = lab.start("neuromod", "query", "--db", DB, """
        WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 5e6)
        SELECT max(i) FROM n""")
    time.sleep(0.3)
    query.send_signal(signal.SIGSTOP)  # As a disk that stalls would.
    time.sleep(10.5)
    query.send_signal(signal.SIGCONT)
    assert query.wait() == 0, query.log()
    assert "5000000" in query.out()
