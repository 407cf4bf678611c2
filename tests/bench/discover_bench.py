"""What the untouched preset `discover` finds over ten seeds, beside the known rule.

    tests/bench/run.sh discover [FIRST_SEED] [NAME...]

The known rule is written into the same file, and its genes evolve under the same preset. A run does
as well as it if its test score, on the same lifetimes, is no more than 0.005 lower. Both tasks'
scores span about 1.
"""

import json
import re
import statistics
import sys
import tempfile
from contextlib import closing
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support"))
from lab import ROOT, Lab, sets  # noqa: E402

RULES = ROOT / "docs/examples/rules"
# As a file has it, and as it may be printed, with c for a constant.
KNOWN = {"component": ("y * (x - y * self.w)",
                       r"(c \* )?post \* \((c \* )?pre - (c \* )?post \* w\)"),
         "teacher": ("(x[-1] - self.post) * self.pre", r"(c \* )?pre \* \(target - post\)")}
UNMET = [("bandit", {}), ("cues", {}), ("late-reward", {}), ("bandit", {"arms": 20}),
         ("cues", {"cues": 20, "answers": 6, "trials": 500}), ("late-reward", {"delay": 1}),
         ("two-step", {}), ("water-maze", {}), ("harlow", {})]
SEED = next((word for word in sys.argv[1:] if word.isdigit()), "1")


def discover(lab: Lab, name: str, *words: str) -> list[dict]:
    spec = RULES / f"{name}.toml"
    return lab.json("run", spec, "--seed", SEED, *sets(repeats=10), *words)["runs"]


def measure(lab: Lab, name: str) -> list[dict]:
    runs = discover(lab, name)
    formulas = [json.loads(lab.sql("neuromod.db", "SELECT formulas_json FROM formulas WHERE "
                                   "champion AND run_id = ?", run["id"])[0][0]) for run in runs]
    for run, found in zip(runs, formulas):
        print(f"  seed {run['seed']}: {run['test_score']:.4g} in {run['compute_seconds']:.0f} s:",
              "; ".join(found))
    print(f"{name}: median {statistics.median(run['test_score'] for run in runs):.4g}", flush=True)
    if name in KNOWN:
        written, printed = KNOWN[name]
        (lab.dir / "known.py").write_text(
            re.sub(r"self.formula\(.*\)", f"({written})", (RULES / f"{name}.py").read_text()))
        known = discover(lab, name, *sets(network__brain="known.py", evolution__population=50,
                                          evolution__generations=30))
        good = sum(run["test_score"] >= other["test_score"] - 0.005
                   for run, other in zip(runs, known))
        same = sum(bool(re.fullmatch(printed, re.sub(r"\d[\d.]*(e-?\d+)?", "c", found)))
                   for found, in formulas)
        print(f"  the known rule: median {statistics.median(r['test_score'] for r in known):.4g}; "
              f"{good} runs do as well, and {same} have its form", flush=True)
    return runs


def transfer(lab: Lab, runs: list[dict]) -> None:
    """The best run's rule, and the three-factor rule with its genes evolved on the same mixture."""
    best = max(runs, key=lambda run: run["test_score"])
    (lab.dir / "found.py").write_text(lab.cli("champion", best["id"], "--format", "brain").stdout)
    (lab.dir / "tuned.py").write_text(
        lab.cli("brains", "three-factor").stdout.replace(
            "self.gene((actions, observations + 1), spread=0.1)",
            "np.zeros((actions, observations + 1))"))
    tuned, = discover(lab, "general", *sets(network__brain="tuned.py", repeats=1))
    genes = {**lab.json("champion", tuned["id"]), "scaling": []}
    (lab.dir / "tuned.json").write_text(json.dumps(genes))
    (lab.dir / "found.json").write_text("{}")
    print(f"the rule of seed {best['seed']}, frozen, beside the three-factor rule:")
    for task, sizes in UNMET:
        keys = sets(network__file__survey_lifetimes=0, **{
            f"task__external__parameters__{name}": size for name, size in sizes.items()})
        scores = [lab.json("evaluate", task, f"{brain}.json", "--lifetimes", 1000, *keys,
                           *sets(network__brain=f"{brain}.py"))["networks"][0]["mean"]
                  for brain in ("found", "tuned")]
        print(f"  {task} {sizes or ''}: {scores[0]:.1f} and {scores[1]:.1f}", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, closing(Lab(Path(folder))) as lab:
        for name in [word for word in sys.argv[1:] if not word.isdigit()] or [
                *KNOWN, "cues", "general"]:
            runs = measure(lab, name)
            if name == "general":
                transfer(lab, runs)
