"""Which readings of the decision-speed paper help modulatory networks solve the double maze?

    tests/bench/run.sh readings [FOLDER]

A fractional factorial design: 32 mixes of the ten readings, in which each reading is on in half
and is balanced against every other reading and every pair of others. Each run has a seed of its
own, and stops early once it is solved. The readings chosen from it are then tried on fresh seeds,
with two more. With FOLDER the runs are kept there, and a second call carries on.
"""

import itertools
import math
import sys
import tempfile
from collections.abc import Container
from contextlib import closing
from pathlib import Path

from scipy import stats

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support"))
from lab import Lab, sets  # noqa: E402

# Each key with its default, and with the other reading.
READINGS = {
    "genome.matrix.inserted_density": (1, 0),
    "genome.matrix.min_term": (0, 0.1),
    "evolution.tournament.spare": ("winners", "best"),
    "network.modulated.presynaptic": ("read", "latest"),
    "genome.matrix.eta_map": ("linear", "cubic"),
    "evolution.shared_lifetimes": ("false", "true"),
    "genome.matrix.step": (2, 1),
    "genome.matrix.initial_density": (1, 0.3),
    "genome.matrix.initial_standard": (0, 1),
    "genome.matrix.cross_rule": ("false", "true"),
}
CHOSEN = ["genome.matrix.inserted_density", "genome.matrix.min_term", "evolution.tournament.spare"]
PLASTIC = {"network.condition": "plastic"}
ONE_STEP = {"task.t_maze.one_step": "true"}
# These two readings cost too much for the design.
LONG_CORRIDORS = {"task.t_maze.corridor_length": 3}
FOUR_LIFETIMES = {"evolution.lifetimes": 4, "evolution.shared_lifetimes": "true"}
# Runs and keys, beside CHOSEN.
FURTHER = [(10, PLASTIC), (12, ONE_STEP), (8, LONG_CORRIDORS), (20, FOUR_LIFETIMES),
           (10, FOUR_LIFETIMES | PLASTIC), (12, FOUR_LIFETIMES | ONE_STEP)]
PASSES = 3
STOP = sets(evolution__generations=600, evolution__stop_at=186, evolution__stop_share=0.15)


def design() -> list[tuple[int, ...]]:
    """Five readings take all their combinations, and each further one is the parity of four."""
    return [(*five, *(sum(four) % 2 for four in itertools.combinations(five, 4)))
            for five in itertools.product((0, 1), repeat=5)]


def solved_text(generations: list[float]) -> str:
    solved = sum(map(math.isfinite, generations))
    low, high = stats.binomtest(solved, len(generations)).proportion_ci()
    return f"{solved}/{len(generations)} [{low:.0%}, {high:.0%}]"


def settings(on: Container[str]) -> list[str]:
    """Every reading is set, so that what the preset has does not matter."""
    return sets(evolution__lifetimes=1, **{key: pair[key in on] for key, pair in READINGS.items()})


def solve(lab: Lab, database: str, studies: list[list[str]]) -> list[list[float]]:
    """For each study's runs, the generations that they took to solve the maze, or infinity."""
    for number, words in enumerate(studies):
        lab.cli("submit", "decision-speed", "--db", database, "--request-id", number, *STOP, *words)
    if lab.sql(database, "SELECT 1 FROM runs WHERE state != 'done'"):
        work = lab.start("neuromod", "resume", "--all", "--db", database)
        assert work.wait() == 0, work.log()
    runs = lab.sql(database, "SELECT study_id, solved, generations FROM runs")
    return [[generations if solved else math.inf for study, solved, generations in runs
             if study == number + 1] for number in range(len(studies))]


def screen(lab: Lab) -> None:
    mixes = [set(itertools.compress(READINGS, row)) for row in design() * PASSES]
    results = solve(lab, "screen.db", [[*sets(seed=1000 + number), *settings(mix)]
                                       for number, mix in enumerate(mixes)])
    print(f"{'Reading':<40}{'Solved without':<22}{'With':<22}p of the generations to solve")
    for key, values in READINGS.items():
        sides = [[run for mix, (run,) in zip(mixes, results) if (key in mix) == on]
                 for on in (False, True)]
        print(f"{f'{key}={values[1]}':<40}{solved_text(sides[0]):<22}{solved_text(sides[1]):<22}"
              f"{stats.mannwhitneyu(*sides).pvalue:.2g}", flush=True)


def confirm(lab: Lab) -> None:
    arms = {"no reading": (20, settings([])), "the chosen readings": (20, settings(CHOSEN))}
    for runs, keys in FURTHER:
        arms[" ".join(["those, and", *sets(**keys)[1::2]])] = runs, settings(CHOSEN) + sets(**keys)
    results = solve(lab, "confirm.db", [[*sets(seed=2000, repeats=runs), *words]
                                        for runs, words in arms.values()])
    print("On fresh seeds")
    for name, generations in zip(arms, results):
        print(f"{solved_text(generations):<22}{name}")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(sys.argv[1] if sys.argv[1:] else scratch).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        with closing(Lab(folder)) as lab:
            screen(lab)
            confirm(lab)


if __name__ == "__main__":
    main()
