"""Exported champions, against what a worker's network did on the same inputs."""

import json
import random
import subprocess
import sys

import numpy as np
import pytest
from exports import COMPILERS, STRICT, compiled, follow, read_log
from lab import SMALL, sets
from programs import PACKAGE, raw, raw_spec

sys.path.insert(0, str(PACKAGE))
from neuromod import Champion  # noqa: E402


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


@pytest.mark.parametrize("observations, actions, neurons, discrete, keys", [
    (29, 6, 64, False, {}),
    (2, 3, 7, True, {"task__external__network_steps": 3, "task__external__reward_scale": 0.3}),
    (2, 2, 6, False, {"network__condition": "plastic", "network__modulated__weight_limit": 1.5}),
    (2, 2, 6, False, {"network__condition": "fixed", "network__modulated__weight_limit": 1.5}),
    (2, 2, 6, False, {"network__modulated__presynaptic": "latest"}),
    (0, 1, 1, False, {"network__modulated__default_modulation": 0.2}),
])
def test_c_and_numpy_follow_the_worker(lab, observations, actions, neurons, discrete, keys):
    (lab.dir / "net.json").write_text(json.dumps(random_network(observations, actions, neurons)))
    lab.cli("evaluate", raw_spec(lab, observations, actions, discrete, log="log"), "net.json",
            *raw(), "--db", "neuromod.db", "--threads", 1, "--lifetimes", 2,
            *sets(task__external__environments=1, task__external__episodes=30, **keys))
    log = read_log(lab)

    (lab.dir / "champion.h").write_text(lab.cli("champion", 1, "--format", "c").stdout)
    for compiler in COMPILERS:
        ours, theirs = follow(log, *compiled(lab, compiler, actions, discrete))
        assert len(theirs) > 300 and len(np.unique(theirs)) > (1 if discrete else 50)
        assert ours.tobytes() == theirs.tobytes()

    champion = Champion(json.loads(lab.cli("champion", 1, "--format", "numpy").stdout))
    ours, theirs = follow(log, champion.reset, champion.act)
    assert ours.tobytes() == theirs.tobytes()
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
        assert (outputs == printed[:, column].astype(np.float32)).all()
    assert (printed[:, 0] != printed[:, 1]).any()
    assert "--prefix" in lab.cli("champion", 1, "--format", "c", "--prefix", "2x", status=2).stderr


def test_a_header_refuses_flags_that_would_change_its_bits(lab):
    lab.cli("evaluate", "bee", "--lifetimes", 1, "--db", "neuromod.db")
    (lab.dir / "champion.h").write_text(lab.cli("champion", 1, "--format", "c").stdout)
    (lab.dir / "use.c").write_text('#include "champion.h"\n')
    for compiler, cure in [
            ("gcc -ffast-math", "without them"), ("gcc -Ofast", "without them"),
            ("gcc -funsafe-math-optimizations", "without them"),
            ("gcc -freciprocal-math", "without them"), ("gcc -fno-signed-zeros", "without them"),
            ("gcc -ffinite-math-only", "without them"), ("g++ -ffast-math", "without them"),
            ("clang-16 -ffast-math", "without them"), ("clang-16 -ffp-model=fast", "without them"),
            ("gcc -mfpmath=387", "-mfpmath=sse"), ("gcc -mfpmath=both", "-mfpmath=sse"),
            ("gcc -m32", "-mfpmath=sse"), ("clang-16 -m32 -mno-sse", "-mfpmath=sse")]:
        done = subprocess.run([*compiler.split(), "-ffreestanding", "-fsyntax-only", "use.c"],
                              cwd=lab.dir, capture_output=True, text=True)
        assert done.returncode != 0 and cure in done.stderr, compiler


def evolve_layered(lab, observations, actions, discrete, **keys):
    """Evolves a champion in odd units. Returns the number of its run."""
    spec = raw_spec(lab, observations, actions, discrete, preset="learner", odd_units=True)
    return lab.json("run", spec, *raw(), "--threads", 1, *sets(
        evolution__population=8, evolution__generations=3, **keys))["runs"][0]["id"]


@pytest.mark.parametrize("discrete", [True, False])
@pytest.mark.parametrize("observations, actions, keys", [
    (5, 3, {}),
    (5, 3, {"network__condition": "plastic"}),
    (5, 3, {"network__condition": "fixed"}),
    (29, 9, {"network__layered__recurrent": "false", "network__layered__hidden": 21}),
    (2, 2, {"network__layered__hidden": 0}),
    (0, 2, {"network__layered__hidden": 1, "network__layered__rates": "class"}),
])
def test_c_and_numpy_follow_a_layered_champion(lab, observations, actions, discrete, keys):
    evolve_layered(lab, observations, actions, discrete, **keys)
    (lab.dir / "net.json").write_text(lab.cli("champion", 1).stdout)
    lab.cli("evaluate", "raw.toml", "net.json", *raw(), "--threads", 1, "--lifetimes", 2,
            *sets(task__external__environments=1, task__external__episodes=60,
                  task__external__parameters__log="log", **keys))
    log = read_log(lab)

    (lab.dir / "champion.h").write_text(lab.cli("champion", 1, "--format", "c").stdout)
    exported = json.loads(lab.cli("champion", 1, "--format", "numpy").stdout)
    assert exported["layered"]["offset"][0] < -1000
    champion = Champion(exported)
    exports = [compiled(lab, compiler, actions, discrete) for compiler in COMPILERS]
    plain = Champion(exported, compiled=False)
    for reset, act in [*exports, (champion.reset, champion.act), (plain.reset, plain.act)]:
        ours, theirs = follow(log, reset, act)
        assert len(theirs) > 300 and len(np.unique(theirs)) > (1 if discrete else 50)
        assert ours.tobytes() == theirs.tobytes()

    learned = champion.weights.copy()
    assert learned.tobytes() == plain.weights.tobytes()
    champion.reset()
    assert (learned == champion.weights).all() == (keys.get("network__condition") == "fixed")
    network = json.loads((lab.dir / "net.json").read_text())
    assert (champion.inputs, champion.outputs) == (network["inputs"], network["outputs"])
    assert champion.neurons == [
        neuron["name"] for neuron in network["neurons"] if neuron["kind"] == "standard"]
    assert learned.shape == (actions, len(champion.inputs + champion.neurons) - actions)


def test_two_layered_champions_share_a_cpp_file(lab):
    runs = {"left": evolve_layered(lab, 2, 3, True),
            "right": evolve_layered(lab, 2, 1, False, network__layered__hidden=3)}
    for prefix, run in runs.items():
        (lab.dir / f"{prefix}.h").write_text(
            lab.cli("champion", run, "--format", "c", "--prefix", prefix).stdout)
    (lab.dir / "both.cc").write_text("""
        #include "left.h"
        #include "right.h"
        extern "C" int printf(const char*, ...);
        int main() {
          const float seen[LEFT_OBSERVATIONS] = {0, 31000};
          float chosen[LEFT_OUTPUTS], move[RIGHT_OUTPUTS];
          left_t left;
          right_t right;
          left_reset(&left, 5);
          right_reset(&right, 5);
          for (int i = 0; i < 50; ++i) {
            const float reward = i == 21 ? 0 : float(i - 7000);
            const int choice = left_act(&left, seen, reward, i == 20, chosen);
            right_act(&right, seen, reward, i == 20, move);
            printf("%d %.9g ", choice, double(move[0]));
          }
        }""")
    subprocess.run(["g++", "-std=c++11", *STRICT, "both.cc"], cwd=lab.dir, check=True)
    printed = np.array(subprocess.check_output(lab.dir / "a.out").split(), np.float32)
    for run, column in zip(runs.values(), printed.reshape(-1, 2).T):
        champion = Champion(json.loads(lab.cli("champion", run, "--format", "numpy").stdout))
        champion.reset(5)
        actions = [champion.act([0, 31000], (i != 21) * (i - 7000), i == 20) for i in range(50)]
        # At an episode's end the header gives no action, and Python the next episode's first.
        assert np.delete(actions, 20).tolist() == np.delete(column, 20).tolist()


def test_a_layered_champion_says_what_it_cannot_do(lab):
    evolve_layered(lab, 2, 2, True)
    path = lab.dir / "champion.json"
    path.write_text(lab.cli("champion", 1, "--format", "numpy").stdout)
    with pytest.raises(ValueError, match="learns from its random actions"):
        Champion.load(path, noise=False)
    with pytest.raises(ValueError, match=r"has act\(\)"):
        Champion.load(path).step([0] * 7)
    with pytest.raises(ValueError, match="an observation of 2 numbers, found 1"):
        Champion.load(path).act([0])
    with pytest.raises(ValueError, match="--format numpy"):
        Champion(lab.json("champion", 1))
    damaged = json.loads(path.read_text())
    damaged["layered"]["rate"].pop()
    with pytest.raises(ValueError, match="damaged"):
        Champion(damaged)
    with pytest.raises(ValueError, match="newer neuromod package"):
        Champion({"neuromod_champion": 5})


def test_another_brain_is_refused(lab):
    lab.cli("evaluate", "bandit-3x8", "--lifetimes", 1, "--db", "neuromod.db")
    refused = lab.cli("champion", 1, "--format", "c", status=2)
    assert "the saturate brain, which has no such export" in refused.stderr
