from contextlib import ExitStack, closing

import pytest

from lab import lab  # noqa: F401
from scenes import Valve
from wire import Relay, StandIn


@pytest.fixture
def stack():
    with ExitStack() as made:
        yield made


@pytest.fixture
def relay(lab, stack):  # noqa: F811
    """Starts a relay to the lab's coordinator, and returns the arguments that reach it."""
    def start(tamper):
        folder = lab.dir / f"relay-{len(list(lab.dir.glob('relay-*')))}"
        stack.enter_context(closing(Relay(lab.access, folder, tamper)))
        return "--access", folder
    return start


@pytest.fixture
def stand_in(lab, stack):  # noqa: F811
    return lambda **greeting: stack.enter_context(closing(StandIn(lab.access, **greeting)))


@pytest.fixture
def valve():
    made = Valve()
    yield made
    made.open()
