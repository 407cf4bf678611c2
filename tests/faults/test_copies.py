"""Copying, restoring, reporting and deleting destroy nothing else, and leak nothing."""

import lzma
import os
import shutil
import signal
import sqlite3
import stat
import subprocess
import sys
from contextlib import closing

import pytest

from lab import BIN, ROOT, sets, wait_until
from scenes import DB, FOR_EVER, assert_sound, saved, small, start_with_mounts
from test_programs import PAY, pay

HERE = ["--db", DB]
SECRET = "hunter2-swordfish"
BIG = small(4, evolution__population=2000, record__population_every=1, repeats=3,
            evolution__lifetimes=1, task__t_maze__trials=2)


def kill_a_run(lab):
    """Leaves a log that has more than the file."""
    run = lab.start("neuromod", "run", *small(FOR_EVER), *HERE, "--threads", 1)
    wait_until(lambda: lab.sql(DB, "SELECT 1 FROM runs WHERE planned_generations = ? AND "
                                   "generations > 0", FOR_EVER))
    run.kill()
    run.wait()
    assert (lab.dir / f"{DB}-wal").stat().st_size > 0


def names(lab, pattern):
    return sorted(path.name for path in lab.dir.glob(pattern))


@pytest.mark.parametrize("command", [["list"], ["note", 1, "restored"]])
@pytest.mark.parametrize("made_by", ["backup", "cp", "sqlite3", "cp of an idle server's"])
def test_a_dead_writers_log_is_not_applied_to_a_file_that_is_restored(lab, made_by, command):
    lab.cli("run", *small(2), *HERE)
    record = lab.record(DB)
    server = lab.server() if "server" in made_by or made_by == "sqlite3" else None
    if made_by == "backup":
        lab.cli("backup", "monday.db", *HERE)
    elif made_by == "sqlite3":
        subprocess.run(["sqlite3", DB, ".backup monday.db"], cwd=lab.dir, check=True)
    else:
        shutil.copy(lab.dir / DB, lab.dir / "monday.db")
    if server:
        lab.cli("submit", *small())
        server.kill()
        server.wait()
    else:
        kill_a_run(lab)
    shutil.copyfile(lab.dir / "monday.db", lab.dir / DB)
    assert "not applied" in lab.cli(*command, *HERE).stderr
    assert lab.record(DB) == record and lab.sql(DB, "SELECT id FROM runs") == [(1,)]
    assert_sound(lab)
    assert names(lab, DB + "*") == [DB, DB + "-wal.stray"]


def test_a_log_that_moves_with_its_file_is_applied(lab):
    lab.cli("run", *small(2), *HERE)
    kill_a_run(lab)
    for suffix in ("", "-wal"):
        shutil.copy(lab.dir / (DB + suffix), lab.dir / ("moved.db" + suffix))
    assert "warning" not in lab.cli("list", "--db", "moved.db").stderr
    assert saved(lab, "moved.db", 2) == saved(lab, run=2) > 0


@pytest.mark.parametrize("restored", [False, True])
def test_a_dead_writers_journal_is_applied_to_its_own_file_alone(lab, restored):
    lab.cli("run", *small(2), *HERE)
    lab.cli("backup", "monday.db", *HERE)
    lab.cli("run", *BIG, *HERE)
    # A small cache makes SQLite write to the file before the commit.
    subprocess.run([sys.executable, "-c", f"""if True:
        import os, sqlite3
        db = sqlite3.connect({DB!r})
        db.execute("PRAGMA cache_size = 2")
        db.execute("UPDATE upkeep SET log_needed = 1")
        db.execute("DELETE FROM individuals WHERE position > 0")
        os._exit(0)"""], cwd=lab.dir, check=True)
    if restored:
        (lab.dir / "monday.db").rename(lab.dir / DB)
    assert len(lab.json("list", *HERE)["runs"]) == (1 if restored else 4)
    assert names(lab, DB + "*") == [DB] + [DB + "-journal.stray"] * restored
    assert_sound(lab)


def test_a_file_that_is_restored_under_a_server_is_left_whole(lab):
    lab.cli("run", *small(2), *HERE)
    lab.cli("backup", "monday.db", *HERE)
    before = (lab.dir / "monday.db").read_bytes()
    server = lab.server()
    lab.cli("submit", *small())
    (lab.dir / "monday.db").rename(lab.dir / DB)
    assert "was replaced while it was in use" in lab.cli("list", *HERE, status=1).stderr
    server.terminate()
    server.wait()
    assert len(lab.json("list", *HERE)["runs"]) == 1 and (lab.dir / DB).read_bytes() == before


def test_the_documented_restore_needs_no_repair(lab):
    lab.cli("run", *small(2), *HERE)
    lab.cli("backup", "monday.db", *HERE)
    kill_a_run(lab)
    lab.cli("backup", DB, "--force", "--db", "monday.db")
    assert lab.sql(DB, "SELECT id FROM runs") == [(1,)]
    assert_sound(lab)


@pytest.mark.parametrize("command", [["report", "--out"], ["reproduce", "bee", "--so-far", "--out"],
                                     ["export", 1, "--out"], ["backup"]], ids=lambda c: c[0])
def test_a_file_of_another_kind_is_replaced_only_with_force(lab, command):
    for db in (DB, "other.db"):
        lab.cli("run", *small(2), "--db", db)
    (lab.dir / "index.html").write_text("<!DOCTYPE html><title>Mine</title>")
    for name in ("other.db", "index.html"):
        before = (lab.dir / name).read_bytes()
        assert "--force" in lab.cli(*command, name, *HERE, status=2).stderr
        assert (lab.dir / name).read_bytes() == before
        lab.cli(*command, name, "--force", *HERE)
        assert (lab.dir / name).read_bytes() != before
    lab.cli(*command, "index.html", *HERE, status=0 if command[0].startswith("rep") else 2)
    for own in (DB, DB + "-wal"):
        assert "is the database" in lab.cli(*command, own, "--force", *HERE, status=2).stderr
    lab.server(db="served.db")
    assert "in use" in lab.cli(*command, "served.db", "--force", *HERE, status=2).stderr


def test_a_refused_command_makes_no_database(lab):
    lab.cli("run", *small(), *sets(evolution__seed_run=1), *HERE, status=2)
    lab.cli("submit", *small(), *sets(evolution__seed_genomes="sha256:" + "0" * 64), *HERE,
            status=2)
    lab.server(db="served.db")
    lab.cli(*HERE, "--listen", "127.0.0.1:0", program="neuromod-server", status=1)
    assert names(lab, DB + "*") == []


def test_what_a_command_says_of_a_database_reaches_python(lab):
    lab.cli("run", *small(2), *HERE)
    kill_a_run(lab)
    shutil.copy(lab.dir / DB, lab.dir / "copy.db")
    lab.cli("pause", 2, *HERE)
    said = subprocess.run(
        [sys.executable, "-B", "-c", "import neuromod; neuromod.open('copy.db'); "
         f"neuromod.open({DB!r}).call('champion', '2')"],
        cwd=lab.dir, env={**lab.env, "PYTHONPATH": ROOT / "client/python", "PATH": BIN},
        capture_output=True, text=True, check=True).stderr
    assert "copy.db-wal is missing" in said and "its best network so far" in said


@pytest.mark.parametrize("printed_to", [1, 2])
def test_what_a_task_printed_stays_with_the_databases_owner(lab, printed_to):
    lab.cli("run", *PAY, "--task", f"pay=echo {SECRET} >&{printed_to}; false", *HERE, status=1)
    lab.cli("backup", "copy.db", *HERE)
    for db in (DB, "copy.db"):
        assert SECRET in lab.cli("status", 1, "--db", db).stdout
    lab.cli("export", 1, "--out", "out.db", *HERE)
    lab.cli("report", *HERE)
    assert lab.json("status", 1, "--db", "out.db")["state"] == "failed"
    for name in ("out.db", "report.html"):
        assert SECRET.encode() not in (lab.dir / name).read_bytes()
        assert b"the cause is left out" in (lab.dir / name).read_bytes()


def test_nor_does_a_report_say_why_a_worker_was_set_aside(lab):
    lab.server()
    good = lab.worker(*pay(1))
    lab.worker("--task", f"pay=echo {SECRET} >&2; false")
    lab.cli("submit", *PAY, *sets(repeats=6), "--wait")
    good.terminate()
    good.wait()
    lab.cli("submit", *PAY)
    assert SECRET in lab.json("status", 7)["waiting"]
    lab.cli("report")
    assert SECRET not in (lab.dir / "report.html").read_text()


def test_runs_of_another_program_are_not_imported(lab):
    lab.cli("submit", *PAY, *sets(repeats=2), *HERE)
    lab.cli("export", 1, "--out", "there.db", *HERE)
    lab.cli("resume", 1, *pay(1), *HERE)
    lab.cli("resume", 2, *pay(100), "--db", "there.db")
    before = (lab.dir / DB).read_bytes()
    assert "another program" in lab.cli("import", "there.db", *HERE, status=2).stderr
    assert (lab.dir / DB).read_bytes() == before


@pytest.mark.parametrize("source, coordinator, mode", [
    (0o600, False, 0o600), (0o640, False, 0o640), (0o444, False, 0o644), (0o644, True, 0o600)])
def test_copies_are_no_more_readable_than_their_source(lab, source, coordinator, mode):
    lab.cli("run", *small(2), *HERE)
    (lab.dir / DB).chmod(source)
    if coordinator:
        lab.server()
    for words in (["backup", "copy.1"], ["export", 1, "--out", "copy.2"],
                  ["report", "--out", "copy.3"]):
        assert lab.start("neuromod", *words, *[] if coordinator else HERE, umask=0o022).wait() == 0
    assert lab.start("neuromod", "import", "copy.1", "--db", "copy.4", umask=0o022).wait() == 0
    assert [stat.S_IMODE(path.stat().st_mode) for path in lab.dir.glob("copy.*")] == [mode] * 4


def holders(lab, text):
    return [path.name for path in lab.dir.glob(DB + "*") if text.encode() in path.read_bytes()]


@pytest.mark.parametrize("coordinator", [False, True])
def test_deleted_text_is_gone_from_the_file_and_its_log(lab, coordinator):
    for _ in range(3):
        lab.cli("submit", *small(2, repeats=12), *HERE)
    if coordinator:
        lab.server()
    where = [] if coordinator else HERE
    for study, removal in [(1, ["delete", "--study", 1, "--yes"]), (2, ["delete", 14, "--yes"]),
                           (3, ["note", 26, ""]), (3, ["note", 26, "another"])]:
        run = 12 * study - 10
        lab.cli("note", run, f"{SECRET} " * 20 * study, *where)
        for neighbour in (run - 1, run + 1):  # Rows that grow push it to other pages.
            lab.cli("note", neighbour, "x" * 900 * study, *where)
        lab.cli("pause", "--study", study, *where)
        assert holders(lab, SECRET)
        lab.cli(*removal, *where)
        assert holders(lab, SECRET) == [], removal
    assert_sound(lab)


def test_deleted_text_leaves_the_log_once_a_reader_lets_go(lab):
    lab.server()
    lab.cli("submit", *small())
    lab.cli("note", 1, SECRET)
    with closing(sqlite3.connect(lab.dir / DB, isolation_level=None)) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM runs").fetchall()
        lab.cli("note", 1, "")
    wait_until(lambda: not holders(lab, SECRET))


def test_deleting_needs_no_other_disk(lab):
    """The file is an old one, and larger than SQLite's cache, so that copies of it reach a disk."""
    (lab.dir / DB).write_bytes(lzma.decompress(
        (ROOT / "tests/data/released/bff6646/lab.db.xz").read_bytes()))
    lab.sql(DB, "INSERT INTO datasets VALUES ('ballast', zeroblob(80000000))")
    (lab.dir / "tiny").mkdir()
    lab.env["SQLITE_TMPDIR"] = str(lab.dir / "tiny")
    before = (lab.dir / DB).stat().st_size
    delete = start_with_mounts(lab, "mount -t tmpfs -o size=64k tmpfs tiny", "neuromod", "delete",
                               "--study", "1", "--yes", *HERE)
    assert delete.wait(60) == 0, delete.log()
    assert (lab.dir / DB).stat().st_size < before and names(lab, "etilqs*") == []


COPIES = pytest.mark.parametrize("command", [["export", "1", "2", "--out"], ["backup"]],
                                 ids=lambda words: words[0])


@COPIES
@pytest.mark.parametrize("room", ["16k", "200k"])
def test_a_copy_onto_a_full_disk_names_the_cause_and_leaves_nothing(lab, command, room):
    lab.cli("run", *BIG, *HERE)
    lab.cli("run", *small(2), *HERE)
    (lab.dir / "disk").mkdir()
    copy = start_with_mounts(lab, f"mount -t tmpfs -o size={room} tmpfs disk", shutil.which("sh"),
                             "-c", '"$@"; echo $? $(ls -A disk)', "sh", BIN / "neuromod", *command,
                             "disk/out.db", *HERE)
    copy.wait(60)
    assert copy.out() == "1\n" and "disk/out.db: database or disk is full" in copy.log()


@COPIES
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_copy_says_so_and_leaves_nothing(lab, command, stop):
    for _ in range(2):
        lab.cli("run", *small(2), *HERE)
    with closing(sqlite3.connect(lab.dir / DB, isolation_level=None)) as writer:
        writer.execute("BEGIN EXCLUSIVE")  # It keeps the copy waiting.
        copy = lab.start("neuromod", *command, "out.db", *HERE,
                         preexec_fn=lambda: signal.signal(stop, signal.SIG_DFL))
        wait_until(lambda: names(lab, "out.db*"))
        os.kill(copy.pid, stop)
        assert copy.wait(60) == 1
    assert "interrupted" in copy.log() and names(lab, "out.db*") == []
