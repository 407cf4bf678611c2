"""What a person types means what they meant, or they are told."""

import csv
import io
import json
import random
import shlex
import subprocess
import sys
import tomllib

import pytest
from lab import BIN, ROOT, sets

TINY = sets(evolution__population=10, evolution__generations=3, test__lifetimes=4,
            test__playoff_lifetimes=2)
RUN = ["run", "t-maze-single", *TINY]
PYTHON = f"PYTHONPATH={shlex.quote(str(ROOT / 'client' / 'python'))} {sys.executable} -B"
TASK = ["--task", f"pay=OPENBLAS_NUM_THREADS=1 {PYTHON} pay.py"]
PARAMETERS = "task.external.parameters."

PAY = """
import neuromod

class Pay:
    observation_space = neuromod.Discrete(1)
    action_space = neuromod.Discrete(2)

    def __init__(self, SIGNATURE):
        with open("got", "w") as got:
            got.write(repr({name: value for name, value in locals().items()
                            if name not in ("self", "got")}))

    def reset(self, *, seed=None):
        self.pay = (seed or 0) % 7
        return 0, {}

    def step(self, action):
        return 0, self.pay, True, False, {}

neuromod.serve(MAKE)
"""
SHOW = """
#include "neuromod/task.h"

int main() try {
  neuromod::internal::Server([](const neuromod::Parameters& p) -> std::nullptr_t {
    std::ostringstream got;
    got << "got " << p.Integer("N", 0) << ' ' << p.Integer("n", 0) << ' ' << p.Real("maxspeed", 0);
    for (const double size : p.Reals("sizes", {})) got << ' ' << size;
    throw std::runtime_error(got.str() + ' ' + p.Text("wind", ""));
  }).Serve("show");
} catch (const std::exception& error) {
  std::fputs(error.what(), stderr);
  return 1;
}
"""
SPEC = """
evolution = { population = 2, generations = 1 }
test = { playoff_lifetimes = 1, lifetimes = 1 }
[task.external]
name = "pay"
actions = 2
discrete = true
episodes = 1
[task.external.parameters]
"""


def write_pay(lab, signature, toml="", make="Pay"):
    (lab.dir / "pay.py").write_text(PAY.replace("SIGNATURE", signature).replace("MAKE", make))
    (lab.dir / "pay.toml").write_text(SPEC + toml)


def given(*settings):
    return [word for setting in settings for word in ("--set", PARAMETERS + setting)]


def got(lab):
    return (lab.dir / "got").read_text()


def warnings(done):
    return [line for line in done.stderr.splitlines() if line.startswith("warning: ")]


def test_values_arrive_as_typed_and_survive_printing(lab):
    values = {
        "a=False": False, "b=TRUE": True, "c=.5": 0.5, "d=-5.": -5.0, "e=plain": "plain",
        'f="False"': "False", "g=[1, 2.0, 'x']": [1, 2.0, "x"], "h=[a,True,.5]": ["a", True, 0.5],
        "i={z=1, Y={k=[]}}": {"z": 1, "Y": {"k": []}}, "j={'k': False}": {"k": False},
        "k=1#2": "1#2", """l={json='{"real": 1}'}""": {"real": 1}, "maxSpeed=2": 2}
    expected = repr({"kw": {text.split("=")[0]: value for text, value in values.items()}})
    write_pay(lab, "**kw")
    assert not warnings(lab.cli("run", "pay.toml", *TASK, *given(*values)))
    assert got(lab) == expected
    for printed in (lab.cli("status", 1, "--spec"), lab.cli("check-task", *TASK, *given(*values))):
        (lab.dir / "saved.toml").write_text(printed.stdout)
        assert not warnings(lab.cli("check-task", "saved.toml", *TASK))
        assert got(lab) == expected


@pytest.mark.parametrize("signature, toml, settings, expected", [
    ("maxSpeed=1", "", ["maxSpeed=2"], {"maxSpeed": 2}),
    ("maxspeed=1", "", ["maxSpeed=2"], {"maxspeed": 2}),
    ("max_speed=1", "Max-Speed = 2", [], {"max_speed": 2}),
    ("N=0, n=0", "N = 1\nn = 2", [], {"N": 1, "n": 2}),
    ("N=0, n=0", "N = 1", [], {"N": 1, "n": 0}),
    ("kinds=0", "kinds = 4", ["Kinds=5"], {"kinds": 5}),
    ("wind=0", "wind = { Mean = 1, gusts = true }", ["wind.Mean=2"],
     {"wind": {"Mean": 2, "gusts": True}}),
    ("label=0", "", ["label.text=hi", "label.size=3"], {"label": {"text": "hi", "size": 3}}),
    ("label=0", "label = { real = 1 }", [], {"label": 1.0}),
])
def test_a_class_gets_names_as_it_spells_them(lab, signature, toml, settings, expected):
    write_pay(lab, signature, toml)
    lab.cli("run", "pay.toml", *TASK, *given(*settings))
    assert got(lab) == repr(expected)


def test_a_name_that_a_class_behind_kwargs_does_not_take_is_named(lab):
    write_pay(lab, "maxspeed=1", "maxSpeed = 2", make="lambda **kw: Pay(**kw)")
    assert "argument 'maxSpeed'" in lab.cli("run", "pay.toml", *TASK, status=1).stderr


def test_a_program_gets_names_as_they_were_typed(lab):
    write_pay(lab, "", "Max-Speed = 2\nn = 1\nN = 3\nsizes = [1, 2]")
    program = "pay=head -6 > got; echo ready 1 discrete 2"
    lab.cli("check-task", "pay.toml", "--task", program, status=1)
    first, *lines, last = got(lab).splitlines()
    assert (first, last) == ("neuromod 1", "start")
    assert sorted(lines) == ["integer Max-Speed 2", "integer N 3", "integer n 1",
                             "json sizes [1,2]"]
    assert lines.index("integer n 1") < lines.index("integer N 3")


def test_the_header_gets_names_as_it_spells_them(lab):
    cues = ["--task", f"cues={shlex.quote(str(BIN.parent / 'tests' / 'bin' / 'cues'))}"]
    printed = lab.cli("check-task", *cues, *given("answers=3", "Answers=5", "trials=5")).stdout
    assert tomllib.loads(printed)["task"]["external"]["actions"] == 5
    assert "no parameter Colour" in lab.cli("check-task", *cues, *given("Colour=1"),
                                            status=1).stderr


def test_the_header_reads_lists_and_tells_cases_apart(lab):
    (lab.dir / "show.cc").write_text(SHOW)
    subprocess.run(["g++", "-std=c++20", f"-I{ROOT}/worker/sdk", "show.cc", "-o", "show"],
                   cwd=lab.dir, check=True)
    said = lab.cli("check-task", "--task", "show=./show", status=1,
                   *given("N=1", "n=2", "maxSpeed=3", "sizes=[4, -.5]", "wind={a=true}")).stderr
    assert 'got 1 2 3 4 -0.5 {"a":true}' in said


def test_doubtful_text_gets_a_warning(lab):
    write_pay(lab, "**kw")
    doubtful = ["a=no", "b=None", "c=0,5", "d=(1, 2)", "e=[a-z]", "f=“x”", "g=−1"]
    said = warnings(lab.cli("run", "pay.toml", *TASK, *given(*doubtful, 'h="no"')))
    assert len(said) == len(doubtful) and all("is passed as text" in line for line in said)


@pytest.mark.parametrize("setting, arms", [
    ("network.condition=[plastic,fixed]", ["plastic", "fixed"]),
    ("network.condition=('plastic', 'fixed')", ["plastic", "fixed"]),
    ("evolution.crossover=.5, 1.", ["0.5", "1"]),
    ("task.t_maze.homing=[True, False]", ["true", "false"]),
    ('name="a,b",c', ["a,b", "c"]),
    ("task.t_maze.trials=010,20", ["010", "20"]),
])
def test_a_sweep_as_people_write_it(lab, setting, arms):
    runs = lab.json(*RUN, "--set", f"sweep.{setting}")["runs"]
    assert [run["arm"].split("=")[1] for run in runs] == arms


def test_a_number_may_start_with_its_point(lab):
    lab.cli(*RUN, *sets(evolution__crossover=".5"))
    assert tomllib.loads(lab.cli("status", 1, "--spec").stdout)["evolution"]["crossover"] == 0.5


@pytest.mark.parametrize("text, cause", [
    ("preset = “bee”", "curly quotes"),
    ("preset: bee\nevolution:\n  population: 5", "YAML"),
    ("---\npreset: bee", "YAML"),
    ('{"preset": "bee"}', "JSON"),
    ("preset = bee", "text needs quotes"),
    ("task.t_maze.homing = False", "lower case"),
    ("evolution.crossover = .5", "a digit on each side"),
    ("evolution.crossover = 0,5", "no comma"),
    ("task.t_maze.high_reward = −1", "minus sign"),
    ('task.faces.images = "C:\\data"', "single quotes"),
    ("; mine", "a comment starts with #"),
    ('```toml\npreset = "bee"\n```', "Markdown"),
])
def test_a_slip_in_a_file_is_named(lab, text, cause):
    (lab.dir / "a.toml").write_text(text + "\n")
    assert cause in lab.cli("run", "a.toml", status=2).stderr


@pytest.mark.parametrize("text, cause", [
    ('{"inputs": ["turn",\n]}', "no comma after the last"),
    ("{'inputs': []}", "double quotes"),
    ('{"rule": {"a": NaN}}', "finite"),
    ("{“inputs”: []}", "curly quotes"),
])
def test_a_slip_in_a_network_file_is_named(lab, text, cause):
    (lab.dir / "a.json").write_text(text)
    assert cause in lab.cli("evaluate", "t-maze-single", "a.json", status=2).stderr


@pytest.mark.parametrize("setting, cause", [
    ("network.condition=“plastic”", "curly quotes"),
    ("evolution.crossover=0,5", "sweep.KEY=A,B"),
])
def test_a_slip_in_a_setting_is_named(lab, setting, cause):
    assert cause in lab.cli(*RUN, "--set", setting, status=2).stderr


@pytest.mark.parametrize("settings, switch", [
    (["sweep.evolution.truncation.share=0.1,0.9"], "evolution.selection is tournament"),
    (["genome.age.max_weight=5"], "genome.encoding is matrix"),
    (["network.layered.hidden=5"], "network.brain is modulated"),
    (["network.modulated.knock_out=true", "network.condition=fixed"], "network.condition is fixed"),
    (["evolution.stop_share=0.5"], "evolution.stop_at is unset"),
    (["sweep.evolution.selection=tournament,truncation", "evolution.truncation.share=0.1"], None),
    (["evolution.selection=truncation"], None),
])
def test_a_key_with_no_effect_names_its_switch(lab, settings, switch):
    said = warnings(lab.cli(*RUN, *(word for text in settings for word in ("--set", text))))
    assert [switch in line for line in said] == ([True] if switch else [])


def test_a_printed_spec_is_quiet_until_it_is_edited(lab):
    write_pay(lab, "")
    (lab.dir / "a.toml").write_text('preset = "learner"\n' + SPEC.replace("= 2, g", "= 4, g")
                                    .replace("episodes", "reward_scale = 5\nepisodes"))
    said, = warnings(lab.cli("run", "a.toml", *TASK))
    assert "a.toml:9: task.external.reward_scale" in said and "network.brain is layered" in said
    printed = lab.cli("status", 1, "--spec").stdout
    for steps, count in ((2, 0), (3, 1)):
        (lab.dir / "b.toml").write_text(printed.replace("network_steps = 2",
                                                        f"network_steps = {steps}"))
        assert len(warnings(lab.cli("run", "b.toml", *TASK))) == count


def test_presets_are_quiet(lab):
    for path in (ROOT / "common" / "models" / "presets").glob("*.toml"):
        (lab.dir / "a.toml").write_text(lab.cli("presets", path.stem).stdout)
        for spec in (path.stem, "a.toml"):  # The spec is loaded before a coordinator is sought.
            said = lab.cli("submit", spec, status=1)
            assert "no coordinator" in said.stderr and not warnings(said)


def test_evaluate_warns_of_the_keys_of_evolution(lab):
    said, = warnings(lab.cli("evaluate", "bee", "--lifetimes", 1, *sets(evolution__lifetimes=9)))
    assert "evolution.lifetimes" in said


def test_a_saved_spec_uses_its_stored_seeds(lab):
    lab.cli(*RUN)
    lab.cli(*RUN, *sets(evolution__seed_run=1))
    (lab.dir / "saved.toml").write_text(lab.cli("status", 2, "--spec").stdout)
    lab.cli("extend", 1, "--generations", 5)
    assert "stored seeds are used" in lab.cli("run", "saved.toml").stderr
    lab.cli("run", "saved.toml", *sets(evolution__seed_run=1))
    second, third, fourth = (lab.record("neuromod.db", run) for run in (2, 3, 4))
    assert second == third != fourth
    said = lab.cli("run", "saved.toml", "--db", "other.db", status=2).stderr
    assert "does not hold the stored seeds" in said


def test_a_saved_spec_outlives_its_seed_file(lab):
    seeds = lab.dir / "seeds.json"
    seeds.write_text((ROOT / "tests/data/t-maze/single-modulatory.json").read_text())
    lab.cli(*RUN, *sets(evolution__seed_file="seeds.json"))
    (lab.dir / "saved.toml").write_text(lab.cli("status", 1, "--spec").stdout)
    lab.cli("run", "saved.toml", "--db", "other.db")
    seeds.unlink()
    lab.cli("run", "saved.toml")
    assert lab.record("neuromod.db", 1) == lab.record("neuromod.db", 2) == lab.record("other.db")


def test_a_query_keeps_tabs_and_answers_pragmas(lab):
    lab.cli(*RUN)
    printed = subprocess.check_output(
        [BIN / "neuromod", "query", "SELECT 'a' || char(9) || 'b' || char(13, 10)", "--format",
         "csv"], cwd=lab.dir, env=lab.env).decode()
    assert list(csv.reader(io.StringIO(printed, newline="")))[1] == ["a\tb\r\n"]
    for name in ("user_version", "page_size", "journal_mode"):
        (value,), = lab.sql("neuromod.db", f"PRAGMA {name}")
        assert lab.json("query", f"pragma {name}") == [{name: value}]
    for sql, cause in (("pragma journal_mode = off", "only reads"), (".tables", "sqlite_master"),
                       ("SELECT ‘a’", "curly quotes")):
        assert cause in lab.cli("query", sql, status=2).stderr


def test_analyse_takes_more_lesions_than_fit_in_a_message(lab):
    inputs, draw = ["bias", "turn", "home", "maze_end", "reward"], random.Random(1)
    neurons = ["out", *(f"n{i}" for i in range(1, 32))]
    links = [{"from": a, "to": b, "weight": draw.uniform(-1, 1)}
             for a in inputs + neurons for b in neurons]
    (lab.dir / "big.json").write_text(json.dumps({
        "inputs": inputs, "outputs": ["out"], "neurons": [{"name": name} for name in neurons],
        "connections": links}))
    lab.cli("evaluate", "t-maze-single", "big.json", "--db", "a.db", "--lifetimes", 1,
            *sets(task__t_maze__trials=2))
    lab.server(db="a.db")
    lab.worker()
    result = lab.json("analyse", 1)
    analysis, = result["analyses"]
    assert len(result["studies"]) > 1 and analysis["lesions_left_out"] == 0
    labels = [test["label"] for test in analysis["tests"]]
    assert len(set(labels)) == len(labels) == 2 + len(inputs) + len(neurons) - 1 + len(links)
