"""The layered brain: a hidden layer with fixed weights, and outputs that learn from reward.

The equations are in layered.c, which `neuromod champion RUN --format c` prints. Actions are drawn
at random, so one wrong bit would in time give another lifetime. Every operation here is therefore
in single precision and in that file's order. Constants are float32 too, because before version 2
NumPy makes a double of a float32 scalar and a Python number.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from neuromod.brain import Brain, sum_in_order
from neuromod.spaces import Floats

_BIAS, _REWARD, _DONE, _FIRST_OBSERVATION = range(4)
_ZERO, _ONE = np.float32(0), np.float32(1)
_INPUT_LIMIT = _TANH_LIMIT = np.float32(5)
_TRACE_FLOOR = np.float32(1e-20)
_LEAST_POWER, _POWER_STEP = np.float32(-20), np.float32(1 / 256)
_P0, _P1, _P2, _Q0, _Q1 = np.array(
    [79.027934, 8.0437946, 0.05186088, 79.042706, 34.348276], np.float32)


def _within(x: Floats, limit: np.float32) -> Floats:
    """np.clip, in a fraction of its time on short arrays."""
    held: Floats = np.minimum(np.maximum(x, -limit), limit)
    return held


def _near_tanh(y: Any) -> Any:
    """tanh(y) to within 1e-4, for a float32 or an array of them within +-_TANH_LIMIT."""
    s = y * y
    return y * (_P0 + s * (_P1 + s * _P2)) / (_Q0 + s * (_Q1 + s))


def _tanh(x: Floats) -> Floats:
    y: Floats = _near_tanh(_within(x, _TANH_LIMIT))
    return y


def _power(x: Floats) -> Floats:
    """Nearly e^x for x <= 0: (1 + x / 256)^256."""
    y: Floats = _ONE + np.maximum(x, _LEAST_POWER) * _POWER_STEP
    for _ in range(8):
        y = y * y
    return y


class LayeredBrain(Brain):
    def __init__(self, exported: Mapping[str, Any], noise: bool) -> None:
        brain, task = exported["layered"], exported["task"]
        self._discrete: bool = task["discrete"]
        self._explores: bool = brain["explores"]
        self._learns: bool = brain["learns"]
        self._modulated: bool = brain["modulated"]
        if self._explores and not noise:
            raise ValueError("noise=False is for the modulated brain; this layered one learns from "
                             "its random actions, and reset(seed) makes them repeat")

        hidden = [f"n{i + 1}" for i in range(brain["hidden"])]
        self.outputs = [f"act{i}" for i in range(task["actions"])]
        self.neurons = self.outputs + hidden
        self.inputs = ["bias", "reward", "done", *(f"obs{i}" for i in range(task["observations"])),
                       *(f"last_{output}" for output in self.outputs)]

        # The sources, and a view of each part of them.
        self._x: Floats = np.zeros(len(self.inputs) + len(hidden), np.float32)
        first_action = _FIRST_OBSERVATION + task["observations"]
        self._observation = self._x[_FIRST_OBSERVATION:first_action]
        self._action = self._x[first_action:len(self.inputs)]
        self._hidden = self._x[len(self.inputs):]

        def table(name: str, rows: int = 1) -> Floats:
            return np.array(brain[name], np.float32).reshape(rows, -1 if rows else 0)

        offset, scale = table("offset")[0], table("scale")[0]
        self._reward_offset, self._offset = offset[0], offset[1:]
        self._reward_scale, self._scale = scale[0], scale[1:]
        self._hidden_weight = table("hidden_weight", len(hidden))
        self._read_by_hidden = self._x[:self._hidden_weight.shape[1]]
        self._modulator_weight = table("modulator_weight")
        self._birth = table("output_weight", len(self.outputs))
        self._rate = table("rate", len(self.outputs))

        self._keep = np.float32(brain["keep"])
        self._expectation = np.float32(brain["expectation"])
        self._baseline_rate = np.float32(brain["baseline_rate"])
        self._baseline_weight = np.float32(brain["baseline_weight"])
        self._weight_limit = np.float32(brain["weight_limit"])
        exploration = np.float32(brain["exploration"])
        self._gain = _ONE / exploration
        self._spread = np.float32(0.2) * exploration
        self._action_in_post = np.float32(0.25) * (np.float32(0.5) - self._expectation)
        self.reset(0)

    def reset(self, seed: int) -> None:
        self.weights = self._birth.copy()
        self._x[:] = 0
        self._x[_BIAS] = 1
        self._before: Floats = np.zeros_like(self._x)  # The sources at the last action.
        self._post: Floats = np.zeros_like(self._action)
        self._trace: Floats = np.zeros_like(self._birth)
        self._baseline = self._rewards = _ZERO
        self._acted = False
        self._draw = int(seed) * 0x9E3779B9 % 2**32 | 1

    def step(self, inputs: ArrayLike) -> Floats:
        raise ValueError("step() is for the modulated brain; a layered one has act()")

    def act(self, observation: Floats, reward: float, done: bool) -> int | Floats:
        x = self._x
        if self._acted:
            felt = (np.float32(reward) - self._reward_offset) * self._reward_scale
            x[_REWARD] = min(max(felt, -_INPUT_LIMIT), _INPUT_LIMIT)
            x[_DONE] = bool(done)
        self._observation[:] = _within((observation - self._offset) * self._scale, _INPUT_LIMIT)
        if len(self._hidden):
            self._hidden[:] = _tanh(sum_in_order(self._hidden_weight * self._read_by_hidden))
        if self._acted and self._learns:
            self._learn()
        self._acted = not done
        if done:
            return 0 if self._discrete else self._action.copy()

        sums = sum_in_order(self.weights * x)
        self._before = x.copy()
        return self._choose(sums) if self._discrete else self._move(sums)

    def _uniform(self) -> float:
        """From 0 to just below 1, by xorshift. A float32 holds it exactly."""
        draw = self._draw
        draw ^= draw << 13 & 0xFFFFFFFF
        draw ^= draw >> 17
        self._draw = draw = draw ^ draw << 5 & 0xFFFFFFFF
        return (draw >> 8) / 2**24

    def _learn(self) -> None:
        """e = keep * e + post * x, and then W += m * rate * e."""
        rate = self._modulate() * self._rate if self._modulated else self._rate
        self._trace = self._keep * self._trace + (self._post[:, None] * self._before + _TRACE_FLOOR)
        self.weights[:] = _within(self.weights + rate * self._trace, self._weight_limit)

    def _modulate(self) -> np.float32:
        """Returns the modulatory neuron's output m, and moves the baseline towards the reward."""
        total = (sum_in_order(self._modulator_weight * self._x)[0] -
                 self._baseline_weight * self._baseline)
        self._rewards += _ONE
        even = _ONE / self._rewards
        pace = even if even > self._baseline_rate else self._baseline_rate
        self._baseline += pace * (self._x[_REWARD] - self._baseline + _TRACE_FLOOR)
        m: np.float32 = _near_tanh(min(max(total, -_TANH_LIMIT), _TANH_LIMIT))
        return m

    def _choose(self, sums: Floats) -> int:
        """A discrete action: drawn from the softmax, or without exploration the highest."""
        self._action[:] = 0
        best = int(sums.argmax())
        if not self._explores:
            self._action[best] = 1
            return best
        odds = _power((sums - sums[best]) * self._gain)
        passed = np.add.accumulate(odds)
        total = passed[-1]
        choice = int(passed[:-1].searchsorted(np.float32(self._uniform()) * total, "right"))
        self._action[choice] = 1
        self._post = self._action - self._expectation / total * odds
        return choice

    def _move(self, sums: Floats) -> Floats:
        """A continuous action."""
        z = np.array([2 * self._uniform() - 1 if self._explores else 0 for _ in self.outputs],
                     np.float32)
        action = _within(_tanh(sums + self._spread * z), _ONE)
        self._action[:] = action
        self._post = z + self._action_in_post * action
        return action
