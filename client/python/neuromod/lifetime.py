"""A brain's lifetime in an environment of this process, as a worker would live it."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from neuromod import stepping
from neuromod.actions import Actions
from neuromod.observations import reader_of
from neuromod.runner import Runner
from neuromod.spaces import Account, Doubles, Environment, Floats, account_of

_ENDLESS_EPISODE = 1_000_000


def _shape(observations: int, actions: int, discrete: bool) -> str:
    kind = "discrete" if discrete else "continuous"
    return f"{observations} observations and {actions} {kind} actions"


class Body:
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


class Step(NamedTuple):
    """What a brain met in one step, and the action with which it answered."""

    episode: int
    step: int
    observation: Any
    action: Any
    reward: float
    done: bool
    info: Any


def steps_of(brain: Runner, task: Mapping[str, Any], environment: Environment,
             seed: int) -> Iterator[Step]:
    """Each is given before its action is taken."""
    body = Body(account_of(environment), task)
    limit = task.get("max_steps") or stepping.limit_of(environment)
    brain.reset(seed)
    for episode in range(task["episodes"]):
        observation, info = stepping.reset(environment, seed if episode == 0 else None)
        reward, done = 0.0, False
        for step in range((limit or _ENDLESS_EPISODE) + 1):
            action = body.member(brain.act(body.numbers(observation), reward, done))
            yield Step(episode, step, observation, action, reward, done, info)
            if done:
                break
            observation, reward, done, info = stepping.step(environment, action)
            reward, done = float(body.sent(reward)), done or step + 1 == limit
        else:
            raise ValueError(f"an episode did not end within {_ENDLESS_EPISODE} actions")
