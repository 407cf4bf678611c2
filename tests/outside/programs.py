"""Task programs for the tests, and specs that fit them."""

import shlex
import sys
from pathlib import Path

from lab import BIN, ROOT

PACKAGE = ROOT / "client" / "python"
PYTHON = f"PYTHONPATH={shlex.quote(str(PACKAGE))} OPENBLAS_NUM_THREADS=1 {sys.executable} -B"
RAW = shlex.quote(str(Path(__file__).with_name("raw_task.py")))
CUES = ["--task", f"cues={shlex.quote(str(BIN.parent / 'tests' / 'bin' / 'cues'))}"]


def raw(*words, name="raw"):
    """The flag that offers raw_task.py."""
    return ["--task", f"{name}={sys.executable} -BS {RAW} {shlex.join(map(str, words))}"]


def raw_spec(lab, observations=2, actions=2, discrete=False, preset=None, **parameters):
    parameters.update(observations=observations, actions=actions, discrete=discrete)
    lines = "\n".join(f"{key} = {str(value).lower() if isinstance(value, bool) else repr(value)}"
                      for key, value in parameters.items())
    (lab.dir / "raw.toml").write_text(f"""
        {f'preset = "{preset}"' if preset else ""}
        evolution = {{ population = 40, generations = 5 }}
        test = {{ playoff_size = 4, playoff_lifetimes = 4, lifetimes = 10 }}
        [task.external]
        name = "raw"
        observations = {observations}
        actions = {actions}
        discrete = {str(discrete).lower()}
        episodes = 3
        [task.external.parameters]
        {lines}
        """)
    return "raw.toml"
