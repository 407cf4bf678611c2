#!/usr/bin/python3
"""Times a report of 150 runs of 1,000 generations, and what an open dashboard costs its server.

    tests/bench/report_bench.py [DATABASE]

Without a database it makes one, with small populations and short lifetimes: a report's size
depends on runs and generations, not on those.
"""

import os
import re
import statistics
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1] / "support"))

from browser import Browser  # noqa: E402
from lab import Lab, sets  # noqa: E402

STUDY = sets(repeats=50, sweep__network__condition="fixed,plastic,modulatory",
             evolution__generations=1000, evolution__population=10, task__t_maze__trials=4,
             test__playoff_lifetimes=2, test__lifetimes=10, record__population_every=10)
TRIES = 3
WATCHED_SECONDS = 20


def cpu_seconds(pid: int) -> float:
    """Of a process and the children that it has waited for."""
    fields = Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()
    return sum(map(int, fields[11:15])) / 100


def page_cpu_seconds(browser: Browser) -> float:
    """Of all threads of the process that draws the page."""
    metrics = browser.driver.execute_cdp_cmd("Performance.getMetrics", {})["metrics"]
    return float(next(one["value"] for one in metrics if one["name"] == "ProcessTime"))


def measure(lab: Lab, browser: Browser, database: Path) -> list[tuple[str, float, float]]:
    """What was measured, its value and its limit. A busy machine stretches the wall clock only."""
    page = lab.dir / "report.html"
    tries = []
    for _ in range(TRIES):
        start, cpu = time.monotonic(), sum(os.times()[2:4])
        lab.cli("report", 1, "--db", database, "--out", page)
        writing = [time.monotonic() - start, sum(os.times()[2:4]) - cpu]
        browser.driver.switch_to.new_window()  # A new process, which has compiled no script yet.
        browser.driver.execute_cdp_cmd("Performance.enable", {})
        browser.open(page)
        drawn = browser.run("return performance.getEntriesByName('drawn')[0].startTime") / 1000
        tries.append([*writing, drawn, page_cpu_seconds(browser)])
        assert all(figure["marks"] > 0 for figure in browser.figures().values())
    write, write_cpu, draw, draw_cpu = map(statistics.median, zip(*tries))

    server = lab.start("neuromod", "dashboard", "--db", database)
    server.wait_for("Ctrl-C")
    browser.open(re.findall(r"http://\S+", server.log())[0] + "#1")
    before = cpu_seconds(server.pid)
    time.sleep(WATCHED_SECONDS)
    share = (cpu_seconds(server.pid) - before) / WATCHED_SECONDS
    assert browser.figures()["Best fitness"]["marks"] > 0
    return [("s to write", write, 5), ("s of CPU to write", write_cpu, 5),
            ("MB", page.stat().st_size / 1e6, 5),
            ("s to load and draw every figure", draw, 2), ("s of CPU to do so", draw_cpu, 2),
            ("% of a core to serve an open dashboard", 100 * share, 6)]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, closing(Lab(Path(folder))) as lab:
        database = Path(sys.argv[1]).resolve() if len(sys.argv) > 1 else lab.dir / "bench.db"
        if not database.exists():
            making = lab.start("neuromod", "run", "t-maze-single", *STUDY, "--db", database)
            assert making.wait() == 0, making.log()
        (runs, generations), = lab.sql(
            database, "SELECT count(*), sum(generations) FROM runs WHERE study_id = 1")
        print(f"{runs} runs, {generations} generations in all")
        with closing(Browser(lab.dir)) as browser:
            results = measure(lab, browser, database)
    for name, value, limit in results:
        print(f"{value:6.2f}  {name} (target: under {limit})")


if __name__ == "__main__":
    main()
