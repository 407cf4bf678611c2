"""What the user of a fleet does and sees when nothing is broken."""

import os
import re
import socket
import time
import urllib.request

import pytest

from lab import wait_until
from needs import lacks
from scenes import (DB, FOR_EVER, assert_ends_undisturbed, assert_undisturbed, saved, small,
                    start_with_mounts, workers)
from wire import connect, read_access


def test_pause_resume_and_extend_on_a_coordinator(lab, relay, valve):
    lab.server()
    lab.worker(*relay(valve))
    lab.cli("submit", *small(100))
    valve.advance(lab, 20)
    assert lab.json("pause", 1)["runs"][0]["state"] == "paused"
    valve.open(60)
    lab.cli("submit", *small(), "--wait")  # The worker is free, and the paused run takes no turn.
    assert saved(lab) == 20
    lab.cli("resume", 1)
    valve.advance(lab, 60)
    lab.cli("extend", 1, "--generations", 50)  # While it runs.
    valve.open()
    lab.cli("watch", 1)
    lab.cli("extend", 1, "--generations", 50)  # Once it is done.
    assert_ends_undisturbed(lab, small(200))


def test_cancel_keeps_the_history_and_is_final(lab, relay, valve):
    lab.server()
    lab.worker(*relay(valve))
    lab.cli("submit", *small())
    valve.advance(lab, 10)
    lab.cli("cancel", 1)
    valve.open()
    lab.cli("submit", *small(), "--wait")
    assert "cancelled" in lab.cli("watch", 1, status=1).stderr
    assert "final" in lab.cli("resume", 1, status=2).stderr
    history = "SELECT best, mean FROM generations WHERE run_id = ? ORDER BY generation"
    assert lab.sql(DB, history, 1) == lab.sql(DB, history, 2)[:10]


def test_the_same_on_a_database_alone(lab):
    lab.cli("submit", *small(100, repeats=2), "--db", DB)
    lab.cli("pause", "--all", "--db", DB)
    lab.cli("cancel", 2, "--db", DB)
    assert lab.sql(DB, "SELECT state FROM runs") == [("paused",), ("cancelled",)]
    lab.cli("resume", 1, "--db", DB)
    assert_undisturbed(lab, small(100))
    lab.cli("extend", 1, "--generations", 100, "--db", DB)
    assert_undisturbed(lab, small(200))


def test_a_small_run_behind_a_large_study_is_served(lab):
    lab.server()
    lab.worker()
    lab.cli("submit", *small(FOR_EVER, repeats=150))
    run = lab.json("submit", *small(), "--wait")["runs"][0]["id"]
    assert "earlier runs" in lab.json("status", 150)["waiting"]
    lab.cli("cancel", "--study", 1)
    assert saved(lab) > 0
    assert_undisturbed(lab, small(), run=run)


def test_so_it_is_behind_thousands_of_runs_that_are_under_way(lab, stand_in):
    lab.server()
    worker = stand_in(threads=4096)
    lab.cli("submit", *small(repeats=2001, evolution__population=2))
    lab.cli("submit", *small())
    assert any(batch.run_id == 2002 for batch in worker.batches())


def test_workers_and_status_say_what_goes_on(lab):
    lab.server()
    lab.cli("submit", *small())
    assert "no worker is connected" in lab.cli("status", 1).stdout
    worker = lab.worker(threads=2, env={"NEUROMOD_SIMD": "portable"})
    lab.cli("watch", 1)
    shown, = workers(lab)
    assert (shown["host"], shown["pid"], shown["threads"], shown["simd"]) == (
        socket.gethostname(), worker.pid, 2, "portable")
    assert shown["lifetimes"] == 30 * 60 + 4 * 32 + 2 * 20
    assert shown["rate"] > 0 and 0 < shown["busy"] <= 1
    assert lab.cli("workers").stdout.split()[:7] == [
        "worker", "host", "pid", "threads", "simd", "lifetimes/s", "busy"]


def stop(process):
    process.terminate()
    assert process.wait(10) == 0, process.log()


def test_sigterm_drains_a_worker_and_a_server(lab):
    server = lab.server()
    lab.cli("submit", *small(FOR_EVER))
    first = lab.worker("--log-level", "debug")
    wait_until(lambda: first.log().count("batch ") > 10)
    stop(first)
    second = lab.worker("--log-level", "debug")
    wait_until(lambda: second.log().count("batch ") > 10)
    stop(server)
    second.wait_for("waiting for a coordinator")
    stop(second)
    generations = saved(lab)
    assert generations > 0 and not (lab.dir / f"{DB}-wal").exists()
    lab.cli("run", *small(generations), "--db", "alone.db")
    for table in ("generations", "individuals"):
        rows = f"SELECT * FROM {table} ORDER BY 2, 3"
        assert lab.sql(DB, rows) == lab.sql("alone.db", rows)


def test_sigterm_does_not_wait_for_a_long_evaluation(lab):
    lab.server()
    lab.cli("submit", *small(1, "dn-faces", evolution__population=4, evolution__lifetimes=100,
                             parameters__c=400))
    worker = lab.worker("--log-level", "debug")
    worker.wait_for("batch ")
    stop(worker)
    assert lab.json("status", 1)["state"] in ("queued", "running")


def test_exit_when_idle_gives_the_allocation_back_after_the_work(lab):
    lab.cli("submit", *small(), "--db", DB)
    server = lab.server("--exit-when-idle", 0)
    time.sleep(1)  # A queued run is not idleness.
    worker = lab.worker("--exit-when-idle", 5)
    assert server.wait(60) == 0 and worker.wait(60) == 0
    assert_undisturbed(lab, small())


@pytest.mark.parametrize("limit", ["affinity", "cgroup"])
def test_threads_default_to_the_cores_that_are_allowed(lab, limit):
    cores = os.sched_getaffinity(0)
    if len(cores) < 2:
        lacks("cores", "one core cannot be limited further")
    lab.server()
    if limit == "affinity":
        lab.start("neuromod-worker", preexec_fn=lambda: os.sched_setaffinity(0, [min(cores)]))
    else:
        start_with_mounts(lab, "mount -t tmpfs tmpfs /sys/fs/cgroup; "
                          "echo 50000 100000 > /sys/fs/cgroup/cpu.max", "neuromod-worker")
    assert wait_until(lambda: workers(lab))[0]["threads"] == 1


def test_the_health_service_needs_no_token(lab):
    lab.server()
    with connect(read_access(lab.access, "client")) as channel:
        reply = channel.unary_unary("/grpc.health.v1.Health/Check")(b"", timeout=60)
    assert reply == b"\x08\x01"  # status: SERVING


def test_metrics_count_the_work(lab):
    server = lab.server("--metrics", "127.0.0.1:0")
    url = re.search(r"(http://\S+)/metrics", server.log())[1]
    lab.worker(threads=2)
    lab.cli("submit", *small(), "--wait")
    get = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
    assert get(url + "/healthz").read() == b"ok\n"
    text = get(url + "/metrics").read().decode()
    metrics = {name: float(value) for name, value in re.findall(r"(?m)^neuromod_(\S+) (.+)", text)}
    expected = {"generations_total": 30, "lifetimes_total": 30 * 60 + 4 * 32 + 2 * 20, "workers": 1,
                "worker_threads": 2, "database_writable": 1, 'runs{state="done"}': 1}
    assert {name: metrics[name] for name in expected} == expected


def test_a_log_level_hides_what_is_below_it(lab):
    lab.server()
    quiet = lab.start("neuromod-worker", "--threads", 1, "--log-level", "warning")
    lab.cli("submit", *small(), "--wait")
    assert quiet.log() == ""
    usual = lab.worker()
    assert "info" in usual.log() and "debug" not in usual.log()
