"""Reliability from the errors in traces, against what the runs show."""

import gzip
import io
import json
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import bayes_srgm as bs
from reports import systems

CASES = Path(__file__).parents[1] / "readers" / "fixtures" / "trace-cases"


def analyse(cli, name, *options):
    return cli("architecture", CASES / name, "--seed", 1, "--json", *options).json


def estimate(found):
    exact = found["reliability"]["exact"]
    assert exact["lower"] <= exact["estimate"] <= exact["upper"]
    return exact["estimate"]


def errors_by_component(traces):
    counts = np.bincount(traces.codes, traces.errors).astype(int)
    return {name: count for name, count in zip(traces.components, counts, strict=True) if count}


def posterior_of(traces, order=1):
    return bs.UsageChain.fit(traces, order).posterior(dict.fromkeys(traces.components, bs.TraceErrors()), 1000, seed=1)


@pytest.mark.parametrize("name", ["error_skips_a_level.json", "span_table.csv"])
def test_an_error_is_blamed_once_where_it_began(cli, name):
    found = analyse(cli, name)
    assert errors_by_component(bs.read_traces(CASES / name)) == {"shelf": 10}
    assert (estimate(found), found["observed"]["runs"], found["observed"]["failed"]) == (pytest.approx(0.5), 20, 10)
    assert found["components"][0]["component"] == "shelf" and found["components"][0]["share_of_failures"] > 0.9


def test_a_retry_that_succeeds_is_no_failure(cli):
    found = analyse(cli, "retried_error.json")
    assert estimate(found) == 1 and found["observed"]["failed"] == 0
    assert max(row["contained"]["lower"] for row in found["components"] if row["contained"]) > 0.85


def test_errors_in_a_burst(cli):
    found = analyse(cli, "errors_in_a_burst.json")
    assert estimate(found) == pytest.approx(0.9, abs=0.02) and "errors_in_bursts" in found["caveat_codes"]


def test_the_interval_holds_its_estimate(cli):
    found = analyse(cli, "estimate_outside_interval.json", "--target", 0.8)
    assert estimate(found) == pytest.approx(0.9)
    assert found["probability"] == pytest.approx(stats.beta(9.5, 1.5).sf(0.8), abs=0.08)
    assert found["components"][0]["component"] == "room0" and found["components"][0]["share_of_failures"] > 0.5


def test_clean_traces_give_a_bound(cli):
    printed = cli("architecture", CASES / "no_errors.json", "--seed", 1).out
    assert "0 of 20 runs failed" in printed and "no failure data" not in printed
    assert float(re.search(r"at least (0\.\d+)", printed)[1]) == pytest.approx(
        stats.beta(20.5, 0.5).ppf(0.05), abs=0.02
    )
    thousand = posterior_of(bs.Traces([["a", "b", "c"]] * 1000, errors=[[False] * 3] * 1000))
    assert thousand.to_dict()["exact"]["lower"] > 0.99


@pytest.mark.parametrize(
    ("name", "runs", "visits", "errors"),
    [
        ("traces_and_logs.jsonl", 2, 4, None),
        ("tempo_v2.json", 1, 2, {}),
        ("sdk_console_python.json", 2, 4, 1),
        ("log.xes", 2, 4, None),
        ("one_trace_a_file", 3, 6, None),
        ("zipkin_two_servers_share_an_id.json", 1, 3, {"cellar": 1}),
        ("xes_aborted.csv", 4, 6, {"sort": 2}),
    ],
)
def test_forms(name, runs, visits, errors):
    traces = bs.read_traces(CASES / name)
    assert (len(traces), len(traces.codes)) == (runs, visits)
    if errors is not None:
        assert (traces.errors.sum() if errors == 1 else errors_by_component(traces)) == errors


def test_several_files_compressed_or_not(cli):
    files = sorted((CASES / "one_trace_a_file").iterdir())
    assert cli("architecture", *files, "--json").json["traces"]["runs"] == 3
    assert len(bs.read_traces([io.BytesIO(gzip.compress(file.read_bytes())) for file in files])) == 3
    assert bs.read_traces(CASES / "traces_and_logs.jsonl").reading.left_out == {"of logs": 1}
    with pytest.raises(bs.InputError, match="several kinds"):
        bs.read_traces([files[0], CASES / "log.xes"])


@pytest.mark.parametrize(
    ("name", "times", "unit"),
    [
        ("span_table.csv", {"desk": 10, "runner": 10, "shelf": 80}, "ms"),
        ("xes_start_complete.csv", {"sort": 1, "wash": 600, "fold": 2}, "s"),
        ("length_is_not_a_duration.csv", {"desk": 5, "shelf": 700}, "ms"),
    ],
)
def test_times(cli, name, times, unit):
    found = analyse(cli, name)
    assert found["times"] == pytest.approx(times) and found["traces"]["unit"] == unit


def test_aborts_are_failures(cli):
    found = analyse(cli, "xes_aborted.csv")
    assert (estimate(found), found["observed"]["failed"]) == (pytest.approx(0.5), 2)


@pytest.mark.parametrize(
    "text",
    [
        (CASES / "sdk_console_node.txt").read_text(),
        "2025-03-01 09:00:01 INFO started\n2025-03-01 09:00:02 ERROR no disk\n",
        "This is a note on the system, and it is not a trace.\nIt has two lines in it.\n",
        "week,count\n1,5\n2,3\n3,1\n",
        "<html><body>Log in</body></html>",
        "def main():\n    x = 1\n    return x\n",
    ],
)
def test_other_text_is_not_read_as_runs(text):
    with pytest.raises(bs.InputError):
        bs.read_traces(io.StringIO(text))


@pytest.mark.parametrize(
    "names", [[f"step {at}" for at in range(10)], ["step"] * 10], ids=["ten steps", "one, ten times"]
)
def test_runs_that_stop_at_their_first_error(names):
    lengths = np.random.default_rng(1).geometric(0.1, 20_000)
    errors = [[at + 1 == length for at in range(min(length, 10))] for length in lengths]
    traces = bs.Traces([names[: len(own)] for own in errors], errors=errors)
    found = posterior_of(traces).to_dict()["exact"]
    assert found["lower"] < 0.9**10 < found["upper"] < found["lower"] + 0.02
    # With figures of one's own, too, the runs are as long as they would have been.
    assert bs.UsageChain.fit(traces, 9).reliability(dict.fromkeys(names, 0.9)).exact == pytest.approx(0.9**10, abs=0.01)


@pytest.mark.parametrize("size", [1, 5, 50])
def test_splitting_a_system_does_not_lower_its_reliability(size):
    errors = [[run == 0 and at == size // 2 for at in range(size)] for run in range(200)]
    found = posterior_of(bs.Traces([list(range(size))] * 200, errors=errors)).to_dict()["exact"]
    assert found["estimate"] == pytest.approx(0.995)
    assert [found["lower"], found["upper"]] == pytest.approx(stats.beta(199.5, 1.5).ppf([0.05, 0.95]), abs=0.003)


def test_components_that_were_tested_apart_share_a_prior_too():
    chain = bs.UsageChain.fit(bs.Traces([list(range(50))]))
    assert (
        chain.posterior(dict.fromkeys(range(50), bs.ObservedFailures(0, 200)), seed=1).to_dict()["exact"]["lower"]
        > 0.98
    )


def zipkin(runs):
    """Each run is a root's name and its spans: a service, its parent's place, and whether it has an error."""
    spans = [
        {
            "traceId": f"{run + 1:x}",
            "id": f"{at + 1}",
            "parentId": None if parent is None else f"{parent + 1}",
            "name": name,
        }
        | {
            "timestamp": 100 * run + at + 1,
            "localEndpoint": {"serviceName": service},
            "tags": {"error": ""} if error else {},
        }
        for run, (name, own) in enumerate(runs)
        for at, (service, parent, error) in enumerate(own)
    ]
    return json.dumps(spans)


def shop(cart_fails=False, ads_fail=False, own_fault=False):
    """The proxy marks no errors. The page swallows those of the ads."""
    spans = [("page", None, cart_fails or own_fault), ("banner", 0, False), ("ads", 1, ads_fail)]
    return [*spans, ("proxy", 0, False), ("cart", 3, cart_fails)]


def test_a_shop_blames_the_service_that_fails_runs_and_not_the_noisiest(cli, write):
    rng = np.random.default_rng(1)
    runs = [("buy", shop(at % 100 < 37, rng.random() < 0.6, at % 100 >= 95)) for at in rng.permutation(400)]
    found = cli("architecture", write(zipkin(runs), "shop.json"), "--seed", 1, "--json").json
    rows = {row["component"]: row for row in found["components"]}
    assert estimate(found) == pytest.approx(0.58, abs=0.005) and found["components"][0]["component"] == "cart"
    assert [rows[name]["failed_runs"] for name in ("cart", "page", "ads")] == [148, 20, 0]
    assert rows["ads"]["contained"]["lower"] > 0.95 and "model_disagrees" not in found["caveat_codes"]


def test_another_mix_of_entry_points(cli, write):
    runs = [("browse", shop())] * 90 + [("buy", shop(at % 2 == 0)) for at in range(10)]
    path = write(zipkin(runs), "shop.json")
    usual, busy = (
        cli("architecture", path, "--seed", 1, "--json", *mix).json for mix in ((), ("--mix", "browse=1,buy=4"))
    )
    assert [estimate(usual), usual["mix"]["estimate"], busy["mix"]["estimate"]] == pytest.approx([0.95, 0.75, 0.6])
    assert "Did you mean 'buy'" in cli("architecture", path, "--mix", "buys=1").err
    chain = bs.UsageChain.from_transitions({"a": {"b": 1}, "b": {"exit": 1}}, {"a": 0.5, "b": 0.5})
    assert bs.reliability_by_entry(chain, {"a": 0.9, "b": 0.8}).mixed({"a": 3, "b": 1})["estimate"] == pytest.approx(
        0.74
    )


def test_a_model_that_the_runs_contradict_says_so(cli, write):
    path = write(zipkin([("buy", shop(at < 30)) for at in range(100)]), "shop.json")
    found = cli("architecture", path, "--components", write("[default]\nreliability = 0.999", "p.toml"), "--json").json
    assert {"model_disagrees", "errors_in_bursts"} <= set(found["caveat_codes"]) and found["observed"]["failed"] == 30


def test_intervals_cover_on_systems_that_are_no_markov_chains():
    covered, inside, _, _ = np.mean([systems.judge((size, 100, number)) for size in (5, 30) for number in range(20)], 0)
    assert covered >= 0.8 and inside == 1
