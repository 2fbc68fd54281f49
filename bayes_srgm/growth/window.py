"""A series on the scaled clock, where observation ends at 1, and the share of a curve in each of its intervals."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bayes_srgm.data.defects import Defects
from bayes_srgm.growth.family import TINY, Family
from bayes_srgm.growth.ops import Ops, Tensor
from bayes_srgm.results import Array

PANEL = 1 / 48  # the widest quadrature panel
PANEL_RATIO = 1.3  # and the largest ratio of its ends, which matters near 0
NODES, WEIGHTS = np.polynomial.legendre.leggauss(3)


def shares_of(xp: Ops, masses: Tensor) -> tuple[Tensor, Tensor]:
    """Each interval's share of the expected defects up to the end, and the log of the curve's value there."""
    mass = masses.sum(axis=-1, keepdims=True) + TINY
    return masses / mass + TINY, xp.log(mass)


class Partition(NamedTuple):
    """Intervals ending at `ends`, cut into panels. The first panel is `(0, head]`, and each of the others has a column
    of Gauss-Legendre `nodes`. `owner` is each panel's interval."""

    ends: Tensor
    head: Tensor
    nodes: Tensor
    weights: Tensor
    owner: Tensor

    @classmethod
    def of(cls, ends: Array) -> Partition:
        """Wide intervals are cut into panels, so the rule's accuracy does not depend on how the data are grouped."""
        head = min(ends[0], PANEL)
        edges = np.unique(np.append(head, ends))
        low, high = edges[:-1], edges[1:]
        pieces = np.ceil(np.log(high / low) / np.minimum(np.log(PANEL_RATIO), PANEL / high) - 1e-9).astype(int).clip(1)
        interval = np.repeat(np.arange(len(low)), pieces)
        piece = np.arange(len(interval)) - (np.cumsum(pieces) - pieces)[interval]
        ratio = ((high / low) ** (1 / pieces))[interval]
        left = low[interval] * ratio**piece
        half = left * (ratio - 1) / 2
        owner = np.append(0, np.searchsorted(ends, high)[interval])
        return cls(ends, np.array([head]), left + np.outer(NODES + 1, half), np.outer(WEIGHTS, half), owner)

    def masses(self, xp: Ops, family: Family, shape: Mapping[str, Tensor], rule: bool = True) -> Tensor:
        """The curve's rise over each interval. `rule` lets a family that asks for it integrate its density."""
        if not (family.quadrature and rule):
            return family.masses(xp, self.ends, shape)
        density = xp.exp(family.log_density(xp, self.nodes, **{name: v[..., None] for name, v in shape.items()}))
        panels = [family.cumulative(xp, self.head, shape), (density * self.weights).sum(axis=-2)]
        return xp.segment_sum(xp.concatenate(panels, axis=-1), self.owner, self.ends)

    def shares(self, xp: Ops, family: Family, shape: Mapping[str, Tensor], rule: bool = True) -> tuple[Tensor, Tensor]:
        return shares_of(xp, self.masses(xp, family, shape, rule))


class Window(NamedTuple):
    """What a likelihood needs of a series. For failure times the partition is the single interval (0, 1]."""

    end: Tensor
    time: Tensor
    width: Tensor
    count: Tensor
    partition: Partition
    exact: bool

    @classmethod
    def of(cls, data: Defects) -> Window:
        data = data.on_clock()
        # Rounding makes the scaled clock, and so every seeded result, the same in any unit of time.
        mantissa, exponent = np.frexp(data.time / data.end)
        time = np.ldexp(np.round(mantissa * 2**40) / 2**40, exponent)
        partition = Partition.of(np.ones(1) if data.exact else time)
        return cls(data.end, time, np.diff(time, prepend=0), data.count.astype(float), partition, data.exact)

    def head(self, intervals: int) -> Window:
        """The first intervals, still on the whole series' clock."""
        time = self.time[:intervals]
        partition = Partition.of(time[-1:] if self.exact else time)
        return Window(self.end, time, self.width[:intervals], self.count[:intervals], partition, self.exact)
