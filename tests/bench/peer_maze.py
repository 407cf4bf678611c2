"""The double T-maze and its modulated networks in NumPy, for a whole population at once.

It is the simulator of peer_deap.py, and follows docs/t-maze.md. Every array has the lives along its
last axis, so that each NumPy call runs over long rows of float32.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.core.multiarray import c_einsum  # np.einsum without its 0.6 us of Python.
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Floats = NDArray[np.float32]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]

INPUTS = ["bias", "turn", "home", "maze_end", "reward"]
SENSES = len(INPUTS)
DEPTH, ENDS, END_PLACE = 2, 4, 6
TRIALS, MOVE_EVERY, MOVE_JITTER = 200, 50, 15
HIGH_REWARD, LOW_REWARD, CRASH, WRONG_RETURN = 1.0, 0.2, -0.4, -0.3
STEPS_PER_PLACE, THRESHOLD, NOISE, WEIGHT_LIMIT = 3, 1 / 3, 0.01, 10

LEFT, STRAIGHT, RIGHT = range(3)
STATES = 2 * END_PLACE * ENDS  # A place, and the turns out that have yet to be undone.
OVER = ENDS  # Stands for the high end once a life is over.

PLACES_PER_ROUND = 50  # Finished lives are dropped between rounds.
NOISE_WINDOWS = 1 << 15
GROUP_COST = 10_000  # The calls of one group's step take as long as this many weights.


@dataclass
class Networks:
    """Networks padded with unconnected neurons to one size. Neuron 0 is the output."""

    weights: Floats  # [life, to, from], where the inputs come before the neurons.
    modulatory: Flags  # [life, neuron]
    rule: Floats  # [life, 5]: A, B, C, D and eta.
    gate: float | None = None  # If set, it stands for tanh(m / 2) at every neuron.


def leave(place: int, path: int, action: int) -> tuple[int, int, float]:
    """The next place and path, and the penalty. Place 0 starts the next trial."""
    corridor, landmark = place % 2 == 1, place in (0, END_PLACE)
    if not landmark and corridor != (action == STRAIGHT):
        return 0, 0, CRASH
    if not landmark and not corridor:
        right = int(action == RIGHT)
        if place > END_PLACE and right == path % 2:
            return 0, 0, WRONG_RETURN
        path = (2 * path + right) % ENDS if place < END_PLACE else path // 2
    return (place + 1, path, 0) if place + 1 < 2 * END_PLACE else (0, 0, 0)


def tabulate() -> tuple[Floats, Floats, Indices, Indices]:
    """The maze as tables by [high end, state, action]: senses, pay, next state, trials ended."""
    shape = (ENDS + 1, STATES, 3)
    senses, pay = np.zeros((SENSES, *shape), np.float32), np.zeros(shape, np.float32)
    following, ended = np.zeros(shape, np.intp), np.zeros(shape, np.intp)
    for key in np.ndindex(ENDS, STATES, 3):
        high, (place, path), action = key[0], divmod(key[1], ENDS), key[2]
        home, end = place == 0, place == END_PLACE
        reward = end * (HIGH_REWARD if path == high else LOW_REWARD)
        senses[:, *key] = 1, place % 2 == 0 and not home and not end, home, end, reward
        place, path, penalty = leave(place, path, action)
        pay[key], following[key], ended[key] = reward + penalty, place * ENDS + path, place == 0
    return senses.reshape(SENSES, -1), pay.ravel(), 3 * following.ravel(), ended.ravel()


SENSED, PAY, FOLLOWING, ENDED = tabulate()


def reward_moves(lives: int, rng: np.random.Generator) -> tuple[Indices, Indices]:
    """[life, k]: the ends that hold the high reward in turn, and the trials at which it moves."""
    order = rng.permuted(np.tile(np.arange(ENDS), (lives, 1)), axis=1)
    moves = MOVE_EVERY * np.arange(1, ENDS) + rng.integers(
        -MOVE_JITTER, MOVE_JITTER + 1, (lives, ENDS - 1))
    return order, moves


def high_ends(lives: int, rng: np.random.Generator) -> Indices:
    """[life, trial]: the end with the high reward, and OVER after the last trial."""
    order, moves = reward_moves(lives, rng)
    stays = np.diff(moves, prepend=0, append=[[TRIALS, TRIALS + 1]] * lives)
    return np.repeat(np.c_[order, np.full(lives, OVER)], stays.ravel()).reshape(lives, -1)


def needed_neurons(weights: Floats) -> Flags:
    """[life, neuron]: whether it can affect the output."""
    linked = weights[:, :, SENSES:] != 0
    needed = np.zeros(linked.shape[:2], bool)
    needed[:, 0] = True
    while (found := (linked & needed[:, :, None]).any(axis=1) & ~needed).any():
        needed |= found
    return needed


def group_by_shape(standard: Indices, modulatory: Indices) -> list[Indices]:
    """Merges the lives of like shapes, as long as the padding costs less than the calls saved."""
    def cost(shape: Indices, lives: Indices) -> NDArray[np.float64]:
        s, m = shape[..., 0], shape[..., 1]
        # A modulating weight is only read, and a neuron costs as much as three driving weights.
        return GROUP_COST + lives * (s + m) * (SENSES + s + m / 4 + 3)

    shapes, group, lives = np.unique(np.c_[standard, modulatory], axis=0, return_inverse=True,
                                     return_counts=True)
    group = group.ravel()
    while True:
        merged, apart = np.maximum(shapes[:, None], shapes), cost(shapes, lives)
        saving = apart[:, None] + apart - cost(merged, lives[:, None] + lives)
        saving = np.triu(saving * np.outer(lives > 0, lives > 0), 1)
        a, b = np.unravel_index(saving.argmax(), saving.shape)
        if saving[a, b] <= 0:
            return [np.flatnonzero(group == g) for g in np.flatnonzero(lives)]
        shapes[a], lives[a], lives[b], group[group == b] = merged[a, b], lives[a] + lives[b], 0, a


def first_of(wanted: Flags) -> tuple[Indices, Flags]:
    """[slot, life]: each life's wanted neurons, and which slots are more than padding."""
    counts = wanted.sum(axis=1)
    slots = np.arange(counts.max())
    return np.argsort(~wanted, axis=1, kind="stable").T[slots], slots[:, None] < counts


class Brains:
    """The networks of one group. Each has its standard neurons first, then its modulatory ones.

    Weights are kept halved, which saves the division in tanh(a / 2).
    """

    def __init__(self, networks: Networks, needed: Flags, lives: Indices) -> None:
        kinds, needed = networks.modulatory[lives], needed[lives]
        standard, modulatory = first_of(needed & ~kinds), first_of(needed & kinds)
        neurons, real = (np.concatenate(pair) for pair in zip(standard, modulatory))
        sources = np.r_[np.tile(np.arange(SENSES)[:, None], len(lives)), SENSES + neurons]
        weights = networks.weights[lives, neurons[:, None], sources] * real[:, None] / 2
        weights[:, SENSES:] *= real
        self.driving, self.modulating = np.split(weights, [SENSES + len(standard[0])], axis=1)
        rule = networks.rule[lives].T
        self.rule = (rule[:4] * rule[4] / 2)[:, None].repeat(len(neurons), axis=1)
        # A limit of 0 keeps an absent connection absent, so learning needs no mask.
        self.limit = np.float32(WEIGHT_LIMIT / 2) * (self.driving != 0)
        self.values = np.zeros(sources.shape, np.float32)
        self.keep(np.ones(len(lives), bool))  # Makes the arrays contiguous.

    def keep(self, living: Flags) -> None:
        """Drops the other lives."""
        self.driving, self.modulating, self.limit, self.rule, self.values = (
            np.compress(living, array, axis=-1)
            for array in (self.driving, self.modulating, self.limit, self.rule, self.values))


def cut(flat: Floats, shapes: list[tuple[int, ...]]) -> list[Floats]:
    """Views of one stretch of `flat` after another."""
    parts = np.split(flat, np.cumsum([math.prod(shape) for shape in shapes[:-1]], dtype=int))
    return [part.reshape(shape) for part, shape in zip(parts, shapes)]


def stepper(brains: list[Brains], senses: Floats, out: Floats, noise: Floats,
            fixed_gate: float | None) -> Callable[[list[int]], None]:
    """A function that takes a step for each noise window, from `senses` to `out`.

    It is good until the next keep(). All views and buffers are made here, outside the loop, and
    the groups' arrays are laid end to end, so that most calls serve all groups at once.
    """
    weights = np.concatenate([brain.driving.ravel() for brain in brains])
    high = np.concatenate([brain.limit.ravel() for brain in brains])
    rule = np.concatenate([brain.rule.reshape(4, -1) for brain in brains], axis=1)
    low, change, with_output, constant = -high, np.empty_like(weights), rule[[0, 2]], rule[[1, 3]]
    sums, terms = np.empty((2, *constant.shape), np.float32)
    fresh, gate = sums
    neuron_noise = sliding_window_view(noise[senses.size:], len(fresh))
    input_noise = sliding_window_view(noise, senses.size).reshape(-1, *senses.shape)

    shapes = [brain.driving.shape for brain in brains]
    by_weight = (cut(flat, shapes) for flat in (weights, change))
    by_neuron = (cut(flat, [shape[::2] for shape in shapes]) for flat in (*sums, *terms))
    summing, learning, outputs = [], [], []
    for brain, part, w, dw, a, m, slope, offset in zip(brains, parts_of(brains), *by_weight,
                                                       *by_neuron):
        brain.driving = w
        x, modulators = np.split(brain.values, [w.shape[1]])
        summing.append((senses[:, part], input_noise[..., part], x[:SENSES], w, x, a,
                        brain.modulating, modulators, m))
        learning.append((slope[:, None], x, offset[:, None], dw, brain.values[SENSES:], a))
        outputs.append((out[part], a[0]))

    def steps(windows: list[int]) -> None:
        for window in windows:
            for sensed, its_noise, inputs, w, x, a, modulating, modulators, m in summing:
                np.add(sensed, its_noise[window], inputs)
                c_einsum("nsl,sl->nl", w, x, out=a)
                c_einsum("nsl,sl->nl", modulating, modulators, out=m)
            np.tanh(sums, sums)
            np.add(fresh, neuron_noise[window], fresh)
            # dw = x gate eta (A o + B) + gate eta (C o + D)
            np.multiply(with_output, fresh, terms)
            np.add(terms, constant, terms)
            np.multiply(terms, gate if fixed_gate is None else fixed_gate, terms)
            for slope, x, offset, dw, old, new in learning:
                np.multiply(slope, x, dw)
                np.add(dw, offset, dw)
                old[...] = new
            np.add(weights, change, weights)
            np.minimum(weights, high, out=weights)  # The two are much faster than np.clip.
            np.maximum(weights, low, out=weights)
        for its_out, output in outputs:
            its_out[...] = output

    return steps


def parts_of(brains: list[Brains]) -> list[slice]:
    """Where each group's lives are among all."""
    bounds = np.cumsum([0] + [brain.values.shape[1] for brain in brains])
    return [slice(*pair) for pair in pairwise(bounds)]


def live(networks: Networks, rng: np.random.Generator) -> Floats:
    """Each network's score in a lifetime of its own."""
    count, size = networks.modulatory.shape
    needed = needed_neurons(networks.weights)
    # Drawing noise would take longer than the step, so each step reads a random window of this.
    noise = rng.random(NOISE_WINDOWS + (SENSES + 2 * size) * count, np.float32)
    noise = (2 * noise - 1) * np.float32(NOISE)
    groups = group_by_shape((needed & ~networks.modulatory).sum(axis=1),
                            (needed & networks.modulatory).sum(axis=1))
    brains = [Brains(networks, needed, group) for group in groups]

    scores = np.zeros(count, np.float32)
    blocks = (high_ends(count, rng) * STATES * 3 + STRAIGHT).ravel()  # Where the tables start.
    lives = np.concatenate(groups)
    trial, state = lives * (TRIALS + 1), np.zeros(count, np.intp)  # `trial` indexes `blocks`.
    while len(lives):
        senses, out = np.empty((SENSES, len(lives)), np.float32), np.empty(len(lives), np.float32)
        steps = stepper(brains, senses, out, noise, networks.gate)
        keys = np.empty((PLACES_PER_ROUND, len(lives)), np.intp)
        windows = rng.integers(NOISE_WINDOWS, size=(PLACES_PER_ROUND, STEPS_PER_PLACE)).tolist()
        for key, window in zip(keys, windows):
            np.add(blocks.take(trial), state, key)
            SENSED.take(key, 1, senses, "wrap")  # The default mode would go through a buffer.
            steps(window)
            key += (out > THRESHOLD).view(np.int8) - (out < -THRESHOLD).view(np.int8)
            state = FOLLOWING.take(key)
            trial += ENDED.take(key)
        scores[lives] += PAY.take(keys).sum(axis=0)

        living = trial % (TRIALS + 1) < TRIALS
        if not living.all():
            lives, trial, state = lives[living], trial[living], state[living]
            for brain, part in zip(brains, parts_of(brains)):
                brain.keep(living[part])
            brains = [brain for brain in brains if brain.values.size]
    return scores
