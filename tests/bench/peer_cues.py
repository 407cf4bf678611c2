"""The tutorial's cues, the layered brain and separable NES, in JAX.

A whole run is one `scan` over generations, each of which is `vmap` of `scan`. A lifetime's random
numbers are drawn at its start, since a key for each step would cost more than the step.
"""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

CUES, ANSWERS, TRIALS, HIDDEN = 8, 4, 200, 12
# Of each source: the bias, reward and done, the cue, the last answer, a hidden neuron.
KIND = np.repeat(np.arange(5), [1, 2, CUES, ANSWERS, HIDDEN])
SOURCES = len(KIND)
SIZES = [HIDDEN * SOURCES, ANSWERS * SOURCES, 6, 5, ANSWERS * SOURCES, SOURCES]
GENES = sum(SIZES)


def by_kind(*factors):
    return np.float32(factors)[KIND]


def live(product, genes, key):
    hidden, output, numbers, shared, own, modulator = jnp.split(genes, np.cumsum(SIZES[:-1]))
    hidden = hidden.reshape(HIDDEN, -1) * by_kind(5.5, 0.2, 3.9, 0.2, 0.13)
    output = output.reshape(ANSWERS, -1) * by_kind(0.4, 0.014, 0.28, 0.014, 0.6)
    rate = (shared[KIND] + 0.05 * own.reshape(ANSWERS, -1)) * by_kind(1, 0.06, 2, 0.06, 0.02)
    modulator = modulator.at[1].add(1) * np.float32(np.where(np.arange(SOURCES) < 2, 1, 0.03))
    keep, expectation = jnp.abs(0.1 + 0.2 * numbers[0]), 0.5 + numbers[1]
    gain, pace = jnp.exp(-1.4 * numbers[2]), jnp.minimum(0.1 * jnp.exp(numbers[3]), 1)
    baseline_weight, limit = 1.2 * numbers[4], 10 * jnp.exp(0.6 * numbers[5])
    draws = jax.random.uniform(key, (2 * TRIALS + CUES,))
    cues = jnp.int32(draws[:TRIALS] * CUES)
    right = jnp.int32(draws[2 * TRIALS:] * ANSWERS)[cues]

    def step(state, trial):
        w, trace, before, chosen, post, reward, baseline = state
        cue, answer, draw, number = trial
        inputs = jnp.concatenate([jnp.array([1, reward, 0]), jax.nn.one_hot(cue, CUES), chosen])
        h = jnp.tanh(product(hidden, jnp.concatenate([inputs, before[-HIDDEN:]])))
        x = jnp.concatenate([inputs, h])
        m = jnp.tanh(modulator @ x - baseline_weight * baseline)
        baseline += jnp.maximum(1 / number, pace) * (reward - baseline)
        trace = keep * trace + jnp.outer(post, before)
        w = jnp.clip(w + m * rate * trace, -limit, limit)
        p = jax.nn.softmax(product(w, x) * gain)
        choice = jnp.sum(jnp.cumsum(p)[:-1] <= draw)
        chosen, earned = jax.nn.one_hot(choice, ANSWERS), jnp.float32(choice == answer)
        return (w, trace, x, chosen, chosen - expectation * p, 2 * earned - 1, baseline), earned

    zeros = jnp.zeros(ANSWERS)
    born = (output, jnp.zeros_like(output), jnp.zeros(SOURCES), zeros, zeros, 0.0, 0.0)
    trials = (cues, right, draws[TRIALS:2 * TRIALS], jnp.arange(1.0, TRIALS + 1))
    return jax.lax.scan(step, born, trials)[1].sum()


@partial(jax.jit, static_argnums=(0, 1, 2, 3))
def evolve(product, population, lifetimes, generations, key):
    """Returns each generation's mean fitness."""
    by_rank = np.maximum(0, np.log((population / 2 + 1) / np.arange(1, population + 1)))
    by_rank = jnp.float32(by_rank / by_rank.sum() - 1 / population)
    stretch = (3 + np.log(GENES)) / (10 * np.sqrt(GENES))

    def generation(state, key):
        mean, deviation = state
        sampling, living = jax.random.split(key)
        z = jax.random.normal(sampling, (population // 2, GENES))
        z = jnp.concatenate([z, -z])
        scores = jax.vmap(jax.vmap(partial(live, product), (None, 0)), (0, None))(
            mean + deviation * z, jax.random.split(living, lifetimes)).mean(1)
        utilities = by_rank[jnp.argsort(jnp.argsort(-scores))]
        return (mean + deviation * (utilities @ z),
                deviation * jnp.exp(stretch * (utilities @ (z * z - 1)))), scores.mean()

    start = jnp.zeros(GENES), jnp.full(GENES, 0.5, jnp.float32)
    return jax.lax.scan(generation, start, jax.random.split(key, generations))[1]
