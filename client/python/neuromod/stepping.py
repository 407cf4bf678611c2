"""Calls an environment, and says what to change if it does not have Gymnasium's interface."""

import inspect
from typing import Any

import numpy as np

from neuromod.errors import Unfit
from neuromod.spaces import Environment

_OLD_GYM = (
    "That is the interface of Gym before 0.26. Let reset(*, seed=None, options=None) return "
    "(observation, info), and step return (observation, reward, terminated, truncated, info), or "
    "wrap the environment in shimmy.GymV21CompatibilityV0")


def checked(environment: Any) -> Any:
    """Returns the environment, unless it can be seen not to fit."""
    name = type(environment).__name__
    batched = hasattr(environment, "single_action_space") or (
        hasattr(environment, "num_envs") and not hasattr(environment, "action_space"))
    spaces = (("num_envs", "single_observation_space", "single_action_space") if batched
              else ("observation_space", "action_space"))
    for needed in ("reset", "step", *spaces):
        if not hasattr(environment, needed):
            raise Unfit(f"{name} has no {needed}, which an environment needs, as in Gymnasium")
    try:
        inspect.signature(environment.reset).bind_partial(seed=0)
    except TypeError:
        raise Unfit(f"{name}.reset takes no seed. {_OLD_GYM}") from None
    except ValueError:  # It is written in C, and has no signature.
        pass
    return environment


def reset(environment: Any, seed: int | list[int] | None) -> Any:
    """Returns the observation and the info."""
    result = environment.reset(seed=seed)
    if not isinstance(result, (tuple, list)) or len(result) != 2:
        raise Unfit(f"reset did not return (observation, info). {_OLD_GYM}")
    return result


def step(environment: Environment, action: Any) -> tuple[Any, float, bool, Any]:
    """Returns the observation, the reward, whether the episode has ended, and the info."""
    observation, reward, terminated, truncated, info = five(environment.step(action))
    return observation, reward_of(reward), bool(terminated or truncated), info


def five(stepped: Any) -> Any:
    """Returns what `step` returned, if that is five values."""
    if len(stepped) != 5:
        raise Unfit(f"step returned {len(stepped)} values, where 5 are due. {_OLD_GYM}")
    return stepped


def close(environment: Any) -> None:
    getattr(environment, "close", lambda: None)()


def limit_of(environment: Environment) -> int | None:
    """The steps after which it wants an episode cut short. Gymnasium's own do that themselves."""
    limit = getattr(getattr(environment, "spec", None), "max_episode_steps", None)
    if hasattr(environment, "unwrapped") or not isinstance(limit, (int, np.integer)) or limit < 1:
        return None
    return int(limit)


def reward_of(reward: Any) -> float:
    """A reward may be any real number, or an array of one."""
    if isinstance(reward, np.ndarray):
        if reward.size != 1:
            raise ValueError(f"a reward is one number, not an array of the shape {reward.shape}")
        return float(reward.item())
    return float(reward)
