"""Searches keep their bits on any fleet, through kills and through extend."""

import pytest

from lab import ROOT, sets
from scenes import DB, assert_sound
from suite import SUITE, learner

FIXED_MATRIX = sets(genome__matrix__insertion=0, genome__matrix__duplication=0,
                    genome__matrix__deletion=0)


@pytest.mark.parametrize("selection, genome", [
    ("nes", "layered"), ("cma", "layered"), ("cma", "vector"), ("nes", "matrix"), ("nes", "race"),
    ("tournament", "formulas"), ("map_elites", "layered"), ("novelty", "layered"),
    ("map_elites", "matrix"), ("novelty", "formulas")])
def test_a_fleet_that_is_killed_and_extended_has_the_bits_of_one_thread(
        lab, relay, valve, selection, genome):
    spec = {"layered": lambda: [learner(lab, "cues", trials=20)],
            "race": lambda: ["pendulum", *sets(unset="evolution.max_actions",
                                               evolution__nes__race_from=2)],
            "formulas": lambda: [ROOT / "docs/examples/rules/component.toml"],
            "vector": lambda: ["bandit-3x8"],
            "matrix": lambda: ["t-maze-single", *FIXED_MATRIX]}[genome]()
    spec += sets(evolution__selection=selection, evolution__population=20, test__lifetimes=10,
                 test__playoff_lifetimes=4)
    if selection in ("map_elites", "novelty"):
        measure = {"layered": "first_episode", "matrix": "crashes", "formulas": "cosine"}[genome]
        spec += sets(evolution__behaviour=f"{{{measure}={{min=0,max=20,cells=200}}}}")
    lab.cli("run", *spec, *sets(evolution__generations=14), *SUITE, "--db", "alone.db",
            "--threads", 1)

    server, through = lab.server(), relay(valve)
    lab.worker(*through, *SUITE, threads=2)
    lab.worker(*through, *SUITE, env={"NEUROMOD_SIMD": "portable"})
    lab.cli("submit", *spec, *sets(evolution__generations=10))
    valve.advance(lab, 5)
    server.kill()
    server.wait()
    lab.server()
    valve.open()
    lab.cli("watch", 1)
    lab.cli("extend", 1, "--generations", 4)
    lab.cli("watch", 1)
    assert lab.record(DB) == lab.record("alone.db")
    assert_sound(lab)
    lab.cli("export", 1, "--out", "copy.db")
    assert lab.record("copy.db") == lab.record("alone.db")
