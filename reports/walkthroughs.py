"""The simulated export, the pictures and the printed output of the manual's two walk-throughs.

In those pages, a block of text that follows a block of commands or of Python is what that block prints.
"""

import contextlib
import io
import re
import shlex
import shutil
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from bayes_srgm.cli.main import main as command_line
from reports.pages import FOLDER

DOCS = FOLDER.parent / "docs"
PAGES = ("release-lead.md", "researcher.md")
BLOCK = re.compile(r"```(sh|python)\n(.*?)```\n(?:\n```text\n(.*?)```\n)?", re.DOTALL)


def simulated_export() -> str:
    """Sixteen weeks of a Jira project, with a few stories among its bugs."""
    rng, start = np.random.default_rng(3), datetime(2026, 1, 5)
    days = np.sort(rng.gamma(1.6, 19, 170))
    lines = ["Issue key,Issue Type,Priority,Created,source"]
    for number, day in enumerate(days[days < 112], 1):
        kind = rng.choice(["Bug", "Story"], p=[0.92, 0.08])
        priority = rng.choice(["Blocker", "Major", "Minor"], p=[0.08, 0.42, 0.5])
        lines.append(f"SHOP-{number},{kind},{priority},{start + timedelta(day):%Y-%m-%d %H:%M},simulated")
    return "\n".join(lines) + "\n"


def printed_by(language: str, code: str, scope: dict) -> str:
    """Of shell lines, those that call the product are run."""
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed):
        if language == "python":
            exec(code, scope)
        else:
            for line in re.findall(r"(?m)^bayes-srgm .*", code.replace("\\\n", "")):
                with contextlib.suppress(SystemExit):
                    command_line(shlex.split(line, comments=True)[1:])
    return "\n".join(line.rstrip() for line in printed.getvalue().strip("\n").splitlines()) + "\n"


def with_fresh_output(text: str) -> str:
    scope = {}

    def run(block: re.Match) -> str:
        language, code, shown = block.groups()
        printed = printed_by(language, code, scope)
        return block[0] if shown is None else f"```{language}\n{code}```\n\n```text\n{printed}```\n"

    return BLOCK.sub(run, text)


def main() -> None:
    (DOCS / "export.csv").write_text(simulated_export(), encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), sync_playwright() as driver:
        shutil.copy(DOCS / "export.csv", folder)
        for name in PAGES:
            (DOCS / name).write_text(with_fresh_output((DOCS / name).read_text(encoding="utf-8")), encoding="utf-8")
        for picture in Path(folder).glob("*.png"):
            shutil.copy(picture, DOCS)
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 900, "height": 1000})
        page.goto(Path(folder, "decision.html").as_uri())
        page.screenshot(path=DOCS / "decision.png")
