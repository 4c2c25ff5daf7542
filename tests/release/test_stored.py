"""What release 0.1.0 stored opens whole. ``write_stored.py`` made the archive."""

import json
import shutil
import socket
import sqlite3
import sys
import tarfile
import time
from contextlib import closing
from pathlib import Path

import pytest

import pencast
from pencast.app import log
from pencast.app.store import Store

RESULTS = ["backtest", "nowcast", "screen", "portfolio", "simulate", "collinearity", "multirun"]


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """Unpacks it into the working folder, and gives what 0.1.0 read from it."""
    with tarfile.open(Path(__file__).with_name("stored_0_1_0.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PENCAST_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    with closing(sqlite3.connect("mlruns/mlflow.db")) as store, store:
        for table, column in [("experiments", "artifact_location"), ("runs", "artifact_uri")]:
            moved = f"replace({column}, 'file:///STORED', ?)"
            store.execute(f"update {table} set {column} = {moved}", [tmp_path.as_uri()])
    return json.loads(Path("expected.json").read_text())


def assert_holds(frame, rows):
    """The frame has these rows, and perhaps more columns."""
    found = json.loads(frame.write_json())
    assert len(found) == len(rows)
    for now, then in zip(found, rows, strict=True):
        for key, value in then.items():
            assert now[key] == (pytest.approx(value) if isinstance(value, float) else value), key


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_folder_loads_and_reports(stored, name):
    result, expected = pencast.load(f"results/{name}"), stored["results"][name]
    assert (result.task, list(result.notes)) == (expected["task"], expected["notes"])
    assert {key: result.meta[key] for key in expected["meta"]} == expected["meta"]
    for table, rows in expected["tables"].items():
        assert_holds(result.tables[table], rows)
    written = {path.name for path in pencast.report(result, "again")}
    before = {p.name for p in Path("results", name).iterdir() if p.suffix in (".csv", ".tex")}
    assert written >= before | {"report.html"}


def test_a_result_folder_takes_a_new_result(stored):
    Path("results/backtest/mine.csv").write_text("kept")
    screen = pencast.load("results/screen")
    screen.save("results/backtest")
    assert pencast.load("results/backtest").holdings.equals(screen.holdings)
    assert not Path("results/backtest/forecasts.parquet").exists()
    assert Path("results/backtest/mine.csv").read_text() == "kept"


def test_the_mlflow_store_keeps_its_runs_and_takes_new_ones(stored, monkeypatch, capsys):
    def runs():
        with Store.at(None).client() as client:
            found = client.search_runs([e.experiment_id for e in client.search_experiments()])
            return client, {run.info.run_id: run for run in found}

    def pencast_log(folder):
        monkeypatch.setattr(sys, "argv", ["pencast-log", folder])
        log.main()

    client, old = runs()
    assert len(old) == 14
    run = next(run for run in old.values() if run.info.run_name == "mcp h=1/3")
    scores = stored["results"]["backtest"]["tables"]["scores"]
    row = next(r for r in scores if [*r.values()][:3] == ["mcp", "1/3", "overall"])
    assert run.data.metrics["rmse"] == pytest.approx(row["rmse"])
    assert "report.html" in [artifact.path for artifact in client.list_artifacts(run.info.run_id)]

    for name in RESULTS:
        pencast_log(f"results/{name}")
    assert runs()[1].keys() == old.keys(), "a run that was there has been logged again"

    shutil.copytree("results/multirun/0", "other")
    manifest = json.loads(Path("other/result.json").read_text(encoding="utf-8"))
    manifest["meta"]["run"]["id"] = "other"
    Path("other/result.json").write_text(json.dumps(manifest))
    pencast_log("other")
    now = runs()[1]
    (new,) = (now[key] for key in now.keys() - old.keys())
    assert (new.info.run_name, new.info.experiment_id) == ("lasso h=0", run.info.experiment_id)
    assert all(now[key].to_dictionary() == old[key].to_dictionary() for key in old)


@pytest.mark.filterwarnings("ignore::pencast.PencastWarning")
def test_the_download_cache_serves_without_a_network(stored, monkeypatch):
    def offline(*arguments, **options):
        raise OSError("no network")

    yfinance = pytest.importorskip("yfinance")
    monkeypatch.setattr(yfinance, "Ticker", offline)
    monkeypatch.setattr(socket, "getaddrinfo", offline)
    monkeypatch.setattr(socket.socket, "connect", offline)
    monkeypatch.setattr(time, "sleep", lambda seconds: None)
    for spec, role, rows in stored["sources"]:
        assert_holds(getattr(pencast.source(**spec), role)().to_frame(), rows)
