"""How the benchmarks run their parts, what they read off a process, and how they print it."""

import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path


def run_parts(*parts: Callable[..., None]) -> None:
    """Those that the command line names, or else all, each with a Lab of its own."""
    from lab import Lab  # It needs pytest, which a peer's Python lacks.
    for part in parts:
        if not sys.argv[1:] or part.__name__ in sys.argv[1:]:
            with tempfile.TemporaryDirectory() as folder, closing(Lab(Path(folder))) as lab:
                part(lab)


def show(name: str, value: float, unit: str = "", at_most: float | None = None) -> None:
    target = "" if at_most is None else (
        f"target at most {at_most:g}: {'met' if value <= at_most else 'MISSED'}")
    print(f"  {name:<52}{value:9.2f} {unit:<4}{target}", flush=True)


def cpu_seconds(pid: int) -> float:
    """From the process's CPU clock, which is finer than /proc's ticks."""
    return time.clock_gettime(~pid << 3 | 2)


def peak_megabytes(pid: int) -> float:
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024
