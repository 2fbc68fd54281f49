"""The README's picture of a report."""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import bayes_srgm as bs
from reports.pages import FOLDER


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        path, limits = Path(folder, "report.html"), {"Blocker": 10, "Critical": 30}
        bs.write_report(
            bs.read_groups("five-severities"), path, engine="direct", seed=1, max_defects=limits, horizon=200
        )
        page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page(
            viewport={"width": 900, "height": 1150}
        )
        page.goto(path.as_uri())
        page.screenshot(path=FOLDER.parent / "docs" / "report.png")
