"""The double T-maze of docs/t-maze.md in JAX.

One jitted call runs a bucket, in chunks of lives that stay in the first-level cache. Each chunk is
a while_loop that goes on until its last life is over. Every array has the lives along its last
axis, so that XLA's vector instructions run across lives.
"""

import os
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from peer_jit import (LCG_FACTOR, LCG_INCREMENT, NOISE_FACTORS, NOISE_SCALE, P0, P1, P2, Q0, Q1,
                      REWARD, TANH_LIMIT, TURN, Bucket)
from peer_maze import (CRASH, END_PLACE, ENDS, HIGH_REWARD, LOW_REWARD, SENSES, STEPS_PER_PLACE,
                       THRESHOLD, TRIALS, WRONG_RETURN, Floats)

CHUNK = 64

# XLA reads these at its first computation.
os.environ["XLA_FLAGS"] = " ".join([
    "--xla_cpu_enable_fast_math=true",
    "--xla_cpu_prefer_vector_width=512",  # Where the processor has AVX-512.
    # Compiles a whole loop as one function, in place of a call from the runtime for each fusion.
    f"--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold={10**8}"])


class Brain(NamedTuple):
    driving: Array
    outputs: Array
    draw: Array


class Maze(NamedTuple):
    place: Array
    path: Array
    trial: Array
    score: Array


def tanh(x: Array) -> Array:
    """Faster than jnp.tanh, which is more exact."""
    x = jnp.clip(x, -TANH_LIMIT, TANH_LIMIT)
    s = x * x
    return x * (P0 + s * (P1 + s * P2)) / (Q0 + s * (Q1 + s))


def think(bucket: Bucket, brain: Brain, senses: Array) -> Brain:
    """Takes one step of every network."""
    neurons, drivers, _ = brain.driving.shape
    draw = brain.draw * LCG_FACTOR + LCG_INCREMENT
    noise = (NOISE_FACTORS[:SENSES + neurons, None] * draw).astype(jnp.float32) * NOISE_SCALE
    x = jnp.concatenate([senses + noise[:SENSES], brain.outputs[:drivers - SENSES]])
    outputs = tanh((brain.driving * x).sum(axis=1)) + noise[SENSES:]
    gate = tanh((bucket.modulating * brain.outputs[drivers - SENSES:]).sum(axis=1))
    # dw = x gate eta (A o + B) + gate eta (C o + D)
    a, b, c, d = bucket.rule
    slope, offset = gate * (a * outputs + b), gate * (c * outputs + d)
    driving = brain.driving + slope[:, None] * x + offset[:, None]
    return Brain(jnp.clip(driving, -bucket.limit, bucket.limit), outputs, draw)


def sense(bucket: Bucket, maze: Maze) -> Array:
    high_end = bucket.high_ends[0]
    for k in range(ENDS - 1):
        high_end = jnp.where(maze.trial >= bucket.moves[k], bucket.high_ends[k + 1], high_end)
    at_home, at_end = maze.place == 0, maze.place == END_PLACE
    at_turn = (maze.place & 1 == 0) & ~at_home & ~at_end
    reward = at_end * jnp.where(maze.path == high_end, HIGH_REWARD, LOW_REWARD)
    return jnp.stack([jnp.ones_like(reward), at_turn, at_home, at_end, reward], dtype=jnp.float32)


def walk(maze: Maze, senses: Array, output: Array) -> Maze:
    """Takes each agent to its next place. One whose life is over walks on, but is not paid."""
    place, path, trial, score = maze
    turned, right, at_turn = abs(output) > THRESHOLD, output > 0, senses[TURN] > 0
    crash = jnp.where(turned, place & 1 == 1, at_turn)
    wrong = at_turn & turned & (place > END_PLACE) & (right == (path & 1 == 1))
    over = crash | wrong | (place == 2 * END_PLACE - 1)
    path = jnp.where(at_turn, jnp.where(place < END_PLACE, 2 * path + right, path >> 1), path)
    pay = senses[REWARD] + jnp.where(crash, CRASH, jnp.where(wrong, WRONG_RETURN, 0))
    return Maze(jnp.where(over, 0, place + 1), jnp.where(over, 0, path), trial + over,
                score + jnp.where(trial < TRIALS, pay, 0))


def live_chunk(bucket: Bucket) -> Array:
    def visit(state: tuple[Brain, Maze]) -> tuple[Brain, Maze]:
        brain, maze = state
        senses = sense(bucket, maze)
        brain = lax.fori_loop(0, STEPS_PER_PLACE, lambda _, b: think(bucket, b, senses), brain)
        return brain, walk(maze, senses, brain.outputs[0])

    zeros = jnp.zeros_like(bucket.seed)
    born = (Brain(bucket.driving, jnp.zeros_like(bucket.driving[:, 0]), bucket.seed),
            Maze(zeros, zeros, zeros, zeros.astype(jnp.float32)))
    _, maze = lax.while_loop(lambda state: state[1].trial.min() < TRIALS, visit, born)
    return maze.score


@jax.jit
def live_in_chunks(bucket: Bucket) -> Array:
    lives = len(bucket.seed)
    members = np.pad(np.arange(lives), (0, -lives % CHUNK), "edge").reshape(-1, CHUNK)
    scores = lax.map(lambda some: live_chunk(Bucket(*(a[..., some] for a in bucket))), members)
    return scores.ravel()[:lives]


def live(bucket: Bucket) -> Floats:
    """Each life's score. JAX compiles anew for each shape of network and number of lives."""
    return np.asarray(live_in_chunks(bucket))
