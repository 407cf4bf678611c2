"""The Developmental Network from the command line: evolution, and images from folder to fleet."""

import hashlib
import json
import os
import random
import shutil
import struct
from pathlib import Path

import pytest
from lab import ROOT, Lab, sets
from needs import needs

FACES = Path(os.environ.get("NEUROMOD_TEST_DATA", ROOT.parent / "shared" / "data")) / "faces"
needs_faces = needs(FACES.is_dir(), "faces", f"no Database of Faces at {FACES}")

# Each preset's genes in order, with the least and greatest value of those that evolve.
GENES: dict[str, dict[str, tuple[float, float] | None]] = {
    "dn-faces": {"c": (25, 400), "k": (1, 10), "tau": None, "mu": None, "alpha": (0, 10),
                 "beta": (0, 3), "gamma": (0.1, 1), "novelty": None, "practice": (0, 5)},
    "dn-wander": {"c": None, "k": (1, 60), "tau": (0, 0.8), "mu": (0, 4), "alpha": (0, 10),
                  "beta": (0, 3), "gamma": None, "initial_age": (0, 200)},
    "dn-automaton": {"c": (10, 200), "k": (1, 3), "tau": (0, 1), "mu": None,
                     "novelty": (1e-4, 0.6)},
}

QUICK = ["dn-faces", *sets(
    evolution__population=6, evolution__generations=3, test__lifetimes=4, test__playoff_lifetimes=2,
    task__faces__watched=20, task__faces__felt=20, task__faces__taught=60,
    task__faces__test_every=10)]


def parameters_of(preset: str, genome: bytes) -> dict[str, float]:
    genes = struct.unpack(f"<{len(GENES[preset])}d", genome[2:])
    values = {}
    for (name, limits), gene in zip(GENES[preset].items(), genes):
        if limits:
            low, high = limits
            value = low * (high / low) ** gene if name == "novelty" else low + (high - low) * gene
            values[name] = round(value) if name in ("c", "k", "practice", "initial_age") else value
    return values


def write_images(folder: Path) -> None:
    """Four classes of five images: each class is a random pattern, under noise."""
    draw = random.Random(1)
    for name in ("Ada", "Бор", "顔", "d e"):
        (folder / name).mkdir(parents=True)
        pattern = [draw.randrange(128) for _ in range(12 * 10)]
        for image in range(5):
            pixels = bytes(pixel + draw.randrange(128) for pixel in pattern)
            (folder / name / f"{image}.PGM").write_bytes(b"P5 12 10 255\n" + pixels)


@pytest.mark.parametrize("preset, keys, lifetimes", [
    pytest.param("dn-faces", sets(task__faces__images=FACES), 1, marks=needs_faces),
    ("dn-faces", [], 1),
    ("dn-wander", [], 4),
    ("dn-automaton", [], 2),
])
def test_champion_beats_generation_0_and_nears_the_defaults(
        lab: Lab, preset: str, keys: list[str], lifetimes: int) -> None:
    lab.cli("run", preset, *keys, "--db", "a.db", *sets(
        evolution__generations=5, evolution__lifetimes=lifetimes, test__lifetimes=1,
        test__playoff_lifetimes=4 * lifetimes, record__population_every=5))
    [(genome, champion)] = lab.sql("a.db", "SELECT genome, network_json FROM champions")
    for name, value in parameters_of(preset, genome).items():
        assert json.loads(champion)["parameters"][name] == pytest.approx(value)

    firsts = lab.sql("a.db", "SELECT genome FROM individuals WHERE generation = 0")
    networks = [json.loads(champion), {"parameters": {}},
                *({"parameters": parameters_of(preset, genome)} for genome, in firsts)]
    (lab.dir / "all.jsonl").write_text("\n".join(map(json.dumps, networks)))
    tests = lab.json("evaluate", preset, "all.jsonl", *keys, "--lifetimes", 4 * lifetimes)
    evolved, defaults, *first = (test["mean"] for test in tests["networks"])
    assert len(first) == 20
    assert evolved > sum(first) / len(first)
    assert evolved > defaults - 0.02


def test_only_the_generated_set_is_labelled_synthetic(lab: Lab) -> None:
    write_images(lab.dir / "images")
    assert "synthetic" in lab.cli("evaluate", *QUICK).stdout
    assert "synthetic" in lab.cli("run", *QUICK).stdout
    own = lab.cli("run", *QUICK, *sets(task__faces__images="images"))
    assert "synthetic" not in own.stdout


def test_images_go_from_a_folder_to_the_fleet_and_stay_in_the_database(lab: Lab) -> None:
    write_images(lab.dir / "images")
    write_images(lab.dir / "copy")
    lab.cli("run", *QUICK, *sets(task__faces__images="images"), "--db", "local.db")
    expected = lab.record("local.db")

    server = lab.server()
    for folder in ("images", "copy"):
        lab.cli("submit", *QUICK, *sets(task__faces__images=folder))
        shutil.rmtree(lab.dir / folder)
    [(name, stored)] = lab.sql("fleet.db", "SELECT hash, bytes FROM datasets")
    assert name == "sha256:" + hashlib.sha256(stored).hexdigest()

    workers = [lab.worker(), lab.worker(env={"NEUROMOD_SIMD": "portable"})]
    for run in (1, 2):
        lab.cli("watch", run)
        assert lab.record("fleet.db", run) == expected
    assert lab.sql("fleet.db", "SELECT min(test_score) FROM runs")[0][0] > 0.9
    assert max(worker.log().count("fetched data set") for worker in workers) == 1

    server.terminate()
    server.wait()
    lab.cli("run", *QUICK, *sets(task__faces__images=name), "--db", "fleet.db")
    assert lab.record("fleet.db", 3) == expected


@pytest.mark.parametrize("spec", [
    QUICK,
    ["dn-wander", *sets(evolution__generations=2, task__wander__steps=100)],
    ["dn-wander", *sets(
        evolution__generations=2, task__wander__steps=100, task__wander__predict="true",
        network__developmental__wiring="areas", network__developmental__birth="random",
        network__developmental__expectation="mean")],
    ["dn-automaton", *sets(evolution__generations=2, task__automaton__words=10)],
], ids=["faces", "wander", "wander-areas", "automaton"])
def test_same_bits_across_threads_and_instruction_sets(lab: Lab, spec: list[str]) -> None:
    records = []
    for threads, simd in ((1, "avx512"), (2, "avx2"), (3, "portable")):
        lab.cli("run", *spec, "--threads", threads, "--db", f"{simd}.db",
                env={"NEUROMOD_SIMD": simd})
        records.append(lab.record(f"{simd}.db"))
    assert records[0] == records[1] == records[2]


@pytest.mark.parametrize("path, content, named", [
    ("Ada/cut.pgm", b"P5 12 10 255\nabc", "Ada/cut.pgm: truncated"),
    ("Ada/huge.pgm", b"P5 99999 99999 255\nabc", "Ada/huge.pgm: its header claims"),
    ("顔/noise.jpg", b"\x00\x01\x02", "顔/noise.jpg: not a"),
    ("empty/README", b"", "empty: an empty class"),
    ("small/1.pgm", b"P2 1 1 1 1\n", "small: too small to split"),
])
def test_a_bad_folder_stores_nothing(lab: Lab, path: str, content: bytes, named: str) -> None:
    write_images(lab.dir / "images")
    (lab.dir / "images" / path).parent.mkdir(exist_ok=True)
    (lab.dir / "images" / path).write_bytes(content)
    spec = [*QUICK, *sets(task__faces__images="images")]
    assert named in lab.cli("run", *spec, "--db", "new.db", status=2).stderr
    assert not (lab.dir / "new.db").exists()
    lab.server()
    assert named in lab.cli("submit", *spec, status=2).stderr
    assert lab.sql("fleet.db", "SELECT hash FROM datasets UNION SELECT id FROM runs") == []


def test_a_set_that_does_not_fit_the_spec_stores_nothing(lab: Lab) -> None:
    write_images(lab.dir / "images")
    keys = sets(task__faces__images="images", task__faces__reserve="classes")
    assert "task.faces.reserve" in lab.cli("run", *QUICK, *keys, status=2).stderr
    assert not (lab.dir / "neuromod.db").exists()
