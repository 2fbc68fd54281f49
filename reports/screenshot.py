"""The README's picture of a report."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from reports.pages import FOLDER


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        path, limits = Path(folder, "report.html"), ["--max-defects", "Blocker=10", "--max-defects", "Critical=40"]
        command = ["report", "five-severities", *limits, "--horizon", "100", "--engine", "direct", "--out", str(path)]
        subprocess.run([sys.executable, "-m", "bayes_srgm", *command], check=True, capture_output=True)
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1150, "height": 1130})
        page.goto(path.as_uri())
        page.screenshot(path=FOLDER.parent / "docs" / "report.png")
