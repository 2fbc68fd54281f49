"""The report on an architecture."""

from __future__ import annotations

import math

from bayes_srgm.architecture.order import OrderSelection
from bayes_srgm.architecture.reliability import ReliabilityPosterior
from bayes_srgm.classical.criteria import CRITERIA
from bayes_srgm.report.document import Block, Figure, Section, Table, Text, caveats, fixed, notes
from bayes_srgm.results import number, percent, rounded
from bayes_srgm.workflows.architecture import ArchitectureAnalysis

LEAST_FAILURE = 1e-10  # the smallest chance of failure that gets its three digits
EXACT_DECIMALS = 6  # of a reliability without an interval


def _reliability(values: dict[str, float]) -> str:
    """With enough decimals to show three digits of the chance of failure."""
    failure = max(1 - values["estimate"], 1 - values["median"], LEAST_FAILURE)
    decimals = 2 - math.floor(math.log10(failure))
    estimate, lower, upper = (f"{values[key]:.{decimals}f}" for key in ("estimate", "lower", "upper"))
    if lower != upper:
        return f"{estimate} ({lower} to {upper})"
    return f"{values['estimate']:.{max(decimals, EXACT_DECIMALS)}f}"


def _answer(analysis: ArchitectureAnalysis, posterior: ReliabilityPosterior) -> list[Block]:
    exact, best = posterior.to_dict()["exact"], posterior.ranking[0]
    runs = 1 / max(1 - exact["estimate"], 1e-300)
    odds = f": about 1 run in {number(rounded(runs))} fails" if 0.5 < exact["estimate"] < 1 else ""
    blocks: list[Block] = [Text(f"The chance that a run ends without failure is {_reliability(exact)}{odds}.", "lead")]
    if analysis.target is not None:
        blocks.append(
            Text(
                f"The chance that reliability is at least {analysis.target:g} is "
                f"{percent(posterior.probability(analysis.target))}."
            )
        )
    if best["gain"]:
        blocks.append(
            Text(
                f"Component {best['component']} is most worth improving: "
                f"{best['share_of_failures']:.0%} of failures start there."
            )
        )
    return [
        *blocks,
        Text(
            "Brackets, if any, hold 90% intervals. All figures assume that real use is like the runs described here.",
            "note",
        ),
    ]


def _ranking(analysis: ArchitectureAnalysis, posterior: ReliabilityPosterior) -> Section:
    rows = [
        [
            str(row["component"]),
            number(row["visits"]),
            number(row["time"]),
            f"{row['share_of_failures']:.0%}",
            number(row["gain"], 2),
            row["source"],
            row["caveat"],
        ]
        for row in posterior.ranking
    ]
    columns = [
        "Component",
        "Visits per run",
        f"Time per run{f' ({analysis.chain.unit})' if analysis.chain.unit else ''}",
        "Share of failures",
        "Gain if perfect",
        "Failure data",
        "Caveat",
    ]
    reading = "How much the system's reliability would rise if that component never failed."
    return Section(
        "Where to improve",
        [
            Figure("plot_ranking", (posterior,), reading, 1 + 0.25 * min(len(rows), 15), labelled=True),
            Table(columns, rows),
        ],
    )


def _orders(selection: OrderSelection) -> Section:
    rows = [
        [
            str(row["order"]),
            fixed(row["log_likelihood"]),
            number(row["parameters_graph"]),
            number(row["parameters_full"]),
        ]
        + [
            f"{fixed(row[name], 0)} (Δ {fixed(row[f'delta_{name}'], 0)})" if not math.isnan(row[name]) else "–"
            for name in CRITERIA
        ]
        + [fixed(row["probability"], 2)]
        for row in selection.rows
    ]
    counted = (
        "the transitions that the graph allows" if selection.counting == "graph" else "every conceivable transition"
    )
    columns = ["Order", "Log-likelihood", "k, graph", "k, full", "AIC", "AICc", "BIC", "HQIC", "Probability"]
    reading = (
        "Each criterion's distance from its best value. A criterion prefers the order at which its line touches 0."
    )
    blocks: list[Block] = [Text(f"The order is how many past components the next one depends on. {selection.reason}")]
    return Section(
        "Order of the chain",
        [
            *blocks,
            Table(columns, rows, f"The criteria count {counted}."),
            Figure("plot_orders", (selection,), reading, 2.7),
        ],
    )


def architecture_report(analysis: ArchitectureAnalysis) -> list[Section]:
    posterior, traces = analysis.posterior, analysis.traces
    sections = [
        Section(
            "How reliable is the system?",
            [*(_answer(analysis, posterior) if posterior else []), *caveats(analysis.caveats)],
        )
    ]
    if posterior:
        sections.append(_ranking(analysis, posterior))
    reading = (
        "Runs flow from the top. Thicker arrows are taken more often, and numbers are the chance of "
        "that step, averaged over histories."
    )
    sections.append(
        Section(
            "Usage graph",
            [
                Text(f"{analysis.chain.headline()}."),
                Figure("plot_usage_graph", (analysis.chain,), reading, 6.2, labelled=True),
            ],
        )
    )
    if analysis.selection:
        sections.append(_orders(analysis.selection))
    if posterior:
        rows = [
            [
                f"{order} (used)" if order == analysis.chain.order else str(order),
                *map(_reliability, own.to_dict().values()),
            ]
            for order, own in analysis.by_order.items()
        ]
        blocks: list[Block] = [Table(["Order", "Exact", "Hierarchical"], rows)]
        if len(rows) > 1:
            blocks.append(
                Figure(
                    "plot_reliability",
                    (analysis.by_order,),
                    "The exact reliability at each order, with its 90% interval. If the bars "
                    "overlap, the order matters little.",
                    2.5,
                )
            )
        why = (
            "The hierarchical formula uses only mean visits and times, which every order reproduces, so it "
            "cannot depend on the order. The exact solution can."
        )
        sections.append(Section("Reliability by order", [*blocks, Text(why, "note")]))
    if traces is not None:
        read = [Text(traces.reading.sentence), *notes(traces.reading.notes)] if traces.reading else []
        sections.append(Section("The data", [Text(f"{traces.headline()}."), *read]))
    return sections
