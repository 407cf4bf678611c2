"""`analyse` on a task of the user's, with keys that change the length of a lifetime."""

import pytest
from lab import sets
from programs import raw, raw_spec


def test_more_episodes_are_compared_at_the_champions_length(lab):
    lab.cli("run", raw_spec(lab), *raw(), "--threads", 1)
    champion, *_, longer = lab.json(
        "analyse", 1, *raw(), *sets(task__external__episodes=12))["analyses"][0]["tests"]
    summed = lab.json("status", 1)["spec"]["task"]["external"].get("score", "sum") == "sum"
    assert longer["scaled_mean"] == pytest.approx(longer["mean"] / (4 if summed else 1))
    assert longer["change"] == pytest.approx(longer["scaled_mean"] - champion["mean"])


def test_episodes_of_another_length_get_no_single_change(lab):
    lab.cli("run", raw_spec(lab), *raw(), "--threads", 1)
    words = ["analyse", 1, *raw(), *sets(task__external__max_steps=1)]
    *others, shorter = lab.json(*words)["analyses"][0]["tests"]
    assert shorter["change"] is None and None not in [test["change"] for test in others]
    text = lab.cli(*words).stdout
    assert "changes the length of each episode" in text and "score per action goes from" in text
