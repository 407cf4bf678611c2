"""Runs the `neuromod` program, which does all the evolving, checking and statistics."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Callable
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

from neuromod.errors import Error
from neuromod.progress import Notes, Progress


def find_program() -> str:
    """The wheel puts it beside Python, which need not be on the PATH, as in a notebook."""
    folders = [os.path.dirname(sys.executable), sysconfig.get_path("scripts"), *os.get_exec_path(),
               sysconfig.get_path("scripts", sysconfig.get_preferred_scheme("user")),
               # As an installed tree has the package, and as the source has it.
               *(str(Path(__file__).parent / up)
                 for up in ("../../../../bin", "../../../build/bin"))]
    found = shutil.which("neuromod", path=os.pathsep.join(folders))
    if found is None:
        raise Error("the program `neuromod` is neither beside Python nor on the PATH; install the "
                    "wheel, or add neuromod's bin/ to the PATH")
    return found


def call(*words: str, progress: Progress | None = None,
         stops: Callable[[dict[str, Any]], bool] | None = None) -> Any:
    """Runs a command with --json, and returns what it printed. Raises Error if it fails.

    What it says on stderr goes to `progress`, or without one to Python's warnings. `stops` is
    asked about each generation that the command computes.
    On KeyboardInterrupt the command is asked to stop, and has ended when that is raised again.
    """
    progress = progress or Notes()
    with tempfile.TemporaryFile() as printed, progress.channel() as (ours, theirs):
        process: Any = subprocess.Popen(
            [find_program(), words[0], "--json", *["--ask"] * bool(stops), *words[1:]], bufsize=0,
            stdin=subprocess.PIPE if stops else subprocess.DEVNULL, stdout=printed, stderr=theirs)

        def answer(row: str) -> None:
            reply = b"stop\n" if stops and stops(json.loads(row)) else b"\n"
            with suppress(BrokenPipeError):  # It has ended, and its status says why.
                process.stdin.write(reply)

        try:
            theirs.close()
            with process.stdin or nullcontext():
                progress.relay(ours, answer)
            process.wait()
        except BaseException:
            # Not SIGINT: Ctrl-C has sent it one already, and a second would end it unpaused.
            process.terminate()
            try:
                progress.relay(ours)
                process.wait()
            finally:
                process.kill()
                process.wait()
            raise
        if process.returncode != 0:
            raise Error(progress.failure or f"neuromod {words[0]} ended with status "
                        f"{process.returncode}", 2 if process.returncode == 2 else 1)
        printed.seek(0)
        return json.load(printed)
