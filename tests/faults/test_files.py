"""Ordinary things that are done to a database's file, by its owner and by others."""

import os
import shutil
import signal
import sqlite3
import stat
import subprocess
import tempfile
import time
from contextlib import closing
from pathlib import Path

import pytest

from lab import BIN, Lab, copy_programs, wait_until
from needs import lacks
from scenes import DB, FOR_EVER, assert_sound, assert_undisturbed, saved, small

NOBODY = 65534


def files(folder):
    return sorted(path.name for path in folder.glob(DB + "*"))


def test_a_champion_stays_until_a_new_one_replaces_it(lab):
    lab.cli("run", *small(3), "--db", DB)
    before = lab.record(DB)
    score = lab.json("status", 1, "--db", DB)["test_score"]
    server = lab.server()
    lab.cli("extend", 1, "--generations", 100_000)
    lab.cli("cancel", 1)
    assert lab.record(DB) == before and lab.json("status", 1)["test_score"] == score
    assert "from before it was extended" in lab.cli("status", 1).stdout
    assert server.poll() is None


@pytest.mark.parametrize("accident", ["remove", "move", "replace"])
def test_a_coordinator_whose_file_has_gone_refuses_and_saves_a_copy(lab, accident):
    server = lab.server()
    lab.worker()
    lab.cli("submit", *small(), "--wait")
    if accident == "move":
        (lab.dir / DB).rename(lab.dir / "moved.db")
    else:
        (lab.dir / DB).unlink()
    if accident == "replace":
        (lab.dir / DB).touch()
    assert f"--db {DB}.rescued" in lab.cli("submit", *small(), status=1).stderr
    server.terminate()
    assert server.wait() == 1 and "all progress is saved" not in server.log()
    assert_undisturbed(lab, small(), DB + ".rescued")


def test_a_file_that_is_put_back_is_used_again(lab):
    server = lab.server()
    lab.worker()
    (lab.dir / DB).rename(lab.dir / "moved.db")
    server.wait_for("put it back")
    (lab.dir / "moved.db").rename(lab.dir / DB)
    lab.cli("submit", *small(), "--wait")
    assert_undisturbed(lab, small())
    assert not list(lab.dir.glob("*.rescued*"))


@pytest.mark.parametrize("side", [".lock", "-wal", "-shm"])
def test_a_side_file_that_is_tidied_away_loses_nothing(lab, side):
    server = lab.server()
    (lab.dir / (DB + side)).unlink()
    lab.cli("submit", *small())
    assert "in use" in lab.cli("run", *small(), "--db", DB, status=1).stderr
    server.kill()
    server.wait()
    lab.cli("resume", 1, "--db", DB)
    assert_undisturbed(lab, small())


def copy_of(lab):
    shutil.copy(lab.dir / DB, lab.dir / "copy.db")
    return lab.cli("list", "--db", "copy.db", status=None)


def test_the_file_of_an_idle_coordinator_is_whole(lab):
    lab.server()
    lab.worker()
    lab.cli("submit", *small(), "--wait")
    wait_until(lambda: "done" in (listed := copy_of(lab)).stdout and not listed.stderr, 5)
    assert_undisturbed(lab, small(), "copy.db")


def test_a_copy_that_lacks_its_log_says_so(lab):
    server = lab.server()
    lab.worker()
    lab.cli("submit", *small(FOR_EVER))
    wait_until(lambda: saved(lab) > 0)
    server.kill()
    server.wait()
    assert "copy.db-wal is missing" in copy_of(lab).stderr
    assert "missing" not in lab.cli("list", "--db", DB).stderr
    assert "missing" not in copy_of(lab).stderr


def test_six_submits_at_once_take_turns(lab):
    submits = [lab.start("neuromod", "submit", *small(), "--db", DB) for _ in range(6)]
    assert [submit.wait() for submit in submits] == [0] * 6, [each.log() for each in submits]
    assert lab.sql(DB, "SELECT count(*) FROM runs") == [(6,)] and files(lab.dir) == [DB]


@pytest.mark.parametrize("umask, mode", [(0o002, 0o664), (0o077, 0o600)])
def test_the_umask_is_honoured(lab, umask, mode):
    for words in (["run", *small(2)], ["report", 1, "--out", "r.html"]):
        assert lab.start("neuromod", *words, "--db", DB, umask=umask).wait() == 0
    assert {stat.S_IMODE((lab.dir / name).stat().st_mode) for name in (DB, "r.html")} == {mode}


@pytest.fixture
def group():
    """A folder that everybody may write to, and a way to run a command there as another user."""
    if os.geteuid() != 0:
        lacks("root", "only root can be another user")
    with tempfile.TemporaryDirectory() as folder, closing(Lab(Path(folder))) as lab:
        lab.dir.chmod(0o777)
        program = copy_programs(folder) / "neuromod"
        yield lab, lambda *words, program=program: subprocess.run(
            [program, *map(str, words)], cwd=lab.dir, env=lab.env, user=NOBODY, group=NOBODY,
            extra_groups=[], capture_output=True, text=True)


def test_a_reader_who_cannot_write_leaves_nothing_behind(group):
    lab, other = group
    assert other("run", *small(2), "--db", DB).returncode == 0
    (lab.dir / DB).chmod(0o444)
    assert "done" in other("list", "--db", DB).stdout and files(lab.dir) == [DB]
    assert f"{DB} cannot be written" in other("extend", 1, "--generations", 1, "--db", DB).stderr
    (lab.dir / DB).chmod(0o644)
    assert other("extend", 1, "--generations", 1, "--db", DB).returncode == 0


def test_a_colleague_reads_a_live_or_crashed_database_and_leaves_nothing(group):
    lab, other = group
    server = lab.server()
    lab.cli("submit", *small())
    for _ in ("live", "crashed"):
        assert "queued" in other("list", "--db", DB).stdout
        assert {path.stat().st_uid for path in lab.dir.glob(DB + "*")} == {0}
        server.kill()
        server.wait()


def test_a_side_file_that_blocks_is_named(group):
    lab, other = group
    assert other("run", *small(2), "--db", DB).returncode == 0
    (lab.dir / (DB + "-shm")).touch(0o644)
    assert f"{DB}-shm cannot be written" in other("run", *small(2), "--db", DB).stderr


def test_a_finished_database_opens_in_a_read_only_folder(group):
    lab, other = group
    lab.cli("run", *small(2), "--db", DB)
    lab.dir.chmod(0o755)
    script = f"import sqlite3; print([*sqlite3.connect('{DB}').execute('SELECT id FROM runs')])"
    assert other("-c", script, program="/usr/bin/python3").stdout == "[(1,)]\n"


def test_a_reader_in_a_read_only_folder_waits_for_a_commit(group):
    lab, other = group
    lab.cli("run", *small(2), "--db", DB)
    lab.dir.chmod(0o755)
    with closing(sqlite3.connect(lab.dir / DB, isolation_level=None)) as writer:
        writer.execute("BEGIN EXCLUSIVE")
        assert "holds a transaction open" in other("list", "--db", DB).stderr


@pytest.fixture
def nodes(lab, mount):
    """One database as two hosts see it, each with locks of its own."""
    return [f"{mount(name)}/{DB}" for name in ("first", "second")]


def elsewhere(lab, *words):
    """Starts a coordinator whose process cannot be seen from here."""
    command = ["--map-root-user", "--pid", "--fork", "--kill-child", "--mount-proc"]
    if subprocess.run(["unshare", *command, "true"]).returncode != 0:
        lacks("namespaces", "no process namespaces here")
    server = lab.start(shutil.which("unshare"), *command, BIN / "neuromod-server", "--listen",
                       "127.0.0.1:0", *words)
    server.wait_for("listening")
    return server


def test_hosts_whose_locks_do_not_meet_have_one_writer_and_harmless_readers(lab, nodes):
    first, second = nodes
    server = elsewhere(lab, "--db", first)
    worker = lab.worker()
    lab.cli("submit", *small(FOR_EVER))
    wait_until(lambda: lab.json("status", 1, "--db", second)["generations"] > 0)
    for _ in range(20):
        assert not lab.json("status", 1, "--db", second)["unattended"]
        assert lab.json("query", "SELECT count(*) - max(generation) AS one FROM generations",
                        "--db", second) == [{"one": 1}]
    assert "in use by neuromod-server" in lab.cli("resume", 1, "--db", second, status=1).stderr

    for process in (worker, server):
        process.kill()
    start = time.monotonic()
    lab.cli("cancel", 1, "--db", second)
    assert time.monotonic() - start > 10, "it cannot know that the holder is dead"
    assert_sound(lab, second)


def test_a_holder_that_stood_still_and_lost_its_claim_writes_no_more(lab, nodes):
    first, second = nodes
    server = elsewhere(lab, "--db", first)
    holder = int(Path(f"/proc/{server.pid}/task/{server.pid}/children").read_text())
    os.kill(holder, signal.SIGSTOP)
    successor = lab.server("--access", "other", db=second)
    os.kill(holder, signal.SIGCONT)
    assert "taken over" in lab.cli("submit", *small(), status=1).stderr
    lab.cli("submit", *small(), "--access", "other")
    assert successor.poll() is None and lab.sql(second, "SELECT count(*) FROM runs") == [(1,)]
