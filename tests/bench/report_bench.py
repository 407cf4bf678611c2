#!/usr/bin/python3
"""Times a report of 150 runs of 1,000 generations, and what an open dashboard costs its server.

    tests/bench/report_bench.py [DATABASE]

Without a database it makes one, with small populations and short lifetimes: a report's size
depends on runs and generations, not on those. It fails if a limit is passed.
"""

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


def measure(lab: Lab, browser: Browser, database: Path) -> list[tuple[str, float, float]]:
    """What was measured, its value and its limit."""
    page = lab.dir / "report.html"
    writing, drawing = [], []
    for _ in range(TRIES):
        start = time.monotonic()
        lab.cli("report", 1, "--db", database, "--out", page)
        writing.append(time.monotonic() - start)
        browser.open(page)
        drawing.append(browser.run("return performance.getEntriesByName('drawn')[0].startTime"))
        assert all(figure["marks"] > 0 for figure in browser.figures().values())

    server = lab.start("neuromod", "dashboard", "--db", database)
    server.wait_for("Ctrl-C")
    browser.open(re.findall(r"http://\S+", server.log())[0] + "#1")
    before = cpu_seconds(server.pid)
    time.sleep(WATCHED_SECONDS)
    share = (cpu_seconds(server.pid) - before) / WATCHED_SECONDS
    assert browser.figures()["Best fitness"]["marks"] > 0
    return [("seconds to write", statistics.median(writing), 5),
            ("MB", page.stat().st_size / 1e6, 5),
            ("seconds to load and draw every figure", statistics.median(drawing) / 1000, 2),
            ("% of a core to serve an open dashboard", 100 * share, 6)]


def main() -> int:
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
        print(f"{value:6.2f}  {name} (limit {limit})")
    return int(any(value > limit for _, value, limit in results))


if __name__ == "__main__":
    sys.exit(main())
