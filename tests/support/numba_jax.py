"""Importing this starts the script again, on one core, in a Python that has Numba and JAX."""

import os
import sys
from pathlib import Path

from conda_python import conda_python

PACKAGES = ["python=3.12.15", "numpy=2.5.4", "numba=0.68.0", "jax=0.10.2", "jaxlib=0.10.2=cpu*",
            "pytest=9.1.1"]  # lab.py imports pytest.

python = conda_python("numba-jax", PACKAGES)
if python is None:
    print("Skipped, since Numba and JAX come from conda-forge, and micromamba is not on the PATH")
    sys.exit()  # No failure, so that run.sh goes on to the other benchmarks.
# Before the imports, since the threads that they start inherit it.
os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
if Path(sys.executable) != python:
    os.execv(python, [python, *sys.argv])
