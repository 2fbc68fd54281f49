"""A drawing of the usage graph, in layers by distance from the start."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes

from bayes_srgm.architecture.chain import UsageChain
from bayes_srgm.report.plots.style import BLUE, GREY, INK, axes, literal

START, END = -1, -2
LAYER_WIDTH = 4
MOST_EDGES = 45


def _flows(chain: UsageChain) -> dict[tuple[int, int], float]:
    """Expected steps in a run from each component to each other."""
    source, target = chain.component_of[chain.source], np.where(chain.target < 0, END, chain.component_of[chain.target])
    pairs, index = np.unique(np.column_stack([source, target]), axis=0, return_inverse=True)
    totals = np.bincount(index.ravel(), chain._state_visits[chain.source] * chain.probability)
    return {(int(a), int(b)): float(total) for (a, b), total in zip(pairs, totals, strict=True)}


def _positions(nodes: list[int], edges: dict[tuple[int, int], float]) -> dict[int, tuple[float, float]]:
    """Layers by breadth-first search, each ordered by the mean place of its callers."""
    places, waiting, depth = {START: (0.5, 0.0)}, [node for node in nodes if node >= 0], 0
    while waiting:
        callers = {node: [places[a][0] for a, b in edges if b == node and a in places] for node in waiting}
        layer = [node for node in waiting if callers[node]][:LAYER_WIDTH] or waiting[:LAYER_WIDTH]
        depth += 1
        for at, node in enumerate(sorted(layer, key=lambda node: np.mean(callers[node] or [0.5]))):
            places[node] = ((at + 0.5) / len(layer) + 0.04 * (-1) ** depth, -depth)
            waiting.remove(node)
    return {**places, END: (0.5, -depth - 1.0)}


def plot_usage_graph(chain: UsageChain, ax: Axes | None = None, components: int = 20) -> Axes:
    """The most visited `components`, and the commonest steps among them."""
    ax, flows = axes(ax), _flows(chain)
    leaving: dict[int, float] = defaultdict(float)
    for (source, _), flow in flows.items():
        leaving[source] += flow
    nodes = [START, END, *sorted((node for node in leaving if node >= 0), key=lambda node: -leaving[node])[:components]]
    among = sorted((pair for pair in flows if pair[0] in nodes and pair[1] in nodes), key=lambda pair: -flows[pair])
    edges = {pair: flows[pair] for pair in among[:MOST_EDGES]}
    places, boxes = _positions(nodes, edges), {}
    for node, (x, y) in places.items():
        again = f"\nrepeats: {edges[node, node] / leaving[node]:.2f}" if (node, node) in edges else ""
        name = {START: "start", END: "exit"}.get(node) or literal(chain.components[node], 20)
        box = {
            "boxstyle": "round,pad=0.4",
            "facecolor": "#eeeeee" if node < 0 else "#e3f0f8",
            "edgecolor": GREY if node < 0 else BLUE,
        }
        boxes[node] = ax.text(x, y, name + again, ha="center", va="center", size=10, color=INK, bbox=box, zorder=2)
    for (source, target), flow in edges.items():
        if source != target:
            # Steps between neighbouring layers are nearly straight. Others bow out, to pass the boxes between.
            bow = 0.08 if places[source][1] - places[target][1] == 1 and (target, source) not in edges else 0.25
            arrow = {
                "arrowstyle": "-|>",
                "color": BLUE,
                "alpha": 0.65,
                "linewidth": 0.6 + 2.6 * flow / max(edges.values()),
            }
            ends = {"patchA": boxes[source].get_bbox_patch(), "patchB": boxes[target].get_bbox_patch()}
            ax.annotate(
                "",
                places[target],
                places[source],
                arrowprops={**arrow, **ends, "connectionstyle": f"arc3,rad={bow}"},
                zorder=3,
            )
            if len(edges) <= 30:
                _label(ax, places[source], places[target], bow, f"{flow / leaving[source]:.2g}")
    ax.set(xlim=(-0.05, 1.05), ylim=(places[END][1] - 0.3, 0.3))
    ax.set_axis_off()
    if len(edges) < len(flows):
        ax.set_title(
            f"{len(nodes) - 2} of {len(chain.components)} components, {len(edges)} of {len(flows)} kinds of step",
            size=9,
            color=GREY,
        )
    return ax


def _label(ax: Axes, start: tuple[float, float], end: tuple[float, float], bow: float, text: str) -> None:
    """On the arrow's own curve, which is a quadratic one in the picture's coordinates."""

    def place(renderer: object) -> object:
        from matplotlib.transforms import Affine2D

        (x1, y1), (x2, y2) = ax.transData.transform([start, end])
        control = np.array([(x1 + x2) / 2 + bow * (y2 - y1), (y1 + y2) / 2 - bow * (x2 - x1)])
        return Affine2D().translate(*(0.36 * np.array([x1, y1]) + 0.48 * control + 0.16 * np.array([x2, y2])))

    ax.annotate(
        text,
        (0, 0),
        xycoords=place,
        ha="center",
        va="center",
        size=8,
        zorder=4,
        annotation_clip=False,
        bbox={"facecolor": "white", "linewidth": 0, "pad": 0.8},
    )
