"""Environments that step many members at once, as Gymnasium's VectorEnv does.

Their members start each episode together, by `reset`. One whose episode ends sooner is stepped on
and ignored, so nothing depends on how, or whether, an environment resets a member by itself.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from neuromod import stepping
from neuromod.errors import Unfit


def is_batched(environment: Any) -> bool:
    return hasattr(environment, "single_action_space") and not isinstance(environment, type)


def as_single(environment: Any) -> Any:
    return FirstMember(Vector(environment)) if is_batched(environment) else environment


def _each_array(batch: Any, change: Callable[[Any], Any]) -> Any:
    if isinstance(batch, Mapping):
        return {key: _each_array(part, change) for key, part in batch.items()}
    if isinstance(batch, tuple):
        return tuple(_each_array(part, change) for part in batch)
    return change(batch)


class Vector:
    def __init__(self, environment: Any) -> None:
        self.environment, self.size = environment, int(environment.num_envs)
        self.observation_space = environment.single_observation_space
        self.action_space = environment.single_action_space
        self.spec = getattr(environment, "spec", None)
        mode = getattr(environment, "metadata", {}).get("autoreset_mode")
        self._must_reset = getattr(mode, "name", None) == "DISABLED"
        self._over = np.zeros(self.size, bool)
        # These two hold single environments, each with a generator of its own.
        self._takes_seeds = type(getattr(environment, "unwrapped", None)).__name__ in (
            "SyncVectorEnv", "AsyncVectorEnv")

    def reset(self, seeds: list[int]) -> Any:
        """Starts the first members' lifetimes, or with no seeds their next episodes."""
        self._over[:] = False
        if not seeds:
            return stepping.reset(self.environment, None)[0]
        every = seeds + seeds[:1] * (self.size - len(seeds))
        return stepping.reset(self.environment, every if self._takes_seeds else seeds[0])[0]

    def step(self, actions: Any) -> tuple[Any, NDArray[Any], NDArray[Any], NDArray[Any], Any]:
        if self._must_reset and self._over.any():
            self.environment.reset(options={"reset_mask": self._over})
        observations, rewards, terminated, truncated, info = stepping.five(
            self.environment.step(actions))
        if not (type(rewards) is type(terminated) is type(truncated) is np.ndarray
                and rewards.shape == terminated.shape == truncated.shape == self._over.shape):
            rewards, terminated, truncated = map(self._each, ("reward", "terminated", "truncated"),
                                                 (rewards, terminated, truncated))
        if self._must_reset:
            self._over = np.logical_or(terminated, truncated)
        return observations, rewards, terminated, truncated, info

    def _each(self, name: str, given: Any) -> NDArray[Any]:
        values = np.asarray(given)
        if values.shape == (self.size,):
            return values
        if values.shape != ():
            raise Unfit(f"step returned a {name} of the shape {values.shape}, and num_envs is "
                        f"{self.size}")
        return np.full(self.size, values)

    def close(self) -> None:
        stepping.close(self.environment)


def last_observations(info: Any) -> dict[int, Any]:
    """By member, where the environment has reset it in the step that ended its episode."""
    if not info or "final_obs" not in info:
        return {}
    return {member: info["final_obs"][member]
            for member in np.flatnonzero(info["_final_obs"]).tolist()}


def info_of(info: Any, member: int) -> dict[str, Any]:
    """From a batch's info, in which `_NAME` marks the members that have a NAME."""
    if not isinstance(info, Mapping):
        return {}
    if "final_info" in info and info["_final_info"][member]:
        return info_of(info["final_info"], member)
    own = {}
    for name, given in info.items():
        if str(name).startswith("_") or isinstance(given, Mapping):
            continue
        values = np.asarray(given)
        if f"_{name}" not in info or info[f"_{name}"][member]:
            own[name] = values[member] if values.ndim > 0 else values[()]
    return own


class FirstMember:
    """A batched environment as a single one. All its members take the same actions."""

    def __init__(self, vector: Vector) -> None:
        self._vector, self.close, self.spec = vector, vector.close, vector.spec
        self.observation_space, self.action_space = vector.observation_space, vector.action_space

    def reset(self, *, seed: int | None = None) -> tuple[Any, Any]:
        return self._first(self._vector.reset([] if seed is None else [seed])), {}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, Any]:
        observations, rewards, terminated, truncated, info = self._vector.step(
            _each_array(action, lambda own: np.repeat(np.asarray(own)[None], self._vector.size, 0)))
        return (last_observations(info).get(0, self._first(observations)), float(rewards[0]),
                bool(terminated[0]), bool(truncated[0]), info_of(info, 0))

    @staticmethod
    def _first(observations: Any) -> Any:
        return _each_array(observations, lambda batch: np.array(batch)[0])
