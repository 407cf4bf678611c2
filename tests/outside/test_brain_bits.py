"""A brain file gives the same bits everywhere, and means what NumPy makes of it."""

import json
import sys

import numpy as np
import pytest
from exports import COMPILERS, compiled, follow, read_log
from lab import ROOT, sets
from programs import PACKAGE, raw, raw_spec
from random_brains import random_brain

sys.path.insert(0, str(PACKAGE))
import neuromod  # noqa: E402

BUILT_IN = {path.stem: path.read_text()
            for path in sorted((ROOT / "common/models/brain_files").glob("*.py"))
            if "self.formula" not in path.read_text()}
PICKS = """
import numpy as np
import neuromod
class Picks(neuromod.Brain):
    def birth(self, observations, actions):
        self.w = self.gene((actions, observations + 1))
    def step(self, x, r, done):
        y = self.w @ np.append(x, 1)
        self.places = np.hstack([np.argmax(y), y.argmin(), 2 ** y[0]])
        return np.clip(y, -0.5, 0.5) * (np.arange(len(y)) == np.argmax(y))
"""
# The source, whether actions are discrete, and the settings.
CASES = {
    **{name: (source, k % 2 == 0, {}) for k, (name, source) in enumerate(BUILT_IN.items())},
    "najarro_risi": (BUILT_IN["najarro_risi"], False, {"first": 20, "second": 7}),
    "retroactive": (BUILT_IN["backpropamine"], True, {"retroactive": "true", "hidden": 37}),
    "critic": (BUILT_IN["layered"], True, {"forgets": "true", "critic": "true"}),
    "picks": (PICKS, False, {}),
    "delta_net": (BUILT_IN["fast_weights"], False, {"delta": "true"}),
    **{f"random_{seed}": (random_brain(seed), False, {}) for seed in range(12)}}


def class_in(source):
    scope = {}
    exec(source, scope)
    return [each for each in scope.values() if isinstance(each, type)][-1]


@pytest.mark.parametrize("number, name", list(enumerate(CASES)), ids=list(CASES))
def test_the_worker_c_and_python_agree(lab, number, name):
    source, discrete, settings = CASES[name]
    (lab.dir / "mine.py").write_text(source)
    words = [*raw(), "--threads", 1, *sets(network__brain="mine.py", **{
        f"network__settings__{key}": value for key, value in settings.items()})]
    lab.cli("run", raw_spec(lab, 2, 3, discrete, preset="learner", odd_units=True), *words, *sets(
        evolution__population=4, evolution__generations=1, test__lifetimes=1,
        test__playoff_lifetimes=1))
    (lab.dir / "net.json").write_text(lab.cli("champion", 1).stdout)
    lab.cli("evaluate", "raw.toml", "net.json", *words, "--lifetimes", 2, *sets(
        task__external__environments=1, task__external__episodes=8,
        task__external__parameters__log="log"))
    log = read_log(lab)

    (lab.dir / "champion.h").write_text(lab.cli("champion", 1, "--format", "c").stdout)
    champion = neuromod.Champion(json.loads(lab.cli("champion", 1, "--format", "numpy").stdout))
    in_c = compiled(lab, COMPILERS[number % len(COMPILERS)], 3, discrete)
    for reset, act in in_c, (champion.reset, champion.act):
        ours, theirs = follow(log, reset, act)
        assert len(theirs) > 30 and ours.tobytes() == theirs.tobytes()

    plain = champion.in_numpy(class_in(source))
    for each in champion, plain:
        each.reset(5)
    for inputs in np.random.default_rng(0).uniform(-1, 1, (5, 4)) * [1, 1, 1, 0]:
        assert champion.step(inputs) == pytest.approx(plain.step(inputs), abs=2e-4)
        for variable, values in champion.variables.items():
            assert values == pytest.approx(plain.variables[variable], rel=1e-3, abs=2e-4), variable
