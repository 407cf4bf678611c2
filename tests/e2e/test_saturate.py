"""Evolving the five parameters of reconfigure-and-saturate learning, as a user would."""

import json
from pathlib import Path

import pytest
from lab import Lab, sets

# The least mean score of evolved parameters on lifetimes that evolution never saw.
BARS = {"pathway": 0.95, "pathway-noise": 0.95, "pathway-outputs": 0.88, "pathway-spiking": 0.90,
        "arena": 28, "bandit-3x8": 0.86, "bandit-6x64": 0.84, "bandit-stochastic": 0.83}
SHORT = sets(evolution__generations=3, test__lifetimes=20)


def save_champion(lab: Lab) -> Path:
    path = lab.dir / "champion.json"
    path.write_text(lab.cli("champion", 1).stdout)
    return path


def evaluate(lab: Lab, *words: object) -> dict:
    return lab.json("evaluate", *words)["networks"][0]


@pytest.mark.parametrize("preset", BARS)
def test_evolved_parameters_reach_the_bar_on_unseen_lifetimes(lab: Lab, preset: str) -> None:
    # The entropy score rises with a life's length, and its bar is set for 1,000 cycles.
    length = sets(task__pathway__cycles=1000, test__lifetimes=10) * (preset == "pathway-noise")
    assert lab.json("run", preset, *length)["runs"][0]["solved"]
    unseen = [*length, "--seed", 1000]
    evolved = evaluate(lab, preset, save_champion(lab), *unseen)
    assert evolved["mean"] >= BARS[preset]
    if not preset.startswith("pathway"):  # There the paper's parameters are at the ceiling.
        assert evolved["mean"] > evaluate(lab, preset, *unseen)["mean"]


def test_evaluate_with_no_file_runs_the_papers_parameters(lab: Lab) -> None:
    paper = {"lambda": 10, "rate": 1, "eps_in": 0.1, "eps_out": 0.1, "eps_w": 0.1}
    (lab.dir / "paper.json").write_text(json.dumps({"parameters": paper}))
    measures = evaluate(lab, "arena")["measures"]
    assert measures == evaluate(lab, "arena", "paper.json")["measures"]
    assert measures["passes"] >= 0.97
    control = evaluate(lab, "arena", *sets(network__saturate__modulation="false"))
    assert control["measures"]["passes"] == 0


def test_evaluate_gives_a_saved_champion_its_test_score(lab: Lab) -> None:
    run = lab.json("run", "arena", *SHORT)["runs"][0]
    assert evaluate(lab, "arena", save_champion(lab), *SHORT)["mean"] == run["test_score"]


def test_a_spec_pins_one_parameter_and_moves_the_range_of_another(lab: Lab) -> None:
    (lab.dir / "spec.toml").write_text(
        'preset = "bandit-3x8"\n[parameters]\nlambda = 20\nrate = { min = 6, max = 8 }\n'
        'eps_w = { min = 0, scale = "linear" }\n')
    lab.cli("run", "spec.toml", *SHORT)
    parameters = json.loads(save_champion(lab).read_text())["parameters"]
    assert parameters["lambda"] == 20
    assert 6 <= parameters["rate"] <= 8


@pytest.mark.parametrize("preset", ["arena", "bandit-stochastic", "pathway-outputs"])
def test_same_bits_across_threads_instruction_sets_and_workers(lab: Lab, preset: str) -> None:
    lab.cli("run", preset, *SHORT, "--threads", 1, "--db", "one.db")
    expected = lab.record("one.db")
    for threads, simd in [(2, "avx512"), (3, "avx2"), (2, "portable")]:
        lab.cli("run", preset, *SHORT, "--threads", threads, "--db", f"{simd}.db",
                env={"NEUROMOD_SIMD": simd})
        assert lab.record(f"{simd}.db") == expected, simd
    lab.server()
    for simd in ("avx512", "portable"):
        lab.worker(env={"NEUROMOD_SIMD": simd})
    lab.cli("submit", preset, *SHORT, "--wait")
    assert lab.record("fleet.db") == expected


BAD_INPUT = [
    ("arena", "network.brain=modulated", "network.brain", "saturate"),
    ("t-maze-single", "network.brain=saturate", "network.brain", "modulated"),
    ("arena", "genome.encoding=matrix", "genome.encoding", "does not fit"),
    ("arena", "parameters.lambda.min=60", "parameters.lambda", "swapped"),
    ("arena", "parameters.eps_w.min=0", "parameters.eps_w.min", "logarithmic"),
    ("bandit-3x8", "task.bandit.outputs=13", "task.bandit.outputs", "12"),
    ("pathway-outputs", "task.pathway.outputs=13", "task.pathway.outputs", "12"),
    ("bandit-6x64", "task.bandit.scans=1000000", "task.bandit.scans", "limit"),
]


def test_bad_input_is_refused_with_key_and_cause(lab: Lab) -> None:
    lab.server()
    for preset, setting, key, cause in BAD_INPUT:
        for command in ("run", "submit", "evaluate"):
            done = lab.cli(command, preset, "--set", setting, status=2)
            assert cause in done.stderr.partition(f"{key}: ")[2], done.stderr
            assert done.stdout == ""
    assert lab.sql("fleet.db", "SELECT * FROM runs") == []
    assert not (lab.dir / "neuromod.db").exists()
