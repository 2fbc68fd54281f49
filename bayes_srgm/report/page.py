"""Self-contained HTML pages."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable, Sequence
from typing import Any

from bayes_srgm.bayes.engines.compat import hushed
from bayes_srgm.data.defects import SIMULATED, Defects
from bayes_srgm.report.document import Figure, Section, Table, without_repeats
from bayes_srgm.version import __version__

_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "bayes-srgm",
    "font.size": 10.5,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
}


def load_plots() -> dict[str, Callable[..., Any]]:
    """Every figure by name. Matplotlib is imported only for a page."""
    with hushed():
        import matplotlib.backends.backend_svg  # noqa: F401

        from bayes_srgm.report.plots import architecture, fits, graph, paper, release

    modules = (architecture, fits, graph, paper, release)
    return {name: getattr(module, name) for module in modules for name in dir(module) if name.startswith("plot_")}


def _picture(block: Figure) -> str:
    """An SVG in a data URL. Inside an <img> it can run no script and load nothing."""
    with hushed():
        import matplotlib.figure
        import matplotlib.style

        from bayes_srgm.report.plots.style import WIDTH

        with matplotlib.style.context(["default", _STYLE]):
            figure = matplotlib.figure.Figure((WIDTH, block.height), layout="constrained" if block.labelled else None)
            if not block.labelled:  # measuring labels would double the time to draw
                figure.subplots_adjust(
                    0.15, (0.3 if block.panels else 0.55) / block.height, 0.96, 1 - 0.3 / block.height, hspace=0.75
                )
            load_plots()[block.plot](*block.arguments, ax=figure.subplots(block.panels or 1))
            drawn = io.BytesIO()
            figure.savefig(drawn, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return "data:image/svg+xml;base64," + base64.b64encode(drawn.getvalue()).decode()


def _render(template: str, **context: Any) -> str:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bayes_srgm.report"), autoescape=True, trim_blocks=True
    )
    return environment.get_template(template).render(version=__version__, **context)


def render_page(title: str, subtitle: str, sections: Sequence[Section]) -> str:
    return _render("report.html", title=title, subtitle=subtitle, sections=without_repeats(sections), picture=_picture)


def series_page(data: Defects, sections: Sequence[Section]) -> str:
    subtitle = f"{data.headline()}. {SIMULATED if data.simulated else ''}"
    return render_page(data.name or "Release report", subtitle, sections)


def overview_page(table: Table, links: Sequence[str | None], subtitle: str) -> str:
    return _render("overview.html", title="Projects", subtitle=subtitle, table=table, wordy=table.wordy, links=links)
