"""Bad input gets exit status 2 and one message, and changes nothing. Users' text stays text."""

import csv
import io
import subprocess
from xml.etree import ElementTree

import pytest
from lab import ROOT, SMALL

NETWORK = ROOT / "tests/data/t-maze/single-modulatory.json"


def refused(lab, *words, **options):
    """The message for a command that must leave the folder as it is."""
    def files():
        return {path: path.is_file() and path.read_bytes() for path in lab.dir.rglob("*")}
    before = files()
    done = lab.cli(*words, status=2, **options)
    assert files() == before
    assert done.stdout == "" and len(done.stderr.splitlines()) == 1
    return done.stderr


@pytest.mark.parametrize("words, message", [
    ("run t-maze-singel", "did you mean 't-maze-single'"),
    ("run missing.toml", "missing.toml: No such file"),
    ("run typo.toml", "typo.toml:3: evolution.generatons: unknown key; did you mean 'generations'"),
    ("run bee --set evolution.population=1000001", "population: 1000001 is out of range"),
    ("run bee --set evolution.crossover=nan", "evolution.crossover: must be a finite number"),
    ("run bee --set evolution.restart_every=9", "restart_every: needs evolution.stop_at"),
    ("run bee --set repeats", "expected KEY=VALUE"),
    ("run t-maze-single --set genome.matrix.max_neurons=129", "max_neurons: 129 is out of range"),
    ("run bee --seed -1", "--seed: expected a whole number"),
    ("run bee --threads 0", "--threads: expected a whole number from 1"),
    ("run bee --db nowhere/a.db", "nowhere/a.db"),
    ("run bee --sett a=1", "--sett"),
    ("run /dev/zero", "larger than the limit"),
    ("rn bee", "unknown command 'rn'"),
    ("evaluate t-maze-single broken.json", "there is no neuron or input 'x'"),
    ("evaluate t-maze-single", "NETWORKS"),
    ("presets arina", "did you mean 'arena'"),
    ("list", "neuromod.db: there is no such database"),
    ("resume 1", "neuromod.db: there is no such database"),
])
def test_bad_usage_and_files(lab, words, message):
    (lab.dir / "typo.toml").write_text('preset = "bee"\n[evolution]\ngeneratons = 5\n')
    (lab.dir / "broken.json").write_text(NETWORK.read_text().replace('"to": "out"', '"to": "x"'))
    assert message in refused(lab, *words.split())


def test_an_unknown_instruction_set(lab):
    assert "NEUROMOD_SIMD: 'sse'" in refused(lab, "run", *SMALL, env={"NEUROMOD_SIMD": "sse"})


def test_an_unknown_run(lab):
    lab.cli("run", *SMALL)
    for command in ("status", "watch", "history", "champion", "pause", "resume", "cancel"):
        assert "there is no run 7" in refused(lab, command, 7)
    assert "no generation 30" in refused(lab, "champion", 1, "--generation", 30)


def test_files_that_are_not_this_releases_database(lab):
    (lab.dir / "notes.txt").write_text("Dear diary\n" * 100)
    lab.sql("other.db", "PRAGMA journal_mode = WAL")
    lab.sql("other.db", "CREATE TABLE runs (id)")
    lab.cli("run", *SMALL, "--db", "newer.db")
    lab.sql("newer.db", "PRAGMA user_version = 999")
    for file, cause in (("notes.txt", "not a neuromod database"), ("newer.db", "newer release"),
                        ("other.db", "not a neuromod database")):
        for message in (refused(lab, "run", *SMALL, "--db", file),
                        refused(lab, "list", "--db", file),
                        refused(lab, "--db", file, "--listen", "127.0.0.1:0",
                                program="neuromod-server")):
            assert file in message and cause in message


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_files_as_windows_saves_them(lab, encoding):
    spec = 'preset = "t-maze-single"  # café\n[test]\nlifetimes = 7\n'
    results = []
    for options in ({}, {"encoding": encoding, "newline": "\r\n"}):
        mark = "\ufeff" if options.get("encoding") == "utf-16-be" else ""  # The others add it.
        (lab.dir / "a.toml").write_text(mark + spec, **options)
        (lab.dir / "a.json").write_text(mark + NETWORK.read_text(), **options)
        results.append(lab.json("evaluate", "a.toml", "a.json")["networks"])
    assert results[0] == results[1]


def test_a_query_only_reads(lab):
    lab.cli("run", *SMALL)
    for sql in ("DELETE FROM runs", "ATTACH 'x.db' AS x", "VACUUM INTO 'x.db'",
                "PRAGMA user_version = 5", "CREATE TEMP TABLE t (a)", "SELECT 1; DROP TABLE runs",
                "WITH a AS (SELECT 1) UPDATE runs SET name = 'x'", "SELECT load_extension('x')",
                "UPDATE sqlite_master SET sql = ''", "SELECT zeroblob(1e9)", "SELEC 1", ";"):
        assert "query: " in refused(lab, "query", sql)
    assert lab.json("query", "SELECT count(*) AS n FROM json_each('[1, 2]');") == [{"n": 2}]


@pytest.mark.parametrize("columns, limit", [("count(*)", "time"), ("zeroblob(1e6)", "size")])
def test_a_query_cannot_run_for_ever(lab, columns, limit):
    lab.cli("run", *SMALL)
    endless = f"WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i FROM n) SELECT {columns} FROM n"
    assert f"{limit} limit" in refused(lab, "query", endless)


def test_the_user_is_told_what_to_start(lab):
    for words in (["submit", *SMALL], ["workers"], ["list", "--access", "elsewhere"]):
        assert "neuromod-server" in lab.cli(*words, status=1).stderr
    assert not list(lab.dir.iterdir())
    server = lab.server()
    assert "neuromod-worker" in lab.cli("submit", *SMALL).stderr
    assert "neuromod-worker" in lab.cli("status", 1).stdout
    server.kill()
    server.wait()
    assert "neuromod-server" in lab.cli("list", "--access", lab.access, status=1).stderr
    assert "resume 1" in lab.cli("watch", 1, "--db", "fleet.db", status=1).stderr


def test_a_name_stays_text(lab):
    name = "=1+1\"; DROP TABLE runs; -- \\N &lt; \x1b[2J"
    shown = name.replace("\x1b", "\\x1b")
    assert shown in lab.cli("run", *SMALL, "--set", f"name={name}").stdout
    assert lab.json("list")["runs"][0]["name"] == name
    rows = csv.reader(io.StringIO(lab.cli("query", "SELECT name, -1.5 FROM runs", "--format",
                                          "csv").stdout))
    assert list(rows)[1] == ["'" + shown, "-1.5"]
    dot = lab.cli("champion", 1, "--format", "dot").stdout
    svg = subprocess.check_output(["dot", "-Tsvg"], input=dot, text=True)
    assert shown in "".join(ElementTree.fromstring(svg).itertext())
