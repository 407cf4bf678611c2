"""Workers that freeze, lag, lie, crash or do not match. A relay makes real ones misbehave."""

import math
import signal
import threading
import time

import pytest

from lab import wait_until
from scenes import assert_ends_undisturbed, assert_undisturbed, part, small, workers
from wire import FINGERPRINTS


def test_a_frozen_worker_loses_its_batches_and_rejoins_when_woken(lab):
    server = lab.server()
    frozen = lab.worker("--log-level", "debug")
    frozen.send_signal(signal.SIGSTOP)
    start = time.monotonic()
    lab.cli("submit", *small())
    server.wait_for("worker 1 left")
    assert time.monotonic() - start < 10

    healthy = lab.worker()
    lab.cli("watch", 1)
    healthy.terminate()
    frozen.send_signal(signal.SIGCONT)
    lab.cli("extend", 1, "--generations", 10, "--wait")
    frozen.wait_for("as worker 3")
    assert_undisturbed(lab, small(40))


def test_a_lagging_batch_is_repeated_and_its_late_result_dropped(lab, relay):
    holding, release, delivered = threading.Event(), threading.Event(), threading.Event()

    def lag(message):
        """The late scores are wrong, so they would show if they counted."""
        if (result := part(message, "result")) and not holding.is_set():
            holding.set()
            release.wait(100)
            result.scores[:] = [999] * len(result.scores)
            delivered.set()

    server = lab.server()
    lab.worker(*relay(lag))
    lab.cli("submit", *small())
    assert holding.wait(60)
    healthy = lab.worker()
    lab.cli("watch", 1)
    healthy.terminate()
    healthy.wait()
    lab.cli("extend", 1, "--generations", 10)
    release.set()
    assert_ends_undisturbed(lab, small(40))
    assert delivered.is_set() and "worker 1 left" not in server.log()


def test_an_evaluation_longer_than_every_timeout_finishes(lab, relay):
    """The longest timeout is the 20 s in which a worker gives up on a silent coordinator."""
    handed_out, end = [], time.monotonic() + 100

    def slow_worker():
        def tamper(message):
            if (batch := part(message, "batch")) and batch.generation == 1 and 0 in batch.keys:
                handed_out.append(batch.id)
            if (result := part(message, "result")) and result.id in handed_out:
                wait_until(lambda: time.monotonic() > end, 120)
        return lab.worker(*relay(tamper))

    spec = small(3, evolution__population=6)
    server = lab.server()
    for _ in range(4):
        slow_worker()
    lab.cli("submit", *spec)
    wait_until(lambda: handed_out)
    end = time.monotonic() + 25
    assert_ends_undisturbed(lab, spec)
    assert len(handed_out) == 2, "the batch, and one copy of it"
    assert " left" not in server.log()


def not_a_number(result):
    result.scores[0] = math.nan


def one_short(result):
    del result.scores[-1]


def foreign_id(result):
    result.id = 1  # The bystander has that batch.


def spoiling(spoil):
    return lambda message: (result := part(message, "result")) and spoil(result)


@pytest.mark.parametrize("spoil, reason", [
    (not_a_number, "NaN"), (one_short, "wrong count"), (foreign_id, "not the id of a batch")])
def test_a_bad_result_is_refused_and_its_worker_named(lab, relay, stand_in, spoil, reason):
    server = lab.server()
    bystander = stand_in()
    lab.cli("submit", *small())
    assert next(bystander.batches()).id == 1
    liar = lab.worker(*relay(spoiling(spoil)))
    assert liar.wait(60) == 1
    assert reason in liar.log()
    server.wait_for(reason)
    assert any(f"pid {liar.pid}" in line and reason in line for line in server.log().splitlines())
    lab.worker()
    assert_ends_undisturbed(lab, small())


@pytest.mark.parametrize("harm, cause", [("kill", "killed 5 workers"), ("spoil", "NaN")])
def test_a_batch_that_ends_every_worker_fails_only_its_run(lab, relay, harm, cause):
    fleet, deadly, armed = [], set(), True

    def tamper(message):
        if (batch := part(message, "batch")) and (batch.run_id, batch.generation) == (1, 5):
            deadly.add(batch.id)
        if (result := part(message, "result")) and result.id in deadly and armed:
            not_a_number(result)
            if harm == "kill":
                fleet[-1].kill()
                raise ConnectionError

    def restart_worker():
        if not fleet or fleet[-1].poll() is not None:
            fleet.append(lab.start("neuromod-worker", "--threads", 1, *access))

    spec = small(evolution__population=20)
    lab.server()
    access = relay(tamper)
    lab.cli("submit", *spec)
    lab.cli("submit", *small(100))
    watcher = lab.start("neuromod", "watch", 1)
    wait_until(lambda: restart_worker() or watcher.poll() is not None, 120)
    assert watcher.returncode == 1 and cause in watcher.log()
    wait_until(lambda: restart_worker() or len(fleet) == 6)
    assert_ends_undisturbed(lab, small(100), run=2)
    failed = lab.json("status", 1)
    assert (failed["state"], failed["generations"]) == ("failed", 5) and cause in failed["error"]

    armed = False
    lab.cli("resume", 1)
    assert_ends_undisturbed(lab, spec)


def greeting(change):
    return lambda message: (hello := part(message, "hello")) and change(hello)


@pytest.mark.parametrize("change, reason", [
    (lambda hello: setattr(hello, "protocol", 99), "protocol version 99"),
    (lambda hello: hello.fingerprints.update(bee="0" * 16),
     f"fingerprint of task bee is not {FINGERPRINTS['bee']}")], ids=["version", "fingerprint"])
def test_a_worker_of_another_build_is_turned_away(lab, relay, change, reason):
    server = lab.server()
    stranger = lab.cli(*relay(greeting(change)), program="neuromod-worker", status=1)
    assert reason in stranger.stderr and "run the same build" in stranger.stderr
    assert reason in server.log()
    assert workers(lab) == []


def test_a_worker_without_the_task_gets_other_work(lab, relay):
    bee = small(3, "bee", evolution__population=10)
    server = lab.server()
    lab.worker(*relay(greeting(lambda hello: hello.fingerprints.pop("bee"))))
    lab.cli("submit", *bee)
    lab.cli("submit", *small(), "--wait")
    assert "no worker offers task bee" in lab.cli("status", 1).stdout
    assert "tasks that it lacks: bee" in server.log()
    lab.worker()
    assert_ends_undisturbed(lab, bee)
