"""Counts of histories and of transitions for every order at once. Only what was seen is stored.

Each scored position becomes one integer, whose digits are its outcome and then its history, most recent first. After
one sort, every lower order is a prefix of those integers, and its counts come from merging neighbours.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bayes_srgm.data.traces import Traces
from bayes_srgm.results import Array

CHUNK = 65536


class Tally(NamedTuple):
    """How often each distinct prefix occurs, and its first digit."""

    counts: Array
    first: Array


class Positions(NamedTuple):
    """`symbols[k]` is the symbol k steps before each position, of which `scored` count. The symbol after the last
    component stands for the exit as an outcome, and for the time before the start in a history."""

    symbols: list[Array]
    scored: Array

    @classmethod
    def of(cls, traces: Traces, depth: int, absorbing: bool) -> Positions:
        edge, lengths = len(traces.components), traces.lengths
        if absorbing:
            depth = max(depth, 1)
            starts = np.cumsum(lengths + depth) - lengths - depth
            real = np.repeat(
                np.tile([True, False], len(lengths)), np.column_stack([lengths, np.full(len(lengths), depth)]).ravel()
            )
            sequence = np.full(depth + len(real), edge, np.int16)
            sequence[depth:][real] = traces.codes
            scored = real
            scored[starts + lengths] = True
        else:
            sequence = np.concatenate([np.full(depth, edge, np.int16), traces.codes.astype(np.int16)])
            scored, starts = np.ones(len(traces.codes), bool), np.cumsum(lengths) - lengths
            for step in range(depth):
                scored[starts[lengths > step] + step] = False
        return cls([sequence[depth - lag : len(sequence) - lag] for lag in range(depth + 1)], scored)

    def column(self, lag: int) -> Array:
        return self.symbols[lag][self.scored]


def _pack(key: Array, digits: Sequence[Array], base: int) -> Array:
    """Append digits to the keys in place, a cacheful at a time."""
    for at in range(0, len(key), CHUNK):
        part = key[at : at + CHUNK]
        for digit in digits:
            part *= base
            part += digit[at : at + CHUNK]
    return key


def _run_ends(ordered: Array) -> Array:
    return np.append(np.flatnonzero(ordered[1:] != ordered[:-1]), len(ordered) - 1)


def prefix_tallies(digits: Sequence[Array], base: int) -> Iterator[tuple[int, Tally]]:
    """Tallies of the prefixes of every length, in pieces, each with that length.

    Keys too long for 63 bits are replaced by their ranks on the way.
    """
    key, first_of, done = digits[0].astype(np.int64), np.arange(base, dtype=np.int16), 1
    while True:
        take = 0
        while done + take < len(digits) and len(first_of) * base ** (take + 1) < 2**63:
            take += 1
        key = _pack(key, digits[done : done + take], base)
        last = done + take == len(digits)
        ordered = key if last else key.copy()
        ordered.sort()
        # No prefix spans a change of its leading part, so pieces cut there can be tallied within the cache.
        cuts = np.unique(np.searchsorted(ordered, ordered[CHUNK::CHUNK] // base**take * base**take))
        for piece in np.split(ordered, cuts[cuts > 0]):
            totals = None
            for extra in range(take, -1 if done == 1 else 0, -1):
                ends = _run_ends(piece)
                piece, totals = piece[ends], ends + 1 if totals is None else totals[ends]
                yield done + extra, Tally(np.diff(totals, prepend=0), first_of[piece // base**extra])
                piece //= base
        if last:
            return
        distinct, key = np.unique(key, return_inverse=True)
        first_of, done = first_of[distinct // base**take], done + take
