"""A study grows, is compared, is labelled, moves and is deleted."""

import lzma
import os
import pty
import re
import shutil
import subprocess
import time

import pytest
from lab import BIN, ROOT, sets

TINY = ["t-maze-single", *sets(evolution__population=10, evolution__generations=3,
                               test__playoff_size=2, test__playoff_lifetimes=2, test__lifetimes=4)]
SWEEP = sets(sweep__network__condition="plastic,fixed")
DB = "neuromod.db"
HOSTILE = "<b>'; DROP TABLE runs; --"


@pytest.fixture(params=["file", "coordinator"])
def here(lab, request):
    """Commands work on neuromod.db, by themselves or through a coordinator."""
    if request.param == "coordinator":
        lab.server(db=DB)
        lab.worker()
    lab.study = lambda *words: lab.cli("submit", *TINY, *words, "--wait", *(
        ["--db", DB] if request.param == "file" else []))
    return lab


def records(lab, db=DB, where="1"):
    return {(arm, seed): lab.record(db, run) for run, arm, seed in lab.sql(
        db, f"SELECT id, arm, seed FROM runs WHERE {where}")}


def test_more_seeds_equal_a_study_that_had_them(here):
    here.study(*SWEEP, *sets(repeats=2))
    here.study()
    here.cli("extend", "--study", 1, "--repeats", 2, "--wait")
    here.cli("run", *TINY, *SWEEP, *sets(repeats=4), "--db", "whole.db")
    assert records(here, where="study_id = 1") == records(here, "whole.db")
    assert here.json("compare", 1) == here.json("compare", 1, "--db", "whole.db")
    assert "--study" in here.cli("extend", 1, "--repeats", 2, status=2).stderr


def test_studies_are_compared_by_what_differs(lab):
    for keys in ({}, {"network__condition": "fixed"}, {"seed": 7}, {"evolution__stop_at": 500}):
        lab.cli("run", *TINY, *sets(repeats=2, **keys))

    def labels(*studies):
        return [arm["arm"] for arm in lab.json("compare", *studies)["arms"]]
    assert labels(1, 2) == ["network.condition=modulatory", "network.condition=fixed"]
    assert labels(1, 3) == ["study 1 (t-maze-single)", "study 3 (t-maze-single)"]
    assert labels(1, 4) == ["evolution.stop_at=unset", "evolution.stop_at=500.0"]
    assert "no study 9" in lab.cli("compare", 1, 9, status=2).stderr


def test_names_and_notes_show_and_stay_text(here):
    here.study(*sets(repeats=2))
    here.cli("rename", 2, "the lucky one")
    here.cli("rename", "--study", 1, HOSTILE)
    here.cli("note", "--study", 1, "for figure 3")
    here.cli("note", 2, HOSTILE)
    assert [(run["name"], run["note"], run["study_note"]) for run in here.json("list")["runs"]] == [
        (HOSTILE, "", "for figure 3"), ("the lucky one", HOSTILE, "for figure 3")]
    assert "for figure 3" in here.cli("list").stdout
    assert [(arm["arm"], arm["runs"]) for arm in here.json("compare", 1)["arms"]] == [(HOSTILE, 2)]
    here.cli("note", 2, "")
    assert here.json("status", 2)["note"] == ""
    for wrong in (["rename", 1, ""], ["rename", 1, "two", "words"], ["note", 9, "x"],
                  ["note", "x"]):
        here.cli(*wrong, status=2)


def test_deleting_gives_the_space_back_and_reuses_no_id(here):
    here.study()
    kept = here.record(DB)
    for study in (2, 3):
        here.study(*sets(evolution__population=500, record__population_every=1, repeats=2))
        here.cli("backup", "before.db", "--force")
        assert "--yes" in here.cli("delete", "--study", study, status=2).stderr
        here.cli("delete", "--study", study, "--yes")
        assert (here.dir / DB).stat().st_size < (here.dir / "before.db").stat().st_size / 2
    here.study()
    assert here.sql(DB, "SELECT id, study_id FROM runs") == [(1, 1), (6, 4)]
    assert here.record(DB) == kept
    for table, in here.sql(DB, "SELECT m.name FROM sqlite_schema m, pragma_table_info(m.name) c "
                               "WHERE c.name = 'run_id' AND m.type = 'table'"):
        assert here.sql(DB, f"SELECT * FROM {table} WHERE run_id NOT IN (1, 6)") == []


@pytest.mark.parametrize("answer, left", [(b"\n", 1), (b"y\n", 0)])
def test_delete_asks_first(lab, answer, left):
    lab.cli("run", *TINY)
    ours, theirs = pty.openpty()
    os.write(ours, answer)
    done = subprocess.run([BIN / "neuromod", "delete", "1"], cwd=lab.dir, env=lab.env, stdin=theirs,
                          capture_output=True, text=True)
    assert "Delete 1 run for good?" in done.stderr
    assert lab.sql(DB, "SELECT count(*) FROM studies") == [(left,)]


def test_a_run_that_is_being_computed_is_not_deleted(lab):
    lab.server(db=DB)
    lab.cli("submit", *TINY)
    assert "pause or cancel" in lab.cli("delete", 1, "--yes", status=2).stderr
    lab.cli("pause", 1)
    lab.cli("delete", 1, "--yes")


def test_studies_move_with_their_seeds_and_twice_is_once(here):
    there = ["--db", "there.db"]
    here.cli("run", *TINY, *there)
    here.cli("run", *TINY, *sets(evolution__seed_run=1), *there)
    here.cli("submit", *TINY, *sets(evolution__seed_run=1), *there)
    here.cli("note", "--study", 2, HOSTILE, *there)
    here.cli("export", 2, 3, "--out", "moved.db", *there)
    here.study()
    assert here.json("import", "moved.db") == {"studies": [2, 3], "added": 2, "known": 0}
    assert here.json("import", "there.db") == {"studies": [4, 2, 3], "added": 1, "known": 2}
    assert here.record(DB, 2) == here.record("there.db", 2)
    assert here.json("status", 2)["study_note"] == HOSTILE
    assert here.json("status", 3)["state"] == "paused"
    here.cli("resume", 3, "--wait")
    assert here.record(DB, 3) == here.record(DB, 2)

    here.cli("export", 2, "--out", "back.db")
    assert here.json("import", "back.db", *there)["added"] == 0
    here.cli("backup", "all.db")
    assert here.json("list", "--db", "all.db") == here.json("list")
    for words in (["export", 1, "--out", "back.db"], ["backup", "back.db"]):
        assert "--force" in here.cli(*words, status=2).stderr
    here.cli("backup", DB, "--force", status=2)
    assert not list(here.dir.glob("*.part*"))


@pytest.mark.parametrize("release", sorted((ROOT / "tests/data/released").iterdir()),
                         ids=os.path.basename)
def test_a_released_database_is_imported_whole(here, release):
    old = here.dir / "old.db"
    old.write_bytes(before := lzma.decompress((release / "lab.db.xz").read_bytes()))
    added = here.json("import", old)["added"]
    assert old.read_bytes() == before and here.sql(old, "SELECT count(*) FROM runs") == [(added,)]
    here.cli("note", 1, "migrated", "--db", old)
    assert here.json("import", old)["added"] == 0
    for table in ("generations", "individuals", "champions", "subjects", "tests", "datasets"):
        assert sorted(here.sql(DB, f"SELECT * FROM {table}"), key=repr) == sorted(
            here.sql(old, f"SELECT * FROM {table}"), key=repr), table


@pytest.mark.parametrize("damage", [
    "cut", "text", "PRAGMA application_id = 7", "UPDATE runs SET spec_json = '{}'",
    "UPDATE runs SET state = 'lost'", "DELETE FROM generations WHERE generation = 1",
    "DROP TABLE traces", "INSERT INTO datasets VALUES ('sha256:0', 'x')"])
def test_a_damaged_file_is_refused_and_nothing_changes(lab, damage):
    for db in (DB, "bad.db"):
        lab.cli("run", *TINY, "--db", db)
    bad = lab.dir / "bad.db"
    if damage in ("cut", "text"):
        bad.write_bytes(bad.read_bytes()[:20000] if damage == "cut" else b"a,b\n" * 100)
    else:
        lab.sql(bad, damage)
    assert "bad.db" in lab.cli("import", bad, status=2).stderr
    assert lab.sql(DB, "SELECT (SELECT count(*) FROM studies), count(*) FROM runs") == [(1, 1)]


@pytest.mark.parametrize("command", [["import", "big.db"], ["delete", "--study", 1, "--yes"]])
def test_a_kill_halfway_leaves_all_or_nothing(lab, command):
    lab.cli("run", *TINY, *sets(evolution__population=2000, record__population_every=1, repeats=4),
            "--db", "big.db")
    lab.cli("run", *TINY, "--db", "small.db")
    count = "SELECT (SELECT count(*) FROM runs), count(*) FROM individuals"
    for delay in (0, 0.005, 0.02, 0.05):
        shutil.copy(lab.dir / ("small.db" if command[0] == "import" else "big.db"), lab.dir / DB)
        before = lab.sql(DB, count)
        process = lab.start("neuromod", *command)
        while process.poll() is None and not (lab.dir / (DB + "-journal")).exists():
            pass
        time.sleep(delay)
        process.kill()
        process.wait()
        lab.cli("list")
        assert lab.sql(DB, count) in (before, [(5, 24010)] if command[0] == "import" else [(0, 0)])


def arms(lab, *words, spec="t-maze-single"):
    plan = lab.json("run", spec, *words, "--dry-run")
    assert plan["seconds"] > 0 and not (lab.dir / DB).exists()
    return [arm["arm"] for arm in plan["arms"]]


@pytest.mark.parametrize("key, text, values", [
    ("evolution.lifetimes", "1..3", "1 2 3"), ("evolution.crossover", "0..0.3:4", "0 0.1 0.2 0.3"),
    ("evolution.population", "10..1000:3:log", "10 100 1000"),
    ("evolution.crossover", "0.001..0.1:3:log", "0.001 0.01 0.1"),
    ("preset", "t-maze-double,bandit-3x8", "t-maze-double bandit-3x8")])
def test_sweeps_take_ranges_and_presets(lab, key, text, values):
    expected = [f"{key}={value}" for value in values.split()]
    assert arms(lab, "--set", f"sweep.{key}={text}") == expected
    value = text.split(",") if "," in text else text
    (lab.dir / "my.toml").write_text(f"preset = 't-maze-single'\nsweep.'{key}' = {value!r}")
    assert arms(lab, spec="my.toml") == expected


@pytest.mark.parametrize("text", ["0.1..0.5", "0..1:1", "0..1:3:log", "1..2:3:lin", "1..99999"])
def test_a_bad_range_is_refused(lab, text):
    error = lab.cli("run", *TINY, "--set", f"sweep.evolution.crossover={text}", status=2).stderr
    assert "sweep.evolution.crossover" in error and "range" in error


def test_a_dry_run_counts_and_stores_nothing(here):
    printed = here.cli("submit", *TINY, *SWEEP, *sets(repeats=5), "--dry-run").stdout
    assert "10 runs in 2 arms" in printed and "Expected time" in printed
    assert re.search(r"=fixed +5 +1 +42 ", printed)
    assert not (here.dir / DB).exists() or here.json("list")["runs"] == []


def test_a_key_of_a_preset_can_be_unset(lab):
    (lab.dir / "my.toml").write_text(
        "preset = 't-maze-double-fast'\nunset = ['evolution.restart_every']")
    lab.cli("submit", "my.toml", "--unset", "evolution.stop_at", "--unset", "evolution.stop_share",
            "--db", DB)
    assert lab.sql(DB, "SELECT spec_json ->> '$.evolution.stop_at', "
                       "spec_json ->> '$.evolution.restart_every' FROM runs") == [(None, None)]
    assert "evolution.stop" in lab.cli("run", *TINY, "--unset", "evolution.stop", status=2).stderr


def test_a_paused_runs_best_network_is_analysed_and_exported(lab):
    lab.cli("run", *TINY, *sets(evolution__generations=10**7), "--time-limit", "1s")
    assert "best network so far" in lab.cli("analyse", 1).stderr
    assert "champion_step" in lab.cli("champion", 1, "--format", "c").stdout
