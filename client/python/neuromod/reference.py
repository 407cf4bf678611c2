"""Checks that another process lives an environment as this one does, which is the reference."""

import pickle
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from neuromod import stepping
from neuromod.actions import Actions
from neuromod.champion import Champion
from neuromod.environments import opened
from neuromod.errors import Error
from neuromod.observations import reader_of
from neuromod.offers import python_calling, unpickled
from neuromod.parameters import Maker
from neuromod.spaces import Doubles, Environment, account_of

_SEED = 1
_RANDOM_ACTIONS, _RANDOM_EPISODES, _MOST_ACTIONS = 1000, 100, 100_000
# From an observation, its reward and whether it is an episode's last, to an action.
_Player = Callable[[Any, float, bool], Any]


def _live(environment: Environment, play: _Player, episodes: int, limit: int | None,
          most_actions: int) -> tuple[list[Any], Doubles]:
    """Returns what `play` answered, and a row for each reward, end and observation."""
    read = reader_of(account_of(environment)["observation"])
    limit = limit or stepping.limit_of(environment)
    actions: list[Any] = []
    rows = []
    for episode in range(episodes):
        observation, _ = stepping.reset(environment, _SEED if episode == 0 else None)
        reward, done, steps = 0.0, False, 0
        while len(actions) < most_actions:
            rows.append([reward, done, *read([observation])[0]])
            actions.append(pickle.dumps(play(observation, reward, done)))
            if done:
                break
            observation, reward, done, _ = stepping.step(environment, pickle.loads(actions[-1]))
            steps += 1
            done = done or steps == limit
    return actions, np.array(rows, np.float64)


def _replay(make: Any, parameters: dict[str, Any], actions: list[Any], episodes: int,
            limit: int | None) -> Doubles:
    given = map(pickle.loads, actions)
    with opened(Maker(make, parameters)) as environment:
        return _live(environment, lambda *_: next(given), episodes, limit, len(actions))[1]


def replay_pickled(path: str) -> None:
    """The other process's side."""
    offer, *lifetime = pickle.loads(Path(path).read_bytes())
    Path(path).write_bytes(pickle.dumps(_replay(unpickled(offer), *lifetime)))


def _difference(here: Doubles, there: Doubles) -> str:
    if here.shape[1] != there.shape[1]:
        return f"it shows {here.shape[1] - 2} numbers here, and {there.shape[1] - 2} there"
    both = min(len(here), len(there))
    apart = np.argwhere(~np.isclose(here[:both], there[:both], 1e-9, 0, equal_nan=True))
    if not len(apart):
        return ""
    row, column = apart[0]
    what = ("the reward", "done")[column] if column < 2 else f"observation {column - 2}"
    return f"at step {row}, {what} is {here[row, column]:g} here, and {there[row, column]:g} there"


def check_alike(make: Callable[..., Environment], offer: bytes, parameters: dict[str, Any],
                champion: Champion | None = None) -> None:
    """Raises Error if a lifetime of random actions, or of the champion, goes otherwise there."""
    with opened(Maker(make, parameters)) as environment:
        if champion is None:
            decode = Actions(account_of(environment)["action"], 3)
            draw = np.random.default_rng(_SEED)
            episodes, limit, most = _RANDOM_EPISODES, None, _RANDOM_ACTIONS

            def play(observation: Any, reward: float, done: bool) -> Any:
                low, high = (0, decode.size) if decode.discrete else (-1, 1)
                return decode(draw.uniform(low, high, (1, decode.width)).astype(np.float32))[0]
        else:
            task = champion._external_task()
            episodes, limit, most = task["episodes"], task.get("max_steps"), _MOST_ACTIONS
            champion.reset(_SEED)
            play = champion.act
        actions, here = _live(environment, play, episodes, limit, most)
    lifetime = parameters, actions, episodes, limit
    with tempfile.TemporaryDirectory(prefix="neuromod-") as folder:
        path = Path(folder, "lifetime.pickle")
        path.write_bytes(pickle.dumps((offer, *lifetime)))
        ended = subprocess.run(python_calling(__name__, "replay_pickled", path), text=True,
                               stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                               stderr=subprocess.STDOUT, errors="replace")
        difference = (f"there it failed with:\n{ended.stdout[-2000:]}\n" if ended.returncode
                      else _difference(here, pickle.loads(path.read_bytes())))
    # An environment that does not even repeat itself here gets a warning from its run.
    if difference and not _difference(here, _replay(make, *lifetime)):
        raise Error(
            f"the environment is not the same in this process as in a worker: with the same seed "
            f"and actions, {difference}. Workers import its modules from their files. If you have "
            f"edited one since it was imported, reload it. If you have replaced a function or an "
            f"object in one, make that change in a subclass, or in a function that makes the "
            f"environment", 2)
