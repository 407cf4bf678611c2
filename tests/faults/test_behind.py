"""Under load a server stores scores in place of most populations. Nobody should be able to tell."""

import csv
import io
import signal

import pytest

from lab import sets, wait_until
from scenes import DB, FOR_EVER, assert_sound, assert_undisturbed, saved, small

RUNS = 8
POPULATION = 1001  # More than a server writes in one commit, so runs fall behind on any machine.
MEMBERS = ("SELECT generation, position, printf('f%!.17g', fitness), parent, mate, hex(genome), "
           "typeof(fitness) || typeof(mate) || typeof(genome) FROM individuals "
           "WHERE run_id = {} ORDER BY 1, 2")


def spec(generations, **keys):
    return small(generations, evolution__population=POPULATION,
                 record__population_every=10**6, **keys)  # That keeps generation 0.


def behind(lab, db=DB):
    return [run for run, in lab.sql(db, "SELECT DISTINCT run_id FROM scores")]


def queried(lab, run, db=DB):
    text = lab.cli("query", MEMBERS.format(run), "--format", "csv", "--db", db).stdout
    return list(csv.reader(io.StringIO(text)))[1:]


def stored(lab, run, db=DB):
    return [["" if cell is None else str(cell) for cell in row]
            for row in lab.sql(db, MEMBERS.format(run))]


def expected(lab, run):
    """The members of a run that went as far with nothing in its way."""
    reference, = lab.json("run", *spec(saved(lab, run=run), seed=run), "--db", "plain.db")["runs"]
    return stored(lab, reference["id"], "plain.db")


@pytest.fixture
def busy(lab):
    """A server with runs that are behind."""
    lab.cli("submit", *spec(FOR_EVER, repeats=RUNS), "--db", DB)
    server = lab.server()
    lab.worker()
    wait_until(lambda: len(behind(lab)) >= 2 and saved(lab) > 0)
    return server


def crash(lab, server):
    """Returns a run that it has left behind."""
    while True:
        server.kill()
        server.wait()
        if behind(lab):
            return behind(lab)[0]
        server = lab.server()
        wait_until(lambda: behind(lab))


def test_a_query_and_a_seed_see_the_latest_generation_after_a_crash(lab, busy):
    run = crash(lab, busy)
    assert queried(lab, run) == expected(lab, run) != stored(lab, run)
    counts = lab.cli("query", "SELECT count(*) FROM runs JOIN Individuals ON run_id = id AND "
                     "generation = generations - 1", "--format", "csv", "--db", DB).stdout.split()
    started = lab.sql(DB, "SELECT sum(generations > 0) FROM runs")[0][0]
    assert counts[1] == str(POPULATION * started)

    lab.cli("backup", "copy.db", "--db", DB)
    assert queried(lab, run, "copy.db") == queried(lab, run)
    lab.cli("import", "copy.db", "--db", "other.db")
    lab.cli("export", 1, "--out", "out.db", "--db", DB)
    assert stored(lab, run, "other.db") == stored(lab, run, "out.db") == queried(lab, run)

    lab.cli("pause", "--all", "--db", DB)
    assert not behind(lab) and stored(lab, run) == expected(lab, run)
    seeded = lab.json("run", *small(1), *sets(evolution__seed_run=run), "--db", "copy.db")
    assert seeded["runs"][0]["state"] == "done"


def test_runs_carry_on_from_their_scores_to_the_same_bits(lab, busy):
    run = crash(lab, busy)
    generations = saved(lab, run=run) + 5
    lab.sql(DB, "UPDATE runs SET planned_generations = ?1, spec_json = json_set(spec_json, "
            "'$.evolution.generations', ?1) WHERE id = ?2", generations, run)
    lab.server()
    lab.cli("watch", run)
    lab.cli("cancel", "--study", 1)
    assert_undisturbed(lab, spec(generations, seed=run), run=run)


@pytest.mark.parametrize("how", ["pause", "cancel", "stop", "time limit"])
def test_no_run_stays_behind_once_it_stops(lab, busy, how):
    if how == "stop":
        busy.send_signal(signal.SIGTERM)
        assert busy.wait() == 0
    elif how == "time limit":
        lab.cli("resume", "--all", "--time-limit", "3s")
        wait_until(lambda: lab.sql(DB, "SELECT DISTINCT state FROM runs") == [("paused",)])
    else:
        lab.cli(how, "--study", 1)
    assert not behind(lab) and stored(lab, 1) == expected(lab, 1)
    assert_sound(lab)


def test_damaged_scores_fail_their_run_alone(lab, busy):
    run = crash(lab, busy)
    lab.sql(DB, "UPDATE scores SET fitness = substr(fitness, 9) WHERE run_id = ?", run)
    refused = lab.cli("query", MEMBERS.format(run), "--db", DB, status=2).stderr
    assert f"run {run}: its stored scores do not fit" in refused
    lab.server()
    wait_until(lambda: lab.json("status", run)["state"] == "failed")
    assert lab.sql(DB, "SELECT count(*) FROM runs WHERE state = 'failed'") == [(1,)]
