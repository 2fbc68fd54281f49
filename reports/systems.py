"""How often the reliability's interval holds the truth, on simulated systems that are no Markov chains."""

from __future__ import annotations

import io
import json
from dataclasses import dataclass

import numpy as np

import bayes_srgm as bs
from reports.pages import in_parallel, table, write_page

SIZES, RUNS, SYSTEMS = (5, 20, 50, 200), (30, 300, 1500), 20
BAD_RUNS, BAD_FACTOR = 0.05, 12  # in every other system, a share of runs meets errors so many times as often


@dataclass
class System:
    """A tree of calls. A caller may retry, may swallow an error, may forget to mark one, and otherwise stops at it."""

    parent: np.ndarray
    chance_of_call: np.ndarray
    error_rate: np.ndarray
    attempts: np.ndarray
    is_swallowed: np.ndarray
    marks_errors: np.ndarray
    bad_runs: float

    @classmethod
    def draw(cls, size: int, rng: np.random.Generator, bursts: bool) -> System:
        rates = rng.dirichlet(np.full(size, rng.choice([0.1, 1, 10]))) * 10 ** rng.uniform(-2, 0)
        return cls(
            parent=np.array([-1, *(rng.integers(at // 3 + 1) for at in range(1, size))]),
            chance_of_call=rng.choice([0.3, 0.7, 1.0], size),
            error_rate=rates.clip(max=0.9),
            attempts=rng.choice([1, 1, 1, 2, 3], size),
            is_swallowed=rng.random(size) < 0.15,
            marks_errors=np.append(True, rng.random(size - 1) > 0.15),
            bad_runs=BAD_RUNS * bursts,
        )

    def _fails(self, at: int, factor: float) -> float:
        survives = 1 - min(self.error_rate[at] * factor, 1)
        for child in np.flatnonzero((self.parent == at) & ~self.is_swallowed):
            survives *= 1 - self.chance_of_call[child] * self._fails(child, factor) ** self.attempts[child]
        return 1 - survives

    def reliability(self) -> float:
        """Exactly, by recursion over the calls."""
        return 1 - (1 - self.bad_runs) * self._fails(0, 1) - self.bad_runs * self._fails(0, BAD_FACTOR)

    def traces(self, runs: int, rng: np.random.Generator) -> bs.Traces:
        """Through the reader, as Zipkin's JSON."""
        spans: list[dict] = []
        children = [np.flatnonzero(self.parent == at).tolist() for at in range(len(self.parent))]

        def call(at: int, caller: str | None, trace: str, factor: float) -> bool:
            span = {"traceId": trace, "id": f"{len(spans) + 1:x}", "parentId": caller, "timestamp": len(spans) + 1}
            spans.append(span | {"localEndpoint": {"serviceName": f"c{at}"}, "tags": (tags := {})})
            has_failed = own = rng.random() < self.error_rate[at] * factor
            for child in children[at]:
                if not has_failed and rng.random() < self.chance_of_call[child]:
                    is_lost = all(call(child, span["id"], trace, factor) for _ in range(self.attempts[child]))
                    has_failed = is_lost and not self.is_swallowed[child]
            if own or (has_failed and self.marks_errors[at]):
                tags["error"] = "true"
            return has_failed

        for run in range(runs):
            call(0, None, f"{run + 1:x}", BAD_FACTOR if rng.random() < self.bad_runs else 1)
        return bs.read_traces(io.StringIO(json.dumps(spans)))


def judge(case: tuple[int, int, int]) -> tuple[bool, bool, bool, float]:
    """Whether the interval holds the truth, and the estimate; whether the truth is below it; and its width against
    that of the observed share."""
    size, runs, number = case
    rng = np.random.default_rng(case)
    system = System.draw(size, rng, bursts=number % 2 == 1)
    traces, truth = system.traces(runs, rng), system.reliability()
    chain = bs.UsageChain.fit(traces, bs.select_order(traces, 3).recommended)
    posterior = chain.posterior(dict.fromkeys(traces.components, bs.TraceErrors()), 400, seed=1)
    found, observed = posterior.to_dict()["exact"], posterior.observed
    lower, upper = found["lower"], found["upper"]
    width = (upper - lower) / (observed["upper"] - observed["lower"])
    return lower <= truth <= upper, lower <= found["estimate"] <= upper, truth < lower, width


def main() -> None:
    cases = [(size, runs, number) for size in SIZES for runs in RUNS for number in range(SYSTEMS)]
    results, (sizes, runs, numbers) = np.array(in_parallel(judge, cases), float), np.array(cases).T
    groups = {f"{size} components": sizes == size for size in SIZES} | {f"{own:,} runs": runs == own for own in RUNS}
    groups |= {"independent errors": numbers % 2 == 0, "errors in bursts": numbers % 2 == 1, "all": sizes > 0}
    rows = []
    for name, chosen in groups.items():
        covered, inside, below, _ = results[chosen].mean(axis=0)
        rows.append(
            [
                name,
                chosen.sum(),
                f"{covered:.0%}",
                f"{below:.0%}",
                f"{inside:.0%}",
                f"{np.median(results[chosen, 3]):.2f}",
            ]
        )
    write_page(
        "systems",
        "System reliability on simulated traces",
        "Each simulated system is a random tree of calls, whose true reliability is known exactly. Callers retry, "
        "swallow errors, fail to mark them, and stop at the first that they cannot mend, so no Markov chain "
        f"describes them. In half of the systems, {BAD_RUNS:.0%} of the runs meet errors {BAD_FACTOR} times as often. "
        "The spans go through the reader, the recommended order and the posterior. The last column compares the "
        "interval with Jeffreys' for the observed share of good runs: about 1 means that the model claims no more "
        "than the runs show.",
        table(
            ["systems", "number", "90% interval holds the truth", "truth below it", "estimate inside it", "width"], rows
        ),
    )
