"""The Python package, on classes with the attributes and signatures that Gymnasium documents."""

import json
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from lab import sets
from programs import PACKAGE, PYTHON

sys.path.insert(0, str(PACKAGE))
from neuromod import Box, Champion, Discrete  # noqa: E402
from neuromod.actions import Actions  # noqa: E402
from neuromod.errors import Unfit  # noqa: E402
from neuromod.observations import reader_of  # noqa: E402
from neuromod.spaces import account_of  # noqa: E402

CART = '''
from types import SimpleNamespace as Space
import numpy as np
import neuromod


class Cart:
    observation_space = Space(low=np.full((2, 2), -np.inf), high=np.full((2, 2), np.inf),
                              shape=(2, 2), dtype=np.dtype(np.float64))
    action_space = Space(low=np.float32([0, -4]), high=np.float32([10, 4]), shape=(2,),
                         dtype=np.dtype(np.float32))

    def __init__(self, render_mode=None, flat=False):
        self.flat = flat

    def reset(self, *, seed=None, options=None):
        if seed is not None:
            self.np_random = np.random.default_rng(seed)
        self.steps, self.state = 0, self.np_random.normal(size=(2, 2))
        return self.state, {}

    def step(self, action):
        print("stepping")
        space = self.action_space
        assert action.dtype == np.float32 and (space.low <= action).all()
        assert (action <= space.high).all()
        self.steps += 1
        self.state += action / 10
        seen = self.state.ravel() if self.flat else self.state
        return seen, -abs(self.state[0, 0]), np.bool_(self.state[0, 0] > 2), self.steps == 5, {}


if __name__ == "__main__":
    neuromod.serve(Cart)
'''
TASK = ["--task", f"cart={PYTHON} cart.py"]


@pytest.mark.parametrize("preset", ["", 'preset = "learner"'])
def test_a_gymnasium_shaped_class_evolves_and_its_champion_lives_the_same_lifetime(lab, preset):
    (lab.dir / "cart.py").write_text(CART.replace(
        "self.np_random = np", "print(seed, file=open('seeds', 'a'))\n"
        "            self.np_random = np"))
    (lab.dir / "cart.toml").write_text(preset + """
        task.external = { name = "cart", observations = 4, actions = 2, episodes = 3 }
        evolution = { population = 10, generations = 2 }
        test = { playoff_size = 2, playoff_lifetimes = 2, lifetimes = 1 }""")
    run = lab.json("run", "cart.toml", *TASK, "--threads", 1)["runs"][0]
    scope = {"__name__": "cart"}
    exec(CART, scope)
    champion = Champion(json.loads(lab.cli("champion", 1, "--format", "numpy").stdout))
    last_seed = int((lab.dir / "seeds").read_text().split()[-1])
    returns = champion.live(scope["Cart"](), last_seed)
    assert len(returns) == 3 and sum(returns) / 3 == pytest.approx(run["test_score"], 1e-6)


@pytest.mark.parametrize("key, cause", [
    ("flat", "an observation has the shape (4,), and its space (2, 2)"),
    ("falt", "no parameter falt; it has flat")])
def test_a_mistake_in_python_reaches_the_user(lab, key, cause):
    (lab.dir / "cart.py").write_text(CART)
    setting = sets(**{f"task__external__parameters__{key}": "true"})
    assert cause in lab.cli("check-task", *TASK, *setting, status=1).stderr


@pytest.mark.parametrize("spec, ready", [
    ("Space(max_episode_steps=np.int64(5))", "ready 4 box 2 measures max_steps=5"),
    ("Space(max_episode_steps=2**63)", "ready 4 box 2 measures max_steps=2147483647"),
    ("Space(max_episode_steps=None)", "ready 4 box 2 measures"),
    ("None", "ready 4 box 2 measures"),
])
def test_the_ready_line_says_only_what_the_worker_can_take(lab, spec, ready):
    (lab.dir / "cart.py").write_text(CART.replace("class Cart:", f"class Cart:\n    spec = {spec}"))
    env = {**lab.env, "NEUROMOD_PROTOCOL": "2"}
    assert subprocess.check_output(f"{PYTHON} cart.py", shell=True, cwd=lab.dir, env=env, text=True,
                                   input="neuromod 1\nstart\n") == ready + "\n"


def account(space, role):
    spaces = {"observation_space": Discrete(1), "action_space": Discrete(1), f"{role}_space": space}
    return account_of(SimpleNamespace(**spaces))[role]


def reader(space):
    return reader_of(account(space, "observation"))


def actions(space, protocol=3):
    return Actions(account(space, "action"), protocol)


def test_a_discrete_space_counts_from_its_start():
    space = SimpleNamespace(n=np.int64(3), start=np.int64(-1), shape=())
    assert reader(space)([np.int64(-1), 1]).tolist() == [[1, 0, 0], [0, 0, 1]]
    assert actions(space)(np.float32([[0], [2]])) == [-1, 1]
    for wrong in (2, -2, 0.5, float("nan"), [0]):
        with pytest.raises(ValueError):
            reader(space)([wrong])
    assert actions(Discrete(2))(np.float32([[1]])) == [1]


def test_outputs_reach_the_whole_of_a_box_and_nothing_else():
    box = Box([0, -np.inf, 0], [10, np.inf, np.inf])
    least, middle, most = actions(box)(np.float32([[-1] * 3, [0] * 3, [1] * 3]))
    assert middle.tolist() == [5, 0, 1] and (least[0], most[0]) == (0, 10)
    assert least[1] < -1e9 and 0 <= least[2] < 1e-9 and min(most[1:]) > 1e9
    assert actions(Box(0, 9, (1, 1), np.int8))(np.float32([[0.9]]))[0].tolist() == [[9]]
    ends = actions(Box(-np.inf, np.inf, (1,), np.int8))(np.float32([[-1], [1]]))
    assert np.ravel(ends).tolist() == [-128, 127]


def test_a_stored_run_keeps_its_stretch():
    old = actions(Box([0, -np.inf, 0], [10, np.inf, np.inf]), protocol=2)
    assert np.array(old(np.float32([[-1, -1, -1], [0.5, 0.5, 0.5]]))).tolist() == [
        [0, -1, 0], [7.5, 0.5, 0.5]]


BITS = SimpleNamespace(n=2, shape=(2,))
DIALS = SimpleNamespace(nvec=np.array([2, 3]), start=np.array([0, 5]), dtype=np.int64)
NESTED = SimpleNamespace(spaces={
    "pair": SimpleNamespace(spaces=(Discrete(2, 7), Box(0, 10))), "bits": BITS, "dials": DIALS})


def test_the_parts_of_an_observation_stand_side_by_side():
    seen = {"dials": [1, 5], "bits": [0, 1], "pair": (8, [2.5])}
    assert reader(NESTED)([seen]).tolist() == [[0, 1, 2.5, 0, 1, 0, 1, 1, 0, 0]]
    for wrong, cause in [({**seen, "dials": [2, 5]}, "outside"), ({**seen, "bits": [1]}, "shape"),
                         ({"pair": seen["pair"]}, "lacks the part 'bits'")]:
        with pytest.raises(ValueError, match=cause):
            reader(NESTED)([wrong])


def test_each_part_of_an_action_takes_its_own_outputs():
    joint = actions(NESTED)
    assert (joint.choices, joint.size) == ("2x2x2x2x3", 49)
    action, = joint(np.float32([[0] * 47 + [1, -1]]))
    assert action["pair"][0] == 8 and action["pair"][1].tolist() == [0]
    assert action["bits"].tolist() == [1, 1] and action["dials"].tolist() == [1, 7]

    stored = actions(NESTED, protocol=2)
    action, = stored(np.float32([[-1, -0.5, 0.5, 0.1, -0.1, 1, 0, 0, 0.2, 0.9]]))
    assert (stored.discrete, stored.size) == (False, 10)
    assert action["pair"][0] == 8 and action["pair"][1].tolist() == [7.5]
    assert action["bits"].tolist() == [1, 0] and action["dials"].tolist() == [0, 7]


@pytest.mark.parametrize("kind, name, wrapper", [
    ("Text", "observation_space", "FlattenObservation"),
    ("Graph", "observation_space", "TransformObservation"),
    ("Text", "action_space", "TransformAction")])
def test_another_space_is_named_with_the_wrapper_that_mends_it(kind, name, wrapper):
    with pytest.raises(Unfit, match=rf"{name}\['note'\] is .*{kind}.*wrappers.{wrapper}"):
        account(SimpleNamespace(spaces={"note": type(kind, (), {})()}), name.removesuffix("_space"))
