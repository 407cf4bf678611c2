"""A brain file's kernel beside JAX, on one core, in lifetimes of 200 steps.

JAX is `jit` of `vmap` of `scan`, at the best of several batch sizes and of two ways to write the
product of a matrix and a vector. Compiling is not counted on either side.
"""

import subprocess
import sys
import time
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support"))
import numba_jax  # noqa: E402, F401

import jax  # noqa: E402
import jax.numpy as jnp  # noqa: E402
import numpy as np  # noqa: E402
from lab import BIN, ROOT  # noqa: E402

STEPS, INPUTS = 200, 8
PRODUCTS = (jnp.matmul, lambda w, x: (w * x).sum(1))
RANDOM = np.random.default_rng(1)


def plastic_rnn(product, genes, xs):
    u, w, a = genes

    def step(state, x):
        before, hebb = state
        h = jnp.tanh(product(u, x) + product(w + a * hebb, before))
        return (h, jnp.clip(hebb + 0.1 * h[0] * jnp.outer(h, before), -1, 1)), h[0]
    return jax.lax.scan(step, (jnp.zeros(len(w)), jnp.zeros_like(w)), xs)[1]


def najarro_risi(product, genes, xs):
    def step(weights, pre):
        changed = []
        for k, w in enumerate(weights):
            a, b, c, d, eta = genes[6 * k + 1:6 * k + 6]
            y = jnp.tanh(product(w, pre))
            changed.append(w + eta * ((a * y[:, None] + b) * pre + c * y[:, None] + d))
            pre = y
        return changed, pre
    return jax.lax.scan(step, genes[::6], xs)[1]


def in_jax(lifetime, shapes, batches):
    """The least nanoseconds for one life's step."""
    times = []
    for batch in batches:
        genes = [jnp.float32(RANDOM.normal(0, 0.1, (batch, *shape))) for shape in shapes]
        xs = jnp.float32(RANDOM.uniform(-1, 1, (batch, STEPS, INPUTS)))
        for product in PRODUCTS:
            live = jax.jit(jax.vmap(partial(lifetime, product)))
            live(genes, xs).block_until_ready()
            start, lived = time.process_time(), 0
            while time.process_time() - start < 0.2:
                live(genes, xs).block_until_ready()
                lived += batch * STEPS
            times.append(1e9 * (time.process_time() - start) / lived)
    return min(times)


def compare(name, connections, theirs, path, actions, *settings):
    words = [BIN.parent / "tests/bin/brain_steps", ROOT / path, INPUTS, actions, STEPS, *settings]
    compiling, ours = np.min([np.float64(subprocess.check_output(list(map(str, words))).split())
                              for _ in range(3)], 0)
    print(f"  {name}: {ours / connections:.3f} ns for each plastic connection and step, and JAX "
          f"{theirs / connections:.3f}: {theirs / ours:.2f} times as fast; compiled in "
          f"{compiling:.1f} ms", flush=True)
    return theirs / ours


def main():
    ratios = []
    for n, batches in {16: (4, 16, 64, 256), 64: (1, 4, 16, 64), 128: (1, 2, 4, 16)}.items():
        theirs = in_jax(plastic_rnn, [(n, INPUTS), (n, n), (n, n)], batches)
        ratios.append(compare(f"{n} neurons", n * n, theirs, "tests/bench/plastic_rnn.py", 1,
                              f"hidden={n}"))
    layers = [(128, INPUTS), (64, 128), (4, 64)]
    compare("Najarro and Risi", sum(map(np.prod, layers)),
            in_jax(najarro_risi, [shape for shape in layers for _ in range(6)], (1, 4, 16)),
            "common/models/brain_files/najarro_risi.py", 4)
    return 0 if min(ratios) >= 1.5 else 1


if __name__ == "__main__":
    sys.exit(main())
