"""What the research scripts share: their worker processes, and the Markdown that they write."""

import gc
import multiprocessing
import os
import platform
import textwrap
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from bayes_srgm.bayes.engines.compat import versions
from bayes_srgm.workflows.workers import cores

FOLDER = Path(__file__).parent


def in_parallel(function, items) -> list:
    os.environ.update(OPENBLAS_NUM_THREADS="1", NUMBA_OPT="1", PYTENSOR_FLAGS="cxx=")
    with ProcessPoolExecutor(cores(), multiprocessing.get_context("spawn"), gc.set_threshold, (200_000,)) as pool:
        return list(pool.map(function, items))


def table(header, rows) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def machine() -> str:
    installed = versions()
    return (
        f"{cores()} cores ({platform.machine()}), Python {platform.python_version()}, "
        f"PyMC {installed['pymc']}, ArviZ {installed['arviz']}"
    )


def write_page(name: str, title: str, *parts: str) -> None:
    """A part is a table, a heading, a picture, or a paragraph to be wrapped."""
    source = f"Written by `python -m reports {name.split('-')[0]}` on {machine()}."
    blocks = [
        part if part.startswith(("|", "#", "!")) else textwrap.fill(part, 120, break_on_hyphens=False)
        for part in (*parts, source)
    ]
    (FOLDER / f"{name}.md").write_text("\n\n".join([f"# {title}", *blocks]) + "\n", encoding="utf-8")


def save_figure(figure, name: str) -> None:
    figure.savefig(FOLDER / f"{name}.png", dpi=90, metadata={"Software": None})
