"""An evolved network, learning as it does in a worker: in single precision, in the same order."""

import json
import os
from collections.abc import Mapping
from contextlib import ExitStack, closing
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from neuromod.brain import Brain
from neuromod.compiled import layered_brain
from neuromod.environments import Source, opened
from neuromod.layered import LayeredBrain
from neuromod.modulated import ModulatedBrain
from neuromod.spaces import Environment, Floats, codec_of, reward_of
from neuromod.video import Filmed


def _brain_of(exported: Mapping[str, Any], noise: bool, compiled: bool) -> Brain:
    match exported.get("neuromod_champion"):
        case 1:
            return ModulatedBrain(exported, noise)
        case 2:
            return layered_brain(exported, noise) if compiled else LayeredBrain(exported, noise)
        case None:
            raise ValueError("expected what `neuromod champion RUN --format numpy` prints")
        case other:
            raise ValueError(f"a champion in format {other!r} needs a newer neuromod package")


def _shape(observations: int, actions: int, discrete: bool) -> str:
    kind = "discrete" if discrete else "continuous"
    return f"{observations} observations and {actions} {kind} actions"


class Champion:
    """What `neuromod champion RUN --format numpy` printed, for the modulated or the layered brain.

    `inputs`, `outputs` and `neurons` are lists of names. The outputs are the first neurons.
    `parameters` are the keyword arguments with which `live` makes an environment.
    """

    def __init__(self, exported: Mapping[str, Any], noise: bool = True,
                 compiled: bool = True) -> None:
        self._brain = _brain_of(exported, noise, compiled)
        self.parameters: dict[str, Any] = {}
        self._task: Mapping[str, Any] | None = exported.get("task")
        self.inputs = self._brain.inputs
        self.outputs = self._brain.outputs
        self.neurons = self._brain.neurons

    @classmethod
    def load(cls, path: str | os.PathLike[str], noise: bool = True,
             compiled: bool = True) -> "Champion":
        """`noise` is whether inputs and neurons get the noise that the network evolved with.

        A layered brain that explores refuses `noise=False`, since it learns from random actions.
        It runs as C if there is a compiler, unless `compiled` is false. The bits are the same.
        """
        with open(path, encoding="utf-8") as file:
            return cls(json.load(file), noise, compiled)

    @property
    def weights(self) -> Floats:
        """The plastic weights as they are now. `weights[i, j]` leads to neuron i from source j.

        In the modulated brain the sources are `inputs` and then `neurons`. In the layered brain
        only the outputs have rows, and the sources are `inputs` and then the hidden neurons.
        """
        return self._brain.weights

    @weights.setter
    def weights(self, weights: Floats) -> None:
        self._brain.weights[:] = weights

    def reset(self, seed: int = 0) -> None:
        """Starts a lifetime: all that was learned is forgotten. The seed sets all randomness."""
        self._brain.reset(seed)

    def step(self, inputs: ArrayLike) -> Floats:
        """One step of a modulated brain's neurons and weights. Returns outputs of about -1 to 1."""
        return self._brain.step(inputs)

    def act(self, observation: ArrayLike, reward: float = 0, done: bool = False) -> int | Floats:
        """Shows an external task's champion an observation, as the task's program would send it.

        Call it for every observation, an episode's last one included, with the reward that came
        with it. Returns the number of a discrete action, from 0, or numbers from -1 to 1. What it
        returns for an episode's last observation is not meant to be used.
        """
        size = self._external_task()["observations"]
        seen = np.asarray(observation, np.float32).ravel()
        if len(seen) != size:
            raise ValueError(f"expected an observation of {size} numbers, found {len(seen)}")
        return self._brain.act(seen, reward_of(reward), done)

    def live(self, environment: Environment | Source, seed: int = 0,
             video: str | os.PathLike[str] | None = None) -> list[float]:
        """Lives one lifetime as a worker would, and returns each episode's reward.

        `environment` is an environment, or a Gymnasium id, a class or a function that makes one
        with `parameters`. `video` is a file to film the lifetime to, such as "life.mp4".
        """
        self._external_task()
        with ExitStack() as stack:
            made: Any = environment
            if isinstance(made, (str, type)) or not hasattr(made, "step"):
                made = stack.enter_context(opened(made, self.parameters, filmed=video is not None))
            if video is not None:
                made = stack.enter_context(closing(Filmed(made, video)))
            totals = self._live(made, seed)
        return totals

    def _live(self, environment: Environment, seed: int) -> list[float]:
        task = self._external_task()
        seeing = codec_of(environment.observation_space)
        acting = codec_of(environment.action_space, "action_space")
        evolved = _shape(task["observations"], task["actions"], task["discrete"])
        found = _shape(seeing.size, acting.size, acting.kind == "discrete")
        if found != evolved:
            raise ValueError(f"this champion is for {evolved}, and the environment has {found}")
        self.reset(seed)
        act, max_steps = self._brain.act, task["max_steps"]
        totals = []
        for episode in range(task["episodes"]):
            observation, _ = environment.reset(seed=seed if episode == 0 else None)
            action = act(seeing.encode([observation])[0], 0, False)
            totals.append(0.0)
            for actions in range(1, max_steps + 1):
                observation, given, terminated, truncated, _ = environment.step(
                    acting.decode_one(action))
                reward = float(np.float32(reward_of(given)))
                done = bool(terminated or truncated) or actions == max_steps
                totals[-1] += reward
                action = act(seeing.encode([observation])[0], reward, done)
                if done:
                    break
        return totals

    def _external_task(self) -> Mapping[str, Any]:
        if self._task is None:
            raise ValueError("this champion is of a built-in task; give its inputs to step()")
        return self._task
