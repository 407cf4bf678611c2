"""Shows an exported champion what a worker's network saw."""

import ctypes
import json
import subprocess

import numpy as np

STRICT = ["-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wdouble-promotion", "-Werror"]
# All but the first are free to fuse or reorder arithmetic, unless the header forbids it.
COMPILERS = [["gcc", "-std=c99", "-O0"], ["gcc", "-O3", "-march=native"],
             ["clang-16", "-O2", "-march=native", "-ffp-contract=fast",
              "-funsafe-math-optimizations"]]
GLUE = """
#include "champion.h"
static champion_t brain;
void reset(uint32_t seed) { champion_reset(&brain, seed); }
int act(const float* seen, float reward, int done, float* action) {
  return champion_act(&brain, seen, reward, done, action);
}
"""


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


def read_log(lab):
    """Without the random play, in seeds 1 and 2, by which a worker first identifies the program."""
    log = [json.loads(line) for line in (lab.dir / "log").read_text().splitlines()]
    return log[next(i for i, (verb, seed, *_) in enumerate(log) if verb == 2 and seed > 2):]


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
