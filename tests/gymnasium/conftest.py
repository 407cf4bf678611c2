import subprocess
import textwrap

import pytest
from gymnasium_python import NO_MICROMAMBA, gymnasium_python
from lab import BIN, ROOT, lab  # noqa: F401
from needs import lacks


@pytest.fixture(scope="session")
def python():
    return gymnasium_python() or lacks("micromamba", NO_MICROMAMBA)


@pytest.fixture
def execute(python, lab):  # noqa: F811
    """Runs code with the real Gymnasium, and returns the finished process."""
    base = python.parents[1]  # Its packages look for ffmpeg and GLFW under sys.prefix.
    lab.env.update(PATH=f"{BIN}:{base}/bin:/usr/bin:/bin", SDL_VIDEODRIVER="dummy",
                   PYGLFW_LIBRARY=f"{base}/lib/libglfw.so", PYTHONDONTWRITEBYTECODE="1",
                   PYTHONPATH=f"{ROOT}/client/python")

    def run(code):
        done = subprocess.run([python, "-c", textwrap.dedent(code)], cwd=lab.dir, text=True,
                              capture_output=True, timeout=600, env=lab.env)
        assert done.returncode == 0, done.stderr
        return done
    return run
