import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import bayes_srgm as bs
from bayes_srgm.architecture.chains import linear
from reports.chains import simulate_runs

CHEUNG = Path(__file__).parents[2] / "models" / "cheung.toml"
# A run that goes through "risky" keeps coming back to it, which a first-order chain cannot know.
LOYAL = {
    "in": {"safe": 0.5, "risky": 0.5},
    "safe": {"hub": 1},
    "risky": {"hub": 1},
    ("safe", "hub"): {"safe": 0.9, "exit": 0.1},
    ("risky", "hub"): {"risky": 0.9, "exit": 0.1},
}
PARTS = {"in": 1, "safe": 1, "risky": 0.7, "hub": 0.999}


@pytest.mark.parametrize("limits", [(150, 1500), (0, 1500), (0, 0)], ids=["dense", "sparse", "iterative"])
def test_cheung(limits, monkeypatch):
    monkeypatch.setattr(linear, "DENSE", limits[0])
    monkeypatch.setattr(linear, "FACTORED", limits[1])
    system = bs.read_system(CHEUNG)
    result = system.chain.reliability(system.components)
    assert list(system.chain.visits.values()) == pytest.approx(
        [1, 0.9077, 0.9107, 0.4184, 1.3504, 0.2510, 0.6155, 0.8737, 0.3831, 1], abs=5e-5
    )
    assert (result.hierarchical, result.exact) == pytest.approx((0.826388, 0.829941), abs=5e-7)
    assert result.ranking[0]["component"] == "5"
    assert result.ranking[0]["gain"] == pytest.approx(
        system.chain.reliability({**system.components, "5": 1}).exact - 0.829941, abs=1e-6
    )


def test_the_order_matters_to_the_exact_solution_alone():
    rng = np.random.default_rng(1)
    loops, risky = rng.geometric(0.1, 200_000), rng.random(200_000) < 0.5
    monte_carlo = (rng.binomial(loops, 0.001) + risky * rng.binomial(loops, 0.3) == 0).mean()
    chain = bs.UsageChain.from_transitions(LOYAL, "in")
    assert chain.reliability(PARTS).exact == pytest.approx(monte_carlo, abs=0.004)
    traces = simulate_runs(chain, 3000, rng)
    fitted = [bs.UsageChain.fit(traces, order=order).reliability(PARTS) for order in range(4)]
    assert fitted[2].exact == pytest.approx(monte_carlo, abs=0.03) and fitted[1].exact < monte_carlo - 0.15
    mean_visits = np.bincount(traces.codes) / len(traces)
    assert [own.hierarchical for own in fitted] == pytest.approx(
        [np.prod([PARTS[name] for name in traces.components] ** mean_visits)] * 4
    )


def test_a_small_chain_by_hand():
    chain = bs.UsageChain.fit(bs.Traces([["a", "b"], ["a", "c", "b"]], [[1, 2], [3, 5, 8]]), order=2)
    assert chain.reliability({"a": 0.99, "b": 0.98, "c": 0.9}).exact == pytest.approx(0.99 * 0.98 * 0.95)
    assert chain.initial == {"a": 1} and chain.times == pytest.approx({"a": 2, "b": 5, "c": 2.5})
    assert chain.history_frame().set_index("history")["time"].to_dict() == {
        ("a",): 2,
        ("a", "b"): 2,
        ("a", "c"): 5,
        ("c", "b"): 8,
    }
    assert len(chain.transitions()) == 6
    timed = chain.reliability({"a": 1, "c": 1, "b": bs.FailureRate(0.1)})
    assert (timed.exact, timed.hierarchical) == pytest.approx(((np.exp(-0.2) + np.exp(-0.8)) / 2, np.exp(-0.5)))


def test_units_convert_or_are_refused():
    chain = bs.UsageChain.fit(bs.Traces([["a"]], [[1800]], unit="s"))
    assert chain.reliability({"a": bs.FailureRate(1, "hour")}).exact == pytest.approx(np.exp(-0.5))
    for unit in (None, "iteration"):
        with pytest.raises(bs.InputError, match="Units of time do not match"):
            chain.reliability({"a": bs.FailureRate(1, unit)})
    with pytest.raises(bs.InputError, match="no duration"):
        bs.UsageChain.fit(bs.Traces([["a"]])).reliability({"a": bs.FailureRate(1)})


def test_a_growth_model_counts_from_the_end_of_its_test(write):
    data = bs.simulate("goel_okumoto", {"alpha": 20000, "beta": 0.2}, range(1, 21), seed=1)
    write(data.to_frame().rename(columns={"time": "hour"}).to_csv(index=False), "a.csv")
    system = bs.read_system(write('[components]\na = { defects = "a.csv", family = "goel_okumoto" }', "system.toml"))
    posterior = bs.UsageChain.fit(bs.Traces([["a"]], [[10]], unit="s")).posterior(system.components, 400, seed=1)
    assert (
        -np.log(posterior.point.exact) == pytest.approx(4000 * np.exp(-4) / 360, rel=0.06) and posterior.exact.std() > 0
    )


def test_the_posterior_carries_both_uncertainties():
    chain = bs.UsageChain.fit(bs.Traces([["good"]] * 7 + [["bad"]] * 3))
    transitions = chain.posterior({"good": 1, "bad": 0}, seed=1)
    assert transitions.probability(0.6) == pytest.approx(stats.beta.sf(0.6, 7, 3), abs=0.03)
    parts = bs.UsageChain.fit(bs.Traces([["a"]])).posterior({"a": bs.ObservedFailures(2, 50)}, seed=1)
    assert parts.probability(0.95) == pytest.approx(stats.beta.sf(0.95, 48.5, 2.5), abs=0.03)
    assert float(parts.idata["posterior"]["reliability"].mean()) == pytest.approx(48.5 / 51, abs=0.003)


@pytest.mark.parametrize(("failures", "by_history"), [((30, 0), True), ((16, 14), False)])
def test_errors_go_by_caller_only_when_the_data_say_so(failures, by_history):
    runs = [["x", "db"]] * 100 + [["y", "db"]] * 100
    errors = [[False, at < limit] for limit in failures for at in range(100)]
    result = bs.UsageChain.fit(bs.Traces(runs, errors=errors), 2).reliability({"x": 1, "y": 1, "db": bs.TraceErrors()})
    assert ("by calling history" in result.ranking[0]["source"]) == by_history and result.exact == pytest.approx(0.85)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[chain]\nstart = "a"\ntransitions = { a = { b = 1 }, b = { a = 1 } }', "cannot exit"),
        ('[chain]\nstart = "a"\ntransitions = { a = { b = 1 } }', "no transitions from 'b'"),
        ('[chain]\nstart = "a"\ntransitions = { a = { exit = 0.9 } }', "add up to 0.9"),
        (
            '[chain]\nstart = "a"\ntransitions = { a = { exit = 1 } }\n[components]\nb = 1',
            "No failure data for component.*'a'",
        ),
        ("[components]\na = 1.5", "at most 1"),
        ("[components]\na = { failures = 5, visits = 2 }", "at most 2"),
        ("[components]\na = { rate = 1, reliability = 1 }", "exactly one"),
        ("[components]\na = { rat = 1 }", "Did you mean 'rate'"),
    ],
)
def test_faulty_systems(text, message, cli, write):
    run = cli("architecture", write(text, "system.toml"))
    assert run.code == 2 and re.search(message, run.err)
