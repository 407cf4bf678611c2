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
    claims = [claim for paper in papers for claim in paper["claims"] + paper["variants"]]
    empty = [rule["rule"] for claim in claims for rule in claim["rules"] if not rule["estimates"]]
    # An agent of generation 1 need not reach a turn, or listen to one.
    at_turns = ("steps_to_decide", "output_after_", "one_way_share", "path_from_turn")
    assert all(any(name in rule for name in at_turns) for rule in empty), empty
    holds = {claim["holds"] for claim in claims}
    assert "inconclusive" in holds and "yes" not in holds, "one run is no evidence"
    assert all("Changed by --set evolution.population=8." in paper["notes"] for paper in papers)
    report = (lab.dir / "papers.html").read_text()
    assert "With pain reduction" in report and "Our variants and additions" in report

    # Pruning goes on from each run's last population, and generation 0's best is tested as it was.
    assert lab.sql("neuromod.db", """
        SELECT count(*) FROM runs AS later JOIN runs AS first
          ON first.id = later.spec_json ->> '$.evolution.seed_run' AND first.arm = later.arm
        WHERE later.name = 'double-pruned' AND first.name = 't-maze-double'
          AND later.spec_json ->> '$.evolution.prune_from' = 0""") == [(2,)]
    tested = lab.sql("neuromod.db", """SELECT source_run_id, network_json FROM runs
        JOIN subjects ON run_id = id WHERE name = 'first-best'""")
    assert len(tested) == 3
    for run, network in tested:
        first = json.loads(lab.cli("champion", run, "--generation", 0).stdout)
        assert json.loads(network)["parameters"] == first["parameters"]


def test_the_best_five_are_those_of_the_last_generation(lab: Lab) -> None:
    lab.cli("run", "t-maze-single", *TINY, *sets(genome__matrix__insertion=0.9,
                                                 evolution__generations=6))
    # A matrix genome starts with its count of neurons.
    neurons = [genome[0] for genome, in lab.sql(
        "neuromod.db", "SELECT genome FROM individuals ORDER BY fitness DESC, position LIMIT 5")]
    assert len(set(neurons)) > 1

    def median(quantity: str) -> float:
        return lab.json("compare", 1, "--quantity", quantity)["arms"][0]["figure"]["median"]
    assert median("best_five.neurons") == pytest.approx(sum(neurons) / 5)
    assert median(f"best_five.neurons>{min(neurons)}") == 1 - neurons.count(min(neurons)) / 5
    assert "no run" in lab.cli("compare", 1, "--quantity", "best_five.scor", status=2).stderr


def test_it_carries_on_after_interruptions_to_the_same_table(lab: Lab) -> None:
    words = ["reproduce", "decision-speed", "--repeats", 2, "--threads", 1, "--format", "markdown",
             *TINY, *sets(evolution__population=30, evolution__generations=150)]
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
    assert sorted(carry_on) == sorted(map(str, [*words, "--db", "cut.db"]))
    assert lab.cli(*carry_on).stdout == whole
    assert lab.sql("cut.db", "SELECT count(*) FROM runs") == [(14,)]
    assert all(lab.record("cut.db", run) == lab.record("whole.db", run) for run in range(1, 15))
    assert lab.json(*carry_on, "--estimate")["runs"] == 0


def test_a_fleet_gives_the_same_table_and_a_cancelled_run_is_not_hidden(lab: Lab) -> None:
    words = ["reproduce", "t-mazes", "--repeats", 2, *TINY]
    here = lab.cli(*words, "--db", "here.db").stdout
    lab.server()
    waiting = lab.start("neuromod", *words, "--set", "seed=5")
    wait_until(lambda: lab.sql("fleet.db", "SELECT count(*) FROM studies") == [(6,)])
    lab.cli("cancel", 1)
    lab.worker()
    assert waiting.wait() == 1
    assert "Only " in waiting.out() and "cancelled" in waiting.log()
    assert lab.cli(*words).stdout == here


def test_studies_computed_apart_join_to_the_same_table(lab: Lab) -> None:
    words = ["reproduce", "t-mazes", "--repeats", 2, *TINY]
    whole = lab.cli(*words, "--db", "whole.db").stdout

    def compute(db: str, *studies: str) -> str:
        only = [word for study in studies for word in ("--only", study)]
        return lab.cli(*words, "--db", db, *only).stdout

    assert lab.json(*words, "--only", "long-corridors", "--estimate")["runs"] == 4
    assert "Only 4 of 28 runs are done" in compute("a.db", "Long_Corridors")
    assert lab.sql("a.db", "SELECT name FROM studies") == [("long-corridors",)]
    compute("a.db", "t-maze-single", "single-no-homing", "double-no-homing", "varied-corridors")
    # Their sources get other ids in a.db.
    compute("b.db", "double-tests", "double-pruned")
    lab.cli("import", "b.db", "--db", "a.db")
    assert lab.cli(*words, "--db", "a.db", "--so-far").stdout == whole


def test_an_extended_run_does_not_count(lab: Lab) -> None:
    words = ["reproduce", "t-mazes", "--repeats", 2, *TINY, "--only", "long-corridors"]
    assert "Only 4 of 28 runs are done" in lab.cli(*words).stdout
    lab.cli("extend", 1, "--generations", 1)
    assert "Only 3 of 28 runs are done" in lab.cli(*words).stdout


def test_only_brings_the_sources_of_a_study_and_leaves_the_others_paused(lab: Lab) -> None:
    words = ["reproduce", "t-mazes", "--repeats", 1, *TINY]
    lab.server()
    waiting = lab.start("neuromod", *words, "--only", "long-corridors")
    waiting.wait_for("Study 1")
    lab.cli("pause", "--study", 1)
    lab.worker()
    table = lab.cli(*words, "--only", "double-tests").stdout
    assert lab.sql("fleet.db", "SELECT DISTINCT name, state FROM runs ORDER BY id") == [
        ("long-corridors", "paused"), ("t-maze-double", "done"), ("double-tests", "done")]
    assert table == lab.cli(*words, "--so-far").stdout


def test_the_estimate_follows_the_work_and_stores_nothing(lab: Lab) -> None:
    few, all_runs = (lab.json("reproduce", "decision-speed", "--estimate", *words)
                     for words in (["--repeats", 1], []))
    assert (few["runs"], all_runs["runs"]) == (7, 350)
    assert 0 < few["seconds"] < all_runs["seconds"]
    assert not list(lab.dir.iterdir())


@pytest.mark.parametrize("words, complaint", [
    (["t-maze"], "did you mean 't-mazes'"),
    (["bee", "--repeats", "0"], "--repeats"),
    (["bee", "--set", "evolution.populaton=5"], "population"),
    (["bee", "--set", "sweep.seed=1,2"], "the protocol sets the arms"),
    (["bee", "--set", "task.t_maze.depth=2"], "no arm has that task"),
    (["decision-speed", "--only", "one-stp"], "did you mean 'one-step'"),
    (["--only", "one-step"], "name the PAPER"),
    (["bee", "--out", "missing/bee.html"], "cannot be written"),
    (["bee", "--db", "bee.db", "--out", "./bee.db"], "is the database"),
    (["motivated-dn", "--set", "task.faces.images=missing"], "missing"),
], ids=range(10))
def test_bad_input_is_refused_before_any_run(lab: Lab, words: list[str], complaint: str) -> None:
    assert complaint in lab.cli("reproduce", *words, status=2).stderr
    assert not list(lab.dir.iterdir())
