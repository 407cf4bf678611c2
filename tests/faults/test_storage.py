"""Full disks, long readers, rival writers and network file systems."""

import errno
import os
import resource
import shutil
import signal
import sqlite3
import time
from contextlib import closing
from pathlib import Path

import pytest

from lab import wait_until
from scenes import (DB, FOR_EVER, assert_ends_undisturbed, assert_sound, assert_undisturbed, saved,
                    small, start_with_mounts)
from wire import FINGERPRINTS, read_access

# Keeping every population makes each commit need new room.
GROWING = small(60, record__population_every=1)


def limit_files(pid, size):
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


def assert_stopped_by(lab, cause):
    wait_until(lambda: cause in lab.json("status", 1)["waiting"])
    for words in (["submit", *small()], ["pause", 1]):
        assert cause in lab.cli(*words, status=1).stderr
    runs = lab.json("list")["runs"]
    assert [(run["state"], run["generations"]) for run in runs] == [("running", 10)]


def test_a_full_disk_stops_runs_until_there_is_room(lab, relay, valve):
    (lab.dir / "disk").mkdir()
    server = start_with_mounts(lab, "mount -t tmpfs -o size=16m tmpfs disk", "neuromod-server",
                               "--db", f"disk/{DB}", "--listen", "127.0.0.1:0")
    server.wait_for("listening")
    disk = Path(f"/proc/{server.pid}/cwd/disk")
    lab.worker(*relay(valve))
    lab.cli("submit", *GROWING)
    valve.open(10)
    wait_until(lambda: lab.json("status", 1)["generations"] == 10)
    with pytest.raises(OSError) as full:
        (disk / "ballast").write_bytes(bytes(16 << 20))
    assert full.value.errno == errno.ENOSPC
    valve.open(40)
    assert_stopped_by(lab, "disk is full")
    assert "disk is full" in server.log()

    (disk / "ballast").unlink()
    valve.open()
    lab.cli("watch", 1)
    for name in (DB, DB + "-wal"):
        shutil.copy(disk / name, lab.dir)
    assert_undisturbed(lab, GROWING)


@pytest.mark.parametrize("then", ["room", "kill"])
def test_files_that_cannot_grow_lose_nothing(lab, relay, valve, then):
    server = lab.server()
    lab.worker(*relay(valve))
    lab.cli("submit", *GROWING)
    valve.advance(lab, 10)
    limit_files(server.pid, 4096)
    valve.open(40)
    assert_stopped_by(lab, os.strerror(errno.EFBIG))
    if then == "room":
        limit_files(server.pid, resource.RLIM_INFINITY)
    else:
        server.kill()
        server.wait()
        lab.server()
    valve.open()
    assert_ends_undisturbed(lab, GROWING)


def test_the_run_command_says_how_to_carry_on_after_a_full_disk(lab):
    run = lab.start("neuromod", "run", *GROWING, "--db", DB,
                    preexec_fn=lambda: limit_files(0, 200_000))
    assert run.wait(60) == 1
    assert os.strerror(errno.EFBIG) in run.log() and "resume --study 1" in run.log()
    lab.cli("resume", "--study", 1, "--db", DB)
    assert_undisturbed(lab, GROWING)


def long_reader(path):
    reader = sqlite3.connect(path, isolation_level=None, timeout=60)
    reader.execute("BEGIN")
    reader.execute("SELECT count(*) FROM generations").fetchall()
    return closing(reader)


def test_a_reader_that_holds_a_transaction_for_a_minute(lab, relay, valve):
    """Any commit that had to wait for the reader would fail, and be logged."""
    spec = small(140, record__population_every=1)
    server = lab.server()
    lab.worker(*relay(valve))
    lab.cli("submit", *spec)
    valve.advance(lab, 10)
    with long_reader(lab.dir / DB) as reader:
        start = time.monotonic()
        for step in range(1, 13):
            valve.advance(lab, 10 + 10 * step)
            time.sleep(max(0, start + 5 * step - time.monotonic()))
        valve.open()
        lab.cli("watch", 1)
        assert reader.execute("SELECT count(*) FROM generations").fetchall() == [(10,)]
    assert "cannot" not in server.log() and "wait" not in server.log()
    assert_undisturbed(lab, spec)


def test_a_second_writer_is_told_who_has_the_database(lab):
    server = lab.server()
    for rival in (lab.cli("--db", DB, "--listen", "127.0.0.1:0", program="neuromod-server",
                          status=1), lab.cli("run", *small(), "--db", DB, status=1)):
        assert f"neuromod-server (pid {server.pid} " in rival.stderr
        assert f"neuromod submit --access {lab.access}" in rival.stderr
    lab.worker()
    lab.cli("submit", *small())
    assert_ends_undisturbed(lab, small())


def test_a_second_run_command_is_told_who_has_the_database(lab):
    lab.cli("submit", *small(FOR_EVER), "--db", DB)
    first = lab.start("neuromod", "resume", 1, "--db", DB, "--threads", 1)
    wait_until(lambda: saved(lab) > 0)
    first.send_signal(signal.SIGSTOP)  # It need not compute to hold the lock.
    (lab.dir / "alias.db").symlink_to(DB)
    rival = lab.cli("run", *small(), "--db", "alias.db", status=1)
    assert f"pid {first.pid} " in rival.stderr and "use another --db" in rival.stderr


def test_a_second_server_is_told_who_has_the_port_or_the_access_folder(lab):
    server = lab.server()
    access = read_access(lab.access, "client")
    for listen, advice in [(access["address"], "--listen"), ("127.0.0.1:0", "--access")]:
        rival = lab.cli("--db", "other.db", "--listen", listen, program="neuromod-server", status=1)
        assert f"pid {server.pid}" in rival.stderr and advice in rival.stderr
    assert read_access(lab.access, "client") == access


@pytest.fixture
def remote_db(mount):
    return f"{mount('mount')}/{DB}"


def test_a_network_file_system_gets_a_rollback_journal_and_working_locks(lab, remote_db, relay,
                                                                         valve):
    server = lab.server(db=remote_db)
    lab.worker(*relay(valve))
    lab.cli("submit", *small())
    valve.advance(lab, 10, remote_db)
    assert lab.sql(remote_db, "PRAGMA journal_mode") == [("delete",)]
    assert f"pid {server.pid} " in lab.cli("run", *small(), "--db", remote_db, status=1).stderr
    valve.open(20)
    server.kill()
    server.wait()
    lab.server(db=remote_db)
    valve.open()
    lab.cli("watch", 1)
    assert_undisturbed(lab, small(), remote_db)


def test_on_a_network_file_system_a_run_waits_for_a_reader_and_says_so(lab, remote_db):
    lab.cli("submit", *small(FOR_EVER), "--db", remote_db)
    run = lab.start("neuromod", "resume", 1, "--db", remote_db, "--threads", 1)
    wait_until(lambda: saved(lab, remote_db) > 0)
    with long_reader(lab.dir / remote_db):
        before = saved(lab, remote_db)
        run.wait_for("holds a transaction open")
    wait_until(lambda: saved(lab, remote_db) > before or run.poll() is not None)
    run.send_signal(signal.SIGINT)
    run.wait(60)
    assert "paused, with nothing lost" in run.log()
    assert_sound(lab, remote_db)


def test_a_run_resumed_by_a_build_with_other_bits_says_from_where(lab):
    lab.cli("run", *small(), "--db", DB)
    lab.cli("extend", 1, "--generations", 5, "--db", DB)
    assert "other bits" not in lab.cli("status", 1, "--db", DB).stdout
    lab.sql(DB, "UPDATE builds SET fingerprint = 'older', version = '0.0.1'")
    lab.cli("extend", 1, "--generations", 5, "--db", DB)
    assert "from generation 35 on" in lab.cli("status", 1, "--db", DB).stdout
    builds = lab.json("status", 1, "--db", DB)["builds"]
    assert [(build["from_generation"], build["fingerprint"]) for build in builds] == [
        (0, "older"), (35, FINGERPRINTS["t_maze"])]
