"""The manual's examples run, and its reference is complete."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest
import typer.main

import bayes_srgm as bs
from bayes_srgm.cli.app import app
from reports.walkthroughs import with_fresh_output

ROOT = Path(__file__).parents[1]
pytestmark = pytest.mark.usefixtures("forget_registered_families")
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, cli, tmp_path):
    """A block whose first line is `# name.ext` is a file. Of shell lines, those that call the product are run."""
    shutil.copytree(ROOT / "models", tmp_path / "models")
    scope, text = {}, page.read_text(encoding="utf-8")
    for language, code in re.findall(r"```(\w*)\n(.*?)```", text, re.DOTALL):
        if file := re.match(r"# ([\w-]+\.\w+)\n", code):
            (tmp_path / file[1]).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(code, scope)
        for line in re.findall(r"(?m)^bayes-srgm .*", code.replace("\\\n", "")) if language == "sh" else ():
            run = cli(*shlex.split(line, comments=True)[1:])
            assert run.code in ((0, 1) if "--gate" in line else (0,)), f"{line}: {run.err}"
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize("path", sorted((ROOT / "models").glob("*.*")), ids=lambda path: path.name)
def test_model_files_work(path, cli, capsys):
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".py":
        runpy.run_path(str(path), run_name="__main__")
        assert "rayleigh / poisson" in capsys.readouterr().out
    elif "[chain]" in text:
        assert 0 < cli("architecture", path, "--json").json["reliability"]["exact"]["estimate"] < 1
    elif "[states." in text:
        assert (
            cli("sop", "paper-minor", "--environment", path, "--json", "--seed", 1).json["switching"]["s"]["median"] > 0
        )
    else:
        result = cli("fit", "paper-minor", "--model", path, "--engine", "direct", "--json", "--seed", 1).json
        assert result["model"] == bs.Model.from_file(path).to_dict()
        assert result["summary"]["total"]["median"] > 400


def test_reference_names_everything():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    commands = typer.main.get_command(app).commands.values()
    flags = {flag for command in commands for option in command.params for flag in option.opts if flag.startswith("--")}
    assert len(flags) > 50
    assert not [name for name in [*bs.__all__, *bs.plots.__all__, *flags] if not re.search(rf"{name}(?![\w-])", manual)]


def test_the_api_reference_lists_every_name_once():
    listed = re.findall(r"(?m)^   ([\w.]+)$", (ROOT / "docs" / "api.md").read_text(encoding="utf-8"))
    public = [*set(bs.__all__) - {"__version__", "plots"}, *(f"plots.{name}" for name in bs.plots.__all__)]
    assert sorted(listed) == sorted(public)


def test_the_release_leads_walk_through_shows_what_the_commands_print(tmp_path, monkeypatch):
    """Up to the figures, whose last digits may differ between machines. `make reports STUDY=walkthroughs` renews it."""
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs" / "release-lead.md").read_text(encoding="utf-8")
    assert re.findall(r"[A-Za-z]+", with_fresh_output(page)) == re.findall(r"[A-Za-z]+", page)
