"""`neuromod report`, read in a browser."""

import csv
import io
import json
import shlex
from pathlib import Path
from xml.etree import ElementTree

import numpy
import pytest
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select

from browser import LAPTOP, PHONE, Browser
from lab import ROOT, SMALL, Lab, sets, wait_until

DB = ["--db", "lab.db"]
SWEEP = sets(repeats=4, sweep__network__condition="plastic,modulatory", record__population_every=2)
SCRIPT = "</script><img src=x onerror=alert(1)>"


def report(lab: Lab, *words: object, env: dict[str, str] | None = None) -> Path:
    lab.cli("report", *words, "--out", "report.html", env=env)
    return Path(lab.dir / "report.html")


def rows(text: str) -> list[dict[str, str]]:
    return list(csv.DictReader(io.StringIO(text)))


def svg_texts(svg: str) -> list[str]:
    return ["".join(node.itertext()) for node in ElementTree.fromstring(svg).iterfind(".//{*}text")]


def test_a_study_is_drawn_offline_at_both_widths(lab: Lab, browser: Browser) -> None:
    lab.cli("run", *SMALL, *SWEEP, *DB)
    page = report(lab, 1, *DB)
    browser.open(page)
    figures = browser.figures()
    assert {"Best fitness", "Mean fitness", "Standard neurons", "Modulatory neurons", "Network",
            "Champions in the test", "The population ring over time", "Where it went"} <= {*figures}
    assert all(figure["marks"] > 0 for figure in figures.values()), figures
    assert all(len(figure["axes"]) == 2 for title, figure in figures.items()
               if title not in ("Network", "Inside one lifetime"))
    assert {"Learning within a life", "Reward around reversal"} <= {*figures}
    assert {*figures["Inside one lifetime"]["axes"]} == {
        "reward", "modulation", "activity", "weights", "Trial of the lifetime", ""}
    assert figures["Best fitness"]["axes"] == ["Generation", "Best fitness (score of a lifetime)"]
    assert (figures["Best fitness"]["marks"], figures["Best fitness"]["line"]) == (4, 30)
    assert "Redistribution and use" in page.read_text()  # Vega's licence.

    browser.resize(PHONE)
    wait_until(lambda: PHONE > max(browser.run(
        "return [...document.querySelectorAll('svg')].map((svg) => svg.width.baseVal.value)")))
    assert browser.run("return document.documentElement.scrollWidth") == PHONE

    Select(browser.driver.find_element(By.TAG_NAME, "select")).select_by_value("2")
    assert "Tests of run 2" in browser.text()
    assert browser.console() == []
    assert browser.requests() == {page.as_uri()}


def test_lesions_variants_formulas_and_archives_are_drawn(lab: Lab, browser: Browser) -> None:
    lab.cli("run", ROOT / "docs/examples/rules/cues.toml", *DB, *sets(
        repeats=2, evolution__population=40, evolution__generations=4, test__lifetimes=10,
        test__playoff_lifetimes=4, test__variants="{short={trials=20}}",
        evolution__selection="map_elites", evolution__behaviour="{share_right={min=0,max=1}}"))
    lab.cli("analyse", "--study", 1, "--freeze", "w", *DB)
    for study, titles in ((1, {"Held-out variants", "Score against length", "The archive",
                               "Coverage", "QD-score"}), (2, {"What each lesion changes"})):
        browser.open(report(lab, study, *DB))
        figures = browser.figures()
        assert all(figures[title]["marks"] > 0 for title in titles) and browser.console() == []


def test_curves_can_stand_against_lifetimes_and_actions(lab: Lab, browser: Browser) -> None:
    lab.cli("run", *SMALL, *DB)
    browser.open(report(lab, 1, *DB))
    for count in ("lifetimes", "actions"):
        browser.driver.find_element(By.CSS_SELECTOR, f"input[value={count}]").click()
        browser.settle()
        assert browser.figures()["Best fitness"]["axes"][0] == count.title()
        stored = lab.sql(DB[1], f"SELECT {count} FROM generations ORDER BY generation")
        assert [float(row[count]) for row in rows(browser.save("study-1-best-fitness.csv"))] == [
            value for value, in stored]


def test_studies_are_drawn_together_with_their_notes(lab: Lab, browser: Browser) -> None:
    for condition in ("plastic", "fixed"):
        lab.cli("run", *SMALL, "--set", f"network.condition={condition}", *DB)
    lab.cli("note", "--study", 2, SCRIPT, *DB)
    browser.open(report(lab, 1, 2, *DB))
    assert "Studies 1, 2: t-maze-single" in browser.text() and SCRIPT in browser.text()
    assert {row["arm"] for row in rows(browser.save("studies-1-2-best-fitness.csv"))} == {
        "plastic", "fixed"}

    lab.cli("rename", "--study", 2, "control", *DB)
    lab.cli("note", "--study", 1, "always learns", *DB)
    browser.open(report(lab, 2, 1, *DB))
    for text in ("Studies 2, 1: control, t-maze-single", "Study 1: always learns",
                 f"Study 2: {SCRIPT}", "Arms of studies 2, 1", "Run 2: network.condition=fixed"):
        assert text in browser.text()


def test_long_labels_keep_the_part_that_differs(lab: Lab, browser: Browser) -> None:
    lab.cli("run", *SMALL, *sets(
        evolution__generations=2, sweep__network__modulated__default_modulation="0.125,0.25",
        sweep__task__t_maze__wrong_return_penalty="0.25,0.35"), *DB)
    labels = [arm.replace(" ", "") for arm, in lab.sql("lab.db", "SELECT arm FROM runs")]
    browser.open(report(lab, *DB), PHONE)
    on_page = browser.run("return [...document.querySelectorAll('svg text')]"
                          ".map((text) => text.textContent.replaceAll(' ', ''))")
    assert all(on_page.count(label) >= 4 for label in labels)
    for figure in ("best-fitness", "champions-in-the-test"):
        saved = svg_texts(browser.save(f"study-1-{figure}.svg"))
        assert {*labels} <= {text.replace(" ", "") for text in saved}
    assert browser.console() == []


def test_each_run_stands_at_its_own_counts(lab: Lab, browser: Browser) -> None:
    lab.cli("run", *SMALL, *sets(repeats=3), *DB)
    lab.sql("lab.db", "UPDATE runs SET generations = iif(id < 3, 5, 30), reached_stop = id < 3")
    lab.sql("lab.db", "DELETE FROM generations WHERE run_id < 3 AND generation >= 5")
    lab.sql("lab.db", "UPDATE generations SET best = generation, "
                      "actions = (generation + 1) * iif(run_id < 3, 300, 100)")
    browser.open(report(lab, *DB))
    for count, expected in {
            "lifetimes": [(60 * (g + 1), min(g, 4)) for g in range(30)],
            "actions": [(100 * (g + 1), g if g < 2 else min((g + 1) // 3 - 1, 4))
                        for g in range(30)]}.items():
        browser.driver.find_element(By.CSS_SELECTOR, f"input[value={count}]").click()
        browser.settle()
        assert [(int(row[count]), float(row["median"]))
                for row in rows(browser.save("study-1-best-fitness.csv"))] == expected


def test_only_runs_that_are_done_count_as_in_compare(lab: Lab, browser: Browser) -> None:
    lab.cli("run", *SMALL, *sets(repeats=3, evolution__generations=2), *DB)
    lab.sql("lab.db", "UPDATE runs SET test_score = id, state = iif(id = 3, 'running', state)")
    browser.open(report(lab, *DB))
    (arm,) = rows(browser.save("arms-of-study-1.csv"))
    assert (arm["runs"], arm["median test score"]) == ("2 done, 1 interrupted", "1.5")
    assert "95% interval of" not in browser.text()


def test_an_analysis_shows_the_score_of_each_test(lab: Lab, browser: Browser) -> None:
    lab.cli("evaluate", "bee", "--lifetimes", 3, *DB)
    tests = lab.json("analyse", 1, *sets(task__bee__flights=600), *DB)["analyses"][0]["tests"]
    tests[0]["label"] = "as evolved"
    browser.open(report(lab, 2, *DB))
    for file, column, field in [
            ("arms-of-study-2.csv", "median test score", "mean"),
            ("study-2-networks-in-the-test.csv", "test score per 300 flights", "scaled_mean")]:
        assert {row["arm"].removeprefix("run 1: "): float(row[column])
                for row in rows(browser.save(file))} == {
                    test["label"]: test[field] for test in tests}
    assert [(row["arm"], row["test score"]) for row in rows(browser.save("runs-of-study-2.csv"))][
        0] == ("run 1: each part removed", "")
    assert browser.console() == []


def test_a_dense_network_stays_large_enough_to_read(lab: Lab, browser: Browser) -> None:
    lab.cli("run", "bee", *sets(evolution__generations=1, test__lifetimes=1), *DB)
    for width in (LAPTOP, PHONE):
        browser.open(report(lab, *DB), width)
        wait_until(lambda: browser.run("const image = document.querySelector('img');"
                                       "return image.width / image.naturalWidth") > 0.74)
        assert browser.run("return document.documentElement.scrollWidth") == width
    assert "A bar ends a negative weight." in svg_texts(browser.save("run-1-network.svg"))


def test_saved_files_hold_the_databases_numbers_and_repeat_the_run(
        lab: Lab, browser: Browser) -> None:
    lab.cli("run", *SMALL, *SWEEP, *DB)
    browser.open(report(lab, *DB))
    curve = rows(browser.save("study-1-best-fitness.csv"))
    assert len(curve) == 2 * 30
    for row in curve:
        best = lab.sql("lab.db", "SELECT g.best FROM generations g JOIN runs ON id = run_id WHERE "
                       "arm = ? AND generation = ?", f"network.condition={row['arm']}",
                       int(row["generation"]))
        drawn = [float(row[name]) for name in ("lower quartile", "median", "upper quartile")]
        assert drawn == pytest.approx(numpy.quantile(best, [0.25, 0.5, 0.75]), rel=1e-5)
    texts = svg_texts(browser.save("study-1-best-fitness.svg"))
    assert {"Best fitness", "Generation", "plastic", "modulatory"} <= {*texts}

    scores = [3, 1, 4, 1, 5, 9, 2, 6, 50]  # The quartiles are 2, 4 and 6.
    assert browser.run(f"return tukeyBox({scores})") == pytest.approx(
        {"from": 1, "low": 2, "median": 4, "high": 6, "to": 9})

    (run,), = lab.sql("lab.db", "SELECT id FROM runs ORDER BY test_score DESC, id LIMIT 1")
    heat = rows(browser.save(f"run-{run}-the-population-ring-over-time.csv"))
    kept = lab.sql("lab.db", "SELECT generation, position, fitness FROM individuals WHERE "
                   "run_id = ? AND generation % 2 = 0 ORDER BY 1, 2", run)
    numpy.testing.assert_allclose([[*map(float, row.values())] for row in heat], kept, rtol=1e-5)

    (lab.dir / f"run-{run}.toml").write_text(browser.save(f"run-{run}.toml"))
    command = browser.driver.find_element(By.CLASS_NAME, "commands").text.splitlines()[0]
    lab.cli(*shlex.split(command)[1:], "--db", "again.db")
    assert lab.record("again.db") == lab.record("lab.db", run)


def test_a_run_that_stopped_early_stays_in_its_arms_curve(lab: Lab, browser: Browser) -> None:
    lab.cli("run", *SMALL, *sets(repeats=3), *DB)
    lab.sql("lab.db", "UPDATE runs SET generations = 10 * id, reached_stop = id < 3")
    lab.sql("lab.db", "DELETE FROM generations WHERE generation >= 10 * run_id")
    lab.sql("lab.db", "UPDATE generations SET best = generation")
    assert "(it reached evolution.stop_at)" in lab.cli("status", 1, *DB).stdout
    assert "stop_at" not in lab.cli("status", 3, *DB).stdout
    browser.open(report(lab, *DB))
    curve = rows(browser.save("study-1-best-fitness.csv"))
    assert [(row["runs"], float(row["median"])) for row in curve] == [
        ("3", min(generation, 19)) for generation in range(30)]
    assert "with its last value" in browser.text() and "Unfinished" not in browser.text()


def test_every_tasks_trace_is_drawn(lab: Lab, browser: Browser) -> None:
    short = {"dn-faces": sets(task__faces__classes=3)}
    presets = ["bee", "arena", "bandit-3x8", "pathway", "pathway-outputs", "dn-automaton",
               "dn-faces", "dn-wander"]
    for preset in presets:
        lab.cli("evaluate", preset, "--lifetimes", 1, *short.get(preset, []), *DB)
    browser.open(report(lab, *DB))
    figures = browser.figures()
    kinds = set()
    for (trace,) in lab.sql("lab.db", "SELECT trace_json FROM traces"):
        for figure in json.loads(trace)["figures"]:
            kinds.add(figure["kind"])
            assert figures[figure["title"]]["marks"] > 0, figure["title"]
            if figure["kind"] != "IMAGES":
                assert len(figures[figure["title"]]["axes"]) == 2, figure["title"]
    assert kinds == {"LINES", "EVENTS", "PATH", "BARS", "IMAGES"}
    assert browser.console() == []

    for name in ("run-1.toml", "run-1.json"):
        (lab.dir / name).write_text(browser.save(name))
    assert "neuromod evaluate run-1.toml run-1.json" in browser.text()
    again = lab.json("evaluate", "run-1.toml", "run-1.json")["networks"][0]["mean"]
    assert [(again,)] == lab.sql("lab.db", "SELECT test_score FROM runs WHERE id = 1")


def test_analyses_of_several_champions_are_one_arm(lab: Lab, browser: Browser) -> None:
    lab.cli("run", *SMALL, *sets(repeats=2), *DB)
    (lab.dir / "net.json").write_text(lab.cli("champion", 1, *DB).stdout)
    lab.cli("evaluate", SMALL[0], "net.json", *sets(sweep__seed="1,2"), *DB)
    lab.sql("lab.db", "UPDATE runs SET source_run_id = seed, arm = 'run ' || seed || ': knock-out' "
            "WHERE study_id = 2")
    browser.open(report(lab, 2, *DB))
    assert "2 runs in 1 arm" in browser.text()
    assert "An analysis of the champion of run" in browser.text()
    assert browser.figures()["Where it went"]["marks"] > 0
    shown = [(int(row["run"]), float(row["high_reward_share"]))
             for row in rows(browser.save("tests-of-study-2.csv"))]
    numpy.testing.assert_allclose(shown, lab.sql(
        "lab.db", "SELECT run_id, value FROM measures WHERE name = 'high_reward_share' AND "
        "run_id > 2 ORDER BY 1"))


def test_hostile_names_stay_text(lab: Lab, browser: Browser) -> None:
    names = [SCRIPT, "=1+1", '"] & <!-- \\N {{script}}']
    (lab.dir / "spec.toml").write_text(
        f'preset = "t-maze-single"\nsweep.name = {json.dumps(names)}\n')
    lab.cli("run", "spec.toml", *SMALL[1:], *sets(evolution__generations=3), *DB)
    page = report(lab, *DB)
    browser.open(page)
    assert browser.driver.title == SCRIPT
    assert f"Study 1: {SCRIPT}" in browser.text()
    assert {*names} <= {*svg_texts(browser.save("study-1-best-fitness.svg"))}
    assert [row["arm"] for row in rows(browser.save("study-1-best-fitness.csv"))[::3]] == [
        SCRIPT, "'=1+1", names[2]]
    for run, name in enumerate(names, 1):
        Select(browser.driver.find_element(By.TAG_NAME, "select")).select_by_value(str(run))
        browser.settle()
        assert f"{name}, run {run}" in svg_texts(browser.save(f"run-{run}-network.svg"))
    assert browser.run("return document.querySelectorAll('script, [onerror]').length") == 3
    assert browser.console() == []
    assert browser.requests() == {page.as_uri()}


def test_studies_that_did_not_finish_say_so(lab: Lab, browser: Browser) -> None:
    for _ in range(3):
        lab.cli("submit", *SMALL, *DB)
    lab.cli("cancel", 2, *DB)
    lab.sql("lab.db", "UPDATE runs SET state = 'failed', error = ? WHERE id = 3", SCRIPT)
    run = lab.start("neuromod", "run", *SMALL, *sets(evolution__generations=10**7), *DB)
    wait_until(lambda: lab.sql("lab.db", "SELECT 1 FROM runs WHERE id = 4 AND generations > 1"))
    run.terminate()
    run.wait()

    browser.open(report(lab, *DB))
    queued, cancelled, failed, paused = (
        browser.driver.find_element(By.ID, f"study-{study}").text for study in (1, 2, 3, 4))
    assert "Unfinished: 1 of 1 run" in queued and "This study is empty" in queued
    assert "Cancelled: 1 of 1 run" in cancelled
    assert f"Failed: 1 of 1 run. Run 3: {SCRIPT}" in failed
    assert "Unfinished and paused" in paused and "It has no champion" in paused
    assert "empty" not in paused and browser.figures()["Best fitness"]["marks"] == 1
    assert "--set record.population_every" in paused
    assert browser.console() == []


def test_a_coordinator_with_no_studies_gives_an_empty_report(lab: Lab, browser: Browser) -> None:
    lab.server()
    browser.open(report(lab))
    assert "This report is empty" in browser.text()
    assert browser.console() == []


def test_a_coordinator_gives_the_same_report_as_its_database(lab: Lab) -> None:
    lab.cli("run", *SMALL, *SWEEP, *DB)
    direct = report(lab, *DB).read_bytes()
    lab.server(db="lab.db")
    assert report(lab, "--access", lab.access).read_bytes() == direct


def test_a_report_without_graphviz_says_so(lab: Lab, browser: Browser) -> None:
    lab.cli("run", *SMALL, *DB)
    browser.open(report(lab, *DB, env={"PATH": str(lab.dir)}))
    assert "Graphviz is not installed" in browser.text()
    assert "Network" not in browser.figures() and "Where it went" in browser.figures()


def test_bad_requests_write_nothing(lab: Lab) -> None:
    assert "no such database" in lab.cli("report", *DB, status=2).stderr
    lab.cli("submit", *SMALL, *DB)
    assert "there is no study 7" in lab.cli("report", 7, *DB, status=2).stderr
    assert "is the database" in lab.cli("report", "--out", "./lab.db", *DB, status=2).stderr
    assert "not a plain file" in lab.cli("report", "--out", ".", *DB, status=2).stderr
    assert "cannot write" in lab.cli("report", "--out", "none/a.html", *DB, status=1).stderr
    assert list(lab.dir.glob("*.html*")) == []
    assert lab.sql("lab.db", "SELECT count(*) FROM runs") == [(1,)]
