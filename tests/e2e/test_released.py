"""What each release wrote still opens and goes on to the same bits, and what it offered is there.

A release has a folder in tests/data/released/. To write its bits.json, run this file as a script
with NEUROMOD_BIN set to that release's programs and the folder as the argument.
"""

import hashlib
import json
import lzma
import re
import sys
import tempfile
from pathlib import Path

import pytest
from lab import ROOT, Lab

RELEASES = sorted((ROOT / "tests" / "data" / "released").iterdir())
DB = ["--db", "lab.db"]
RESULTS = ("generations", "individuals", "champions", "tests", "measures", "traces")
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def unpack(lab, release):
    (lab.dir / "lab.db").write_bytes(lzma.decompress((release / "lab.db.xz").read_bytes()))


def offered(release, kind):
    surface = json.loads((release / "offered.json").read_text())["surface"]
    return [line.removeprefix(kind + " ") for line in surface if line.startswith(kind + " ")]


def rows(lab, release, table, where="1"):
    """A table, in the columns that the release had."""
    columns = [name.split(".")[1] for name in offered(release, "column")
               if name.startswith(table + ".")]
    return sorted(lab.sql("lab.db", f"SELECT {', '.join(columns)} FROM {table} WHERE {where}"),
                  key=repr)


def carry_on(lab, release):
    """Finishes and extends every run, and returns a digest of each, without what is new since.

    Runs of a user's program are not extended, since only the papers' tasks keep their bits.
    """
    unpack(lab, release)
    known = tuple(name for name, in lab.sql("lab.db", "SELECT DISTINCT name FROM measures"))
    only = {"measures": f" AND name IN {known}"}
    lab.cli("resume", "--all", *DB)
    for study, in lab.sql("lab.db", "SELECT DISTINCT study_id FROM runs WHERE task NOT LIKE '%:%'"):
        lab.cli("extend", "--study", study, "--generations", 3, *DB)
    lab.sql("lab.db", "UPDATE traces SET trace_json = json_remove(trace_json, '$.timeline') "
                      "WHERE trace_json LIKE '%\"timeline\":%'")
    results = {run: [rows(lab, release, table, f"run_id = {run}{only.get(table, '')}")
                     for table in RESULTS] for run, in lab.sql("lab.db", "SELECT id FROM runs")}
    return {str(run): hashlib.sha256(repr(tables).encode()).hexdigest()[:16]
            for run, tables in results.items()}


def paths(value, prefix):
    if isinstance(value, list):
        return {path for item in value for path in paths(item, prefix)} | {prefix}
    items = value.items() if isinstance(value, dict) else []
    return {path for key, item in items for path in paths(item, f"{prefix}.{key}")} | {prefix}


@each_release
def test_its_runs_resume_and_extend_to_its_own_bits(lab, release):
    assert carry_on(lab, release) == json.loads((release / "bits.json").read_text())


@pytest.mark.parametrize("run", [16, 17])
def test_a_run_of_a_users_program_is_extended(lab, run):
    release = ROOT / "tests/data/released/bff6646"
    unpack(lab, release)
    before = rows(lab, release, "generations", f"run_id = {run}")
    status, = lab.json("extend", run, "--generations", 3, *DB,
                       "--task", f"cues='{ROOT / 'build/tests/bin/cues'}'")["runs"]
    assert (status["state"], status["generations"]) == ("done", len(before) + 3)
    assert rows(lab, release, "generations", f"run_id = {run} AND generation < 19") == before


@each_release
def test_reading_gives_its_fields_and_leaves_its_file_alone(lab, release):
    unpack(lab, release)
    before = (lab.dir / "lab.db").read_bytes()
    found = paths(lab.json("list", *DB), "list")
    for command in ("status", "history", "champion", "compare"):
        found |= paths(lab.json(command, 1, *DB), command)
    assert set(offered(release, "json")) <= found
    for study, in lab.sql("lab.db", "SELECT id FROM studies"):
        lab.cli("report", study, "--out", f"{study}.html", *DB)
    assert (lab.dir / "lab.db").read_bytes() == before
    assert [path.name for path in lab.dir.glob("lab.db*")] == ["lab.db"]


@each_release
def test_writing_keeps_every_row(lab, release):
    unpack(lab, release)
    tables = {name.split(".")[0] for name in offered(release, "column")}
    before = {table: rows(lab, release, table) for table in tables}
    lab.cli("note", 1, "", *DB)
    assert lab.sql("lab.db", "PRAGMA user_version") == [(3,)]
    # A spec gains keys that say which rules it was run under.
    added = ", ".join(f"'$.{key}'" for key in (
        "task.external.score", "task.external.reuse", "task.external.protocol",
        "network.layered.survey_every", "genome.layered.gain", "evolution.stop_lifetimes"))
    lab.sql("lab.db", f"UPDATE runs SET spec_json = json_remove(spec_json, {added})")
    lab.sql("lab.db", "UPDATE programs SET task_json = json_remove(task_json, "
                      f"{added.replace('$.task.', '$.')})")
    assert {table: rows(lab, release, table) for table in tables} == before
    assert lab.sql("lab.db", "PRAGMA integrity_check") == [("ok",)]


@each_release
def test_a_command_that_is_refused_or_changes_nothing_does_not_migrate(lab, release):
    unpack(lab, release)
    before = (lab.dir / "lab.db").read_bytes()
    lab.cli("export", 1, "--out", "one.db", *DB)
    (taken,), = lab.sql("lab.db", "SELECT request_id FROM studies WHERE id = 1")
    for status, words in [
            (2, ["pause", 1]), (2, ["rename", 99, "x"]), (2, ["rename", 1, ""]),
            (2, ["extend", 1, "--generations", 100_000_000]), (2, ["delete", 1]),
            (2, ["extend", "--study", 1, "--repeats", 10_000]),
            (2, ["run", "bee", "--set", "evolution.seed_run=99"]),
            (2, ["submit", "t-maze-single", "--set", "evolution.seed_run=1",
                 "--request-id", taken]),
            (0, ["pause", "--study", 1]), (0, ["import", "one.db"]), (0, ["backup", "copy.db"])]:
        lab.cli(*words, *DB, status=status)
        assert (lab.dir / "lab.db").read_bytes() == before, words
    assert lab.sql("copy.db", "PRAGMA user_version") == lab.sql("lab.db", "PRAGMA user_version")


@each_release
def test_its_flags_presets_and_keys_are_still_offered(lab, release):
    surface = json.loads((release / "offered.json").read_text())["surface"]
    removed = {"compare --figure"}  # docs/changelog.md gives the step for each.
    flags = [line.split() for line in surface if " --" in line and line not in removed]
    for command in {command for command, _ in flags}:
        text = (lab.cli("--help", program=command) if command.startswith("neuromod")
                else lab.cli(command, "--help")).stdout
        assert {flag for of, flag in flags if of == command} <= set(re.findall(r"--[\w-]+", text))
    keys = set()
    for preset in offered(release, "preset"):
        keys |= paths(lab.json("presets", preset), "")
    for section in lab.cli("presets", "--keys").stdout.split("\n#"):
        table = re.match(r"#+ `\[(.*)\]`", section)
        keys |= {f".{table[1]}.{key}" if table else f".{key}"
                 for key in re.findall(r"^\| `(\w+)`", section, re.M)}
    assert {"." + key for key in offered(release, "key")} <= keys


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        digests = carry_on(Lab(Path(scratch)), Path(sys.argv[1]))
    (Path(sys.argv[1]) / "bits.json").write_text(json.dumps(digests, indent=1) + "\n")
