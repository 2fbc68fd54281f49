import ast
import graphlib
import pickle
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import bayes_srgm as bs

PACKAGE = Path(bs.__file__).parent
LIGHT = ["numerics", "data", "readers", "growth", "classical"]
LAYERS = [*LIGHT, "bayes", "release", "architecture", "workflows", "report", "cli"]
HEAVY = {"pymc", "pytensor", "nutpie", "arviz", "arviz_stats", "matplotlib"}
MODULES = {".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path for path in PACKAGE.rglob("*.py")}
MOST_FILES = 13


def nodes_of(path):
    return list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))


def imports(path):
    """Late ones too, and those for type checkers."""
    for node in nodes_of(path):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"relative import in {path}"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_every_package_has_its_place_in_the_list():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_up_the_list_only(layer):
    later = LAYERS[LAYERS.index(layer) + 1 :]
    names = [(path, name.split(".")) for path in (PACKAGE / layer).rglob("*.py") for name in imports(path)]
    assert names
    for path, (top, *rest) in names:
        assert not (layer in LIGHT and top in HEAVY), f"{path} imports {top}"
        if top == "bayes_srgm":
            assert rest and rest[0] not in [*later, *bs.__all__], f"{path} imports {rest}"


def test_no_files_import_each_other_in_a_circle():
    graph = {}
    for module, path in MODULES.items():
        sources = {name if name in MODULES else name.rpartition(".")[0] for name in imports(path)}
        graph[module] = sources & MODULES.keys()
    assert "bayes_srgm.bayes.pymc_model" in graph["bayes_srgm.bayes.model"]  # a late import
    graphlib.TopologicalSorter(graph).prepare()


def test_a_folder_can_be_taken_in_at_a_glance():
    sizes = Counter(path.parent for path in MODULES.values() if path.name != "__init__.py")
    assert not {folder: size for folder, size in sizes.items() if size > MOST_FILES}


def test_no_file_reaches_for_another_files_private_names():
    reaches = []
    for module, path in MODULES.items():
        nodes = nodes_of(path)
        attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
        own = {node.attr for node in attributes if isinstance(node.ctx, ast.Store)}
        own |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        own |= {getattr(node.target, "id", None) for node in nodes if isinstance(node, ast.AnnAssign)}
        used = {node.attr for node in attributes} | {name.rpartition(".")[2] for name in imports(path)}
        private = {name for name in used if name.startswith("_") and not name.endswith("__")}
        reaches += [f"{module}: {name}" for name in private - own - {"_replace", "_asdict", "_fields"}]
    assert not reaches


def test_importing_allocates_nothing_large():
    script = (
        "import tracemalloc, numpy, scipy.special; tracemalloc.start(); import bayes_srgm.workflows.answer; "
        "now, peak = tracemalloc.get_traced_memory(); print(peak - now)"
    )
    freed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert int(freed) < 5_000_000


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
