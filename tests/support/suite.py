"""The tasks of tests/tasks/, under the learner preset."""

import shlex

from lab import BIN

PROGRAM = BIN.parent / "tests" / "bin" / "suite"
SUITE = ["--task", f"suite={shlex.quote(str(PROGRAM))}"]


def learner(lab, world, **parameters):
    """Writes the spec that check-task proposes for a world, and returns the file's name."""
    settings = [word for key, value in {"world": world, **parameters}.items()
                for word in ("--set", f"task.external.parameters.{key}={value}")]
    name = f"{world}-{len(list(lab.dir.glob('*.toml')))}.toml"
    (lab.dir / name).write_text(lab.cli("check-task", *SUITE, *settings).stdout)
    return name
