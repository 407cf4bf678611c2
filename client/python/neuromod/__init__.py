"""Evolves networks for an environment, reads the record of a study, and runs its champion."""

from neuromod.brain import Brain, sigmoid, softmax
from neuromod.champion import Champion
from neuromod.errors import Error, Interrupted
from neuromod.evolving import evolve, run
from neuromod.problem import Problem
from neuromod.serving import serve
from neuromod.spaces import Box, Discrete, Environment
from neuromod.study import Lab, Study, compare, report
from neuromod.study import open as open  # noqa: F401

# Without `open`, so that `import *` does not hide Python's own.
__all__ = ["Box", "Brain", "Champion", "Discrete", "Environment", "Error", "Interrupted", "Lab",
           "Problem", "Study", "compare", "evolve", "report", "run", "serve", "sigmoid",
           "softmax"]
__version__ = "0.1.0"
