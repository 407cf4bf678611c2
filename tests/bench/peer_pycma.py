"""pycma's side of strategy_bench.cc: peer_pycma.py FUNCTION DIMENSIONS SEEDS MOST_EVALUATIONS."""

import statistics
import sys
import warnings

import numpy as np

try:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import cma
except ImportError:
    sys.exit("set PYCMA_PYTHON to a Python that has the package cma")

name, n, seeds, most = sys.argv[1], *map(int, sys.argv[2:])
middles = np.arange(n) + 0.5
axes = np.sqrt(2 / n) * np.cos(np.pi / n * np.outer(middles, middles))
cost = {
    "sphere": lambda x: np.sum((x - 1) ** 2),
    "ellipsoid": lambda x: np.logspace(0, 6, n) @ (axes @ (x - 1)) ** 2,
    "rosenbrock": lambda x: np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2),
}[name]


def evaluations(seed):
    strategy = cma.CMAEvolutionStrategy(np.zeros(n), 0.5, {"seed": seed, "verbose": -9})
    while not strategy.stop() and strategy.countevals < most:
        samples = strategy.ask()
        costs = [cost(x) for x in samples]
        strategy.tell(samples, costs)
        if min(costs) < 1e-8:
            return strategy.countevals
    return most


print(statistics.median_low(evaluations(seed) for seed in range(1, seeds + 1)))
