"""neuromod against DEAP and NumPy (peer_deap.py) on t-maze-double. Run it on a quiet machine."""

import json
import math
import os
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

if find_spec("deap") is None:
    print("Skipped, since the peer needs DEAP: apt-get install python3-deap")
    sys.exit()  # No failure, so that run.sh goes on to the other benchmarks.
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support"))
from lab import ROOT, Lab, sets  # noqa: E402
from measure import show  # noqa: E402
from peer_deap import POPULATION, Individual, evolve  # noqa: E402
from peer_lab import DATABASE, EVOLVED_AT, PRESET, agree, evolved_genomes, run  # noqa: E402
from peer_maze import INPUTS, SENSES, Networks, live  # noqa: E402

LIFETIMES, GENERATIONS = 2000, 70


def copies_of(network: dict[str, Any], count: int, plastic: bool) -> Networks:
    """From a network file whose first neuron is the output."""
    names = INPUTS + [neuron["name"] for neuron in network["neurons"]]
    weights = np.zeros((len(names) - SENSES, len(names)), np.float32)
    for link in network["connections"]:
        weights[names.index(link["to"]) - SENSES, names.index(link["from"])] = link["weight"]
    modulatory = np.array([neuron["kind"] == "modulatory" for neuron in network["neurons"]])
    rule = np.array([network["rule"][term] for term in ("a", "b", "c", "d", "eta")], np.float32)
    return Networks(*(array[None].repeat(count, axis=0) for array in (weights, modulatory, rule)),
                    gate=math.tanh(1 / 2) if plastic else None)


def check_networks(lab: Lab) -> None:
    print(f"Mean scores of {LIFETIMES} lifetimes")
    rng = np.random.default_rng(1)
    for path in sorted(ROOT.glob("tests/data/t-maze/double-*.json")):
        plastic = "plastic" in path.stem
        ours, = lab.json("evaluate", PRESET, path, "--lifetimes", LIFETIMES, "--threads", 1, *sets(
            network__condition="plastic" if plastic else "modulatory"))["networks"]
        scores = live(copies_of(json.loads(path.read_text()), LIFETIMES, plastic), rng)
        agree(path.name, ours["mean"], scores.mean(),
              math.hypot(ours["sd"], scores.std()) / math.sqrt(LIFETIMES))


def race(lab: Lab, population: list[Individual] | None, **keys: Any) -> None:
    run_id, ours = run(lab, GENERATIONS, **keys)
    start = time.monotonic()
    log = evolve(GENERATIONS, seed=1, population=population)
    peers = time.monotonic() - start

    history = lab.sql(DATABASE, "SELECT mean, sd, standard_neurons + modulatory_neurons "
                      "FROM generations WHERE run_id = ? ORDER BY generation", run_id)
    # Unlike a single network, a population puts the peer's decoding and padding to the test.
    agree("first generation's mean", history[0][0], log[0]["mean"],
          history[0][1] * math.sqrt(2 / POPULATION))
    print(f"  {'last generation':<31}neuromod {history[-1][0]:7.2f} with {history[-1][2]:.1f} "
          f"neurons, peer {log[-1]['mean']:.2f} with {log[-1]['neurons']:.1f}")
    show("neuromod", GENERATIONS * POPULATION / ours, "lifetimes/s")
    show("DEAP and NumPy", GENERATIONS * POPULATION / peers, "lifetimes/s")
    show("neuromod / DEAP and NumPy", peers / ours)


def main() -> None:
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    with tempfile.TemporaryDirectory() as folder:
        lab = Lab(Path(folder))
        check_networks(lab)
        print(f"{GENERATIONS} generations from generation 0, on one core")
        race(lab, None)
        print(f"{GENERATIONS} generations from neuromod's generation {EVOLVED_AT}, on one core")
        source, genomes = evolved_genomes(lab)
        race(lab, [Individual.from_bytes(genome) for genome in genomes], evolution__seed_run=source)


if __name__ == "__main__":
    main()
