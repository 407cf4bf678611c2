"""External tasks on real workers: the same bits, the check, and programs that misbehave."""

import os
import shlex
import signal
from pathlib import Path

import pytest
from lab import SMALL, sets, wait_until
from programs import CUES, raw, raw_spec

ONE = ["--threads", 1]


def state(lab, run=1):
    return lab.sql("fleet.db", "SELECT state FROM runs WHERE id = ?", run)[0][0]


def test_one_and_three_workers_give_the_same_bits(lab):
    spec = [raw_spec(lab), *sets(evolution__population=120)]
    lab.server()
    lab.worker(*raw())
    lab.cli("submit", *spec, "--wait")
    lab.worker(*raw())
    lab.worker(*raw(), threads=2)
    lab.cli("submit", *spec, "--wait", *sets(task__external__environments=7))
    assert all(worker["lifetimes"] > 0 for worker in lab.json("workers")["workers"])
    lab.cli("run", *spec, *raw(), "--db", "here.db")
    assert lab.record("fleet.db", 1) == lab.record("fleet.db", 2) == lab.record("here.db")


def test_evaluate_gives_the_champion_its_test_score(lab):
    run = lab.json("run", raw_spec(lab, discrete=True), *raw(), *ONE)["runs"][0]
    assert run["solved"] is None  # The spec sets no bar.
    (lab.dir / "best.json").write_text(lab.cli("champion", 1).stdout)
    again = lab.json("evaluate", "raw.toml", "best.json", *raw())
    assert again["networks"][0]["mean"] == run["test_score"]


def test_a_network_of_64_neurons_and_32_inputs_evolves(lab):
    lab.cli("run", raw_spec(lab, observations=29, actions=8), *raw(), *ONE,
            *sets(evolution__generations=2, genome__matrix__max_neurons=64,
                  genome__matrix__initial_standard=48, genome__matrix__initial_modulatory=8,
                  genome__matrix__deletion=0))
    network = lab.json("champion", 1)
    assert (len(network["inputs"]), len(network["neurons"])) == (32, 64)


def test_max_steps_cuts_an_episode(lab):
    lab.cli("run", raw_spec(lab), *raw("endless"), *ONE, *sets(task__external__max_steps=4))
    assert lab.sql("neuromod.db", "SELECT DISTINCT value FROM measures WHERE name = 'actions'") == [
        (12,)]


def test_an_episode_that_never_ends_asks_for_a_limit(lab):
    """It is the cues, with more trials than an episode without a limit may have."""
    endless = (CUES[1].replace("=", "=env -u NEUROMOD_ABOUT NEUROMOD_ENGINE= ", 1)
               + " | { read -r ready; echo ${ready% max_steps*}; exec cat; }")
    said = lab.cli("check-task", "--task", endless, status=1,
                   *sets(task__external__parameters__trials=2_000_000)).stderr
    assert "did not end an episode" in said and "Set task.external.max_steps" in said


def test_each_arm_of_a_saved_spec_has_its_own_length(lab):
    """The last release wrote the first arm's limit into the spec."""
    (lab.dir / "old.toml").write_text(lab.cli("check-task", *CUES).stdout.replace(
        "[task.external]", "[task.external]\nmax_steps = 200"))
    lab.cli("run", "old.toml", *CUES, *sets(sweep__task__external__parameters__trials="200,400,800",
                                            evolution__generations=1, test__lifetimes=2))
    assert lab.sql("neuromod.db", "SELECT value FROM measures WHERE name = 'actions' AND test = 0 "
                                  "ORDER BY run_id") == [(200,), (400,), (800,)]


FAULTS = {
    "crash": ["exited with status 1", "the gearbox fell off"],
    "segfault": ["signal 11"],
    "hang": ["did not answer within 1s"],
    "flood": ["exited with status 3", "\\xff noise \\x1b", "the last line"],
    "banner": ["printed 'Welcome to SimuLab!'"],
    "stray": ["printed 'debug: x = 3'"],
    "nan-reward": ["NaN for the reward"],
    "infinite": ["inf for observation 0"],
    "half-done": ["0.5 for done"],
    "other-size": ["wrong shape: observations = 3", "the spec has observations = 2"],
    "wide": ["wrong shape: 'state "],
    "short": ["bytes of 'state ", "exited with status 0"],
    "long": ["printed 'done"],
}


@pytest.mark.parametrize("fault", ["missing", *FAULTS])
def test_a_bad_program_fails_its_run_alone_until_it_is_mended(lab, fault):
    script = lab.dir / "task.sh"
    serve = raw()[1].removeprefix("raw=")
    if fault != "missing":
        script.write_text(f"echo >> starts; echo starting >&2; exec {serve} {fault}")
    lab.server()
    waits = fault == "hang"
    worker = lab.worker("--task", "raw=. ./task.sh", "--task-timeout", 1 if waits else 60)
    lab.cli("submit", raw_spec(lab))
    lab.cli("submit", *SMALL, "--wait")
    wait_until(lambda: state(lab) == "failed")

    status = lab.cli("status", 1).stdout
    for words in FAULTS.get(fault, ["task.sh"]):
        assert words in status, status
    assert "failed 3 times" in status and "the end of its stderr" in status and len(status) < 4000
    assert fault == "missing" or (lab.dir / "starts").read_text() == "\n" * 3

    if waits:  # A second is too short to start Python on a busy machine, every time.
        worker.terminate()
        worker.wait()
        lab.worker("--task", "raw=. ./task.sh")
    script.write_text(f"exec {serve}")
    lab.cli("resume", 1, "--wait")
    assert state(lab) == "done"


def test_a_restart_changes_no_bit(lab):
    lab.cli("run", raw_spec(lab), *raw(), *ONE, "--db", "steady.db")
    shaky = raw("crash", 300)[1].replace("=", "=echo >> starts; ", 1)
    lab.cli("run", "raw.toml", "--task", shaky, *ONE, "--db", "shaky.db")
    assert len((lab.dir / "starts").read_text()) > 1
    assert lab.record("steady.db") == lab.record("shaky.db")


def test_a_new_run_gets_the_program_as_it_is_now(lab):
    (lab.dir / "fault").write_text("")
    lab.server()
    lab.worker(*raw("fault"))
    lab.cli("submit", raw_spec(lab), "--wait")
    (lab.dir / "fault").write_text("crash")
    assert "gearbox" in lab.cli("submit", "raw.toml", "--wait", status=1).stderr


def working_in(folder):
    """The live processes whose working folder this is."""
    found = []
    for path in Path("/proc").glob("[0-9]*/cwd"):
        try:
            if os.readlink(path) == str(folder):
                found.append(int(path.parent.name))
        except OSError:
            pass
    return found


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
@pytest.mark.parametrize("wrapper", ["", "exec timeout 600"])
def test_no_child_outlives_its_worker(lab, how, wrapper):
    server = lab.server()
    serve = raw("hang")[1].removeprefix("raw=")
    worker = lab.worker("--task", f"raw=trap '' TERM HUP; sleep 600 & {wrapper} {serve}")
    lab.cli("submit", raw_spec(lab))
    wait_until((lab.dir / "hanging").exists)
    assert len(working_in(lab.dir)) >= 5  # With the server, the worker and the keeper.
    worker.send_signal(how)
    wait_until(lambda: working_in(lab.dir) == [server.pid], 20)


def test_a_run_that_no_worker_offers_waits_and_says_so(lab):
    lab.server()
    lab.worker(*raw(name="other"))
    lab.cli("submit", raw_spec(lab))
    lab.cli("submit", *SMALL, "--wait")
    assert state(lab) == "queued"
    status = lab.cli("status", 1).stdout
    assert "no worker offers task external:raw" in status and "--task raw=COMMAND" in status
    lab.worker(*raw())
    lab.cli("watch", 1)
    assert state(lab) == "done"


def test_a_command_that_works_alone_asks_for_the_program(lab):
    assert "--task raw=COMMAND" in lab.cli("run", raw_spec(lab), status=2).stderr
    assert not (lab.dir / "neuromod.db").exists()
    lab.cli("run", "raw.toml", *raw("crash"), status=1)
    assert "--task raw=COMMAND" in lab.cli("resume", 1, status=None).stderr
    lab.cli("resume", 1, *raw())


@pytest.mark.parametrize("flags", [[], ["--threads", "1", "--task-timeout", "90"]])
def test_the_command_that_carries_on_computes_as_the_user_asked(lab, flags):
    log = lab.cli("run", raw_spec(lab), *sets(evolution__generations=10**7), *raw(), *flags,
                  "--time-limit", "1s").stderr
    carry_on = shlex.split(log.split("To carry on:")[1])[1:]
    expected = ["resume", "--study", "1", "--db", "neuromod.db", *raw(), *flags]
    assert sorted(carry_on) == sorted(expected)
    lab.cli(*carry_on, "--time-limit", "1s")


@pytest.mark.parametrize("words, cause", [
    (["--task", "raw"], "expected NAME=COMMAND"),
    (["--task", "a b=true"], "expected NAME=COMMAND"),
    (["--task", "raw= "], "expected NAME=COMMAND"),
    (["--task", "raw=a", "--task", "raw=b"], "given twice"),
    (sets(task__external__name="touch x"), "task.external.name"),
    (sets(task__external__command="true"), "unknown key"),
    (sets(task__external__observations=10**9), "out of range"),
    (sets(task__external__actions=40), "genome.matrix.max_neurons"),
    (sets(task__external__parameters__x='"a\\nstart"'), "one line of text"),
    (sets(task__external__parameters__x="{a=nan}"), "task.external.parameters.x"),
])
def test_bad_flags_and_keys_are_refused(lab, words, cause):
    assert cause in lab.cli("run", raw_spec(lab), *words, status=2).stderr


def test_parameters_arrive_with_their_types(lab):
    spec = raw_spec(lab, whole=-3, part=0.1, yes=True, words="Two  wörds ")
    said = lab.cli("check-task", spec, *raw("crash"), status=1).stderr
    assert '"part": 0.1, "whole": -3, "words": "Two  w\\u00f6rds ", "yes": true' in said


def test_the_check_proposes_a_spec_that_runs(lab):
    proposed = lab.cli("check-task", *raw(), *sets(task__external__parameters__actions=20))
    assert "deterministic" in proposed.stderr and "actions = 20" in proposed.stdout
    (lab.dir / "new.toml").write_text(proposed.stdout)
    lab.cli("run", "new.toml", *raw(), *ONE,
            *sets(evolution__generations=1, evolution__population=4, test__playoff_lifetimes=1,
                  test__lifetimes=1))


@pytest.mark.parametrize("fault, cause", [
    ("unseeded", "in a second process"),
    ("leftover", "when its environment was used again"),
    ("shared", "alone than beside others"),
    ("stray", "printed 'debug: x = 3'"),
    ("nan-reward", "NaN for the reward"),
    ("other-size", "wrong shape"),
])
def test_the_check_says_what_is_wrong(lab, fault, cause):
    report = lab.json("check-task", raw_spec(lab), *raw(fault), status=1)
    assert not report["ok"] and cause in report["error"]


def test_the_check_warns_of_episodes_that_never_end(lab):
    report = lab.json("check-task", raw_spec(lab), *raw("endless"),
                      *sets(task__external__max_steps=5))
    assert report["ok"] and "max_steps" in report["warnings"][0]
