import json
import shutil
import signal
import subprocess
import sys

import pytest

from reports.peer import MUSA, path_of

ASK = ("--max-defects", 5, "--horizon", 8, "--seed", 1, "--json")


@pytest.fixture
def projects(tmp_path):
    (tmp_path / "projects").mkdir()
    for name in ("sys17g", "sys4g", "sys6g"):
        shutil.copy(path_of(name), tmp_path / "projects")
    return tmp_path / "projects"


def test_one_seed_gives_one_result_on_any_workers(cli, projects):
    from distributed import LocalCluster

    one, two = (cli("decide", projects, *ASK, "--jobs", jobs).json for jobs in (1, 2))
    with LocalCluster(
        n_workers=2, threads_per_worker=2, host="127.0.0.1", scheduler_port=0, dashboard_address=None
    ) as cluster:
        spread = cli("decide", projects, *ASK, "--scheduler", cluster.scheduler_address).json
    assert one == two == spread and len(one["projects"]) == 3
    assert one["projects"][0]["probability"] == cli("decide", projects / "sys17g.csv", *ASK).json["probability"]


def test_a_bad_file_stops_nothing_and_shows_in_the_exit_code(cli, projects, tmp_path):
    (projects / "bad.csv").write_text("time,count\n1,-4\n2,1\n3,1\n")
    run = cli("backtest", projects, "missing.csv", "--cuts", 1, "--out", "pages", "--json")
    errors = {project["name"]: project.get("error") for project in json.loads(run.out)["projects"]}
    assert run.code == 2 and "negative" in errors["bad"] and "Cannot read" in errors["missing"] and not errors["sys4g"]
    overview = (tmp_path / "pages" / "index.html").read_text()
    assert 'href="sys4g.html"' in overview and "negative" in overview and (tmp_path / "pages" / "sys4g.html").exists()


def test_files_of_one_name_keep_their_own_pages(cli, projects, tmp_path):
    shutil.copy(path_of("sys2g"), tmp_path / "sys4g.csv")
    run = cli("report", projects / "sys4g.csv", "sys4g.csv", "--engine", "direct", "--out", "all.html", "--seed", 1)
    totals = [
        json.loads((tmp_path / "all-pages" / f"{name}.result.json").read_text())["data"]["total"]
        for name in ("sys4g", "sys4g-2")
    ]
    assert run.code == 0 and totals == [53, 54] and "all-pages/sys4g-2.html" in (tmp_path / "all.html").read_text()


def test_finished_results_survive_an_interrupt(tmp_path):
    command = [sys.executable, "-m", "bayes_srgm", "decide", *map(path_of, MUSA), "--jobs", "1", "--out", tmp_path]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as run:
        assert "[2/16]" in run.stderr.readline() + run.stderr.readline()
        run.send_signal(signal.SIGINT)
        assert "Traceback" not in run.stderr.read()
    assert run.returncode == 130
    assert json.loads((tmp_path / "ss1ag.result.json").read_text())["data"]["total"] == 112
    assert "not finished" in (tmp_path / "index.html").read_text()
