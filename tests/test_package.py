import ast
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

import bayes_srgm as bs

PACKAGE = Path(bs.__file__).parent
LAYERS = ["data", "growth", "classical", "bayes", "release", "architecture", "report", "cli"]
HEAVY = {"pymc", "pytensor", "nutpie", "arviz", "arviz_stats", "matplotlib"}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"relative import in {path}"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_up_the_list_only(layer):
    later, light = LAYERS[LAYERS.index(layer) + 1 :], layer in LAYERS[:3]
    names = [(path, name.split(".")) for path in (PACKAGE / layer).rglob("*.py") for name in imports(path)]
    assert names
    for path, (top, *rest) in names:
        assert not (light and top in HEAVY), f"{path} imports {top}"
        if top == "bayes_srgm" and layer != "cli":
            assert rest and rest[0] not in [*later, *bs.__all__], f"{path} imports {rest}"


@pytest.mark.parametrize(
    ("arguments", "absent"),
    [
        ("--help", HEAVY | {"numpy"}),
        ("inspect paper-minor", HEAVY),
        ("sop paper-minor", HEAVY),
        ("decide paper-minor", HEAVY),
        ("report paper-minor --engine direct --jobs 1", {"pymc", "pytensor", "nutpie"}),
    ],
)
def test_commands_load_only_what_they_need(arguments, absent, tmp_path):
    script = (
        "import atexit, sys; atexit.register(lambda: print('\\n', *sys.modules)); from "
        "bayes_srgm.cli.main import main; main()"
    )
    run = subprocess.run(
        [sys.executable, "-c", script, *arguments.split()], cwd=tmp_path, capture_output=True, text=True
    )
    loaded = set(run.stdout.splitlines()[-1].split())
    assert run.returncode == 0 and "bayes_srgm" in loaded
    assert not absent & loaded
    assert "Warning" not in run.stderr


def test_every_public_name_resolves():
    assert all(getattr(bs, name) is not None for name in bs.__all__)
    with pytest.raises(AttributeError):
        _ = bs.misspelt


def test_results_print_show_as_tables_and_pickle():
    data, traces = bs.read_defects("paper-minor"), bs.read_traces("web-shop")
    results = [
        data,
        bs.fit_mle(data),
        bs.fit(data, engine="direct", seed=1),
        bs.forecast(data, seed=1),
        bs.sufficiency(data),
    ]
    for result in [*results, traces, bs.select_order(traces), bs.UsageChain.fit(traces), bs.trend_test(data)]:
        assert str(result.to_frame().columns[0]) in repr(result)
        assert "<table" in result._repr_html_()
        assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
