"""The live dashboard, in a browser and over plain HTTP."""

import json
import re
import signal
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest
from selenium.webdriver.common.by import By

from browser import PHONE, Browser
from lab import SMALL, Lab, Process, sets, wait_until

ENDLESS = [*SMALL, *sets(evolution__generations=10**7)]


def link_of(process: Process, number: int = 1) -> str:
    """The `number`th link that a process prints."""
    def links() -> list[str]:
        return re.findall(r"Dashboard: (\S+)\n", process.log())
    wait_until(lambda: len(links()) >= number or process.poll() is not None)
    assert len(links()) >= number, process.log()
    return links()[number - 1]


def fetch(link: str, path: str = "/", method: str = "GET", query: str | None = None,
          **headers: str) -> tuple[int, str]:
    url = urlsplit(link)
    connection = HTTPConnection(url.netloc, timeout=60)
    connection.request(method, f"{path}?{url.query if query is None else query}", headers=headers)
    response = connection.getresponse()
    return response.status, response.read().decode()


def test_a_curve_grows_while_a_fleet_computes(lab: Lab, browser: Browser) -> None:
    server = lab.server("--web")
    link = link_of(server)
    browser.open(link)
    wait_until(lambda: "There are no studies yet" in browser.text())
    assert "No worker is connected" in browser.text()

    lab.worker()
    lab.cli("submit", *SMALL, *sets(name="<img src=x onerror=alert(1)>"), "--wait")

    def points() -> int:
        return int(browser.figures().get("Best fitness", {"line": 0})["line"])

    wait_until(lambda: points() == 30)
    lab.cli("extend", 1, "--generations", 20)
    wait_until(lambda: points() == 50)
    wait_until(lambda: "The champion after 50 generations" in browser.text())
    browser.settle()
    assert all(browser.figures()[title]["marks"] > 0 for title in ("Network", "Where it went"))
    assert re.search(r"1 worker, [\d,]+ lifetimes? a second", browser.text())
    assert "Study 1: <img src=x onerror=alert(1)>" in browser.text()
    assert browser.console() == []
    assert {urlsplit(url).netloc for url in browser.requests()} == {urlsplit(link).netloc}

    server.terminate()
    assert server.wait() == 0
    wait_until(lambda: "The server does not answer" in browser.text())


def test_run_serves_its_own_progress(lab: Lab) -> None:
    link = link_of(lab.start("neuromod", "run", *ENDLESS, "--threads", 1, "--web"))

    def generations() -> list[int]:
        status, body = fetch(link, "/api/studies/1")
        curves = json.loads(body)["arms"][0]["curves"] if status == 200 else None
        return curves["generation"]["x"] if curves else []

    first = wait_until(generations)
    wait_until(lambda: generations()[-1] > first[-1])
    assert len(generations()) <= 251
    assert len(json.loads(fetch(link, "/api/overview")[1])["workers"]) == 1


def notice_in_view(browser: Browser) -> str:
    return str(browser.run("""
        const notice = document.querySelector('.liveness .notice');
        const place = notice?.getBoundingClientRect();
        return notice && place.top >= 0 && place.bottom <= innerHeight ? notice.innerText : '';"""))


@pytest.mark.parametrize("hidden", [False, True])
def test_the_page_of_run_ends_on_what_compare_prints(lab: Lab, browser: Browser,
                                                     hidden: bool) -> None:
    browser.open("about:blank")
    run = lab.start("neuromod", "run", *SMALL, "--threads", 1, "--web", *sets(
        repeats=6, evolution__generations=400, sweep__network__condition="plastic,modulatory"))
    link = link_of(run)
    browser.driver.get(link)
    wait_until(lambda: "Unfinished" in browser.text())
    browser.run("document.querySelector('select').focus(); scrollTo(0, 1e6)")
    if hidden:
        browser.run("Object.defineProperty(document, 'hidden', {value: true})")
    assert run.wait() == 0

    browser.settle()
    assert "its program has ended" in notice_in_view(browser)
    assert "12 done" in browser.text()
    assert not re.search("running|queued|Unfinished", browser.text())
    shown = [line.split("\t") for line in browser.text().splitlines()
             if re.match("(plastic|modulatory)\t", line)]
    printed = lab.cli("compare", 1).stdout
    assert len(shown) == 2
    for arm, runs, solved, median, interval, low, high in shown:
        cells = [f"network.condition={arm}", "6/6", f"{median} {interval}", f"{low} to {high}",
                 solved.replace(" of ", "/")]
        assert runs == "6 done" and re.search(" +".join(map(re.escape, cells)), printed)


def test_a_page_is_current_or_says_that_it_is_not(lab: Lab, browser: Browser) -> None:
    server = lab.server("--web")
    for name in ("kept", "doomed"):
        lab.cli("submit", *SMALL, *sets(name=name))
    browser.open(link_of(server) + "#2")
    wait_until(lambda: "Study 2: doomed" in browser.text())
    browser.run("document.querySelector('select').focus()")
    lab.worker()
    wait_until(lambda: "seed 1, test score" in browser.text() and "Behaviour" in browser.text())

    browser.settle()
    browser.run("scrollTo(0, 1e6)")
    server.send_signal(signal.SIGSTOP)
    wait_until(lambda: "Not live" in notice_in_view(browser))
    server.send_signal(signal.SIGCONT)
    wait_until(lambda: "Not live" not in browser.text())

    lab.cli("delete", "--study", 2, "--yes")
    wait_until(lambda: "has been deleted" in browser.text() and "doomed" not in browser.text())
    assert "Not live" not in browser.text() and browser.figures() == {}

    server.kill()
    wait_until(lambda: "The server does not answer." in notice_in_view(browser))


def test_the_runs_of_a_killed_program_are_not_shown_as_running(lab: Lab) -> None:
    run = lab.start("neuromod", "run", *ENDLESS, "--threads", 1)
    wait_until(lambda: "generation" in run.log())
    link = link_of(lab.start("neuromod", "dashboard"))

    def states() -> dict[str, int]:
        return dict(json.loads(fetch(link, "/api/overview")[1])["studies"][0]["states"])
    wait_until(lambda: states() == {"running": 1})
    run.kill()
    wait_until(lambda: states() == {"interrupted": 1})


def test_a_database_alone_is_served_unchanged(lab: Lab, browser: Browser) -> None:
    assert "no such database" in lab.cli("dashboard", status=2).stderr
    lab.cli("run", *SMALL, *sets(name="first", repeats=2))
    lab.cli("run", *SMALL, *sets(name="second"))
    before = (lab.dir / "neuromod.db").read_bytes()
    dashboard = lab.start("neuromod", "dashboard")
    browser.open(link_of(dashboard), PHONE)
    wait_until(lambda: "Tests of run 3" in browser.text())
    assert "Study 2: second" in browser.text() and "a database alone" in browser.text()
    browser.driver.find_element(By.LINK_TEXT, "1").click()
    wait_until(lambda: "Study 1: first" in browser.text() and "Behaviour" in browser.text())
    browser.settle()
    assert browser.figures()["Champions in the test"]["marks"] > 0
    assert browser.run("return document.documentElement.scrollWidth") == PHONE
    assert browser.console() == []
    dashboard.terminate()
    assert dashboard.wait() == 0
    assert (lab.dir / "neuromod.db").read_bytes() == before


def test_a_remote_coordinator_is_served(lab: Lab) -> None:
    lab.server()
    worker = lab.worker()
    lab.cli("submit", *SMALL, "--wait")
    link = link_of(lab.start("neuromod", "dashboard", "--access", lab.access))
    overview = json.loads(fetch(link, "/api/overview")[1])
    assert [one["pid"] for one in overview["workers"]] == [worker.pid]
    assert overview["studies"][0]["states"] == {"done": 1}
    assert "<svg" in json.loads(fetch(link, "/api/runs/1")[1])["diagram"]


@pytest.mark.parametrize("flag", [["--web"], ["--web", "0"], ["--web", "127.0.0.1:0"]])
def test_it_listens_on_loopback_unless_told_otherwise(lab: Lab, flag: list[str]) -> None:
    port = urlsplit(link_of(lab.server(*flag))).port
    with open("/proc/net/tcp") as table:
        listening = [line.split()[1] for line in table if line.split()[3] == "0A"]
    assert [place for place in listening if place.endswith(f":{port:04X}")] == [
        f"0100007F:{port:04X}"]


def test_only_its_token_and_its_own_name_open_it(lab: Lab) -> None:
    server = lab.server("--web")
    link = link_of(server)
    lab.cli("submit", *SMALL)
    query = urlsplit(link).query
    for path in ("/", "/api/overview", "/api/studies/1", "/api/runs/1"):
        assert fetch(link, path)[0] == 200
        assert fetch(link, path, Host="localhost:8000")[0] == 200  # Through a tunnel.
        for wrong in ("", "token=", query[:-1], query + "0"):
            assert fetch(link, path, query=wrong)[0] == 401
        for host in ("other.example", "localhost.example", "127.0.0.1.example:80", ""):
            assert fetch(link, path, Host=host)[0] == 403
        for method in ("POST", "PUT", "DELETE"):
            assert fetch(link, path, method)[0] == 405
    for path in ("/api/runs/2", "/api/runs/0", "/api/studies/0", "/api/studies/1%20OR%201",
                 "/api/runs/99999999999999999999", "/../fleet.db"):
        assert fetch(link, path)[0] == 404
    assert fetch(link, Range="bytes=5-99999999") == fetch(link)

    lab.cli("--new-access", program="neuromod-server")
    renewed = link_of(server, 2)
    assert (fetch(link)[0], fetch(renewed)[0]) == (401, 200)


def test_an_address_that_cannot_be_used_is_refused_before_any_run(lab: Lab) -> None:
    taken = urlsplit(link_of(lab.server("--web"))).netloc
    assert "--web" in lab.cli("run", *SMALL, "--web", "nonsense", status=2).stderr
    refused = lab.cli("run", *SMALL, "--web", taken, status=None)
    assert refused.returncode != 0 and "--web" in refused.stderr
    assert not (lab.dir / "neuromod.db").exists()
