"""The double T-maze of docs/t-maze.md in Numba.

LANES lives go side by side, in loops without branches that LLVM turns into vector instructions, and
a lane takes the next life as soon as its own ends. The state is held in records of fixed-size
arrays. That makes every size and offset a constant, so Numba compiles think() for each shape of
network, with the loops over connections unrolled.
"""

import numba
import numpy as np
from numpy import float32, int32

from peer_jit import (BIAS, HOME, LCG_FACTOR, LCG_INCREMENT, MAZE_END, NOISE_FACTORS, NOISE_SCALE,
                      P0, P1, P2, Q0, Q1, REWARD, TANH_LIMIT, TURN, Bucket)
from peer_maze import (CRASH, END_PLACE, ENDS, HIGH_REWARD, LOW_REWARD, SENSES, STEPS_PER_PLACE,
                       THRESHOLD, TRIALS, WRONG_RETURN, Floats)

LANES = 64
IDLE = -1  # Stands for the life of a lane that has none.

# NumPy's error model spares each division a test for zero, which would keep the loops scalar.
njit = numba.njit(fastmath=True, error_model="numpy")


def lanes_of(**fields: tuple[type, *tuple[int, ...]]) -> np.void:
    """A record of zeros. Each field is given as a type and a shape, and gains an axis of lanes."""
    dtype = np.dtype([(name, kind, (*shape, LANES)) for name, (kind, *shape) in fields.items()])
    memory = np.zeros(dtype.itemsize + 64, np.uint8)
    return np.frombuffer(memory, dtype, 1, offset=-memory.ctypes.data % 64)[0]  # On a cache line.


@njit
def clip(x: float32, limit: float32) -> float32:
    return min(max(x, -limit), limit)


@njit
def tanh(x: float32) -> float32:
    x = clip(x, TANH_LIMIT)
    s = x * x
    return x * (P0 + s * (P1 + s * P2)) / (Q0 + s * (Q1 + s))


@njit
def noise(draw: int32, source: int) -> float32:
    return float32(int32(draw * NOISE_FACTORS[source])) * NOISE_SCALE


@njit
def think(brains: np.void, mazes: np.void) -> None:
    """Takes one step of every lane's network."""
    neurons, drivers, _ = brains.driving.shape
    x, rule = brains.sources, brains.rule
    for lane in range(LANES):
        draw = brains.draw[lane] = int32(brains.draw[lane] * LCG_FACTOR + LCG_INCREMENT)
        for j in range(SENSES):
            x[j, lane] = mazes.senses[j, lane] + noise(draw, j)
        for i in range(neurons):
            x[SENSES + i, lane] = brains.outputs[i, lane]
    for i in range(neurons):
        for lane in range(LANES):
            activation = modulation = float32(0)
            for j in range(drivers):
                activation += brains.driving[i, j, lane] * x[j, lane]
            for j in range(drivers, SENSES + neurons):
                modulation += brains.modulating[i, j - drivers, lane] * x[j, lane]
            brains.outputs[i, lane] = tanh(activation) + noise(brains.draw[lane], SENSES + i)
            brains.gates[i, lane] = tanh(modulation)
    if drivers == SENSES + neurons:
        return  # Nothing learns without a modulatory neuron.
    for i in range(neurons):
        for lane in range(LANES):
            # dw = x gate eta (A o + B) + gate eta (C o + D)
            gate, output = brains.gates[i, lane], brains.outputs[i, lane]
            slope = gate * (rule[0, lane] * output + rule[1, lane])
            offset = gate * (rule[2, lane] * output + rule[3, lane])
            for j in range(drivers):
                weight = brains.driving[i, j, lane] + slope * x[j, lane] + offset
                brains.driving[i, j, lane] = clip(weight, brains.limit[i, j, lane])


@njit
def walk(mazes: np.void) -> bool:
    """Takes each agent to its next place, and sets its senses. Returns whether a life has ended."""
    ended = int32(0)
    for lane in range(LANES):
        place, path, output = mazes.place[lane], mazes.path[lane], mazes.output[lane]
        turned, right = abs(output) > float32(THRESHOLD), output > float32(0)
        at_turn = mazes.senses[TURN, lane] > float32(0)
        crash = (turned & (place & 1 == 1)) | (at_turn & (not turned))
        wrong = at_turn & turned & (place > END_PLACE) & (right == (path & 1 == 1))
        over = crash | wrong | (place == 2 * END_PLACE - 1)
        turned_path = int32(2 * path + right) if place < END_PLACE else int32(path >> 1)
        path = int32(0) if over else turned_path if at_turn else path
        place = int32(0) if over else int32(place + 1)
        trial = int32(mazes.trial[lane] + over)

        high_end = mazes.high_ends[0, lane]
        for k in range(ENDS - 1):
            later = mazes.high_ends[k + 1, lane]
            high_end = later if trial >= mazes.moves[k, lane] else high_end
        at_end = place == END_PLACE
        reward = float32(HIGH_REWARD) if path == high_end else float32(LOW_REWARD)
        reward = reward if at_end else float32(0)
        penalty = float32(CRASH) if crash else float32(WRONG_RETURN) if wrong else float32(0)
        mazes.score[lane] += reward + penalty
        mazes.place[lane], mazes.path[lane], mazes.trial[lane] = place, path, trial
        mazes.senses[TURN, lane] = (place & 1 == 0) & (not over) & (not at_end)
        mazes.senses[HOME, lane], mazes.senses[MAZE_END, lane] = over, at_end
        mazes.senses[REWARD, lane] = reward
        ended |= int32(trial == TRIALS)
    return ended != 0


@njit
def advance(brains: np.void, mazes: np.void) -> None:
    """Goes on until a life ends."""
    while True:
        for _ in range(STEPS_PER_PLACE):
            think(brains, mazes)
        for lane in range(LANES):
            mazes.output[lane] = brains.outputs[0, lane]
        if walk(mazes):
            return


@njit
def copy_life(source: np.ndarray, life: int, target: np.ndarray, lane: int) -> None:
    for index in np.ndindex(source.shape[:-1]):
        target[index + (lane,)] = source[index + (life,)]


@njit
def live_in_lanes(bucket: Bucket, brains: np.void, mazes: np.void, scores: Floats) -> None:
    """A life ends at home, so the next one finds its lane's place, path and senses ready."""
    lives = np.full(LANES, IDLE)
    started = finished = 0
    for lane in range(LANES):
        mazes.trial[lane], mazes.senses[BIAS, lane], mazes.senses[HOME, lane] = TRIALS, 1, 1
    while True:
        for lane in range(LANES):
            if mazes.trial[lane] != TRIALS:
                continue
            if lives[lane] != IDLE:
                scores[lives[lane]] = mazes.score[lane]
                finished += 1
            lives[lane], mazes.trial[lane], mazes.score[lane] = IDLE, 0, 0
            if started < len(scores):
                life = lives[lane] = started
                started += 1
                copy_life(bucket.driving, life, brains.driving, lane)
                copy_life(bucket.limit, life, brains.limit, lane)
                copy_life(bucket.modulating, life, brains.modulating, lane)
                copy_life(bucket.rule, life, brains.rule, lane)
                copy_life(bucket.high_ends, life, mazes.high_ends, lane)
                copy_life(bucket.moves, life, mazes.moves, lane)
                brains.draw[lane] = bucket.seed[life]
                for i in range(len(brains.outputs)):
                    brains.outputs[i, lane] = 0
        if finished == len(scores):
            return
        advance(brains, mazes)


def live(bucket: Bucket) -> Floats:
    """Each life's score."""
    neurons, drivers, lives = bucket.driving.shape
    brains = lanes_of(
        driving=(float32, neurons, drivers), limit=(float32, neurons, drivers),
        modulating=(float32, neurons, SENSES + neurons - drivers), rule=(float32, 4),
        sources=(float32, SENSES + neurons), outputs=(float32, neurons), gates=(float32, neurons),
        draw=(int32,))
    mazes = lanes_of(
        senses=(float32, SENSES), output=(float32,), score=(float32,), place=(int32,),
        path=(int32,), trial=(int32,), high_ends=(int32, ENDS), moves=(int32, ENDS - 1))
    scores = np.empty(lives, float32)
    live_in_lanes(bucket, brains, mazes, scores)
    return scores
