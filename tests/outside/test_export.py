"""Exported champions, against what a worker's network did on the same inputs."""

import ctypes
import json
import random
import subprocess
import sys

import numpy as np
import pytest
from lab import SMALL, sets
from programs import PACKAGE, raw, raw_spec

sys.path.insert(0, str(PACKAGE))
from neuromod import Champion  # noqa: E402

NUMPY_TOLERANCE = 1e-6
STRICT = ["-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wdouble-promotion", "-Werror"]
# The second is free to fuse multiplications and additions, unless the header forbids it.
COMPILERS = [["gcc", "-std=c99", "-O0"], ["gcc", "-O3", "-march=native"]]
GLUE = """
#include "champion.h"
static champion_t brain;
void reset(uint32_t seed) { champion_reset(&brain, seed); }
int act(const float* seen, float reward, int done, float* action) {
  return champion_act(&brain, seen, reward, done, action);
}
"""


def random_network(observations, actions, neurons):
    generator = random.Random(neurons)
    inputs = ["bias", "reward", "done"] + [f"obs{i}" for i in range(observations)]
    names = [f"cell{i}" for i in range(neurons)]
    return {
        "inputs": inputs, "outputs": names[:actions],
        "neurons": [{"name": name, "kind": "modulatory" if i >= actions and i % 3 else "standard"}
                    for i, name in enumerate(names)],
        "connections": [{"from": source, "to": name, "weight": generator.uniform(-2, 2)}
                        for name in names for source in inputs + names if generator.random() < 0.6],
        "rule": {"a": 0.7, "b": -0.3, "c": 0.2, "d": -0.1, "eta": 0.9}}


def follow(log, reset, act):
    """Shows a champion what the worker's network saw. Returns its actions, and the worker's."""
    ours, theirs, action = [], [], None
    for verb, seed, taken, (reward, done, *observation) in log:
        if verb == 2:
            reset(seed)
        if verb == 0:
            ours.append(np.ravel(action))
            theirs.append(taken)
        action = act(np.array(observation, np.float32), reward, done)
    return np.array(ours, np.float32), np.array(theirs, np.float32)


def compiled(lab, compiler, actions, discrete):
    library = lab.dir / f"champion{len(list(lab.dir.glob('*.so')))}.so"
    (lab.dir / "glue.c").write_text(GLUE)
    subprocess.run([*compiler, *STRICT, "-shared", "-fPIC", "-nostdlib", "-ffreestanding",
                    "-Wl,--no-undefined", "glue.c", "-o", library], cwd=lab.dir, check=True)
    c = ctypes.CDLL(str(library))

    def act(observation, reward, done):
        action = np.zeros(actions, np.float32)
        choice = c.act(observation.ctypes, ctypes.c_float(reward), int(done), action.ctypes)
        return choice if discrete else action
    return lambda seed: c.reset(ctypes.c_uint32(seed)), act


@pytest.mark.parametrize("observations, actions, neurons, discrete, keys", [
    (29, 6, 64, False, {}),
    (2, 3, 7, True, {"task__external__network_steps": 3, "task__external__reward_scale": 0.3}),
    (2, 2, 6, False, {"network__condition": "plastic", "network__modulated__weight_limit": 1.5}),
    (2, 2, 6, False, {"network__condition": "fixed", "network__modulated__weight_limit": 1.5}),
    (0, 1, 1, False, {"network__modulated__default_modulation": 0.2}),
])
def test_c_and_numpy_follow_the_worker(lab, observations, actions, neurons, discrete, keys):
    (lab.dir / "net.json").write_text(json.dumps(random_network(observations, actions, neurons)))
    lab.cli("evaluate", raw_spec(lab, observations, actions, discrete, log="log"), "net.json",
            *raw(), "--db", "neuromod.db", "--threads", 1, "--lifetimes", 2,
            *sets(task__external__environments=1, task__external__episodes=30, **keys))
    log = [json.loads(line) for line in (lab.dir / "log").read_text().splitlines()]

    (lab.dir / "champion.h").write_text(lab.cli("champion", 1, "--format", "c").stdout)
    for compiler in COMPILERS:
        ours, theirs = follow(log, *compiled(lab, compiler, actions, discrete))
        assert len(theirs) > 300 and len(np.unique(theirs)) > (1 if discrete else 50)
        assert ours.tobytes() == theirs.tobytes()

    champion = Champion(json.loads(lab.cli("champion", 1, "--format", "numpy").stdout))
    ours, theirs = follow(log, champion.reset, champion.act)
    assert np.abs(ours - theirs).max() <= NUMPY_TOLERANCE
    learned = champion.weights.copy()
    champion.reset()
    assert (learned == champion.weights).all() == (keys.get("network__condition") == "fixed")


def test_two_champions_of_a_built_in_task_share_a_cpp_file(lab):
    lab.cli("run", *SMALL, *sets(name="*/ @x ??/"))
    for prefix in ("left", "right"):
        (lab.dir / f"{prefix}.h").write_text(
            lab.cli("champion", 1, "--format", "c", "--prefix", prefix).stdout)
    (lab.dir / "both.cc").write_text("""
        #define RIGHT_NOISE 0
        #include "left.h"
        #include "right.h"
        extern "C" int printf(const char*, ...);
        int main() {
          const float inputs[LEFT_INPUTS] = {1, 0, 1, 0, 0.5f};
          float noisy, quiet;
          left_t left;
          right_t right;
          left_reset(&left, 5);
          right_reset(&right, 5);
          for (int i = 0; i < 20; ++i) {
            left_step(&left, inputs, &noisy);
            right_step(&right, inputs, &quiet);
            printf("%.9g %.9g ", double(noisy), double(quiet));
          }
        }""")
    subprocess.run(["g++", "-std=c++11", *STRICT, "both.cc"], cwd=lab.dir, check=True)
    printed = np.array(subprocess.check_output(lab.dir / "a.out").split(), float).reshape(-1, 2)
    exported = json.loads(lab.cli("champion", 1, "--format", "numpy").stdout)
    for column, noise in enumerate((True, False)):
        champion = Champion(exported, noise)
        champion.reset(5)
        outputs = [champion.step([1, 0, 1, 0, 0.5])[0] for _ in range(20)]
        assert np.abs(outputs - printed[:, column]).max() <= NUMPY_TOLERANCE
    assert (printed[:, 0] != printed[:, 1]).any()
    assert "--prefix" in lab.cli("champion", 1, "--format", "c", "--prefix", "2x", status=2).stderr


def test_another_brain_is_refused(lab):
    lab.cli("evaluate", "bandit-3x8", "--lifetimes", 1, "--db", "neuromod.db")
    assert "modulated brain" in lab.cli("champion", 1, "--format", "c", status=2).stderr
