"""What the untouched learner preset scores, as the median test score of five seeds.

    tests/bench/run.sh learner [FIRST_SEED] [--board | --others] [KEY=VALUE...]

--board takes the built-in tasks. --others takes tasks of other sizes, units and kinds, which have
no bar. Tune on seeds from 1000 up.
"""

import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support"))
from lab import Lab, sets  # noqa: E402
from suite import SUITE, learner  # noqa: E402

NEVER = 10**9
# The world and its parameters, the condition, the budget in lifetimes or in actions, and the bar.
BARS = [
    ("bandit", {}, "modulatory", 10_000, None, 163),
    ("cues", {}, "modulatory", 10_000, None, 183),
    ("cues", {}, "fixed", 10_000, None, None),
    ("cues", {"redraw": "true"}, "modulatory", 20_000, None, 160),
    ("cart_pole", {}, "fixed", None, 10**6, 500),
    ("acrobot", {}, "fixed", None, 10**6, -85),
    ("pendulum", {}, "fixed", None, 10**6, -220),
    ("pendulum", {"reversed": "true"}, "modulatory", None, 10**7, None),
    ("pendulum", {"reversed": "true"}, "fixed", None, 10**7, None),
]
ODD_UNITS = {"observation_scale": 300, "observation_shift": -5000, "reward_scale": 0.001}
OTHERS = [
    ("cues", ODD_UNITS, "modulatory", 10_000, None, None),
    ("cues", {"cues": 20, "answers": 6, "trials": 500}, "modulatory", 10_000, None, None),
    ("bandit", {"arms": 3, "pulls": 50}, "modulatory", 10_000, None, None),
    *((world, {}, "modulatory", 10_000, None, None) for world in ("noisy_arms", "plane", "dials")),
    ("pendulum", ODD_UNITS, "fixed", None, 10**6, None),
    *((world, {}, condition, None, 10**6, None) for world in ("mountain_car", "puck")
      for condition in ("fixed", "modulatory")),
    *((world, {}, "modulatory", None, 10**6, None)
      for world in ("cart_pole", "acrobot", "pendulum")),
]


# A built-in task's preset, which has its budget, and the bar.
BOARD = {"repeat-previous": 0.95, "water-maze": 110, "late-reward": 110, "harlow": 53,
         "mines": 0.05, "pillar-maze": 5.5, "repeat-first": 0.99, "blind-pole": 0.99,
         "two-step": 68, "ships": 0.05, "pendulum-reversed": -300}


def cases(lab: Lab) -> Iterator[tuple[str, list[str], float | None]]:
    """A label, the words that run it, and the bar."""
    if "--board" in sys.argv:
        yield from ((name, [name], bar) for name, bar in BOARD.items())
        return
    for world, parameters, condition, lifetimes, actions, bar in (
            OTHERS if "--others" in sys.argv else BARS):
        yield (f"{world} {parameters or ''} {condition}, {lifetimes or actions} "
               f"{'lifetimes' if lifetimes else 'actions'}",
               [learner(lab, world, **parameters), *SUITE,
                *sets(evolution__max_lifetimes=lifetimes or NEVER, network__condition=condition),
                *(sets(evolution__max_actions=actions) if actions else [])], bar)


def main() -> int:
    seed = next((word for word in sys.argv[1:] if word.isdigit()), "1")
    settings = [word for each in sys.argv[1:] if "=" in each for word in ("--set", each)]
    missed = 0
    with tempfile.TemporaryDirectory() as folder, closing(Lab(Path(folder))) as lab:
        for label, words, bar in cases(lab):
            start = time.monotonic()
            runs = lab.json("run", *words, "--seed", seed, *sets(repeats=5), *settings)["runs"]
            scores = [run["test_score"] for run in runs]
            median = statistics.median(scores)
            missed += bar is not None and median < bar
            print(f"{label}: median {median:.4g} of {' '.join(f'{x:.4g}' for x in scores)}",
                  "" if bar is None else f"bar {bar}: {'met' if median >= bar else 'MISSED'}",
                  f"({time.monotonic() - start:.0f} s)", flush=True)
    return missed


if __name__ == "__main__":
    sys.exit(main())
