"""What the package raises, besides Python's own errors for a wrong type or value."""

from typing import Any


class Error(RuntimeError):
    """A command failed, and this is its message.

    `status` is the command's exit status: 2 for bad input, and otherwise 1. `study` is the Study
    that was computing, if one had been stored.
    """

    def __init__(self, message: str, status: int = 1) -> None:
        super().__init__(message)
        self.status = status
        self.study: Any = None


class Unfit(Error, TypeError):
    """An environment or a parameter that neuromod cannot take. The message says what to do."""

    def __init__(self, message: str, status: int = 2) -> None:
        super().__init__(message, status)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or a notebook's stop button paused `study`, which `study.resume()` carries on."""

    study: Any
