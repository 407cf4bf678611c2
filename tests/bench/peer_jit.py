"""What the Numba and JAX peers share: lives sorted into buckets of one shape, tanh and noise."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from peer_maze import NOISE, SENSES, Brains, Floats, Networks, needed_neurons, reward_moves

BIAS, TURN, HOME, MAZE_END, REWARD = range(SENSES)

# neuromod's own tanh, from common/numeric/exact.h. With s = x * x and x held within TANH_LIMIT, it
# is x (P0 + s (P1 + s P2)) / (Q0 + s (Q1 + s)).
TANH_LIMIT, P0, P1, P2, Q0, Q1 = np.float32(
    [5, 79.027934, 8.0437946, 0.05186088, 79.042706, 34.348276])

# As in neuromod, a step's noise comes from one 32-bit draw, multiplied by a different odd number
# for each input and neuron. The draws are a linear congruential generator's.
LCG_FACTOR, LCG_INCREMENT = np.int32([1664525, 1013904223])
NOISE_FACTORS = np.random.default_rng(0).integers(-2**31, 2**31, SENSES + 16, np.int32) | 1
NOISE_SCALE = np.float32(NOISE / 2**31)


class Bucket(NamedTuple):
    """Lives whose networks have the same shape, along the last axis of each array.

    As in Brains, the standard neurons come first, and weights, limits and the rule are halved.
    """

    driving: Floats  # [to, from, life], from the inputs and then the standard neurons.
    limit: Floats  # The same shape: how large a weight may grow, and 0 for no connection.
    modulating: Floats  # [to, from, life], from the modulatory neurons.
    rule: Floats  # [4, life]: A, B, C and D, times eta.
    high_ends: NDArray[np.int32]  # [k, life]: the ends that hold the high reward in turn.
    moves: NDArray[np.int32]  # [k, life]: the trials at which it moves.
    seed: NDArray[np.int32]  # [life]


def live_in_buckets(live: Callable[[Bucket], Floats], networks: Networks, lifetimes: int,
                    rng: np.random.Generator) -> Floats:
    """[network, lifetime]: the scores that `live` gives. It sees no neuron that has no effect."""
    needed = needed_neurons(networks.weights)
    shapes = np.c_[needed.sum(axis=1), (needed & networks.modulatory).sum(axis=1)]
    scores = np.empty((len(needed), lifetimes), np.float32)
    for shape in np.unique(shapes, axis=0):
        members = np.flatnonzero((shapes == shape).all(axis=1))
        brains, lives = Brains(networks, needed, members), len(members) * lifetimes
        bucket = Bucket(
            *(array.repeat(lifetimes, axis=-1) for array in (
                brains.driving, brains.limit, brains.modulating, brains.rule[:, 0])),
            *(np.ascontiguousarray(array.T, np.int32) for array in reward_moves(lives, rng)),
            seed=rng.integers(-2**31, 2**31, lives, np.int32))
        scores[members] = live(bucket).reshape(-1, lifetimes)
    return scores
