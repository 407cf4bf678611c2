"""pay.py AMOUNT: a task that pays that for any action. AMOUNT is a Python expression."""

import os  # noqa: F401
import random  # noqa: F401
import sys

import neuromod


class Pay:
    observation_space = neuromod.Discrete(1)
    action_space = neuromod.Discrete(2)
    resets = 0

    def reset(self, *, seed=None):
        Pay.resets += 1
        return 0, {}

    def step(self, action):
        return 0, eval(sys.argv[1]), True, False, {}


neuromod.serve(Pay)
