"""Carries out a round of orders in a task's environments, and writes down their answers."""

import ctypes
import functools
import math
import struct
from abc import ABC, abstractmethod
from contextlib import ExitStack
from typing import Any

import numpy as np
from numpy.typing import NDArray

from neuromod import engine, stepping
from neuromod.actions import Actions
from neuromod.observations import reader_of
from neuromod.parameters import Maker
from neuromod.spaces import Environment, account_of
from neuromod.vectors import Vector, info_of, last_observations

ACT, _NEW_EPISODE, _NEW_LIFETIME = range(3)


@functools.cache
def _packers(count: int) -> tuple[Any, Any]:
    """They write so many numbers, and so many flags, into an array."""
    return struct.Struct(f"{count}d").pack_into, struct.Struct(f"{count}?").pack_into


class Round:
    """The arrays of an engine's round, or else new ones. The first rows are those of the orders.

    An order that is not an action comes with a reward of 0, and with no end.
    """

    def __init__(self, seats: int, action_width: int, observations: int,
                 memory: engine.Round | None = None) -> None:
        def array(name: str, dtype: str, *width: int) -> NDArray[Any]:
            size = np.dtype(dtype).itemsize * seats * math.prod(width)
            if memory is None or size == 0:
                return np.zeros((seats, *width), dtype)
            bytes_there = (ctypes.c_char * size).from_address(getattr(memory, name))
            return np.ndarray((seats, *width), dtype, memoryview(bytes_there))

        self.environments, self.verbs, self.seeds = (
            array(name, "u4") for name in ("environments", "verbs", "seeds"))
        self.actions = array("actions", "f4", action_width)
        self.rewards = array("rewards", "f8")
        self.observations = array("observations", "f8", observations)
        self.terminated, self.truncated = array("terminated", "?"), array("truncated", "?")


class Environments(ABC):
    """`first` has the spaces of one environment."""

    def __init__(self, first: Any, protocol: int) -> None:
        self.account = account_of(first)
        self.limit = stepping.limit_of(first)
        self.read = reader_of(self.account["observation"])
        self.actions = Actions(self.account["action"], protocol)

    @abstractmethod
    def obey(self, round: Round, orders: int) -> None: ...

    @abstractmethod
    def last_info(self, place: int) -> Any:
        """Of an environment that was stepped in the last round."""

    @abstractmethod
    def may_mark(self) -> bool:
        """False if the last round's infos are sure to hold no event."""

    @abstractmethod
    def close(self) -> None: ...


class Singles(Environments):
    """An environment for each lifetime. On a trivial one, the time goes on this code."""

    def __init__(self, first: Environment, protocol: int, make: Maker, reuse: bool) -> None:
        super().__init__(first, protocol)
        self._make, self._reuse = make, reuse and not make.draws
        self._environments: dict[int, Any] = {0: first}
        self._used: set[int] = {0} if make.draws else set()
        self._places: list[int] = []
        self._infos: tuple[Any, ...] = ()
        self._info_of: dict[int, Any] | None = None

    def obey(self, round: Round, orders: int) -> None:
        known = self._environments
        places, verbs = round.environments[:orders].tolist(), round.verbs[:orders].tolist()
        if verbs.count(_NEW_EPISODE) == orders:
            observations = [known[place].reset(seed=None)[0] for place in places]
            return self.read.fill(round.observations[:orders], observations)
        actions = self.actions(round.actions[:orders])
        if verbs.count(ACT) == orders:
            results = [known[place].step(action) for place, action in zip(places, actions)]
        else:
            results = [known[place].step(action) if verb == ACT else self._start(place, verb, seed)
                       for place, verb, seed, action
                       in zip(places, verbs, round.seeds[:orders].tolist(), actions)]
        try:
            observations, rewards, terminated, truncated, self._infos = zip(*results, strict=True)
        except ValueError:
            for result in results:
                stepping.five(result)
            raise
        self._places, self._info_of = places, None
        self.read.fill(round.observations[:orders], observations)
        if isinstance(rewards[0], np.ndarray):
            rewards = tuple(map(stepping.reward_of, rewards))
        numbers, flags = _packers(orders)
        try:
            numbers(round.rewards, 0, *rewards)
        except struct.error:
            numbers(round.rewards, 0, *map(stepping.reward_of, rewards))
        flags(round.terminated, 0, *terminated)
        flags(round.truncated, 0, *truncated)

    def _start(self, place: int, verb: int, seed: int) -> tuple[Any, ...]:
        """Starts an episode or a lifetime, and answers as `step` does."""
        if verb == _NEW_EPISODE:
            return self._environments[place].reset(seed=None)[0], 0.0, False, False, None
        if place in self._used and not self._reuse:
            stepping.close(self._environments.pop(place))
        if place not in self._environments:
            self._environments[place] = self._make(seed)
        self._used.add(place)
        return stepping.reset(self._environments[place], seed)[0], 0.0, False, False, None

    def last_info(self, place: int) -> Any:
        self._info_of = self._info_of or dict(zip(self._places, self._infos))
        return self._info_of[place]

    def may_mark(self) -> bool:
        return any(self._infos)

    def close(self) -> None:
        with ExitStack() as stack:  # One that fails leaves no other open.
            for environment in self._environments.values():
                stack.callback(stepping.close, environment)


class Group(Environments):
    """The members of one batched environment. All orders of a round have the same verb."""

    def __init__(self, vector: Vector, protocol: int) -> None:
        super().__init__(vector, protocol)
        self._vector = vector
        self._rows = np.zeros((vector.size, self.actions.width), np.float32)
        self._info: Any = None

    def obey(self, round: Round, orders: int) -> None:
        vector, verb = self._vector, round.verbs.item(0)
        members: Any = (slice(None) if orders == vector.size
                        else round.environments[:orders].astype(np.intp))
        if verb == ACT:
            self._rows[members] = round.actions[:orders]
            observations, rewards, terminated, truncated, self._info = vector.step(
                self.actions.batched(self._rows))
            round.rewards[:orders] = rewards[members]
            round.terminated[:orders] = terminated[members]
            round.truncated[:orders] = truncated[members]
        else:
            self._rows[:], self._info = 0, None
            observations = vector.reset(round.seeds[:orders].tolist() if verb == _NEW_LIFETIME
                                        else [])
        round.observations[:orders] = self.read.batched(observations, members)
        for member, observation in last_observations(self._info).items() if self._info else ():
            round.observations[:orders][round.environments[:orders] == member] = self.read(
                [observation])

    def last_info(self, place: int) -> Any:
        return info_of(self._info, place)

    def may_mark(self) -> bool:
        return bool(self._info) and ("event" in self._info or "final_info" in self._info)

    def close(self) -> None:
        self._vector.close()
