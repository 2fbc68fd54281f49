"""A PyMC model's log density and gradient as machine code, in the form that nutpie samples.

nutpie's own `compile_pymc_model` wraps the code in C callbacks that Numba cannot cache, so it compiles for a dozen
seconds in every process. Here nutpie calls PyTensor's function as it is, which PyTensor keeps on disk.
"""

from __future__ import annotations

import ctypes
import timeit
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayes_srgm.results import Array

POINT = "point"  # the one variable that nutpie sees: all parameters, unconstrained, in a row
JITTER = 1.0  # of a chain's start, in each unconstrained coordinate
HANDOVER = 40e-6  # seconds a call, below which threads lose more in passing Python's lock than they gain


@dataclass(frozen=True, eq=False)
class Compiled:
    """`data` holds the arguments that `density` takes after the point, and `constrain` turns points into variables."""

    density: Callable[..., Any]
    data: tuple[tuple[str, Array], ...]
    start: Array
    constrain: Callable[[Array], dict[str, Array]]

    @classmethod
    def of(cls, model: Any, names: Sequence[str] = ()) -> Compiled:
        """`names` are the variables to give for each draw; by default, the free ones."""
        import pytensor
        from pymc.pytensorf import compile, join_nonshared_inputs, rewrite_pregrad
        from pytensor.graph.replace import vectorize_graph

        interpreted = pytensor.compile.Mode(linker="py", optimizer=None)
        start = model.initial_point()
        names = names or [variable.name for variable in model.free_RVs]
        free = model.replace_rvs_by_values([model[name] for name in names])
        (log_density, *free), point = join_nonshared_inputs(
            start, [rewrite_pregrad(model.logp()), *free], model.value_vars
        )
        function = compile([point], [log_density, pytensor.grad(log_density, point)], mode="NUMBA")
        function.vm.jit_fn.targetoptions["nogil"] = True  # so that chains run side by side
        points = pytensor.tensor.matrix("points")
        backward = pytensor.function([points], vectorize_graph(free, {point: points}), mode=interpreted)
        return cls(
            density=function.vm.jit_fn,
            data=tuple((shared.name, shared.get_value()) for shared in function.get_shared()),
            start=np.concatenate([np.ravel(start[value.name]) for value in model.value_vars]),
            constrain=lambda rows: dict(zip(names, backward(rows), strict=True)),
        )

    def with_data(self, values: Mapping[str, Array]) -> Compiled:
        """For another series. Values that the density does not use are ignored."""
        data = tuple((name, np.array(values.get(name, old), old.dtype, order="C")) for name, old in self.data)
        return replace(self, data=data)

    def cores(self) -> int | None:
        """One for a quick density, and otherwise nutpie's own choice. The draws are the same either way."""
        data = [value for _, value in self.data]
        seconds = min(timeit.repeat(lambda: self.density(self.start, *data), number=1, repeat=20))
        return 1 if seconds < HANDOVER else None

    def for_nutpie(self) -> Any:
        from nutpie.compiled_pyfunc import from_pyfunc

        data = [value for _, value in self.data]

        def density(point: Array) -> tuple[float, Array]:
            value, gradient = self.density(point, *data)
            return float(value), gradient

        def start_chain() -> Callable[[Array], tuple[float, Array]]:
            # This runs in the chain's thread. Unless that keeps its Python state, the state is built and torn down
            # for every call, which takes longer than the call.
            ctypes.pythonapi.PyGILState_Ensure()
            return density

        def expand(point: Array) -> dict[str, Array]:
            return {POINT: point.copy()}

        def start(seed: int) -> Array:
            return self.start + np.random.default_rng(seed).uniform(-JITTER, JITTER, len(self.start))

        return from_pyfunc(
            len(self.start),
            start_chain,
            lambda *seeds: expand,
            [np.dtype(float)],
            [self.start.shape],
            [POINT],
            make_initial_point_fn=start,
        )

    def variables(self, points: Array) -> dict[str, Array]:
        """The model's variables at points that are indexed by chain and draw."""
        flat = self.constrain(points.reshape(-1, points.shape[-1]))
        return {name: values.reshape(*points.shape[:2], *values.shape[1:]) for name, values in flat.items()}
