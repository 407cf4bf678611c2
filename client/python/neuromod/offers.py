"""Hands an environment of this process to the programs that a local worker starts."""

import os
import pickle
import runpy
import shlex
import sys
import tempfile
import types
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from neuromod.errors import Error
from neuromod.extras import need
from neuromod.serving import serve_loaded
from neuromod.spaces import Environment

# By each task's name: a shell command, or a class or function.
Tasks = Mapping[str, str | Callable[..., Environment]]
# The same, with each class or function pickled, so that later changes do not reach a study.
Offers = Mapping[str, str | bytes]

_SERVE = ("import sys; sys.path[:] = sys.argv[2:]; "
          "from neuromod.offers import serve_pickled; serve_pickled(sys.argv[1])")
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
                offer = _command_for(path)
            flags.append(f"--task={name}={offer}")
        yield flags


def _command_for(path: Path) -> str:
    folders = [os.path.abspath(folder) for folder in sys.path] + [str(Path(__file__).parents[1])]
    # The worker starts a program for each core, so each should keep to one.
    return "OMP_NUM_THREADS=${OMP_NUM_THREADS:-1} " + shlex.join(
        [sys.executable, "-c", _SERVE, str(path), *folders])


def _pickled(make: Callable[..., Environment]) -> bytes:
    """Pickles a pair: the script to load first, if any, and the pickle of `make`."""
    try:
        try:
            return pickle.dumps((None, need("cloudpickle", "this environment").dumps(make)))
        except ModuleNotFoundError as missing:
            return _pickled_by_name(make, missing)
    except (pickle.PicklingError, TypeError) as error:
        raise Error(f"{make!r} cannot be sent to another process: {error}. Make such objects "
                    f"inside the class or function", 2) from error


def _pickled_by_name(make: Callable[..., Environment], missing: ModuleNotFoundError) -> bytes:
    """Python's own pickle holds only names, so the other process must import what has them."""
    try:
        names = pickle.dumps(make)
    except (pickle.PicklingError, AttributeError):
        raise missing from None
    if b"__main__" not in names:
        return pickle.dumps((None, names))
    script = getattr(sys.modules["__main__"], "__file__", "")
    if not os.path.isfile(script):
        raise missing
    return pickle.dumps((os.path.abspath(script), names))


def _load_as_main(script: str) -> None:
    global _loading_script
    _loading_script = True
    main = types.ModuleType("__main__")
    vars(main).update(runpy.run_path(script, run_name="__neuromod_main__"))
    sys.modules["__main__"] = main


def serve_pickled(path: str) -> None:
    """The program's side. It unpickles once `serve` has taken stdout, since imports may print."""
    def load() -> Any:
        script, pickled = pickle.loads(Path(path).read_bytes())
        if script is not None:
            _load_as_main(script)
        return pickle.loads(pickled)

    serve_loaded(load)
