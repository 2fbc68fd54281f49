"""The cells of time in which the wave model counts a series.

They depend on when defects were found, and not on how the quiet between them was written down: many zero rows, one
wide row and a later end of observation all give the same cells. More quiet at the end leaves the earlier cells alone.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from bayes_srgm.data.defects import Defects
from bayes_srgm.results import Array

ACTIVE_CELLS = 34  # from the start to the last defect
LAST_CELL_CUTS = (1 / 2, 3 / 4)  # the last of them is cut finer, since the latest days matter most
QUIET_CELLS = 12  # for a quiet tail as long as the whole series
ROUNDING = 1e-9  # times closer than this, on the scaled clock, are the same time


class Cells(NamedTuple):
    """`counts[i]` defects were found between `edges[i]` and `edges[i + 1]`. The edges run from 0 to 1."""

    edges: Array
    counts: Array

    @property
    def width(self) -> Array:
        return np.diff(self.edges)

    def found_by(self, times: Array) -> Array:
        """The defects found by each of `times`, taking those of a cell to be spread evenly over it."""
        return np.interp(times, self.edges, np.append(0, np.cumsum(self.counts)))


def cells_of(data: Defects) -> Cells:
    """Count a series that has a defect, and is on the clock that models run on."""
    busy = data.count > 0
    ends = data.time[busy] / data.end
    starts = ends if data.exact else ends - data.width[busy] / data.end
    last_defect = float(ends[-1])

    steps = np.append(np.arange(1, ACTIVE_CELLS), ACTIVE_CELLS - 1 + np.array(LAST_CELL_CUTS))
    active = _outside_intervals(last_defect * steps / ACTIVE_CELLS, starts, ends)
    quiet_cells = math.ceil((1 - last_defect) * QUIET_CELLS - ROUNDING)
    quiet = np.linspace(1, last_defect, quiet_cells + 1)

    edges = np.unique(np.concatenate([[0], active, quiet]))
    edges = edges[np.append(True, np.diff(edges) > ROUNDING)]
    edges[0], edges[-1] = 0, 1
    return Cells(edges, count_between(data, edges))


def count_between(data: Defects, edges: Array) -> Array:
    """The defects between consecutive `edges` of the scaled clock. An interval counts where it ends."""
    found = np.append(0, np.cumsum(data.count))
    by_edge = found[np.searchsorted(data.time / data.end, edges[1:] + ROUNDING, "right")]
    return np.diff(by_edge, prepend=0)


def _outside_intervals(times: Array, starts: Array, ends: Array) -> Array:
    """Move each time that falls within an interval to its nearer end, because a count cannot be divided."""
    following = np.searchsorted(ends, times).clip(max=len(ends) - 1)
    start, end = starts[following], ends[following]
    nearer = np.where(times - start < end - times - ROUNDING, start, end)
    return np.where(times > start, nearer, times)
