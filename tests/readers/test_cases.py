"""Small invented likenesses of real files that are easy to misread, each with its right result."""

import re
import shlex
from pathlib import Path

import pytest

CASES = Path(__file__).parent / "fixtures" / "cases"
MARCH = {"total": 12, "first": "2024-03-04", "last": "2024-03-28"}
DECIDE = "--max-defects 5 --horizon 1w --seed 1"


def inspect(cli, name, options=""):
    return cli("inspect", next(CASES.glob(f"{name}[-.]*")), *shlex.split(options), "--json")


def facts(found):
    days = {end: found[end][:10] for end in ("first", "last") if end in found}
    return {"total": found["total"], "end": found["time"][-1], "intervals": len(found["time"]), **days}


@pytest.mark.parametrize(
    ("name", "options", "expected", "said"),
    [
        ("03", "", MARCH | {"total": 8}, "'pull requests': 4"),
        ("06", "", {"total": 8, "first": "2024-03-14", "last": "2024-03-23"}, "hints of a template"),
        ("07b", "", MARCH, "dated by 'Detected on Date'"),
        ("08", "--date-column Created", MARCH, ""),
        ("08b", "", MARCH, ""),
        ("10", "--kind gaps", {"total": 12, "end": 2757}, ""),
        ("11", "", {"total": 15, "first": "2024-03-04", "last": "2024-04-23"}, ""),
        ("12", "", {"total": 15, "first": "2024-03-04", "last": "2024-03-09"}, ""),
        ("14", "", {"total": 58, "end": 12}, "'week'"),
        ("14b", "", {"total": 12, "end": 2757}, "'second'"),
        ("15", "", {"total": 58, "intervals": 12, "end": 480}, "'hour'"),
        ("17", "", MARCH, ""),
        ("18", "--date-column Utworzono", {"total": 12, "first": "2024-02-01", "last": "2024-02-25"}, "locale pl"),
        ("18", "", {"total": 12, "first": "2024-02-01", "last": "2024-02-25"}, "dated by 'Utworzono'"),
        ("20", "", {"total": 58, "first": "2024-03-04", "last": "2024-03-15"}, "turned"),
        ("22", "", MARCH, ""),
        ("22b", "", MARCH, ""),
        ("23", "", MARCH, ""),
        ("24", "", MARCH, ""),
        ("25", "", MARCH, ""),
        ("27", "", MARCH, "day numbers"),
        ("mantis_ukrainian", "", {"total": 16}, "dated by 'Зареєстрована'"),
        ("azure_rest", "", {"total": 16}, ""),
    ],
)
def test_read_without_a_warning(cli, name, options, expected, said):
    found = inspect(cli, name, options).json
    assert facts(found).items() >= expected.items()
    assert said in str(found) and not found["warnings"]


@pytest.mark.parametrize(
    ("name", "options", "expected", "warning"),
    [
        ("04", "", MARCH, "12 of the export's 87"),
        ("05", "", MARCH, "4 Change Request"),
        ("05b", "--where 'Issue Type!=Epic,Task'", {"total": 6}, "None .* a bug .*QAlity Test.*TEST CASE"),
        ("21", "--sheet 2", MARCH, "dated by '開始日'"),
        ("26", "", {"total": 15, "first": "2024-03-18", "last": "2024-04-09"}, "swapped day and month in 4 dates"),
        ("redmine_capped_at_500", "", {"total": 500}, "exactly 500 records, which is Redmine's default cap"),
        ("jira_first_page", "", {"total": 50}, "50 of the export's 933"),
        ("redmine_ukrainian_tracker", "", {"total": 16}, r"8 records may not be defects \(Координатор: 8 Підтримка"),
    ],
)
def test_read_with_a_warning(cli, name, options, expected, warning):
    found = inspect(cli, name, options).json
    assert facts(found).items() >= expected.items()
    assert len(found["warnings"]) == 1 and re.search(warning, found["warnings"][0])


def offers_in(message):
    return re.findall(r"(?:[Pp]ass|or) (--.*?) \(\d", message)


@pytest.mark.parametrize(
    ("name", "options", "cause", "outcomes"),
    [
        ("01", "", "'FC' never falls.*cumulative", [{"total": 12, "end": 95}]),
        ("01b", "", "'FC' never falls.*cumulative", [{"total": 40, "end": 14}]),
        ("02", "--time-is starts", "'column 2' almost never falls.*running total that ends at 37", []),
        ("02", "", "almost never falls", []),
        ("07", "", "no creation date", []),
        ("09", "", "Row 7: time runs backwards", []),
        ("10", "", "'column 2'.* counts, gaps", [{"total": 2757, "end": 12}, {"total": 12, "end": 2757}]),
        ("16", "", "no creation date", []),
        ("16b", "", "no creation date", []),
        ("16c", "", "no creation date", []),
        ("19", "", "Several columns of dates.*--date-column", [MARCH]),
        ("21", "", "several sheets.*--sheet", [MARCH]),
        ("28", "--time-column Cum_ETI --by LRU", "never falls within a group.*cumulative", [{"total": 12}]),
        ("28", "", "never falls within a group.*cumulative", [{"total": 12, "end": 1200}]),
    ],
)
def test_refused_with_advice_that_is_right(cli, name, options, cause, outcomes):
    run = inspect(cli, name, options)
    assert run.code == 2 and re.search(cause, run.err)
    offers = offers_in(run.err)
    assert len(offers) == len(outcomes) and (offers or "--" not in run.err)
    for offer, expected in zip(offers, outcomes, strict=True):
        assert facts(inspect(cli, name, f"{options} {offer}").json).items() >= expected.items()


def test_lengths_that_rise_like_times_are_refused(cli):
    run = inspect(cli, "09", "--time-is lengths")
    assert run.code == 2 and "rise like times" in run.err


def decide(cli, name, options=""):
    return cli("decide", next(CASES.glob(f"{name}[-.]*")), *DECIDE.split(), *options.split())


def test_a_burst_on_the_last_day_is_no_release(cli):
    assert decide(cli, "11", "--json").json["verdict"] != "release"


def test_no_astronomical_bound_is_printed(cli):
    printed = decide(cli, "12").out
    assert "CONTINUE" in printed and not re.search(r"e\+\d|\d{1,3}(,\d{3}){2}", printed)


def test_records_of_one_day_are_refused_and_never_counted_by_the_hour(cli):
    plain, hourly = decide(cli, "13"), decide(cli, "13", "--bin hour")
    assert plain.code == 2 and "of one day" in plain.err and "--bin" not in plain.err
    assert hourly.code == 2 and "no time of day" in hourly.err
