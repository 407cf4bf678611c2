"""neuromod against Numba (peer_numba.py) and JAX (peer_jax.py) on the double T-maze, on one core.

All three simulate the same evolved population, in turns, and are timed on their CPU clocks. The
time of neuromod is that of a whole `neuromod run` of one generation, with its start and database.
The peers' leaves out their imports and compiling. Then each network has one lifetime at a time:
neuromod evolves the population on, and a peer lives it as often, without breeding.
"""

import math
import resource
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support"))
import numba_jax  # noqa: E402, F401

import jax  # noqa: E402
import numba  # noqa: E402
import numpy as np  # noqa: E402
import peer_jax  # noqa: E402
import peer_numba  # noqa: E402
from lab import Lab  # noqa: E402
from measure import show  # noqa: E402
from peer_genome import Genome, decode  # noqa: E402
from peer_jit import Bucket, live_in_buckets  # noqa: E402
from peer_lab import DATABASE, EVOLVED_AT, PRESET, agree, evolved_genomes, run  # noqa: E402
from peer_maze import Floats, Networks, needed_neurons  # noqa: E402

LIFETIMES, ROUNDS = 32, 5  # Each network lives that many lifetimes in each round.
PEERS = {"Numba": peer_numba.live, "JAX": peer_jax.live}

# From a round's seed to each network's mean score.
Simulator = Callable[[int], Floats]


def in_neuromod(lab: Lab, source: int, seed: int) -> Floats:
    """The play-off and the test, which the peers do not have, are as short as they can be."""
    run_id, _ = run(lab, 1, seed=seed, evolution__seed_run=source, evolution__lifetimes=LIFETIMES,
                    test__playoff_size=1, test__playoff_lifetimes=1, test__lifetimes=1)
    return np.ravel(lab.sql(DATABASE, "SELECT fitness FROM individuals WHERE run_id = ? "
                            "ORDER BY position", run_id))


def in_peer(live: Callable[[Bucket], Floats], networks: Networks, seed: int) -> Floats:
    return live_in_buckets(live, networks, LIFETIMES, np.random.default_rng(seed)).mean(axis=1)


def evolve_in_neuromod(lab: Lab, source: int, seed: int) -> None:
    run(lab, LIFETIMES, seed=seed, evolution__seed_run=source, test__playoff_size=1,
        test__playoff_lifetimes=1, test__lifetimes=1)


def evolve_in_peer(live: Callable[[Bucket], Floats], networks: Networks, seed: int) -> None:
    for generation in range(LIFETIMES):
        live_in_buckets(live, networks, 1, np.random.default_rng([seed, generation]))


def show_ratios(seconds: dict[str, Floats]) -> None:
    for name in PEERS:
        ratios = seconds[name] / seconds["neuromod"]
        show(f"neuromod / {name}", statistics.median(ratios),
             f"({ratios.min():.2f} to {ratios.max():.2f})")


def cpu_clock() -> float:
    """Seconds used by this process's threads, and by its children that have ended."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def timed(simulate: Simulator, seed: int) -> tuple[Floats, float]:
    start = cpu_clock()
    return simulate(seed), cpu_clock() - start


def standard_error(scores: Floats) -> float:
    """Of the mean of scores[round, network]. The networks are given, so only rounds differ."""
    return math.sqrt(scores.var(axis=0, ddof=1).mean() / scores.size)


def check_scores(scores: dict[str, Floats], networks: Networks) -> None:
    # Networks with a hidden standard neuron are few, so a fault in them would not move the mean.
    hidden = (needed_neurons(networks.weights) & ~networks.modulatory).sum(axis=1) > 1
    for title, chosen in (("all the networks", np.ones_like(hidden)),
                          (f"the {hidden.sum()} with a hidden standard neuron", hidden)):
        if not chosen.any():
            continue
        print(f"Mean score of {title}, in {ROUNDS * LIFETIMES} lifetimes each")
        for name in PEERS:
            ours, peers = scores["neuromod"][:, chosen], scores[name][:, chosen]
            agree(name, ours.mean(), peers.mean(),
                  math.hypot(standard_error(ours), standard_error(peers)))


def main() -> None:
    print(f"Numba {numba.__version__}, JAX {jax.__version__}, NumPy {np.__version__}", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        lab = Lab(Path(folder))
        source, genomes = evolved_genomes(lab)
        networks = decode([Genome.from_bytes(genome) for genome in genomes])
        print(f"Generation {EVOLVED_AT} of {PRESET}: {len(genomes)} networks, with a mean of "
              f"{needed_neurons(networks.weights).sum(axis=1).mean():.1f} neurons that matter")
        sides: dict[str, Simulator] = {"neuromod": partial(in_neuromod, lab, source)}
        print("A first round, which compiles and is not counted")
        for name, live in PEERS.items():
            sides[name] = partial(in_peer, live, networks)
            show(name, timed(sides[name], 0)[1], "s")
        scores = {name: np.empty((ROUNDS, len(genomes))) for name in sides}
        seconds = {name: np.empty(ROUNDS) for name in sides}
        for turn in range(ROUNDS):
            for name, simulate in sides.items():
                scores[name][turn], seconds[name][turn] = timed(simulate, turn + 1)
        evolvers = {"neuromod": partial(evolve_in_neuromod, lab, source),
                    **{name: partial(evolve_in_peer, live, networks)
                       for name, live in PEERS.items()}}
        singly = np.array([[timed(evolve, turn)[1] for evolve in evolvers.values()]
                           for turn in range(1 + ROUNDS)])[1:]  # The first compiles.

    check_scores(scores, networks)
    lifetimes = len(genomes) * LIFETIMES
    print(f"CPU time on one core, the median of {ROUNDS} rounds of {lifetimes} lifetimes")
    for name in sides:
        show(name, lifetimes / statistics.median(seconds[name]), "lifetimes/s")
    show_ratios(seconds)
    print(f"{LIFETIMES} generations of one lifetime for each network")
    show_ratios(dict(zip(evolvers, singly.T)))


if __name__ == "__main__":
    main()
