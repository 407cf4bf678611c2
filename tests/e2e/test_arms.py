"""An arm holds only runs that belong together: one spec, one budget, and each seed once."""

import lzma

import pytest
from lab import ROOT, sets
from test_record import DB, SWEEP, TINY, here, records  # noqa: F401

PLASTIC, FIXED = "network.condition=plastic", "network.condition=fixed"
THERE = ["--db", "there.db"]


def arms(lab, study=1, db=DB):
    """Each arm's number of runs and its budget, on which compare and SQL agree."""
    rows = lab.sql(db, "SELECT arm, count(*), group_concat(DISTINCT planned_generations) FROM runs "
                       "WHERE study_id = ? GROUP BY arm", study)
    compared = lab.json("compare", study, "--db", db)["arms"]
    assert {arm["arm"]: arm["runs"] for arm in compared} == {
        arm or "t-maze-single": runs for arm, runs, _ in rows}
    return {arm: (runs, int(planned)) for arm, runs, planned in rows}


@pytest.mark.parametrize("budget", [[], sets(evolution__generations=99,
                                             evolution__max_lifetimes=30)])
@pytest.mark.parametrize("repeats", [1, 2])
def test_an_extended_run_leaves_its_arm_and_new_runs_get_the_arms_spec(lab, repeats, budget):
    lab.cli("run", *TINY, *SWEEP, *budget, *sets(repeats=repeats))
    lab.cli("extend", repeats, "--generations", 20)
    lab.cli("extend", "--study", 1, "--repeats", 2)
    assert arms(lab) == {PLASTIC: (repeats + 1, 3), FIXED: (repeats + 2, 3),
                         PLASTIC + ", extended by 20 generations": (1, 23)}
    for run, in lab.sql(DB, "SELECT id FROM runs WHERE id != ?", repeats):
        lab.cli("extend", run, "--generations", 20)
    assert arms(lab) == {PLASTIC: (repeats + 2, 23), FIXED: (repeats + 2, 23)}


def test_a_study_that_was_extended_whole_grows_with_its_new_budget(here):  # noqa: F811
    here.study(*SWEEP, *sets(repeats=2))
    here.cli("extend", "--study", 1, "--generations", 2, "--wait")
    here.cli("extend", "--study", 1, "--repeats", 1, "--wait")
    here.cli("run", *TINY, *SWEEP, *sets(repeats=3, evolution__generations=5), "--db", "whole.db")
    assert records(here) == records(here, "whole.db")
    assert arms(here) == {PLASTIC: (3, 5), FIXED: (3, 5)}


def test_runs_that_an_earlier_release_pooled_are_told_apart(lab):
    (lab.dir / DB).write_bytes(lzma.decompress(
        (ROOT / "tests/data/released/bff6646/lab.db.xz").read_bytes()))
    lab.sql(DB, "UPDATE runs SET planned_generations = 20, spec_json = json_set(spec_json, "
                "'$.evolution.generations', 20) WHERE id = 2")
    lab.sql(DB, "UPDATE runs SET seed = 11, spec_json = json_set(spec_json, '$.seed', 11) "
                "WHERE id = 4")
    lab.sql(DB, "UPDATE runs SET arm = replace(arm, 'run 3', 'run 7')")
    other = "network.condition=modulatory"
    assert [run["arm"] for run in lab.json("list", "--study", 1)["runs"]] == [
        PLASTIC, PLASTIC + ", extended by 8 generations", other, other + ", copy 2"]
    assert lab.json("status", 14)["arm"] == "run 3: each part removed"
    lab.cli("extend", "--study", 1, "--repeats", 1)
    assert arms(lab)[PLASTIC] == (2, 12)


def test_seeds_that_both_copies_added_count_once(here):  # noqa: F811
    here.study(*SWEEP, *sets(repeats=2))
    here.cli("export", 1, "--out", "there.db")
    here.cli("extend", "--study", 1, "--repeats", 1, "--wait")
    here.cli("extend", "--study", 1, "--repeats", 2, *THERE)
    assert here.json("import", "there.db") == {"studies": [1], "added": 2, "known": 6}
    assert here.json("import", "there.db") == {"studies": [1], "added": 0, "known": 8}
    assert arms(here) == {PLASTIC: (4, 3), FIXED: (4, 3)}
    assert records(here) == records(here, "there.db")


@pytest.mark.parametrize("coordinator", [False, True])
def test_runs_that_were_finished_elsewhere_come_back(lab, coordinator):
    lab.cli("submit", *TINY, *sets(repeats=3), "--db", DB)
    if coordinator:
        lab.server(db=DB)
    lab.cli("export", 1, "--out", "there.db")
    lab.cli("note", 1, "mine")
    lab.cli("cancel", 2)
    for run in (1, 2):
        lab.cli("resume", run, *THERE)
    assert lab.json("import", "there.db") == {"studies": [1], "added": 2, "known": 1}
    assert lab.sql(DB, "SELECT id, state, note FROM runs") == [
        (1, "done", "mine"), (2, "done", None), (3, "queued", None)]
    lab.cli("extend", 1, "--generations", 4, *THERE)
    assert lab.json("import", "there.db")["added"] == 1
    assert [lab.record(DB, run) for run in (1, 2)] == [
        lab.record("there.db", run) for run in (1, 2)]
    assert arms(lab) == {"": (2, 3), "extended by 4 generations": (1, 7)}
    if coordinator:
        lab.worker()
        lab.cli("watch", 3)


@pytest.mark.parametrize("state", ["earlier", "diverged", "unfinished"])
def test_no_other_state_of_a_run_replaces_it(lab, state):
    lab.cli("run", *TINY)
    lab.cli("export", 1, "--out", "there.db")
    lab.cli("extend", 1, "--generations", 2)
    if state == "diverged":
        lab.cli("extend", 1, "--generations", 9, *THERE)
        lab.sql("there.db", "UPDATE generations SET mean = mean + 1 WHERE generation = 4")
    if state == "unfinished":
        lab.cli("extend", 1, "--generations", 9, *THERE)
        lab.sql("there.db", "UPDATE runs SET state = 'paused'")
    before = (lab.dir / DB).read_bytes()
    done = lab.cli("import", "there.db")
    assert "left as they are: 1 run" in done.stdout and (lab.dir / DB).read_bytes() == before
    assert ("another history" in done.stderr) == (state == "diverged")


@pytest.mark.parametrize("other", [sets(seed=5), sets(repeats=1), sets(repeats=3), SWEEP,
                                   sets(evolution__generations=4), sets(evolution__seed_run=1)])
def test_a_request_id_is_refused_for_another_spec(lab, other):
    first = [*TINY, *sets(repeats=2), "--request-id", "monday", "--db", DB]
    lab.cli("submit", *first, "--wait")
    before = (lab.dir / DB).read_bytes()
    for wait in ([], ["--wait"]):
        assert "belongs to study 1" in lab.cli("submit", *first, *other, *wait, status=2).stderr
    assert (lab.dir / DB).read_bytes() == before


def test_a_request_id_holds_for_a_study_that_has_grown(here):  # noqa: F811
    here.study("--request-id", "monday")
    here.cli("extend", 1, "--generations", 1, "--wait")
    here.cli("extend", "--study", 1, "--repeats", 1, "--wait")
    here.cli("rename", "--study", 1, "other")
    here.study("--request-id", "monday")
    assert here.sql(DB, "SELECT count(*) FROM studies") == [(1,)]


def test_labels_and_specs_follow_the_ids(lab):
    lab.cli("run", *TINY, *sets(repeats=2))
    lab.cli("run", *TINY, *sets(repeats=2, seed=3))
    lab.cli("analyse", 4)
    lab.cli("run", *TINY, *sets(sweep__evolution__seed_run="1,4"))

    def links(db):
        return set(lab.sql(db, """
            SELECT substr(arm, 1, instr(arm || ':', ':') - 1), source_run_id,
              spec_json ->> '$.evolution.seed_run' FROM runs WHERE arm != ''"""))

    lab.cli("export", 2, 3, 4, "--out", "with.db")
    lab.cli("run", *TINY, *THERE)
    lab.cli("import", "with.db", *THERE)
    for db, run in (("with.db", 2), ("there.db", 3)):
        assert lab.sql(db, "SELECT seed FROM runs WHERE id = ?", run) == [(4,)]
        (label, *ids), = links(db) - {(f"run {run}", run, None),
                                      (f"evolution.seed_run={run}", None, run)}
        assert label.startswith("evolution.seed_run=x") and ids == [None, None]
        assert len(links(db)) == 3

    lab.cli("export", 3, "--out", "without.db")
    (label, *ids), = links("without.db")
    assert label.startswith("champion x") and ids == [None, None]
    before = links(DB)
    lab.cli("extend", "--study", 1, "--repeats", 1, "--db", "without.db")
    assert lab.json("import", "without.db")["added"] > 0 and links(DB) == before
