"""Passes a command's stderr on to sys.stderr, which in a notebook is not the process's own."""

import codecs
import os
import pty
import re
import shutil
import sys
import termios
import tty
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import BinaryIO

from neuromod.advice import in_python

# A status line that the next one replaces, or a line that stays.
_PIECE = re.compile(r"\r(?P<status>[^\r\n]*?)\x1b\[K|(?P<line>[^\n]*)\n")
_FAILURE, _QUESTION = "neuromod: ", "generation: "
_NOTEBOOK_COLUMNS = 120


class Progress:
    """Shows a command's progress and warnings, and keeps its last words in `failure`."""

    def __init__(self, shown: bool) -> None:
        self._shown = shown
        self._in_notebook = "ipykernel" in sys.modules
        self._failure: list[str] = []
        self._warnings: set[str] = set()
        self._drawn = 0

    @property
    def failure(self) -> str:
        return in_python("\n".join(self._failure).removeprefix(_FAILURE))

    @contextmanager
    def channel(self) -> Iterator[tuple[BinaryIO, BinaryIO]]:
        """Our end and the command's. It is a terminal if a line can be redrawn where we print."""
        self._failure = []
        if self._shown and (self._in_notebook or sys.stderr.isatty()):
            reading, writing = pty.openpty()
            tty.setraw(writing)
            if sys.version_info >= (3, 11):
                termios.tcsetwinsize(writing, (24, _NOTEBOOK_COLUMNS if self._in_notebook
                                               else shutil.get_terminal_size().columns))
        else:
            reading, writing = os.pipe()
        with open(reading, "rb", 0) as ours, open(writing, "wb", 0) as theirs:
            try:
                yield ours, theirs
            finally:
                self._draw("")

    def relay(self, ours: BinaryIO, answer: Callable[[str], None] | None = None) -> None:
        """Returns when the command has closed its end. `answer` gets what `--ask` prints."""
        decoder, text = codecs.getincrementaldecoder("utf-8")("replace"), ""
        while chunk := _read(ours):
            text += decoder.decode(chunk)
            while piece := _PIECE.match(text):
                text = text[piece.end():]
                if piece["line"] is None:
                    self._draw(piece["status"])
                elif piece["line"].startswith(_QUESTION):
                    if answer is not None:
                        answer(piece["line"].removeprefix(_QUESTION))
                elif self._failure or piece["line"].startswith(_FAILURE):
                    self._failure.append(piece["line"])
                else:
                    self.say(piece["line"])

    def say(self, line: str) -> None:
        """Prints a line that stays. A warning is printed once, even if progress is not shown."""
        if line.startswith("warning: "):
            if line in self._warnings:
                return
            self._warnings.add(line)
        elif not self._shown:
            return
        self._draw("")
        print(in_python(line), file=sys.stderr, flush=True)

    def _draw(self, status: str) -> None:
        # Spaces rub out the line before, since a notebook does not know the code for that.
        if status or self._drawn:
            print("\r" + status.ljust(self._drawn), end="" if status else "\r", file=sys.stderr,
                  flush=True)
        self._drawn = len(status)


class Notes(Progress):
    """For a command that shows no progress: each line that it prints becomes a UserWarning."""

    def __init__(self) -> None:
        super().__init__(shown=False)

    def say(self, line: str) -> None:
        if not line.startswith("info: "):
            warnings.warn(in_python(line.removeprefix("warning: ")))


def _read(ours: BinaryIO) -> bytes:
    try:
        return ours.read(65536)
    except OSError:  # How a terminal says that its other end is closed.
        return b""
