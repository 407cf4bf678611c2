"""A Python with the real Gymnasium, from conda-forge."""

from pathlib import Path

from conda_python import conda_python

PACKAGES = ["python=3.12.15", "numpy=2.5.4", "gymnasium=1.2.3", "box2d-py=2.3.8",
            "mujoco-python=3.12.0", "pygame=2.6.1", "pandas=3.0.6", "imageio=2.38.1",
            "imageio-ffmpeg=0.6.0", "nbclient=0.11.0", "ipykernel=7.4.0", "cma=4.0.0", "pip=26.2.1",
            "matplotlib-base=3.11.2"]
NO_MICROMAMBA = "Gymnasium comes from conda-forge, and micromamba is not on the PATH"


def gymnasium_python() -> Path | None:
    """Installs it in build/gymnasium/ unless it is there. None if that needs a missing tool."""
    return conda_python("gymnasium", PACKAGES)
