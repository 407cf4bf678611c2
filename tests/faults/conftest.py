import shutil
import subprocess
from contextlib import ExitStack, closing

import pytest

from lab import lab, wait_until  # noqa: F401
from needs import lacks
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
def mount(lab, stack):  # noqa: F811
    """Mounts the lab's folder `export` through FUSE, which the store treats as it does NFS."""
    def start(name):
        if not shutil.which("bindfs"):
            lacks("fuse", "bindfs is not installed")
        for folder in ("export", name):
            (lab.dir / folder).mkdir(exist_ok=True)
        bindfs = stack.enter_context(subprocess.Popen(
            ["bindfs", "-f", "--no-allow-other", "export", name], cwd=lab.dir,
            stderr=subprocess.PIPE, text=True))
        wait_until(lambda: (lab.dir / name).is_mount() or bindfs.poll() is not None)
        if bindfs.returncode is not None:
            lacks("fuse", bindfs.stderr.read().strip())
        stack.callback(bindfs.terminate)
        stack.callback(lab.close)
        return name
    return start


@pytest.fixture
def valve():
    made = Valve()
    yield made
    made.open()
