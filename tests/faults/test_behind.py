"""A run that is under way has a checkpoint and a log of scores. One at rest has its population."""

import csv
import io
import lzma
import shlex
import signal
import sqlite3
import subprocess
from contextlib import closing

import pandas
import pytest

from lab import ROOT, sets, wait_until
from scenes import DB, FOR_EVER, assert_sound, assert_undisturbed, saved, small
from test_programs import PAY, pay

RUNS = 8
POPULATION = 1001
# A fitness is compared as a whole number, since versions of SQLite print a real differently.
MEMBERS = ("SELECT generation, position, CAST(fitness * (1 << 56) AS INTEGER), parent, mate, "
           "hex(genome), typeof(fitness) || typeof(mate) || typeof(genome) FROM individuals "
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


def expected(lab, run, generations=None):
    """The members of a run that went as far with nothing in its way."""
    reference, = lab.json("run", *spec(generations or saved(lab, run=run), seed=run),
                          "--db", "plain.db")["runs"]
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


def test_every_reader_sees_the_last_checkpoint_after_a_crash(lab, busy):
    run = crash(lab, busy)
    (first_logged,), = lab.sql(DB, "SELECT min(generation) FROM scores WHERE run_id = ?", run)
    checkpoint = expected(lab, run, first_logged)
    lab.cli("backup", "copy.db", "--db", DB)
    for db in (DB, "copy.db"):
        shell = subprocess.check_output(["sqlite3", "-csv", lab.dir / db, MEMBERS.format(run)],
                                        text=True)
        with closing(sqlite3.connect(lab.dir / db)) as connection:
            frame = pandas.read_sql(MEMBERS.format(run), connection).convert_dtypes()
        for text in (shell, frame.to_csv(index=False, header=False)):
            assert list(csv.reader(io.StringIO(text))) == checkpoint
        assert queried(lab, run, db) == stored(lab, run, db) == checkpoint
    assert_sound(lab)


def test_a_copy_and_a_seed_have_the_latest_generation_after_a_crash(lab, busy):
    run = crash(lab, busy)
    latest = expected(lab, run)
    assert stored(lab, run) != latest
    lab.cli("backup", "copy.db", "--db", DB)
    lab.cli("import", "copy.db", "--db", "other.db")
    lab.cli("export", 1, "--out", "out.db", "--db", DB)
    assert stored(lab, run, "other.db") == stored(lab, run, "out.db") == latest

    lab.cli("pause", "--all", "--db", DB)
    assert not behind(lab) and stored(lab, run) == queried(lab, run) == latest
    started = lab.sql(DB, "SELECT sum(generations > 0) FROM runs")[0][0]
    assert lab.sql(DB, "SELECT count(*) FROM runs JOIN individuals ON run_id = id AND "
                       "generation = generations - 1") == [(POPULATION * started,)]
    for db in (DB, "copy.db"):
        lab.cli("run", *small(1), *sets(evolution__seed_run=run), "--db", db)
    assert run in behind(lab, "copy.db")
    assert lab.record("copy.db", RUNS + 1) == lab.record(DB, RUNS + 1)


def test_a_run_that_an_earlier_release_left_behind_carries_on_to_the_same_bits(lab):
    (lab.dir / DB).write_bytes(lzma.decompress((ROOT / "tests/data/behind.db.xz").read_bytes()))
    assert lab.sql(DB, "PRAGMA user_version") == [(2,)] and behind(lab) == [1]
    assert queried(lab, 1) == stored(lab, 1)
    lab.cli("resume", 1, "--db", DB)
    assert_undisturbed(lab, small(40))


@pytest.mark.parametrize("selection", ["nes", "cma"])
def test_a_strategy_is_replayed_from_its_log(lab, relay, valve, selection):
    keys = small(30, "bandit-3x8", evolution__selection=selection)
    server = lab.server()
    lab.worker(*relay(valve))
    lab.cli("submit", *keys)
    generations = 10
    valve.advance(lab, generations)
    if not behind(lab):
        valve.advance(lab, generations := 11)
    server.kill()
    server.wait()
    assert behind(lab) == [1]
    lab.cli("pause", 1, "--db", DB)
    lab.cli("run", *keys, *sets(evolution__generations=generations), "--db", "plain.db")
    for rows in (MEMBERS.format(1), "SELECT * FROM searches"):
        assert lab.sql(DB, rows) == lab.sql("plain.db", rows)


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
    lab.server()
    wait_until(lambda: lab.json("status", run)["state"] == "failed")
    assert "its stored scores do not fit" in lab.json("status", run)["error"]
    assert lab.sql(DB, "SELECT count(*) FROM runs WHERE state = 'failed'") == [(1,)]


def test_a_run_that_fails_has_its_latest_generation(lab):
    task = pay(shlex.quote("1 / (not os.path.exists('break'))"))
    lab.cli("submit", *PAY, *sets(evolution__generations=FOR_EVER), "--db", DB)
    run = lab.start("neuromod", "resume", 1, *task, "--db", DB, "--threads", 1)
    wait_until(lambda: behind(lab))
    (lab.dir / "break").touch()
    assert run.wait(60) == 1 and lab.sql(DB, "SELECT state FROM runs") == [("failed",)]
    assert not behind(lab)
    assert_sound(lab)
