"""A whole `neuromod run` on the C++ cues, beside peer_cues.py in JAX, on one core.

JAX's time is that of the quicker of two ways to write a product, and leaves out compiling.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support"))
import numba_jax  # noqa: E402, F401

import jax  # noqa: E402
import peer_cues  # noqa: E402
from lab import BIN, Lab, sets  # noqa: E402

PRODUCTS = (jax.numpy.matmul, lambda w, x: (w * x).sum(1))


def timed(work):
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def compare(lab, population, lifetimes, generations):
    def in_jax(product):
        return float(peer_cues.evolve(product, population, lifetimes, generations,
                                      jax.random.key(1))[-1])

    def in_neuromod():
        return lab.json("run", "learner", "--threads", 1, "--task",
                        f"mine={BIN.parent}/tests/bin/cues", *sets(
                            evolution__population=population, evolution__lifetimes=lifetimes,
                            evolution__generations=generations, network__layered__hidden=12,
                            network__layered__forgets="false",
                            network__layered__critic="false"))["runs"][0]["mean"]

    for product in PRODUCTS:
        in_jax(product)
    best = min(PRODUCTS, key=lambda product: timed(lambda: in_jax(product))[1])
    rounds = [(*timed(in_neuromod), *timed(lambda: in_jax(best))) for _ in range(3)]
    ratio = statistics.median(theirs / ours for _, ours, _, theirs in rounds)
    print(f"  {generations} generations of {population} x {lifetimes}: {ratio:.2f} times as fast "
          f"as JAX; the last one's mean is {rounds[0][0]:.0f}, and JAX's {rounds[0][2]:.0f}",
          flush=True)
    return ratio


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        ratios = [compare(Lab(Path(folder)), *size) for size in ((16, 2, 312), (64, 4, 100))]
    sys.exit(0 if min(ratios) >= 2 else 1)
