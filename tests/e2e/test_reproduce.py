"""reproduce, on protocols that --set makes tiny."""

import json
import shlex
import signal

import pytest

from lab import Lab, sets, wait_until

# With so low a bar every run is solved, so that each rule has runs to judge.
TINY = sets(evolution__population=8, evolution__generations=2, test__lifetimes=2,
            test__playoff_lifetimes=1, test__solved=-1000)


def test_every_rule_of_every_paper_finds_its_quantity(lab: Lab) -> None:
    shorter = sets(task__pathway__cycles=20, task__wander__steps=50, task__faces__taught=450,
                   task__faces__watched=20, task__faces__felt=20, task__faces__width=6,
                   task__faces__height=7, task__automaton__words=2)
    done = lab.cli("reproduce", "--repeats", 1, *TINY, *shorter, "--json")
    assert "Expected time: about " in done.stderr.split("Study 1")[0]
    papers = json.loads(done.stdout)["papers"]
    assert len(papers) == 5
    empty = [rule["rule"] for paper in papers for claim in paper["claims"]
             for rule in claim["rules"] if not rule["estimates"]]
    # An agent of generation 1 need not reach a turn, or listen to one.
    assert all("steps_to_decide" in rule or "path_from_turn" in rule for rule in empty), empty
    assert {"yes", "no"} <= {claim["holds"] for paper in papers for claim in paper["claims"]}
    assert all("Changed by --set evolution.population=8." in paper["notes"] for paper in papers)
    assert "With pain reduction" in (lab.dir / "papers.html").read_text()


def test_it_carries_on_after_interruptions_to_the_same_table(lab: Lab) -> None:
    words = ["reproduce", "decision-speed", "--repeats", 2, "--threads", 1, *TINY,
             *sets(evolution__population=30, evolution__generations=150)]
    whole = lab.cli(*words, "--db", "whole.db").stdout

    def interrupt(how: signal.Signals, study: str) -> str:
        process = lab.start("neuromod", *words, "--db", "cut.db")
        process.wait_for(study)
        process.send_signal(how)
        assert process.wait() != 0
        return process.log()

    log = interrupt(signal.SIGINT, "Study 1")
    assert ("paused",) in lab.sql("cut.db", "SELECT state FROM runs")
    assert "Only " in lab.cli(*words, "--db", "cut.db", "--so-far").stdout
    interrupt(signal.SIGKILL, "Study 2")
    carry_on = shlex.split(log.split("To carry on:")[1])[1:]
    assert lab.cli(*carry_on).stdout == whole
    assert lab.sql("cut.db", "SELECT count(*) FROM runs") == [(8,)]
    assert all(lab.record("cut.db", run) == lab.record("whole.db", run) for run in range(1, 9))
    assert lab.json(*carry_on, "--estimate")["runs"] == 0


def test_a_fleet_gives_the_same_table_and_a_cancelled_run_is_not_hidden(lab: Lab) -> None:
    words = ["reproduce", "t-mazes", "--repeats", 2, *TINY]
    here = lab.cli(*words, "--db", "here.db").stdout
    lab.server()
    waiting = lab.start("neuromod", *words, "--set", "seed=5")
    wait_until(lambda: lab.sql("fleet.db", "SELECT count(*) FROM studies") == [(5,)])
    lab.cli("cancel", 1)
    lab.worker()
    assert waiting.wait() == 1
    assert "Only " in waiting.out() and "cancelled" in waiting.log()
    assert lab.cli(*words).stdout == here


def test_the_estimate_follows_the_work_and_stores_nothing(lab: Lab) -> None:
    few, all_runs = (lab.json("reproduce", "decision-speed", "--estimate", *words)
                     for words in (["--repeats", 1], []))
    assert (few["runs"], all_runs["runs"]) == (4, 200)
    assert 0 < few["seconds"] < all_runs["seconds"]
    assert not list(lab.dir.iterdir())


@pytest.mark.parametrize("words, complaint", [
    (["t-maze"], "did you mean 't-mazes'"),
    (["bee", "--repeats", "0"], "--repeats"),
    (["bee", "--set", "evolution.populaton=5"], "population"),
    (["bee", "--set", "sweep.seed=1,2"], "the protocol sets the arms"),
    (["bee", "--set", "task.t_maze.depth=2"], "no arm has that task"),
    (["bee", "--out", "missing/bee.html"], "cannot be written"),
    (["bee", "--db", "bee.db", "--out", "./bee.db"], "is the database"),
    (["motivated-dn", "--set", "task.faces.images=missing"], "missing"),
], ids=range(8))
def test_bad_input_is_refused_before_any_run(lab: Lab, words: list[str], complaint: str) -> None:
    assert complaint in lab.cli("reproduce", *words, status=2).stderr
    assert not list(lab.dir.iterdir())
