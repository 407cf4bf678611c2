"""An evolved network, learning as it does in a worker, to the same bits."""

import copy
import json
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, nullcontext
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from neuromod import stepping
from neuromod.brain import Brain
from neuromod.class_runner import ClassRunner
from neuromod.environments import Source, maker_of, opened
from neuromod.errors import Error
from neuromod.lifetime import Body, Step, steps_of
from neuromod.parameters import Maker, parameters_in
from neuromod.replaying import Asked, Recording
from neuromod.runner import EngineRunner, Runner
from neuromod.settings import Settings
from neuromod.spaces import Doubles, Environment, Floats
from neuromod.vectors import as_single, is_batched
from neuromod.video import Filmed

if TYPE_CHECKING:
    from pandas import DataFrame  # type: ignore[import]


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


class Champion:
    """What `neuromod champion RUN --format numpy` printed: a network that can live and learn.

    `inputs`, `outputs` and `neurons` are lists of names. The outputs are the first neurons.
    `parameters` are the keyword arguments with which `live` makes an environment. A copy or a
    pickle carries on exactly where the original is.
    """

    # Replays it from its study's record, if it came from one.
    _from_record: Callable[[Source | None, Asked, Settings | None], "DataFrame"] | None = None

    def __init__(self, exported: Mapping[str, Any], noise: bool = True,
                 compiled: bool = True) -> None:
        self._brain: Runner = EngineRunner(exported if noise else _without_noise(exported),
                                           compiled)
        self._exported = exported
        self._task: Mapping[str, Any] | None = exported.get("task")
        task = self._task or {}
        self.parameters = parameters_in(task.get("parameters", {}))
        self._draws = parameters_in(task.get("draw", {}))
        self._body = Body(json.loads(task["spaces"]), task) if "spaces" in task else None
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
        with open(os.path.expanduser(path), encoding="utf-8-sig") as file:
            return cls(json.load(file), noise, compiled)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the file that `load` reads: the network as it is born, not what it has learned."""
        text = json.dumps(self._exported)
        with open(os.path.expanduser(path), "w", encoding="utf-8") as file:
            file.write(text + "\n")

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
        task = self._external_task()
        totals = [0.0] * task["episodes"]
        self._begun = None
        with ExitStack() as stack:
            made = stack.enter_context(self._opener(environment, video is not None)(seed))
            if video is not None:
                made = stack.enter_context(closing(Filmed(made, video)))
            for step in steps_of(self._brain, task, made, seed):
                totals[step.episode] += step.reward
        return totals

    def replay(self, env: Environment | Source | None = None, lifetimes: int = 1, *, first: int = 0,
               variables: str | Sequence[str] | None = None,
               set: Settings | None = None) -> "DataFrame":
        """Lives some of its test's lifetimes again, and returns a row for each step of the brain.

        A row has `lifetime`, `episode` and `step`; the `observation`, with the `reward`, `done` and
        `info` that came with it; the `action` that the brain answered; and `brain.NAME` for each
        variable, as it stood after the step. A vector or a matrix is an array in each cell, so
        `np.stack(frame["brain.w"])` has the shape (steps, *w.shape). Each number of `info` is also
        a column `info.NAME`, and each event a column `event.NAME`. `frame.attrs["score"]` is the
        lifetimes' mean score.

        `env` is as in `live`. A study's champion needs none if its task is built in, or was evolved
        in this process, and it takes keys to `set`; observations and actions are then the network's
        numbers. `variables` chooses among the brain's; by default all that change are kept.

        Raises Error for an unknown variable, with the list, and for a frame of more than 1 GB.
        """
        asked = Asked.checked(first, lifetimes, variables)
        batched = "group" in (self._task or {}) and (is_batched(env) or callable(env))
        if self._from_record and (env is None or set or batched or self._task is None):
            return self._from_record(env, asked, set)
        if env is None or set:
            raise Error("this champion is not a study's, or its noise is off, so give it an "
                        "environment, and no keys to set", 2)
        if not isinstance(self._brain, EngineRunner):
            raise Error("a replay runs in the engine; call it on the champion itself, and not on "
                        "what in_numpy gave", 2)
        task, brain, opener = self._external_task(), self._brain.with_locals(), self._opener(env)

        def lifetime(seed: int) -> Iterator[Step]:
            with opener(seed) as made:
                yield from steps_of(brain, task, made, seed)

        recording = Recording(brain, asked.variables, task["observations"])
        for number in range(asked.first, asked.first + asked.lifetimes):
            recording.add(number, lifetime(brain.test_seed(number)))
        frame = recording.frame()
        frame.attrs["score"] = float(frame["reward"].sum()) / asked.lifetimes / (
            1 if str(task.get("score", "sum")).lower() == "sum" else task["episodes"])
        return frame

    def _opener(self, source: Any,
                filmed: bool = False) -> Callable[[int], AbstractContextManager[Any]]:
        """From a lifetime's seed to its environment."""
        given = as_single(source)
        if hasattr(given, "step") and not isinstance(given, type):
            return lambda seed: nullcontext(given)
        shown = {"render_mode": "rgb_array"} if filmed and isinstance(source, str) else {}
        make = Maker(maker_of(source), {**self.parameters, **shown}, self._draws)
        return lambda seed: opened(make, seed)

    def _external_task(self) -> Mapping[str, Any]:
        if self._task is None:
            raise ValueError("this champion is of a built-in task; give its inputs to step()")
        return self._task


class RecordedChampion(Champion):
    """Of a paper's brain that runs only in its own task. It can be replayed, and no more."""

    def __init__(self, refusal: str) -> None:
        self._refusal, self._task = refusal, None

    def _external_task(self) -> Mapping[str, Any]:
        return self.__getattr__("task")  # type: ignore[no-any-return]

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"{vars(self).get('_refusal')}. It has only replay()")
