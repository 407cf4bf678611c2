"""An evolved network, learning as it does in a worker, to the same bits."""

import copy
import json
import os
from collections.abc import Mapping
from contextlib import ExitStack, closing
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from neuromod import stepping
from neuromod.actions import Actions
from neuromod.brain import Brain
from neuromod.class_runner import ClassRunner
from neuromod.environments import Source, opened
from neuromod.observations import reader_of
from neuromod.parameters import parameters_in
from neuromod.runner import EngineRunner, Runner
from neuromod.spaces import Account, Doubles, Environment, Floats, account_of
from neuromod.vectors import as_single
from neuromod.video import Filmed

_ENDLESS_EPISODE = 1_000_000


def _without_noise(exported: Mapping[str, Any]) -> Mapping[str, Any]:
    if "brain" in exported:
        return {**exported, "brain": {**exported["brain"], "input_noise": 0, "neuron_noise": 0}}
    if exported.get("layered", {}).get("explores"):
        raise ValueError("noise=False is for the modulated brain; this layered one learns from "
                         "its random actions, and reset(seed) makes them repeat")
    if "file" in exported:
        raise ValueError("noise=False is for the modulated brain; reset(seed) makes a brain "
                         "file's draws repeat")
    return exported


def _shape(observations: int, actions: int, discrete: bool) -> str:
    kind = "discrete" if discrete else "continuous"
    return f"{observations} observations and {actions} {kind} actions"


class _Body:
    """Between a task's spaces and a brain, as in the task's program."""

    def __init__(self, account: Account, task: Mapping[str, Any]) -> None:
        self._protocol = task.get("protocol", 2)
        self.reader = reader_of(account["observation"])
        self.actions = Actions(account["action"], self._protocol)
        evolved = _shape(task["observations"], task["actions"], task["discrete"])
        found = _shape(self.reader.size, self.actions.size, self.actions.discrete)
        if found != evolved:
            raise ValueError(f"this champion is for {evolved}, and the environment has {found}")

    def sent(self, numbers: Any) -> Any:
        """In the precision in which a worker gets them."""
        return numbers if self._protocol >= 3 else np.float64(np.float32(numbers))

    def numbers(self, observation: Any) -> Doubles:
        row: Doubles = self.sent(self.reader([observation])[0])
        return row

    def member(self, action: int | Floats) -> Any:
        return self.actions(np.array(action, np.float32).reshape(1, -1))[0]


class Champion:
    """What `neuromod champion RUN --format numpy` printed: a network that can live and learn.

    `inputs`, `outputs` and `neurons` are lists of names. The outputs are the first neurons.
    `parameters` are the keyword arguments with which `live` makes an environment. A copy or a
    pickle carries on exactly where the original is.
    """

    def __init__(self, exported: Mapping[str, Any], noise: bool = True,
                 compiled: bool = True) -> None:
        self._brain: Runner = EngineRunner(exported if noise else _without_noise(exported),
                                           compiled)
        self._exported = exported
        self._task: Mapping[str, Any] | None = exported.get("task")
        task = self._task or {}
        self.parameters = parameters_in(task.get("parameters", {}))
        self._body = _Body(json.loads(task["spaces"]), task) if "spaces" in task else None
        # After an episode's end: the brain as it is if the action returned then is taken.
        self._begun: Runner | None = None
        self._last_reward = 0.0
        self.inputs, self.outputs, self.neurons = (
            list(self._brain.about[names]) for names in ("inputs", "outputs", "neurons"))

    def __copy__(self) -> "Champion":
        return copy.deepcopy(self)

    @classmethod
    def load(cls, path: str | os.PathLike[str], noise: bool = True,
             compiled: bool = True) -> "Champion":
        """`noise` is whether inputs and neurons get the noise that the network evolved with.

        A layered brain that explores refuses `noise=False`, since it learns from random actions.
        With `compiled=False` a brain is interpreted, and no machine code is made. The bits are the
        same.
        """
        with open(path, encoding="utf-8") as file:
            return cls(json.load(file), noise, compiled)

    @property
    def weights(self) -> Floats:
        """A copy of the plastic weights as they are now. Assign to it to change them.

        `weights[i, j]` leads to neuron i from source j. In the modulated brain the sources are
        `inputs` and then `neurons`. In the layered brain only the outputs have rows, and the
        sources are `inputs` and then the hidden neurons.
        """
        return self.variables[self._name_of_weights()]

    @weights.setter
    def weights(self, weights: Floats) -> None:
        for brain in filter(None, (self._brain, self._begun)):
            brain.write(self._name_of_weights(), weights)

    def _name_of_weights(self) -> str:
        if "weights" not in self._brain.about:
            raise AttributeError("a brain file names its own arrays: use variables[NAME]")
        return str(self._brain.about["weights"])

    @property
    def genes(self) -> dict[str, Floats]:
        """Of a brain file: a copy of each evolved array by its attribute, as `birth` gets it."""
        return self._of_file().genes

    @property
    def variables(self) -> dict[str, Floats]:
        """A copy of each array of a brain file's `self` as it is now, by its attribute.

        The modulated brain has `w`, which is `weights`, and each neuron's `activity` and
        `modulation`.
        """
        return self._brain.variables

    def in_numpy(self, brain: type[Brain]) -> "Champion":
        """A new champion that runs this class in Python, with these genes, settings and scaling.

        So `print` and a debugger work in it. It computes in double precision, and so agrees with
        this one only within rounding. Raises ValueError if the class has other genes.
        """
        twin = Champion(self._exported)
        twin._brain = ClassRunner(self._of_file().about, bool((self._task or {}).get("discrete")),
                                  brain)
        return twin

    def _of_file(self) -> Runner:
        if "genes" not in self._brain.about:
            raise AttributeError("this champion is of no brain file; it has `weights`")
        return self._brain

    def __deepcopy__(self, memo: dict[int, Any]) -> "Champion":
        twin = object.__new__(Champion)
        memo[id(self._exported)] = self._exported  # It never changes.
        vars(twin).update(copy.deepcopy(vars(self), memo))
        return twin

    def reset(self, seed: int = 0) -> None:
        """Starts a lifetime: all that was learned is forgotten. The seed sets all randomness."""
        self._brain.reset(seed)
        self._begun = None

    def step(self, inputs: ArrayLike) -> Floats:
        """One step of a modulated brain or a brain file, on a number for each of `inputs`."""
        if "layered" in self._exported:
            raise ValueError("step() is for the modulated brain; a layered one has act()")
        given = np.array(inputs, np.float32)
        if given.shape != (len(self.inputs),):
            raise ValueError(f"expected {len(self.inputs)} inputs, found the shape {given.shape}")
        return self._brain.step(given)

    def act(self, observation: Any, reward: float = 0, done: bool = False) -> Any:
        """Takes an observation as the environment gave it, and returns an action to step it with.

        Call it for every observation, with the reward that came with it and whether the episode
        ended. With `done`, give the episode's last observation, and ignore the action, to live as
        in a worker. A loop that has reset by then may give the new observation, and use the action.

        If the task's program gave no account of its spaces, as in C++, an observation is the
        numbers that it sends, and an action a choice's number or outputs from -1 to 1.
        """
        seen, felt = self._numbers(observation), stepping.reward_of(reward)
        felt = felt if self._body else float(np.float32(felt))
        # An episode's first observation brings no end, and no reward of its own. So with either,
        # the action that was returned at the last end has been taken.
        if self._begun is not None and (done or felt not in (0, self._last_reward)):
            self._brain = self._begun
        self._begun, self._last_reward = None, felt
        action = self._brain.act(seen, felt, bool(done))
        if done:
            self._begun = copy.deepcopy(self._brain)
            action = self._begun.act(seen, 0, False)
        return action if self._body is None else self._body.member(action)

    def _numbers(self, observation: Any) -> Doubles:
        size = self._external_task()["observations"]
        if self._body is not None:
            try:
                return self._body.numbers(observation)
            except ValueError:  # It may be the numbers already, such as a one-hot array.
                if not isinstance(observation, (np.ndarray, list)) or len(observation) != size:
                    raise
        seen = np.asarray(observation, np.float64 if self._body else np.float32).ravel()
        if len(seen) != size:
            raise ValueError(f"expected an observation of {size} numbers, found {len(seen)}")
        return seen.astype(np.float64)

    def live(self, environment: Environment | Source, seed: int = 0,
             video: str | os.PathLike[str] | None = None) -> list[float]:
        """Lives one lifetime as a worker would, and returns each episode's return.

        `environment` is an environment, or a Gymnasium id, a class or a function that makes one
        with `parameters`. `video` is a file to film the lifetime to, such as "life.mp4".
        """
        self._external_task()
        with ExitStack() as stack:
            made: Any = as_single(environment)
            if isinstance(made, (str, type)) or not hasattr(made, "step"):
                made = stack.enter_context(opened(made, self.parameters, filmed=video is not None))
            if video is not None:
                made = stack.enter_context(closing(Filmed(made, video)))
            totals = self._live(made, seed)
        return totals

    def _live(self, environment: Environment, seed: int) -> list[float]:
        task = self._external_task()
        body = _Body(account_of(environment), task)
        self.reset(seed)
        act, limit = self._brain.act, task.get("max_steps") or stepping.limit_of(environment)
        totals = []
        for episode in range(task["episodes"]):
            observation = stepping.reset(environment, seed if episode == 0 else None)
            action = act(body.numbers(observation), 0, False)
            totals.append(0.0)
            for actions in range(1, (limit or _ENDLESS_EPISODE) + 1):
                observation, reward, done, _ = stepping.step(environment, body.member(action))
                reward, done = float(body.sent(reward)), done or actions == limit
                totals[-1] += reward
                action = act(body.numbers(observation), reward, done)
                if done:
                    break
            else:
                raise ValueError(f"an episode did not end within {_ENDLESS_EPISODE} actions")
        return totals

    def _external_task(self) -> Mapping[str, Any]:
        if self._task is None:
            raise ValueError("this champion is of a built-in task; give its inputs to step()")
        return self._task
