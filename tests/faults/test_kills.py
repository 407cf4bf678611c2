"""Programs that are killed, or come and go in any order."""

import random
import socket

from lab import wait_until
from scenes import (DB, FOR_EVER, assert_ends_undisturbed, assert_sound, assert_undisturbed, saved,
                    small, workers)
from wire import message_class, read_access


def kill(process):
    assert process.poll() is None, process.log()
    process.kill()
    process.wait()


def test_fifty_kills_in_one_run(lab):
    chance = random.Random(3)
    victims = chance.sample(["worker"] * 35 + ["server"] * 15, 50)
    server, worker = lab.server(), None
    lab.cli("submit", *small(500))
    planned, safe, acknowledged = 500, 0, [1]

    def begun():
        return worker.log().count("batch ")

    def keep_going():
        """However fast the machine is, the run outlasts the kills."""
        nonlocal planned
        if planned - saved(lab) < 250:
            lab.cli("extend", 1, "--generations", 500)
            planned += 500

    for victim in victims:
        worker = worker or lab.worker("--log-level", "debug", threads=chance.choice([1, 2]))
        moment = begun() + chance.randrange(5, 40)
        wait_until(lambda: keep_going() or begun() >= moment)
        if victim == "worker":
            worker = kill(worker)
        else:
            if chance.random() < 0.4:
                acknowledged.append(lab.json("submit", *small(2))["runs"][0]["id"])
            kill(server)
            server = lab.server()
        safe, before = saved(lab), safe
        assert safe >= before

    assert safe > 0
    worker = worker or lab.worker()
    runs = lab.json("watch")["runs"]
    assert [(run["id"], run["state"]) for run in runs] == [(run, "done") for run in acknowledged]
    assert_undisturbed(lab, small(planned))


def test_a_kill_of_the_server_during_a_bee_run(lab, relay, valve):
    """Its genomes are strings that change in length."""
    spec = small(20, "bee", evolution__population=20)
    server = lab.server()
    lab.worker(*relay(valve))
    lab.cli("submit", *spec)
    valve.advance(lab, 8)
    valve.open(14)
    kill(server)
    assert_sound(lab)
    lab.server()
    valve.open()
    assert_ends_undisturbed(lab, spec)


def test_a_killed_run_command_is_resumed(lab):
    lab.cli("submit", *small(FOR_EVER), "--db", DB)
    alone = lab.start("neuromod", "resume", 1, "--db", DB, "--threads", 1)
    wait_until(lambda: saved(lab) > 0)
    kill(alone)
    assert "neuromod resume" in lab.cli("status", 1, "--db", DB).stdout
    end = saved(lab) + 20  # No command shortens a run.
    lab.sql(DB, "UPDATE runs SET planned_generations = ?1, "
            "spec_json = json_set(spec_json, '$.evolution.generations', ?1)", end)
    lab.cli("resume", 1, "--db", DB)
    assert_undisturbed(lab, small(end))


def test_what_was_acknowledged_survives_a_kill(lab):
    server = lab.server()
    for words, row in [(["submit", *small()], ("queued", 30)), (["pause", 1], ("paused", 30)),
                       (["extend", 1, "--generations", 5], ("paused", 35)),
                       (["resume", 1], ("queued", 35)), (["cancel", 1], ("cancelled", 35))]:
        lab.cli(*words)
        kill(server)
        server = lab.server()
        assert lab.sql(DB, "SELECT state, planned_generations FROM runs") == [row]


def test_workers_start_first_and_follow_the_server_to_another_port(lab):
    worker = lab.start("neuromod-worker", "--threads", 1)
    worker.wait_for("waiting for a coordinator")
    server = lab.server()
    lab.cli("submit", *small(), "--wait")
    old = read_access(lab.access, "worker")["address"]
    kill(server)
    # Something else has the old port now.
    with socket.create_server(("127.0.0.1", int(old.split(":")[1]))):
        lab.server()
    assert read_access(lab.access, "worker")["address"] != old
    lab.cli("extend", 1, "--generations", 30, "--wait")
    assert [one["pid"] for one in workers(lab)] == [worker.pid]
    assert_undisturbed(lab, small(60))


def test_a_waiting_client_outlasts_the_server(lab):
    server = lab.server()
    client = lab.start("neuromod", "submit", *small(), "--wait")
    client.wait_for("no worker is connected")
    kill(server)
    client.wait_for("no coordinator answers")
    lab.server()
    lab.worker()
    assert client.wait(60) == 0, client.log()
    assert_undisturbed(lab, small())


def test_a_whole_fleet_that_goes_at_once_fails_no_run(lab, stand_in):
    """Each worker that is found dead hands its batches to one that is not yet known to be."""
    lab.server()
    fleet = [stand_in() for _ in range(40)]
    lab.cli("submit", *small(evolution__population=4))
    next(fleet[0].batches())
    for worker in fleet:
        worker.close()
    wait_until(lambda: not workers(lab))
    lab.worker()
    assert_ends_undisturbed(lab, small(evolution__population=4))


def test_a_submit_whose_reply_is_lost_makes_one_study(lab, relay):
    replies = []

    def lose_two_replies(message):
        if isinstance(message, message_class("SubmitReply")):
            replies.append(message.study)
            if len(replies) <= 2:
                raise ConnectionError

    lab.server()
    assert lab.json("submit", *small(), *relay(lose_two_replies))["study"] == 1
    assert replies == [1, 1, 1]
    assert lab.sql(DB, "SELECT id, study_id FROM runs") == [(1, 1)]


def test_a_request_id_holds_across_a_restart(lab):
    server = lab.server()
    assert lab.json("submit", *small(), "--request-id", "monday")["study"] == 1
    kill(server)
    lab.server()
    assert lab.json("submit", *small(), "--request-id", "monday")["study"] == 1
    assert lab.json("submit", *small(), "--request-id", "tuesday")["study"] == 2
