"""Random usage chains, and runs simulated from them."""

import itertools

import numpy as np

from bayes_srgm.architecture.chains.chain import UsageChain
from bayes_srgm.data.traces import Traces


def random_chain(rng, size: int, order: int, fan_out: int, concentration: float = 1.0) -> UsageChain:
    """Each component can call `fan_out` others, with odds that depend on the last `order` components. A run ends
    after a visit with a chance near 0.1, which depends on the history too."""
    callees = [rng.choice(size, fan_out, replace=False) for _ in range(size)]
    for component, own in enumerate(callees):  # a ring through all, so that each is reached
        if (component + 1) % size not in own:
            own[0] = (component + 1) % size
    histories, level = [], [(component,) for component in range(size)]
    for _ in range(order):
        histories += level
        level = [(*history, int(callee)) for history in level for callee in callees[history[-1]]]
    transitions = {}
    for history in histories:
        ending, odds = rng.beta(2, 18), rng.dirichlet(np.full(fan_out, concentration))
        transitions[history] = {
            "exit": ending,
            **dict(zip(callees[history[-1]].tolist(), (1 - ending) * odds, strict=True)),
        }
    return UsageChain.from_transitions(transitions, start=0)


def walk(chain: UsageChain, runs: int, rng):
    """Yield, step by step, which runs are still going and the state that each is in."""
    ordered = np.argsort(chain.source, kind="stable")
    ladder = np.cumsum(chain.probability[ordered])  # state k owns the stretch from k to k + 1
    alive, state = np.arange(runs), np.zeros(runs, int)
    for _ in itertools.count():
        edge = np.searchsorted(ladder, state + rng.uniform(1e-9, 1 - 1e-9, len(state)))
        state = chain.target[ordered][edge]
        alive, state = alive[state >= 0], state[state >= 0]
        if not len(alive):
            return
        yield alive, state


def simulate_runs(chain: UsageChain, runs: int, rng) -> Traces:
    run, state = map(np.concatenate, zip(*walk(chain, runs, rng), strict=True))
    seen, codes = np.unique(chain.component_of[state[np.argsort(run, kind="stable")]], return_inverse=True)
    return Traces.from_codes([chain.components[code] for code in seen], codes, np.bincount(run), simulated=True)
