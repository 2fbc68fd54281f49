"""The linear system behind visits and reliability, for a fixed pattern of edges."""

from __future__ import annotations

import numpy as np

from bayes_srgm.errors import InputError
from bayes_srgm.results import Array

DENSE = 150  # states, up to which a dense solve is quickest
FACTORED = 1500  # and up to which a sparse factorisation cannot fill in too badly


class Flow:
    """Runs enter at state 0 and move along edges; a target of -1 is the exit."""

    def __init__(self, source: Array, target: Array, states: int) -> None:
        self.source, self.target, self.states, self.inner = source, target, states, target >= 0

    def reach(self, probability: Array, survival: Array) -> Array:
        """Expected arrivals in each state of a run that has not yet failed: V = q + V diag(survival) P."""
        rows, columns = self.target[self.inner], self.source[self.inner]
        values, entry = probability[self.inner] * survival[columns], np.eye(1, self.states)[0]
        if self.states <= DENSE:
            matrix = np.eye(self.states)
            matrix[rows, columns] -= values
            return np.linalg.solve(matrix, entry)
        from scipy import sparse
        from scipy.sparse import linalg

        system = sparse.identity(self.states, format="csc") - sparse.csc_matrix(
            (values, (rows, columns)), (self.states,) * 2
        )
        if self.states > FACTORED:
            solution, failed = linalg.lgmres(system, entry, rtol=1e-12, atol=0, maxiter=200)
            if not failed:
                return solution
        solution = linalg.spsolve(system, entry)
        if not np.isfinite(solution).all():
            raise InputError("The chain's equations have no solution, so some runs never exit. Check its transitions.")
        return solution

    def success(self, probability: Array, survival: Array) -> float:
        """The chance of reaching the exit: x = diag(survival) (P x + exit) at the start, solved from the other side."""
        last = self.source[~self.inner]
        return min(float((self.reach(probability, survival) * survival)[last] @ probability[~self.inner]), 1.0)
