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

from neuromod.runner import Runner, Senses, sum_in_order
from neuromod.spaces import Doubles, Floats

_BIAS, _REWARD, _DONE, _FIRST_OBSERVATION = range(4)
_ZERO, _ONE = np.float32(0), np.float32(1)
_TANH_LIMIT = np.float32(5)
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


def tables_of(exported: Mapping[str, Any]) -> dict[str, Any]:
    """The brain's keys. One that was exported in format 2 has no ramps, and at most one choice."""
    task = exported["task"]
    return {"first_ramp": [0] * (task["observations"] + 2), "ramp": [],
            "choice_size": [task["actions"]] if task["discrete"] else [], **exported["layered"]}


class LayeredBrain(Runner):
    def __init__(self, exported: Mapping[str, Any], noise: bool) -> None:
        brain, task = tables_of(exported), exported["task"]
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

        self._x: Floats = np.zeros(len(self.inputs) + len(hidden), np.float32)  # The sources.
        self._action = slice(_FIRST_OBSERVATION + task["observations"], len(self.inputs))
        self._choice_sizes: list[int] = brain["choice_size"]

        def table(name: str, rows: int = 1) -> Floats:
            return np.array(brain[name], np.float32).reshape(rows, -1 if rows else 0)

        self._sense = Senses(brain)
        self._hidden_weight = table("hidden_weight", len(hidden))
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
        self._post: Floats = np.zeros(len(self.outputs), np.float32)
        self._trace: Floats = np.zeros_like(self._birth)
        self._baseline = self._rewards = _ZERO
        self._acted = False
        self._draw = int(seed) * 0x9E3779B9 % 2**32 | 1

    def step(self, inputs: ArrayLike) -> Floats:
        raise ValueError("step() is for the modulated brain; a layered one has act()")

    def act(self, observation: Doubles, reward: float, done: bool) -> int | Floats:
        x = self._x
        sensed = self._sense(reward, observation)
        if self._acted:
            x[_REWARD], x[_DONE] = sensed[0], bool(done)
        x[_FIRST_OBSERVATION:self._action.start] = sensed[1:]
        if len(self._hidden_weight):
            read = x[:self._hidden_weight.shape[1]]
            x[len(self.inputs):] = _tanh(sum_in_order(self._hidden_weight * read))
        if self._acted and self._learns:
            self._learn()
        self._acted = not done
        action = x[self._action]
        if done:
            return 0 if self._discrete else action.copy()

        sums = sum_in_order(self.weights * x)
        self._before = x.copy()
        first = 0
        for size in self._choice_sizes:
            outputs, first = slice(first, first + size), first + size
            action[outputs], self._post[outputs] = self._choose(sums[outputs])
        if first < len(action):
            action[first:], self._post[first:] = self._move(sums[first:])
        return int(action.argmax()) if self._discrete else action.copy()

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

    def _choose(self, sums: Floats) -> tuple[Floats, Floats]:
        """A choice and its post. It is drawn from the softmax, or else is the highest."""
        chosen = np.zeros_like(sums)
        if not self._explores:
            chosen[sums.argmax()] = 1
            return chosen, chosen
        odds = _power((sums - sums.max()) * self._gain)
        passed = np.add.accumulate(odds)
        total = passed[-1]
        chosen[passed[:-1].searchsorted(np.float32(self._uniform()) * total, "right")] = 1
        return chosen, chosen - self._expectation / total * odds

    def _move(self, sums: Floats) -> tuple[Floats, Floats]:
        """The continuous outputs and their post."""
        z = np.array([2 * self._uniform() - 1 if self._explores else 0 for _ in sums], np.float32)
        action = _within(_tanh(sums + self._spread * z), _ONE)
        return action, z + self._action_in_post * action
