"""Headless Chromium, and what tests ask of a page in it."""

import json
import os
import shutil
from pathlib import Path
from typing import Any

from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By

from lab import wait_until

LAPTOP, PHONE = 1280, 375

FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
         "--disable-background-networking", "--disable-component-update", "--no-proxy-server",
         "--disable-dev-shm-usage", "--hide-scrollbars"]

# For each figure on the page, by title: its marks, its axes' titles and its first line's points.
FIGURES = """
return [...document.querySelectorAll('figure:has(.drawing)')].map((figure) => ({
  title: figure.querySelector('b').textContent,
  marks: [...figure.querySelectorAll('.role-mark > *, img')]
      .filter((mark) => mark.naturalWidth !== 0)
      .map((mark) => mark.getBoundingClientRect())
      .filter(({width, height}) => width + height > 0).length,
  axes: [...figure.querySelectorAll('.role-axis-title')].map((title) => title.textContent),
  line: figure.querySelector('.mark-line.role-mark path')?.getAttribute('d').split('L').length ?? 0,
}));
"""


class Browser:
    """One window, which saves files in `folder`."""

    def __init__(self, folder: Path) -> None:
        self.downloads = folder / "downloads"
        options = webdriver.ChromeOptions()
        options.binary_location = shutil.which("chromium") or "chromium"
        as_root = ["--no-sandbox"] if os.geteuid() == 0 else []
        for flag in [*FLAGS, *as_root, f"--user-data-dir={folder / 'profile'}"]:
            options.add_argument(flag)
        options.add_experimental_option("prefs", {
            "download.default_directory": str(self.downloads),
            "profile.default_content_setting_values.automatic_downloads": 1})
        options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
        service = Service(shutil.which("chromedriver") or "chromedriver")
        self.driver = webdriver.Chrome(service=service, options=options)

    def open(self, page: Path | str, width: int = LAPTOP) -> None:
        """Loads a file or a URL, with empty logs, and waits until it is drawn."""
        self.driver.get("about:blank")
        self.driver.get_log("browser")
        self.driver.get_log("performance")
        self.resize(width)
        self.driver.get(page.as_uri() if isinstance(page, Path) else page)
        self.settle()

    def resize(self, width: int, height: int = 800) -> None:
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
            "width": width, "height": height, "deviceScaleFactor": 1, "mobile": False})

    def settle(self) -> None:
        wait_until(lambda: self.run("return document.body.ariaBusy !== 'true'"))

    def run(self, script: str) -> Any:
        return self.driver.execute_script(script)

    def text(self) -> str:
        return str(self.run("return document.querySelector('main').innerText"))

    def figures(self) -> dict[str, dict[str, Any]]:
        return {figure["title"]: figure for figure in self.run(FIGURES)}

    def save(self, name: str) -> str:
        """Presses the button that saves the file `name`, and returns the file's text."""
        path = self.downloads / name
        path.unlink(missing_ok=True)
        self.driver.find_element(By.CSS_SELECTOR, f'button[title="Save as {name}"]').click()
        wait_until(lambda: path.exists() and path.stat().st_size > 0)
        return path.read_text()

    def console(self) -> list[str]:
        """Warnings and errors since the last call."""
        return [entry["message"] for entry in self.driver.get_log("browser")
                if entry["level"] in ("WARNING", "SEVERE")]

    def requests(self) -> set[str]:
        """The URLs that the page has asked for since the last call, but for its own data."""
        events = [json.loads(entry["message"])["message"]
                  for entry in self.driver.get_log("performance")]
        urls = {event["params"]["request"]["url"] for event in events
                if event["method"] == "Network.requestWillBeSent"}
        return {url for url in urls if not url.startswith(("data:", "blob:"))}

    def close(self) -> None:
        self.driver.quit()
