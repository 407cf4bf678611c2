"""Generation 0 from a network file, or from another run."""

import json

import pytest
from lab import ROOT, SMALL, sets

KEEP = sets(evolution__generations=1)
BEE = ["bee", *sets(evolution__population=10, test__playoff_size=1, test__playoff_lifetimes=1,
                    test__lifetimes=1), *KEEP]
NETWORK = {"inputs": ["bias", "reward"], "outputs": ["o"],
           "neurons": [{"name": "m", "kind": "modulatory"}, {"name": "o"}],
           "connections": [{"from": "bias", "to": "o", "weight": 0.1},
                           {"from": "reward", "to": "m", "weight": -10},
                           {"from": "m", "to": "o", "weight": 3.21}],
           "rule": {"a": 1, "b": 0, "c": -0.38, "d": 1e-9, "eta": -94.6}}


def genomes(lab, run, order="position", db="neuromod.db"):
    return [row[0] for row in lab.sql(
        db, f"SELECT genome FROM individuals WHERE run_id = ? ORDER BY {order}", run)]


def first_seed(lab, *spec):
    """The network that a run has when all of its one generation is the first seed."""
    frozen = sets(**{f"genome__matrix__{key}": 0
                     for key in ("step", "insertion", "duplication", "deletion")})
    run = lab.json("run", *spec, *KEEP, *frozen)["runs"][0]["id"]
    assert len(set(genomes(lab, run))) == 1
    return lab.json("champion", run)


def test_an_evolved_network_comes_back_exactly(lab):
    lab.cli("run", *SMALL)
    champion = lab.json("champion", 1)
    (lab.dir / "best.json").write_text(json.dumps(champion))
    assert first_seed(lab, *SMALL, *sets(evolution__seed_file="best.json")) == champion


def test_a_written_network_comes_back_to_the_nearest_gene(lab):
    (lab.dir / "specs").mkdir()
    (lab.dir / "specs" / "mine.json").write_text(json.dumps(NETWORK))
    (lab.dir / "specs" / "mine.toml").write_text(
        'preset = "t-maze-single"\nevolution.seed_file = "mine.json"')
    seed = first_seed(lab, "specs/mine.toml")
    assert seed["rule"] == pytest.approx(NETWORK["rule"], rel=3e-7)
    assert {(link["from"], link["to"]): link["weight"] for link in seed["connections"]} == (
        pytest.approx({("bias", "out"): 0.1, ("reward", "n1"): -10, ("n1", "out"): 3.21}, rel=3e-7))


def test_a_seeded_run_starts_solved_and_needs_only_its_database(lab):
    seed = lab.dir / "seed.json"
    seed.write_text((ROOT / "tests/data/t-maze/single-modulatory.json").read_text())
    spec = [*SMALL, *sets(evolution__seed_file=seed, evolution__generations=2)]
    assert lab.json("run", *spec, "--db", "here.db")["runs"][0]["solved"]
    assert not lab.json("run", *SMALL, *sets(evolution__generations=2))["runs"][0]["solved"]
    lab.server()
    lab.cli("submit", *spec)
    seed.unlink()
    lab.worker()
    lab.cli("watch", 1)
    assert lab.record("fleet.db") == lab.record("here.db")
    lab.cli("submit", *SMALL, *KEEP, *sets(evolution__seed_run=1), "--wait")
    assert genomes(lab, 2, db="fleet.db") == genomes(lab, 1, "fitness DESC, position", "fleet.db")


def test_seeds_come_first_then_mutants_then_random_genomes(lab):
    lab.cli("run", *SMALL, *sets(evolution__population=10))
    lab.cli("run", *SMALL, *KEEP)
    lab.cli("run", *SMALL, *KEEP, *sets(evolution__seed_run=1, evolution__seed_share=0.5))
    seeds = genomes(lab, 1, "fitness DESC, position")
    plain, seeded = genomes(lab, 2), genomes(lab, 3)
    assert seeded[:10] == seeds and seeded[30:] == plain[30:]
    assert not set(seeded[10:30]) & set(plain) and set(seeded[10:30]) - set(seeds)


def test_age_takes_its_own_genomes_and_the_matrix_takes_their_networks(lab):
    lab.cli("run", *BEE)
    lab.cli("run", *BEE, "--seed", 2, *sets(evolution__seed_run=1))
    assert genomes(lab, 2) == genomes(lab, 1, "fitness DESC, position")
    (lab.dir / "bee.json").write_text(lab.cli("champion", 1).stdout)
    refused = lab.cli("run", *BEE, *sets(evolution__seed_file="bee.json"), status=2)
    assert "genome.encoding" in refused.stderr
    matrix = sets(evolution__seed_run=1, genome__encoding="matrix", genome__matrix__max_weight=30,
                  genome__matrix__min_weight=0)
    lab.cli("run", *BEE, *matrix)


def test_the_vector_takes_parameters(lab):
    spec = ["bandit-3x8", *sets(evolution__population=12, test__playoff_size=1, test__lifetimes=1,
                                test__playoff_lifetimes=1), *KEEP]
    lab.cli("run", *spec)
    champion = lab.json("champion", 1)
    (lab.dir / "best.json").write_text(json.dumps(champion))
    lab.cli("run", *spec, *sets(evolution__seed_file="best.json", genome__vector__step=0))
    assert lab.json("champion", 2)["parameters"] == pytest.approx(champion["parameters"], 1e-12)


@pytest.mark.parametrize("keys, cause", [
    ({"evolution__seed_file": "absent.json"}, "absent.json"),
    ({"evolution__seed_run": 9}, "evolution.seed_run"),
    ({"evolution__seed_run": 1, "evolution__seed_file": "net.json"}, "not both"),
    ({"evolution__seed_share": 0.5}, "evolution.seed_share"),
    ({"evolution__seed_genomes": "sha256:0"}, "holds no data set"),
    ({"evolution__seed_file": "net.json", "genome__matrix__max_weight": 5}, "max_weight: 5"),
    ({"evolution__seed_file": "net.json", "genome__matrix__min_weight": 1}, "min_weight: 1"),
    ({"evolution__seed_file": "net.json", "genome__matrix__max_eta": 1}, "max_eta: 1"),
    ({"evolution__seed_file": "net.json", "genome__matrix__max_neurons": 1,
      "genome__matrix__initial_modulatory": 0}, "2 neurons of the network"),
])
def test_seeds_that_do_not_fit_are_refused(lab, keys, cause):
    (lab.dir / "net.json").write_text(json.dumps(NETWORK))
    assert cause in lab.cli("run", *SMALL, *sets(**keys), status=2).stderr


def test_a_population_of_another_task_is_refused(lab):
    lab.cli("run", *SMALL, *KEEP)
    refused = lab.cli("run", *BEE, *sets(evolution__seed_run=1), status=2)
    assert "a network of run 1 does not fit" in refused.stderr
