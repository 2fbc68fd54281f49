import csv
import io

import pandas as pd
from matplotlib.axes import Axes

import bayes_srgm as bs

TABLE = pd.DataFrame(
    {"name": ["=1+1", r"50% & $x_1$ \input", "a|b <i>"], "value": [-1.23456, float("nan"), 12]}
).set_index("name")


def test_csv_keeps_names_from_running_as_formulas():
    rows = list(csv.reader(io.StringIO(bs.export_table(TABLE, "csv"))))
    assert rows[:3] == [["name", "value"], ["'=1+1", "-1.23456"], [r"50% & $x_1$ \input", ""]]


def test_latex_and_markdown_keep_names_as_text():
    assert r"50\% \& \$x\_1\$ \textbackslash{}input &  \\" in bs.export_table(TABLE, "latex")
    assert r"| a\|b \<i\> | 12.00 |" in bs.export_table(TABLE, "markdown")


def test_compare_prints_a_table_for_a_paper(cli):
    run = cli(
        "compare", "paper-minor", "--family", "weibull,gamma", "--noise", "poisson", "--format", "csv", "--seed", 1
    )
    assert pd.read_csv(io.StringIO(run.out))["rank"].tolist() == [1, 2] and "6 used" in run.err


def test_the_terminal_obeys_no_markup_or_escapes(cli, write):
    run = cli("inspect", write("id,created,team\n1,2024-03-12,[/bold][red]x\n2,2024-03-14,\x1b[2Jy\n"), "--by", "team")
    assert "[/bold][red]x" in run.out and "\x1b" not in run.out


def test_figures_make_their_own_axes_and_draw_the_data():
    forecast = bs.forecast(bs.read_defects("paper-minor"), seed=1)
    ax = bs.plots.plot_forecast(forecast)
    assert isinstance(ax, Axes) and ax.lines[0].get_ydata()[-1] == 479 and ax.get_xlabel() == "Time, in iterations"
    assert bs.plots.plot_forecast(forecast, ax=ax) is ax
