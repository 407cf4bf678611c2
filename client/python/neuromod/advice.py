"""Rewords the command line's advice for someone who has called Python."""

import re
import shlex


def _resume(found: re.Match[str]) -> str:
    words = shlex.split(found[0])
    flags = dict(zip(words[2::2], words[3::2]))
    place = [f"{name}={flags['--' + name]!r}" for name in ("db", "access") if "--" + name in flags]
    return f"neuromod.open({', '.join(place)}).study({flags['--study']}).resume()"


_ADVICE = [
    (r"add --task (\S+)=COMMAND", r"give its environment as env=, or tasks={'\1': ...}"),
    (r"--set ([\w.]+)=FOLDER", r"set={'\1': FOLDER}"),
    (r"(?<!\S)--(new-program|force)\b", lambda found: found[1].replace("-", "_") + "=True"),
    (r"neuromod (resume|watch) --study \d+.*", _resume),
    (r"use --format json", "it has only replay()"),
    (r"`neuromod resume`", "resume()"),
    (r"--(generations|repeats) N\b", r"\1="),
    (r"--out: ", "path: "),
    (r"(?<!\S)--(db|access|set|threads|lifetimes|generations?|repeats|cell|quantity|title|silence"
     r"|freeze|time-limit|task-timeout)(?=[\s:,;.]|$)", lambda found: found[1].replace("-", "_"))]


def in_python(message: str) -> str:
    """A line that speaks of a server or a worker keeps its flags, since those are commands."""
    def reworded(line: str) -> str:
        for pattern, replacement in [] if "`neuromod-" in line else _ADVICE:
            line = re.sub(pattern, replacement, line)  # type: ignore[call-overload]
        return line
    return "\n".join(map(reworded, message.split("\n")))
