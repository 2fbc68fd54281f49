"""What a CI job uses: a settings file, and a summary."""

import re

import pytest

from bayes_srgm.report.markdown import inert

SETTINGS = """
file = "data.csv"
by = "team"
horizon = 2
max_defects = { Core = 30, Web = 30 }

[decide]
gate = true
summary = "out/summary.md"
"""
COUNTS = [30, 24, 17, 12, 9, 5, 4, 2, 1, 1]
DATA = "week,team,count\n" + "".join(f"{at},{team},{n}\n" for at, n in enumerate(COUNTS, 1) for team in ("Core", "Web"))


def test_a_gate_is_one_short_command(cli, write, tmp_path):
    write(DATA)
    spelled = cli("decide", "data.csv", "--by", "team", "--horizon", 2, "--max-defects", "Core=30,Web=30", "--json")
    write(SETTINGS, "bayes-srgm.toml")
    run = cli("decide", "--json")
    assert run.json == spelled.json and run.json["verdict"] == "release" and "bayes-srgm.toml" in run.err
    assert "**Release.**" in (tmp_path / "out" / "summary.md").read_text()
    assert cli("decide", "--max-defects", 0).code == 1
    assert cli("inspect", "--json").json["groups"] == {"Core": 105, "Web": 105}
    assert cli("decide", "paper-minor", "--config", "none", "--json").json["verdict"] is None


def test_paths_count_from_the_settings_file_and_pyproject_may_hold_them(cli, write, tmp_path):
    (tmp_path / "qa").mkdir()
    write(DATA, "qa/data.csv")
    write(SETTINGS, "qa/gate.toml")
    assert cli("decide", "--config", "qa/gate.toml").code == 0 and (tmp_path / "qa/out/summary.md").exists()
    write('[project]\nname = "x"\n[tool.bayes-srgm]\nfiles = ["qa/data.csv"]\nuntil = 12\n', "pyproject.toml")
    assert cli("inspect", "--json").json["time"][-1] == 12


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("max-defect = 3", "Did you mean 'max-defects'"),
        ("[inspect]\ngate = true", "setting of inspect 'gate'"),
        ('gate = "no"', "true or false"),
        ("horizon = 4w", "not valid TOML"),
        ('confidence = "high"', "confidence"),
    ],
)
def test_bad_settings_are_refused(cli, write, text, message):
    write(text, "bayes-srgm.toml")
    run = cli("decide", "paper-minor")
    assert run.code == 2 and message in run.err


def test_a_failed_run_leaves_no_old_verdict(cli, write, tmp_path):
    path = write("**Release.**", "summary.md")
    assert cli("decide", "missing.csv", "--summary", path).code == 2
    assert "No verdict" in path.read_text() and "Release" not in path.read_text()
    assert "is an input" in cli("decide", write(DATA), "--summary", "data.csv").err


def test_users_text_is_inert(cli, write, tmp_path):
    from markdown_it import MarkdownIt

    hostile = "![x](http://a.example) <b>@team</b> #12 `c` | *d* www.a.example :smile:"
    data = write(DATA.replace("Web", hostile), "[a](b).csv")
    assert cli("decide", data, "--max-defects", f"{hostile}=3", "--horizon", 2, "--summary", "s.md").code == 0
    html = MarkdownIt("commonmark").enable("table").render((tmp_path / "s.md").read_text())
    assert set(re.findall(r"<(\w+)", html)) <= {
        "h3",
        "blockquote",
        "p",
        "strong",
        "table",
        "thead",
        "tbody",
        "tr",
        "th",
        "td",
    }
    assert not re.search(r"@team|#12|://|www\.|:smile", html)
    assert MarkdownIt().render(inert("a_b *c* 1 < 2")) == "<p>a_b *c* 1 &lt; 2</p>\n"


def test_many_files_get_a_table(cli, tmp_path):
    assert cli("decide", "paper-minor", "five-severities", "--jobs", 1, "--summary", "s.md").code == 0
    assert "| five-severities | done | 2,472 |" in (tmp_path / "s.md").read_text()
