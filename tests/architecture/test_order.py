import itertools
import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayes_srgm as bs
from bayes_srgm.architecture.chains import counting
from reports.chains import random_chain, simulate_runs


def count_and_sum(runs, order, top, absorbing):
    """The log-likelihood, the evidence under a uniform Dirichlet prior, and the number of observations."""
    pairs, outcomes = [], len({visit for run in runs for visit in run}) + absorbing
    for run in runs:
        padded = ["^"] * top + run + ["$"] if absorbing else run
        pairs += [(tuple(padded[at - order : at]), padded[at]) for at in range(top, len(padded))]
    cells, rows, evidence = Counter(), Counter(), 0
    for history, outcome in pairs:
        evidence += math.log((cells[history, outcome] + 1) / (rows[history] + outcomes))
        cells[history, outcome] += 1
        rows[history] += 1
    return sum(n * math.log(n / rows[history]) for (history, _), n in cells.items()), evidence, len(pairs)


def check(runs, top, absorbing):
    table, size = (
        bs.select_order(bs.Traces(runs), max_order=top, absorbing=absorbing).to_frame(),
        len(set().union(*runs)),
    )
    for order, row in table.iterrows():
        likelihood, evidence, n = count_and_sum(runs, order, top, absorbing)
        k = size**order * (size - 1 + absorbing)
        expected = {"log_likelihood": likelihood, "log_evidence": evidence, "parameters": k}
        expected |= {"aic": 2 * k - 2 * likelihood, "bic": k * math.log(n) - 2 * likelihood}
        expected["aicc"] = expected["aic"] + 2 * k * (k + 1) / (n - k - 1) if n > k + 1 else math.nan
        expected["hqic"] = 2 * k * math.log(math.log(n)) - 2 * likelihood
        assert row[list(expected)].to_dict() == pytest.approx(expected, nan_ok=True, abs=1e-8)


@given(
    st.lists(st.lists(st.sampled_from("abcd"), min_size=1, max_size=30), max_size=6), st.integers(0, 4), st.booleans()
)
def test_criteria_equal_a_plain_count_and_sum(runs, top, absorbing):
    check([list("abacabad"), *runs], top, absorbing)


def test_long_histories_large_counts_and_many_pieces(monkeypatch):
    monkeypatch.setattr(counting, "CHUNK", 50)
    rng = np.random.default_rng(1)
    check([*rng.integers(300, size=(20, 25)).tolist() * 2, [7] * 5000], 16, True)


def test_parameters_that_the_graph_allows():
    runs = [list("abac"), list("aab"), list("bca")]
    allowed = {pair for run in runs for pair in itertools.pairwise(["^", "^", *run, "$"])}
    table = bs.select_order(bs.Traces(runs), 3, counting="graph").to_frame()
    for order in (1, 2, 3):
        walks = [h for h in itertools.product("^abc", repeat=order) if set(itertools.pairwise(h)) <= allowed]
        assert table["parameters"][order] == sum(sum(a == h[-1] and b != "^" for a, b in allowed) - 1 for h in walks)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_true_order_is_recommended(order):
    rng = np.random.default_rng(order)
    traces = simulate_runs(random_chain(rng, 8, order, 3), 400, rng)
    selection = bs.select_order(traces, 4)
    assert (selection.recommended, selection.criterion) == (order, "log_evidence")


def test_a_small_sample_follows_aic_and_says_so():
    selection = bs.select_order(bs.Traces([["a", "b"], ["a", "c", "b"]]))
    assert selection.criterion == "aic" and "small sample" in selection.reason
