"""An evolved network, learning as it does in a worker: in single precision, in the same order."""

import json
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from neuromod.spaces import Environment, Floats, codec_of

_DRAW_MULTIPLIER = 0x93D765DD
_P0, _P1, _P2, _Q0, _Q1 = np.array(
    [8 * 79.027934, 2 * 8.0437946, 0.05186088 / 2, 16 * 79.042706, 4 * 34.348276], np.float32)


def _squash(x: Floats) -> Floats:
    """tanh(x / 2), to within 1e-4."""
    x = np.clip(x, -10, 10)
    s = x * x
    return np.asarray(x * (_P0 + s * (_P1 + s * _P2)) / (_Q0 + s * (_Q1 + s)))


def _noise_keys(count: int) -> NDArray[np.uint32]:
    """Each source's noise is the step's draw times its key."""
    key = np.arange(1, count + 1, dtype=np.uint32) * np.uint32(0x9E3779B9)
    for shift, factor in np.array([(16, 0x85EBCA6B), (13, 0xC2B2AE35), (16, 1)], np.uint32):
        key = (key ^ (key >> shift)) * factor
    return key | np.uint32(1)


def _sum_in_order(terms: Floats) -> Floats:
    """Each row's sum from left to right. np.sum would pair the terms, and round differently."""
    return np.cumsum(terms, axis=1)[:, -1]


class Champion:
    """What `neuromod champion RUN --format numpy` printed.

    `weights[i, j]` is the plastic weight to neuron i from source j, where the sources are `inputs`
    and then `neurons`.
    """

    def __init__(self, exported: Mapping[str, Any], noise: bool = True) -> None:
        if exported.get("neuromod_champion") != 1:
            raise ValueError("expected what `neuromod champion RUN --format numpy` prints")
        network, brain = exported["network"], exported["brain"]
        self.inputs: list[str] = network["inputs"]
        self.outputs: list[str] = network["outputs"]
        self.neurons: list[str] = [neuron["name"] for neuron in network["neurons"]]
        self._task: Mapping[str, Any] | None = exported.get("task")

        columns = {name: j for j, name in enumerate(self.inputs + self.neurons)}
        weights = np.zeros((len(self.neurons), len(columns)), np.float32)
        for link in network.get("connections", []):
            weights[columns[link["to"]] - len(self.inputs), columns[link["from"]]] = link["weight"]
        modulatory = np.array([neuron["kind"] == "modulatory" for neuron in network["neurons"]])
        gating = np.concatenate([np.zeros(len(self.inputs), bool), modulatory])
        self._silent = modulatory & brain["silent_modulators"]
        self._learns: bool = brain["learns"]
        self._limit = np.float32(brain["weight_limit"])
        self._birth = weights * ~gating
        self._plastic = (self._birth != 0) & ~self._silent[:, None]
        if self._learns:
            self._birth = np.clip(self._birth, -self._limit, self._limit)
        self._gating = weights * gating
        self._default_modulation = np.float32(brain["default_modulation"])

        rule = network["rule"]
        self._rule = np.float32(rule["eta"]) * np.array([rule[term] for term in "abcd"], np.float32)
        self._keys = _noise_keys(len(columns))
        amplitudes = ([brain["input_noise"]] * len(self.inputs) +
                      [brain["neuron_noise"]] * len(self.neurons))
        self._amplitudes = np.array(amplitudes, np.float32) * np.float32(2.0**-31 if noise else 0)
        self.reset()

    @classmethod
    def load(cls, path: str | os.PathLike[str], noise: bool = True) -> "Champion":
        """`noise` is whether inputs and neurons get the noise that the network evolved with."""
        with open(path, encoding="utf-8") as file:
            return cls(json.load(file), noise)

    def reset(self, seed: int = 0) -> None:
        """Starts a lifetime: all that was learned is forgotten. The seed sets the noise."""
        self.weights: Floats = self._birth.copy()
        self._activity: Floats = np.zeros(len(self.neurons), np.float32)
        self._draw = int(seed) | 1

    def step(self, inputs: ArrayLike) -> Floats:
        """One step of every neuron and plastic weight. Returns the outputs, about -1 to 1."""
        given = np.asarray(inputs, np.float32)
        if given.shape != (len(self.inputs),):
            raise ValueError(f"expected {len(self.inputs)} inputs, found the shape {given.shape}")
        self._draw = self._draw * _DRAW_MULTIPLIER % 2**32
        bits = (self._keys * np.uint32(self._draw)).view(np.int32)
        noise = bits.astype(np.float32) * self._amplitudes
        pre = np.concatenate([given + noise[:len(given)], self._activity])
        post = _squash(_sum_in_order(self.weights * pre)) + noise[len(given):]
        post[self._silent] = 0
        self._activity = post
        if self._learns:
            self._learn(pre, post)
        return np.array(post[:len(self.outputs)])

    def _learn(self, pre: Floats, post: Floats) -> None:
        """dw = gate * eta * (A * pre * post + B * pre + C * post + D)."""
        terms = self._gating * pre
        terms[:, 0] = self._default_modulation  # An input's column, so it was 0.
        gate = _squash(_sum_in_order(terms))
        a, b, c, d = self._rule
        change = np.outer(gate * (a * post + b), pre) + (gate * (c * post + d))[:, None]
        np.copyto(self.weights, np.clip(self.weights + change, -self._limit, self._limit),
                  where=self._plastic)

    def act(self, observation: ArrayLike, reward: float = 0, done: bool = False) -> int | Floats:
        """Shows an external task's champion an observation, as the task's program would send it.

        Call it for every observation, an episode's last one included, with the reward that came
        with it. Returns the number of a discrete action, from 0, or numbers from -1 to 1.
        """
        task = self._external_task()
        felt = np.float32(reward) * np.float32(task["reward_scale"])
        inputs = np.concatenate([np.array([1, felt, done], np.float32), np.ravel(observation)])
        for _ in range(task["network_steps"]):
            outputs = self.step(inputs)
        return int(np.argmax(outputs)) if task["discrete"] else np.clip(outputs, -1, 1)

    def live(self, environment: Environment, seed: int) -> list[float]:
        """Lives one lifetime as a worker would, and returns each episode's reward."""
        task = self._external_task()
        seeing, acting = codec_of(environment.observation_space), codec_of(environment.action_space)
        self.reset(seed)
        totals = []
        for episode in range(task["episodes"]):
            observation, _ = environment.reset(seed=seed if episode == 0 else None)
            action = self.act(seeing.encode([observation]))
            totals.append(0.0)
            for actions in range(1, task["max_steps"] + 1):
                observation, reward, terminated, truncated, _ = environment.step(
                    acting.decode(np.array(action, np.float32).reshape(1, -1))[0])
                done = bool(terminated or truncated) or actions == task["max_steps"]
                totals[-1] += float(np.float32(float(reward)))
                action = self.act(seeing.encode([observation]), float(reward), done)
                if done:
                    break
        return totals

    def _external_task(self) -> Mapping[str, Any]:
        if self._task is None:
            raise ValueError("this champion is of a built-in task; give its inputs to step()")
        return self._task
