import json

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import pencast
from pencast import PencastError
from pencast.core.files import atomic


@pytest.fixture
def run(economy):
    def backtest(**options):
        return pencast.backtest(*economy, start="2001Q1", target_transform="none", **options)

    return backtest


def test_a_saved_result_reads_back_whole(run, tmp_path):
    result = run(models="blend")
    result.save(tmp_path / "[odd] name*")
    again = pencast.load(tmp_path / "[odd] name*")
    assert (again.task, again.meta, again.notes) == (result.task, result.meta, result.notes)
    assert list(again.tables) == list(result.tables)
    for name, table in result.tables.items():
        assert_frame_equal(again.tables[name], table)


def test_a_multirun_joins_into_the_comparison_of_one_run(run, tmp_path):
    for job, (model, horizon) in enumerate([("mcp", 0), ("mcp", 1), ("ridge", 0), ("ridge", 1)]):
        run(models=model, horizons=horizon).save(tmp_path / str(job))
    joined, single = pencast.load(tmp_path), run(models=["mcp", "ridge"], horizons=[0, 1])
    for name in ("forecasts", "scores", "supports", "comparisons"):
        assert_frame_equal(joined.tables[name], single.tables[name], check_row_order=False)


def test_runs_that_share_a_label_are_told_apart(run, tmp_path):
    for lags in (3, 6):
        run(models=pencast.model("ridge", lags=lags)).save(tmp_path / f"lags={lags}")
    labels = set(pencast.load(tmp_path).scores["model"])
    assert labels == {"ridge (lags=3)", "ridge (lags=6)", "ar"}


def test_runs_that_do_not_compare_are_refused(run, tmp_path):
    run(models="ridge").save(tmp_path / "a")
    run(models="ridge", benchmark="mean").save(tmp_path / "b")
    with pytest.raises(PencastError, match="differ in their benchmark"):
        pencast.load(tmp_path / "a", tmp_path / "b")


def test_missing_damaged_and_newer_results_are_named(tmp_path):
    with pytest.raises(PencastError, match="no result in"):
        pencast.load(tmp_path)
    pencast.Result("screen", {"holdings": pl.DataFrame({"a": [1]})}).save(tmp_path)
    (tmp_path / "holdings.parquet").write_text("half")
    with pytest.raises(PencastError, match=r"holdings\.parquet is missing or damaged"):
        pencast.load(tmp_path)
    (tmp_path / "result.json").write_text(json.dumps({"format_version": 2}))
    with pytest.raises(PencastError, match="Upgrade pencast"):
        pencast.load(tmp_path)


def test_saving_again_leaves_no_table_of_the_old_result(tmp_path):
    table = pl.DataFrame({"a": [1]})
    table.write_parquet(tmp_path / "mine.parquet")
    pencast.Result("nowcast", {"news": table}).save(tmp_path)
    pencast.Result("nowcast", {"nowcast": table}).save(tmp_path)
    assert {path.stem for path in tmp_path.iterdir()} == {"mine", "nowcast", "result"}


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "file"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic(path) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert [found.read_text() for found in tmp_path.iterdir()] == ["old"]


def test_results_that_lack_a_part_are_named_when_joined(tmp_path):
    for job in "01":
        pencast.Result("backtest", {}).save(tmp_path / job)
    with pytest.raises(PencastError, match=r"1.result\.json cannot be joined.*'forecasts'"):
        pencast.load(tmp_path)
