"""The main job: evolve a T-maze learner, and read what was recorded."""

import csv
import io
import json
import os
import pty
import re
import signal
import sqlite3
import subprocess
from contextlib import closing

import pandas
import pytest
from lab import BIN, ROOT, SMALL, sets, wait_until

LONG = [*SMALL, *sets(evolution__generations=1_000_000)]
SHORT_BEE = sets(evolution__generations=5, evolution__population=40, test__playoff_lifetimes=2,
                 test__lifetimes=10)


def generations_of(lab, db="neuromod.db"):
    listed = lab.cli("list", "--db", db, "--json", status=None)
    return sum(run["generations"] for run in json.loads(listed.stdout or "{}").get("runs", []))


def test_the_first_run_shows_its_score_its_path_and_commands_that_work(lab):
    done = lab.cli("run", "t-maze-single")
    assert float(re.search(r"Test score: ([\d.]+) \(optimum 98.8\)", done.stdout)[1]) >= 90
    assert re.search(r"left \|[-ox ]{50}\|", done.stdout)
    assert "generation" in done.stderr and not set("\r\x1b") & set(done.stderr)
    hints = done.stdout.split("Next:\n")[1].splitlines()
    assert len(hints) >= 3
    for hint in hints:
        subprocess.run(hint, shell=True, check=True, cwd=lab.dir, env=lab.env, capture_output=True)
    assert not list(lab.dir.glob("neuromod.db?*"))


def test_a_terminal_gets_one_line_that_is_rewritten(lab):
    ours, theirs = pty.openpty()
    run = subprocess.Popen([BIN / "neuromod", "run", *LONG], cwd=lab.dir, env=lab.env,
                           stderr=theirs)
    lab.processes.append(run)
    os.close(theirs)
    screen = b""
    while b"left" not in screen:
        screen += os.read(ours, 4096)
    assert re.search(rb"\rrun 1  generation \d+/1000000  best \S+  mean \S+  \S+ gen/s", screen)
    assert b"\n" not in screen


def test_repeats_take_consecutive_seeds(lab):
    study = lab.json("run", *SMALL, "--set", "repeats=3", "--seed", "010")
    assert study["study"] == 1
    assert [(run["id"], run["seed"], run["state"], run["generations"]) for run in study["runs"]] \
        == [(1, 10, "done", 30), (2, 11, "done", 30), (3, 12, "done", 30)]
    assert all(run["compute_seconds"] > 0 and run["solved"] == (run["test_score"] >= 90)
               for run in study["runs"])
    lab.cli("run", *SMALL, "--seed", 12, "--db", "alone.db")
    assert lab.record("alone.db") == lab.record("neuromod.db", 3) != lab.record("neuromod.db", 2)


@pytest.mark.parametrize("spec", [
    [*SMALL, *sets(evolution__population=300, evolution__lifetimes=3)],
    [*SMALL, *sets(genome__encoding="age", evolution__selection="truncation")],
    ["bee", *SHORT_BEE],
    ["bee", *SHORT_BEE, *sets(genome__encoding="matrix",
                              evolution__selection="tournament")],
    ["bandit-3x8", *sets(evolution__generations=5)],
    ["dn-automaton", *sets(evolution__generations=2, evolution__lifetimes=1, test__lifetimes=2,
                           test__playoff_lifetimes=1)],
], ids=["t-maze", "t-maze-age", "bee", "bee-matrix", "bandit", "automaton"])
def test_same_bits_however_a_run_is_computed(lab, spec):
    lab.cli("run", *spec, "--threads", 1)
    expected = lab.record("neuromod.db")
    for level in ("avx512", "avx2", "portable"):
        lab.cli("run", *spec, "--threads", 2, "--db", level, env={"NEUROMOD_SIMD": level})
        assert lab.record(level) == expected
    lab.server()
    for run, levels in ((1, ["avx512"]), (2, ["avx2", "portable"])):
        for level in levels:
            lab.worker(env={"NEUROMOD_SIMD": level})
        lab.cli("submit", *spec, "--wait")
        assert lab.record("fleet.db", run) == expected
    assert len(lab.json("workers")["workers"]) == 3


def test_ctrl_c_loses_nothing_and_says_how_to_carry_on(lab):
    run = lab.start("neuromod", "run", *LONG, "--db", "my lab.db")
    seen = wait_until(lambda: generations_of(lab, "my lab.db"))
    run.send_signal(signal.SIGINT)
    assert run.wait(30) == 1
    status = lab.json("status", 1, "--db", "my lab.db")
    assert status["state"] == "paused" and status["generations"] >= seen

    # The run's end is brought near, which changes none of its generations.
    end = status["generations"] + 20
    lab.sql("my lab.db", "UPDATE runs SET planned_generations = ?1, "
            "spec_json = json_set(spec_json, '$.evolution.generations', ?1)", end)
    subprocess.run(run.log().splitlines()[-1], shell=True, check=True, cwd=lab.dir, env=lab.env)
    lab.cli("run", *SMALL, *sets(evolution__generations=end))
    assert lab.record("my lab.db") == lab.record("neuromod.db")


def test_sqlite3_and_pandas_read_while_a_run_writes(lab):
    run = lab.start("neuromod", "run", *LONG, "--threads", 1)
    wait_until(lambda: generations_of(lab))
    with closing(sqlite3.connect(lab.dir / "neuromod.db")) as db:
        history = pandas.read_sql("SELECT * FROM generations", db)
    assert list(history.generation) == list(range(len(history)))
    count = subprocess.check_output(["sqlite3", "neuromod.db", "SELECT count(*) FROM individuals"],
                                    cwd=lab.dir)
    assert int(count) == 60 and run.poll() is None


@pytest.mark.parametrize("every, kept", [(0, [29]), (10, [0, 10, 20, 29]), (1, list(range(30)))])
def test_populations_are_kept_on_request_with_their_parents(lab, every, kept):
    lab.cli("run", *SMALL, *sets(record__population_every=every, evolution__generations=11))
    lab.cli("extend", 1, "--generations", 19)
    rows = lab.sql("neuromod.db", """
        SELECT generation, count(*), count(parent), max(fitness) = best, avg(fitness) - mean
        FROM individuals JOIN generations USING (run_id, generation) GROUP BY generation""")
    assert rows == [(g, 60, 60 if g else 0, 1, pytest.approx(0, abs=1e-9)) for g in kept]


def test_a_run_ends_with_the_first_generation_that_reaches_stop_at(lab):
    lab.cli("run", *SMALL, *sets(record__population_every=1))
    (first,), = lab.sql("neuromod.db", """
        SELECT generation FROM individuals GROUP BY generation
        HAVING avg(fitness >= -20) >= 0.25 ORDER BY generation LIMIT 1""")
    assert 0 < first < 29
    stop = sets(evolution__stop_at=-20, evolution__stop_lifetimes=0)
    run = lab.json("run", *SMALL, *stop)["runs"][0]
    assert (run["state"], run["generations"]) == ("done", first + 1)
    lab.cli("run", *SMALL, *sets(evolution__generations=first + 1))
    assert lab.record("neuromod.db", 2) == lab.record("neuromod.db", 3)
    just_in_time = [*stop, *sets(evolution__generations=first + 1)]
    assert "(it reached evolution.stop_at)" in lab.cli("run", *SMALL, *just_in_time).stdout
    assert [run["reached_stop"] for run in lab.json("list")["runs"]] == [False, True, False, True]
    for stopped in (2, 4):
        lab.cli("extend", stopped, "--generations", 29 - first)
        assert lab.json("status", stopped)["arm"] == "past stop_at"
        record, planned = (lab.record("neuromod.db", run) for run in (stopped, 1))
        assert all(record[table] == planned[table] for table in ("generations", "champions"))


def test_restarts_are_seeded_and_keep_their_bits_when_a_run_is_extended(lab):
    spec = [*SMALL, *sets(evolution__stop_at=1000, evolution__restart_every=7,
                          evolution__seed_file=ROOT / "tests/data/t-maze/single-modulatory.json",
                          record__population_every=1)]
    lab.cli("run", *spec)
    lab.cli("run", *spec, *sets(evolution__generations=10))
    lab.cli("extend", 2, "--generations", 20)
    assert lab.record("neuromod.db", 1) == lab.record("neuromod.db", 2)
    fresh = lab.sql("neuromod.db", "SELECT generation, genome FROM individuals "
                    "WHERE run_id = 1 AND position = 0 AND parent IS NULL")
    assert fresh == [(generation, fresh[0][1]) for generation in range(0, 30, 7)]


def test_the_stored_spec_repeats_the_run_and_evaluate_repeats_its_test(lab):
    study = lab.json("run", *SMALL, "--seed", 7, "--set", 'name=a "b" \\ é')
    score = study["runs"][0]["test_score"]
    (lab.dir / "again.toml").write_text(lab.cli("status", 1, "--spec").stdout)
    lab.cli("run", "again.toml")
    assert lab.record("neuromod.db", 1) == lab.record("neuromod.db", 2)
    assert lab.json("status", 2)["spec"] == lab.json("status", 1)["spec"]

    (lab.dir / "best.json").write_text(lab.cli("champion", 1).stdout)
    here = lab.json("evaluate", "again.toml", "best.json")
    stored = lab.json("evaluate", "again.toml", "best.json", "--db", "neuromod.db")
    assert here["networks"][0]["mean"] == score and here["seconds"] > 0
    assert (here["networks"], here["steps"]) == (stored["networks"], stored["steps"])


def test_history_has_the_same_numbers_in_every_format(lab):
    lab.cli("run", *SMALL)
    stored = lab.sql("neuromod.db", "SELECT generation, best, mean FROM generations")
    as_csv = csv.DictReader(io.StringIO(lab.cli("history", 1, "--format", "CSV").stdout))
    for rows in (as_csv, lab.json("history", 1)):
        assert [(int(r["generation"]), float(r["best"]), float(r["mean"])) for r in rows] == stored
    assert len(lab.cli("history", 1).stdout.splitlines()) == 31


def test_each_preset_prints_as_a_file_that_means_the_same(lab):
    for preset in lab.json("presets"):
        (lab.dir / "copy.toml").write_text(lab.cli("presets", preset["name"]).stdout)
        run = lab.json("submit", "copy.toml", "--db", "queue.db")["runs"][0]["id"]
        assert lab.json("status", run, "--spec", "--db", "queue.db") \
            == lab.json("presets", preset["name"])


def test_every_command_has_help_with_an_example(lab):
    listing = lab.cli("--help").stdout.split("Commands:\n")[1].split("\n\n")[0]
    commands = re.findall(r"^  ([\w-]+)", listing, re.MULTILINE)
    assert len(commands) >= 15
    for command in commands:
        assert f"neuromod {command}" in lab.cli(command, "--help").stdout.split("Example:")[1]
    for program in ("neuromod", "neuromod-server", "neuromod-worker"):
        assert "Example:" in lab.cli("--help", program=program).stdout
        assert re.match(r"neuromod \d+\.\d+\.\d+", lab.cli("--version", program=program).stdout)


def test_the_page_of_keys_is_current(lab):
    assert (ROOT / "docs/spec-keys.md").read_text() == lab.cli("presets", "--keys").stdout, \
        "run: build/bin/neuromod presets --keys > docs/spec-keys.md"


def test_the_database_page_names_every_column_and_its_queries_work(lab):
    page = (ROOT / "docs/database.md").read_text()
    lab.cli("run", *SMALL, *sets(record__population_every=1, test__solved=0))
    for table, column in lab.sql("neuromod.db", """
            SELECT t.name, c.name FROM sqlite_schema t, pragma_table_info(t.name) c
            WHERE t.type = 'table' AND t.name NOT LIKE 'sqlite%'"""):
        assert f"`{table}`" in page and f"`{column}`" in page
    queries = re.findall(r"```sql\n(.*?)```", page, re.DOTALL)
    assert len(queries) == 5
    for query in queries:
        assert lab.json("query", query)
