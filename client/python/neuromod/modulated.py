"""The modulated brain: neurons wired in any way, with one Hebbian rule that modulation gates."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from neuromod.runner import Runner, sum_in_order
from neuromod.spaces import Doubles, Floats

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


class ModulatedBrain(Runner):
    def __init__(self, exported: Mapping[str, Any], noise: bool) -> None:
        network, brain = exported["network"], exported["brain"]
        self.inputs: list[str] = network["inputs"]
        self.outputs: list[str] = network["outputs"]
        self.neurons: list[str] = [neuron["name"] for neuron in network["neurons"]]
        self._task: Mapping[str, Any] = exported.get("task", {})

        columns = {name: j for j, name in enumerate(self.inputs + self.neurons)}
        weights = np.zeros((len(self.neurons), len(columns)), np.float32)
        for link in network.get("connections", []):
            weights[columns[link["to"]] - len(self.inputs), columns[link["from"]]] = link["weight"]
        modulatory = np.array([neuron["kind"] == "modulatory" for neuron in network["neurons"]])
        gating = np.concatenate([np.zeros(len(self.inputs), bool), modulatory])
        self._silent = modulatory & brain["silent_modulators"]
        self._learns: bool = brain["learns"]
        self._latest_presynaptic: bool = brain.get("latest_presynaptic", False)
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
        self.reset(0)

    def reset(self, seed: int) -> None:
        self.weights: Floats = self._birth.copy()
        self._activity: Floats = np.zeros(len(self.neurons), np.float32)
        self._draw = int(seed) | 1

    def step(self, inputs: ArrayLike) -> Floats:
        given = np.asarray(inputs, np.float32)
        if given.shape != (len(self.inputs),):
            raise ValueError(f"expected {len(self.inputs)} inputs, found the shape {given.shape}")
        self._draw = self._draw * _DRAW_MULTIPLIER % 2**32
        bits = (self._keys * np.uint32(self._draw)).view(np.int32)
        noise = bits.astype(np.float32) * self._amplitudes
        pre = np.concatenate([given + noise[:len(given)], self._activity])
        post = _squash(sum_in_order(self.weights * pre)) + noise[len(given):]
        post[self._silent] = 0
        self._activity = post
        if self._learns:
            gate = self._gate(pre)
            self._learn(gate, np.concatenate([given, post]) if self._latest_presynaptic else pre,
                        post)
        return np.array(post[:len(self.outputs)])

    def _gate(self, sources: Floats) -> Floats:
        terms = self._gating * sources
        terms[:, 0] = self._default_modulation  # An input's column, so it was 0.
        return _squash(sum_in_order(terms))

    def _learn(self, gate: Floats, pre: Floats, post: Floats) -> None:
        """dw = gate * eta * (A * pre * post + B * pre + C * post + D)."""
        a, b, c, d = self._rule
        change = np.outer(gate * (a * post + b), pre) + (gate * (c * post + d))[:, None]
        np.copyto(self.weights, np.clip(self.weights + change, -self._limit, self._limit),
                  where=self._plastic)

    def act(self, observation: Doubles, reward: float, done: bool) -> int | Floats:
        inputs = np.clip([1, reward, done, *observation], -1e9, 1e9).astype(np.float32)
        inputs[1] *= np.float32(self._task["reward_scale"])
        for _ in range(self._task["network_steps"]):
            outputs = self.step(inputs)
        return int(np.argmax(outputs)) if self._task["discrete"] else np.clip(outputs, -1, 1)
