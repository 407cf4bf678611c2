"""On the real Gymnasium: test scores beside a plain loop's, Champion.live's speed, and pycma.

    tests/bench/run.sh gymnasium [scores [ID...] | live | pycma [ACTIONS [SEEDS]] [ID...]]

pycma has its defaults, a deviation of 0.5, 8 tanh neurons and 3 episodes for each candidate. A
time is CPU time, with that of child processes, and on both sides includes a test of 200 episodes.
A return is measured afterwards, on 500 episodes that are the same for every champion.
"""

import ctypes
import os
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
sys.path[:0] = [str(ROOT / "tests" / "support"), str(ROOT / "client" / "python")]
os.environ["OMP_NUM_THREADS"] = "1"
if find_spec("gymnasium") is None:
    from gymnasium_python import NO_MICROMAMBA, gymnasium_python
    python = gymnasium_python() or sys.exit(NO_MICROMAMBA)
    os.execv(python, [python, *sys.argv])

import gymnasium  # noqa: E402
import neuromod  # noqa: E402
import numpy as np  # noqa: E402
from measure import show  # noqa: E402

HIDDEN, EPISODES, TESTS = 8, 3, 200
IDS = ("Pendulum-v1", "LunarLander-v3")
STOCK_IDS = """CartPole-v1 Acrobot-v1 MountainCar-v0 MountainCarContinuous-v0 Pendulum-v1
    FrozenLake-v1 FrozenLake8x8-v1 Taxi-v3 Blackjack-v1 LunarLander-v3 LunarLanderContinuous-v3
    BipedalWalker-v3 InvertedPendulum-v5 InvertedDoublePendulum-v5 Reacher-v5 Hopper-v5
    Walker2d-v5 Pusher-v5""".split()
# Both sides evolve on seeds below 2**32, so neither has met these.
UNSEEN = range(2**32, 2**32 + 500)
PR_SET_CHILD_SUBREAPER = 36

# A champion's return in the episode with this seed.
Player = Callable[[int], float]


def plain_return(environment: gymnasium.Env, champion: neuromod.Champion, seed: int) -> float:
    champion.reset(seed)
    (seen, _), reward, done, total = environment.reset(seed=seed), 0.0, False, 0.0
    while not done:
        seen, reward, ended, cut, _ = environment.step(champion.act(seen, reward, done))
        total, done = total + float(reward), ended or cut
    return total


def scores(names: list[str]) -> bool:
    """Evolves with no key but a budget. The two means may differ by 3 standard errors."""
    met = True
    for name in names or STOCK_IDS:
        study = neuromod.evolve(name, {"evolution.max_actions": 50_000}, progress=False)
        run = study.runs.id[0]
        test, = study.lab.query(f"SELECT mean, sd FROM tests WHERE run_id = {run} AND test = 0")
        ours, error = test["mean"], test["sd"] / TESTS ** 0.5
        champion = neuromod.Champion(study.lab.call("champion", str(run), "--format=numpy"))
        with gymnasium.make(name) as environment:
            returns = [plain_return(environment, champion, seed) for seed in UNSEEN[:50]]
        plain, plain_error = np.mean(returns), np.std(returns, ddof=1) / len(returns) ** 0.5
        agrees = abs(ours - plain) <= 3 * np.hypot(error, plain_error)
        print(f"  {name}: test {ours:.2f} ± {error:.2f}, plain loop {plain:.2f} ± "
              f"{plain_error:.2f}{'' if agrees else '  DIFFERENT'}", flush=True)
        met &= agrees
    return met


def live() -> bool:
    study = neuromod.evolve("CartPole-v1", {"evolution.max_actions": 30_000, "test.lifetimes": 5},
                            threads=1, progress=False)
    exported = study.lab.call("champion", "1", "--format=numpy")
    environment = gymnasium.make("CartPole-v1")

    def bare(seed: int) -> int:
        """A rule that holds the pole up, so that resets are as rare as the champion's."""
        seen, _ = environment.reset(seed=seed)
        for steps in range(1, 501):
            seen, _, ended, _, _ = environment.step(1 if seen[2] + seen[3] > 0 else 0)
            if ended:
                break
        return steps

    in_c, in_numpy = neuromod.Champion(exported), neuromod.Champion(exported, compiled=False)
    loops = {"a bare loop": bare, "live": lambda seed: in_c.live(environment, seed)[0],
             "live, interpreted": lambda seed: in_numpy.live(environment, seed)[0]}
    rates = dict.fromkeys(loops, 0.0)
    for _ in range(5):
        for name, loop in loops.items():
            start = time.process_time()
            steps = sum(loop(seed) for seed in range(10))
            rates[name] = max(rates[name], steps / (time.process_time() - start))
    for name, rate in rates.items():
        show(f"CartPole, {name}: 1000 steps a second", rate / 1000)
    show("time of a step of live, over a bare one", rates["a bare loop"] / rates["live"], at_most=4)
    return rates["live"] >= rates["a bare loop"] / 4


def with_pycma(name: str, budget: int, seed: int) -> Player:
    import cma
    environment = gymnasium.make(name)
    space, inputs = environment.action_space, environment.observation_space.shape[0]
    discrete = hasattr(space, "n")
    outputs, actions = space.n if discrete else space.shape[0], 0

    def score(genes: np.ndarray, seeds: list[int]) -> float:
        nonlocal actions
        first, second = np.split(genes, [HIDDEN * (inputs + 1)])
        first, second = first.reshape(HIDDEN, -1), second.reshape(outputs, -1)
        w1, b1, w2, b2 = first[:, 1:], first[:, 0], second[:, 1:], second[:, 0]
        total = 0.0
        for episode in seeds:
            (seen, _), done = environment.reset(seed=episode), False
            while not done:
                sums = w2 @ np.tanh(w1 @ seen + b1) + b2
                seen, reward, ended, cut, _ = environment.step(
                    int(sums.argmax()) if discrete else np.tanh(sums) * space.high)
                total, done, actions = total + reward, ended or cut, actions + 1
        return total / len(seeds)

    random = np.random.default_rng(seed)
    strategy = cma.CMAEvolutionStrategy(np.zeros(HIDDEN * (inputs + 1) + outputs * (HIDDEN + 1)),
                                        0.5, {"seed": seed, "verbose": -9})
    while actions < budget:
        samples, seeds = strategy.ask(), random.integers(2**31, size=EPISODES).tolist()
        strategy.tell(samples, [-score(genes, seeds) for genes in samples])
    champion = strategy.result.xfavorite
    score(champion, random.integers(2**31, size=TESTS).tolist())  # As neuromod tests its own.
    return lambda episode: score(champion, [episode])


def with_neuromod(name: str, budget: int, seed: int) -> Player:
    champion = neuromod.evolve(name, threads=1, progress=False, set={
        "seed": seed, "network.condition": "fixed", "evolution.max_actions": budget,
        "test.lifetimes": TESTS}).champion()
    environment = gymnasium.make(name)
    return lambda episode: champion.live(environment, episode)[0]


def adopt_orphans() -> None:
    """A process's time is counted once it is waited for, and a task's may outlive its parent."""
    if ctypes.CDLL(None, use_errno=True).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0) != 0:
        raise OSError(ctypes.get_errno(), "prctl")


def family_cpu_seconds() -> float:
    """Waits for every child to end, and gives the CPU time of this process and its descendants."""
    with suppress(ChildProcessError):
        while True:
            os.wait()
    times = os.times()
    return times.user + times.system + times.children_user + times.children_system


def beside_pycma(names: list[str], budget: int = 1_000_000, seeds: int = 5) -> bool:
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    adopt_orphans()
    sides = {"neuromod": with_neuromod, "pycma": with_pycma}
    met = True
    for name in names or IDS:
        results: dict[str, list[tuple[float, float]]] = {side: [] for side in sides}
        for seed in range(1, seeds + 1):
            for side, evolve in sides.items():  # In turn, so that a busy spell slows both.
                start = family_cpu_seconds()
                play = evolve(name, budget, seed)
                seconds = family_cpu_seconds() - start
                score = statistics.fmean(map(play, UNSEEN))
                results[side].append((score, seconds))
                print(f"  {name}, {side}, seed {seed}: {score:.1f} in {seconds:.1f} s", flush=True)
        medians = []
        for side, rows in results.items():
            medians.append([statistics.median(column) for column in zip(*rows)])
            show(f"{name}, {side}: return", medians[-1][0])
            show(f"{name}, {side}: CPU time", medians[-1][1], "s")
        (ours, our_time), (theirs, their_time) = medians
        show(f"{name}: pycma's return less ours", theirs - ours, at_most=0)
        show(f"{name}: our time over pycma's", our_time / their_time, at_most=1)
        met &= ours >= theirs and our_time <= their_time
    return met


def main(row: str = "", *words: str) -> int:
    if row not in ("", "scores", "live", "pycma"):
        sys.exit(__doc__)
    sizes = [int(word) for word in words if word.isdigit()]
    names = [word for word in words if not word.isdigit()]
    programs = os.path.abspath(os.environ.get("NEUROMOD_BIN", ROOT / "build" / "bin"))
    os.environ["PATH"] = programs + os.pathsep + os.environ["PATH"]
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        rows = {"scores": lambda: scores(names), "live": live,
                "pycma": lambda: beside_pycma(names, *sizes)}
        met = [measure() for name, measure in rows.items() if row in ("", name)]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
