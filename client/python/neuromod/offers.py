"""Hands an environment of this process to the programs that a local worker starts."""

import importlib
import os
import pickle
import runpy
import shlex
import sys
import tempfile
import types
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from neuromod.about import described
from neuromod.errors import Error
from neuromod.extras import need
from neuromod.module_state import defining_modules, restore, state_of
from neuromod.serving import serve_loaded
from neuromod.spaces import Environment

# By each task's name: a shell command, or a class or function.
Tasks = Mapping[str, str | Callable[..., Environment]]
# The same, with each class or function pickled, so that later changes do not reach a study.
Offers = Mapping[str, str | bytes]

_loading_script = False


def offers_of(tasks: Tasks | None) -> Offers:
    if _loading_script:
        raise Error("this script was loaded to serve its environment, and began a study itself. "
                    'Put that under `if __name__ == "__main__":`, or pip install cloudpickle', 2)
    return {name: task if isinstance(task, str) else _pickled(task)
            for name, task in (tasks or {}).items()}


@contextmanager
def task_flags(offers: Offers) -> Iterator[list[str]]:
    """The `--task` flags, which hold until the block ends."""
    with tempfile.TemporaryDirectory(prefix="neuromod-") as folder:
        flags = []
        for number, (name, offer) in enumerate(offers.items()):
            if isinstance(offer, bytes):
                path = Path(folder, f"{number}.pickle")
                path.write_bytes(offer)
                offer = shlex.join(python_calling("neuromod.offers", "serve_pickled", path))
            flags.append(f"--task={name}={offer}")
        yield flags


def python_calling(module: str, function: str, path: Path) -> list[str]:
    """The words that start a Python with this one's folders, and call function(path) in it."""
    folders = [os.path.abspath(folder) for folder in sys.path] + [str(Path(__file__).parents[1])]
    code = (f"import sys; sys.path[:] = sys.argv[2:]; from {module} import {function}; "
            f"{function}(sys.argv[1])")
    return [sys.executable, "-c", code, str(path), *folders]


def _pickled(make: Callable[..., Environment]) -> bytes:
    """Pickles any script to load first, the pickle of `make`, its modules' state and its about."""
    try:
        try:
            script, pickled = None, need("cloudpickle", "this environment").dumps(make)
        except ModuleNotFoundError as missing:
            script, pickled = _pickled_by_name(make, missing)
    except (pickle.PicklingError, TypeError) as error:
        raise Error(f"{make!r} cannot be sent to another process: {error}. Make such objects "
                    f"inside the class or function", 2) from error
    return pickle.dumps((script, pickled, state_of(make), described(make)))


def _pickled_by_name(make: Callable[..., Environment],
                     missing: ModuleNotFoundError) -> tuple[str | None, bytes]:
    """Python's own pickle holds only names, so the other process must import what has them."""
    try:
        names = pickle.dumps(make)
    except (pickle.PicklingError, AttributeError):
        raise missing from None
    if b"__main__" not in names:
        return None, names
    script = getattr(sys.modules["__main__"], "__file__", "")
    if not os.path.isfile(script):
        raise missing
    return os.path.abspath(script), names


def _load_as_main(script: str) -> None:
    global _loading_script
    _loading_script = True
    main = types.ModuleType("__main__")
    vars(main).update(runpy.run_path(script, run_name="__neuromod_main__"))
    sys.modules["__main__"] = main


def unpickled(offer: bytes) -> Callable[..., Environment]:
    """The class or function of an offer, in another process than the one that made it."""
    script, pickled, state, _ = pickle.loads(offer)
    if script is not None:
        _load_as_main(script)
    make: Callable[..., Environment] = pickle.loads(pickled)
    for module in defining_modules(make) - {"__main__"}:  # An id's is not loaded until it is made.
        with suppress(ImportError):
            importlib.import_module(module)
    restore(state)
    return make


def serve_pickled(path: str) -> None:
    """The program's side. It unpickles once `serve` has taken stdout, since imports may print."""
    offer = Path(path).read_bytes()
    serve_loaded(lambda: unpickled(offer), pickle.loads(offer)[-1])
