"""Everything works on a user's brain file as on a built-in brain."""

import os
import subprocess
import sys
import tomllib

import numpy as np
import pytest
from lab import BIN, ROOT, sets
from programs import CUES, PACKAGE

sys.path.insert(0, str(PACKAGE))
import neuromod  # noqa: E402
import worlds  # noqa: E402

RUN = ["run", "learner", *CUES, "--threads", 1, *sets(task__external__name="cues")]
BRIEF = sets(evolution__max_lifetimes=300, test__lifetimes=20, test__playoff_lifetimes=2)
MAZE = sets(evolution__population=20, evolution__generations=4, test__lifetimes=3,
            test__playoff_size=2, test__playoff_lifetimes=2)
RISKY = """
import numpy as np
import neuromod
class Risky(neuromod.Brain):
    mean = 0.0
    def birth(self, observations, actions):
        self.growth = self.gene(mean=self.mean)
        self.calm, self.w = 0, np.ones(actions)
    def step(self, x, r, done):
        self.w *= np.where(self.growth > 0, 1e10, 0.5)
        self.calm = np.sum(self.w)
        return self.w
"""


def test_a_printed_brain_is_edited_swept_extended_seeded_and_analysed(lab):
    assert "backpropamine" in lab.cli("brains").stdout
    source = lab.cli("brains", "Three_Factor").stdout
    (lab.dir / "mine.py").write_bytes(b"\xef\xbb\xbf" + source.replace("\n", "\r\n").encode())
    runs = lab.json(*RUN, *BRIEF, *sets(network__brain="mine.py",
                                        sweep__network__settings__Plastic="true,false"))["runs"]
    assert runs[0]["test_score"] > 100 and runs[1]["test_score"] < 70
    (lab.dir / "mine.py").unlink()  # The run has its text.
    lab.cli("extend", 1, "--generations", 2, *CUES)
    (lab.dir / "saved.toml").write_text(lab.cli("status", 1, "--spec").stdout)
    saved = tomllib.loads((lab.dir / "saved.toml").read_text())
    assert saved["network"]["file"]["source"] == source
    (lab.dir / "net.json").write_text(lab.cli("champion", 1).stdout)
    tested = lab.json("evaluate", "saved.toml", "net.json", *CUES)["networks"][0]
    assert tested["mean"] == lab.json("status", 1)["test_score"]
    for seed in ({"evolution__seed_file": "net.json"}, {"evolution__seed_run": 1}):
        seeded, = lab.json("run", "saved.toml", *CUES, *sets(
            evolution__generations=1, evolution__nes__deviation=0.001, **seed))["runs"]
        assert seeded["test_score"] == pytest.approx(tested["mean"], abs=10)
    lab.cli("analyse", 1, *CUES)
    scores = dict(lab.sql("neuromod.db", "SELECT label, mean FROM tests WHERE run_id > 4"))
    assert scores["without genes rate"] < 70 < 120 < scores["without genes w"]
    assert '"self.trace" -> "self.w"' in lab.cli("champion", 1, "--format", "dot").stdout
    lab.cli("report", 1)
    assert "class ThreeFactor" in (lab.dir / "report.html").read_text()


@pytest.mark.parametrize("selection", ["nes", "cma", "tournament", "truncation"])
def test_every_search_takes_a_sweep_over_brains(lab, selection):
    runs = lab.json(*RUN, *BRIEF, *sets(sweep__network__brain="layered,oja,gru",
                                        network__settings__hidden=3,
                                        evolution__selection=selection))["runs"]
    assert [run["state"] for run in runs] == ["done"] * 3
    assert lab.json("status", 1)["spec"]["network"]["layered"]["hidden"] == 3
    genes = lab.json("champion", 2)["genes"][0]
    assert (genes["name"], genes["shape"]) == ("features", [3, 8])


@pytest.mark.parametrize("preset", [["t-maze-single"], ["bee", *sets(task__bee__flights=24,
                                                                     task__bee__jitter=1)]])
def test_a_papers_task_gives_the_same_bits_on_a_fleet_and_in_any_instruction_set(lab, preset):
    words = [*preset, *MAZE, *sets(network__brain="soltoggio")]
    lab.cli("run", *words, "--threads", 1)
    lab.server()
    lab.worker(env={"NEUROMOD_SIMD": "portable"}, threads=2)
    lab.cli("submit", *words, "--wait")
    assert lab.record("fleet.db") == lab.record("neuromod.db")
    assert len(set(lab.sql("fleet.db", "SELECT mean FROM generations"))) == 4
    assert lab.json("status", 1)["state"] == "done"


@pytest.mark.parametrize("task", [[*RUN, *BRIEF], ["run", "t-maze-single", *MAZE]])
def test_a_rule_that_blows_up_is_the_worst_and_is_named(lab, task):
    (lab.dir / "risky.py").write_text(RISKY)
    said = lab.cli(*task, *sets(network__brain="risky.py", record__population_every=1)).stdout
    assert "in self.w" in said and "self.calm" not in said and "individuals blew up" in said
    (note,), = lab.sql("neuromod.db", "SELECT note FROM generations WHERE generation = 0")
    fitness = [x for x, in lab.sql("neuromod.db", "SELECT fitness FROM individuals "
                                                  "WHERE generation = 0")]
    assert f"given {fitness.count(min(fitness))} of {len(fitness)} " in note and min(fitness) > -999
    run, = lab.json(*task, *sets(network__brain="risky.py", network__settings__mean=99))["runs"]
    assert run["state"] == "done" and run["test_score"] < -1e29
    assert "lifetimes that blew up in self.w" in lab.cli("status", 2).stdout


@pytest.mark.parametrize("keys, cause", [
    ({"network__brain": "backpropamin"}, "did you mean 'backpropamine'"),
    ({"network__brain": "gone.py"}, "gone.py"),
    ({"network__brain": "bad.py"}, "bad.py:10:16: the shapes (4,) and (8,)"),
    ({"network__brain": "oja", "network__settings__hiden": 3}, "did you mean 'hidden'"),
    ({"network__brain": "oja", "network__settings__plastic": 3}, "true or false"),
    ({"network__brain": "oja", "network__condition": "fixed"}, "network.settings.plastic"),
    ({"network__brain": "oja", "network__settings__hidden": 200000}, "limit of 1000000"),
    ({"network__brain": "file"}, "give the path")])
def test_a_mistake_is_refused_before_anything_is_stored(lab, keys, cause):
    (lab.dir / "bad.py").write_text(RISKY.replace("np.where(self.growth > 0, 1e10, 0.5)", "x"))
    assert cause in lab.cli(*RUN, *sets(**keys), status=2).stderr
    assert not (lab.dir / "neuromod.db").exists()


def test_a_million_genes_evolve_and_are_extended(lab):
    (lab.dir / "large.py").write_text(RISKY.replace("gene(mean", "gene(10 ** 6, mean").replace(
        "self.growth > 0", "np.max(self.growth) > 99"))
    lab.cli(*RUN, *sets(
        network__brain="large.py", network__file__survey_every=1, evolution__generations=3,
        evolution__population=4, evolution__lifetimes=1, test__lifetimes=1,
        test__playoff_lifetimes=1, task__external__parameters__trials=2))
    assert lab.json("extend", 1, "--generations", 1, *CUES)["runs"][0]["generations"] == 4


def test_a_proposed_spec_follows_edits_of_the_file(lab):
    (lab.dir / "mine.py").write_text(lab.cli("brains", "oja").stdout)
    printed = lab.cli("check-task", *CUES, *sets(network__brain="mine.py",
                                                 network__settings__hidden=4)).stdout
    assert tomllib.loads(printed)["network"] == {"brain": "mine.py", "settings": {"hidden": 4}}


GAIN = 2


def doubled(x):
    return GAIN * x


class Mine(neuromod.Brain):
    plastic = False

    def birth(self, observations, actions):
        self.w = np.zeros((actions, observations))
        self.rate = self.gene(mean=1, spread=0.3)
        self.trace = np.zeros_like(self.w)

    def step(self, x, r, done):
        if self.plastic:
            self.w += self.rate * r * self.trace
        action, post = self.explore(doubled(self.w @ x))
        self.trace = (1 - done) * np.outer(post, x)
        return action


class Plastic(Mine):
    plastic = True


def test_evolve_takes_a_class(lab, monkeypatch):
    monkeypatch.setenv("PATH", f"{BIN}:{os.environ['PATH']}")
    monkeypatch.chdir(lab.dir)
    study = neuromod.evolve(worlds.Cards, {"task.external.episodes": 30, "test.lifetimes": 30,
                                           "evolution.max_lifetimes": 200},
                            threads=1, progress=False, brain=Plastic)
    assert study.runs.test_score[0] > 0.75
    champion = study.champion()
    assert list(champion.genes) == ["rate"] and champion.genes["rate"].shape == ()
    assert champion.live(worlds.Cards, 3) == champion.in_numpy(Plastic).live(worlds.Cards, 3)
    assert np.abs(champion.variables["w"]).max() > 0.5
    with pytest.raises(ValueError, match=r"has the genes \[\], and this champion has \['rate'\]"):
        champion.in_numpy(type("Bare", (Mine,), {"birth": lambda *_: None}))


def test_the_tutorial_runs(lab):
    page = (ROOT / "docs/own-brains.md").read_text()
    (lab.dir / "mine.py").write_text(page.split("```python\n")[1].split("```")[0])
    (lab.dir / "build").symlink_to(BIN.parent / "tests/bin")
    script = "".join(part.split("```")[0] for part in page.split("```sh\n")[1:])
    subprocess.run(["bash", "-ec", script], cwd=lab.dir, check=True,
                   env={**lab.env, "PATH": f"{BIN}:/usr/bin:/bin"})
    rule, *controls = (arm["figure"]["median"] for study in (2, 3)
                       for arm in lab.json("compare", study)["arms"])
    assert rule > 150 and len(controls) == 2 and max(controls) < 80
