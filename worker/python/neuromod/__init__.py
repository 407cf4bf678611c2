"""Serves an environment to neuromod's workers, and runs the champions that they evolve."""

from neuromod.champion import Champion
from neuromod.serving import serve
from neuromod.spaces import Box, Discrete, Environment

__all__ = ["Box", "Champion", "Discrete", "Environment", "serve"]
