"""Whatever goes wrong at whichever file operation, a folder holds the old result or the new one."""

import itertools
import json
import os
import shutil
import sys
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import polars as pl
import pytest

import pencast
from pencast import PencastError, PencastWarning, Result
from pencast.app import output
from pencast.app.outcomes import Outcome
from pencast.core import files
from pencast.core.files import files_below

CHANGES = {"os.rename", "os.remove", "os.mkdir", "os.rmdir", "os.utime", "shutil.rmtree"}
WRITES = os.O_WRONLY | os.O_RDWR | os.O_CREAT
watchers = []


def audit(event, arguments):
    if watchers and (event in CHANGES or (event == "open" and arguments[2] & WRITES)):
        watchers[0]()


sys.addaudithook(audit)


class Killed(BaseException):
    """After it, no operation succeeds, as if the process had ended."""


@contextmanager
def failing(monkeypatch, position, fault):
    """Makes one file operation fail, by whatever function it is made. Yields whether it came."""
    count, came = itertools.count(), []

    def operation(*arguments):
        number = next(count)
        if number == position or (came and fault is Killed):
            came.append(number)
            raise fault

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", operation)  # where a full disk shows
        watchers.append(operation)
        try:
            yield came
        except (PencastError, KeyboardInterrupt, Killed):
            assert came
        finally:
            watchers.clear()


def result(age, *tables):
    return Result("screen", {name: pl.DataFrame({"age": [age]}) for name in tables}, {"age": age})


def report(age, *names):
    return dict.fromkeys(["report.html", ".hydra/config.yaml", *names], age.encode())


def python_save(folder, age):
    result(age, "both", age).save(folder)


def single_run(folder, age):
    output.save_run(result(age, "both", age), report(age, f"{age}.csv"), folder)


def multirun(folder, age):
    jobs = ["0", "1"] if age == "old" else ["0"]
    with output.multirun(folder) as working:
        for job in jobs:
            own = output.job_folder(folder, folder / job)
            output.save_run(result(age, "both"), {"report.html": age.encode()}, own)
            Outcome(logged=age).save(own)
        output.save_multirun(folder, working, jobs, {"report.html": age.encode()})


def contents(folder):
    hidden = (".saving", ".unfinished", ".lock", ".multirun.lock")
    shown = [name for name in files_below(folder) if not name.startswith(hidden)]
    return {name: (folder / name).read_bytes() for name in shown}


@pytest.mark.parametrize(
    "fault", [OSError(28, "No space left"), KeyboardInterrupt, Killed], ids=str
)
@pytest.mark.parametrize(
    ("first", "second"),
    [(single_run, python_save), (single_run, single_run), (multirun, multirun)],
)
def test_each_file_operation_fails_in_turn(tmp_path, monkeypatch, first, second, fault):
    monkeypatch.setattr(os, "fsync", lambda file: None)
    before, after = tmp_path / "before", tmp_path / "after"
    first(before, "old")
    (before / "1").mkdir(exist_ok=True)
    for name in ("mine.parquet", "1/mine.txt"):
        (before / name).write_text("the user's")
    second(shutil.copytree(before, after), "new")
    whole = {"old": contents(before), "new": contents(after)}
    assert {"mine.parquet", "1/mine.txt"} <= whole["new"].keys()
    assert not [name for name, content in whole["new"].items() if b"old" in content]

    seen = set()
    for position in itertools.count():
        folder = shutil.copytree(before, tmp_path / str(position))
        with failing(monkeypatch, position, fault) as came:
            second(folder, "new")
        if not came:
            break
        shown = contents(folder).items()
        assert any(shown <= files.items() for files in whole.values()), position
        age = pencast.load(folder).meta["age"]
        assert contents(folder) == whole[age], position
        seen.add(age)
        if fault is Killed:
            second(folder, "new")
            assert contents(folder) == whole["new"], position
    assert seen == {"old", "new"} and position > 15


def test_a_file_that_excel_holds_open_leaves_the_old_result_and_is_named(tmp_path, monkeypatch):
    single_run(tmp_path, "old")
    before, replace = contents(tmp_path), Path.replace

    def as_on_windows(source, target):
        if source.name == "old.csv":
            raise PermissionError(13, "The file is in use", str(source))
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    monkeypatch.setattr(files.time, "sleep", lambda seconds: None)
    with pytest.raises(PencastError, match=r"old\.csv: The file is in use\. Close it"):
        single_run(tmp_path, "new")
    assert contents(tmp_path) == before


def test_a_file_of_the_users_in_the_way_or_an_edited_one_is_kept(tmp_path):
    single_run(tmp_path, "old")
    for name in ("new.csv", "report.html", "old.csv"):
        (tmp_path / name).write_text("mine")
    with pytest.warns(PencastWarning, match="is kept as"):
        single_run(tmp_path, "new")
    mine = {name for name, content in contents(tmp_path).items() if content == b"mine"}
    assert mine == {"new.kept.csv", "report.kept.html", "old.csv"}


def test_saving_keeps_the_report_of_that_very_result_alone(tmp_path, economy):
    one, other = (
        pencast.backtest(*economy, models="mean", start=start) for start in ("2004Q1", "2004Q2")
    )
    pencast.report(one, tmp_path)
    one.save(tmp_path)
    pencast.load(tmp_path).save(tmp_path)
    assert (tmp_path / "scores.csv").is_file()
    other.save(tmp_path)
    assert {path.suffix for path in tmp_path.glob("*.*")} == {".parquet", ".json"}


def test_a_reader_never_sees_a_mixture_while_another_saves(tmp_path):
    python_save(tmp_path, "old")
    writer = threading.Thread(
        target=lambda: [python_save(tmp_path, age) for age in ["new", "old"] * 10]
    )
    writer.start()
    while writer.is_alive():
        found = pencast.load(tmp_path)
        assert {table.item() for table in found.tables.values()} == {found.meta["age"]}
        time.sleep(0.001)


@pytest.mark.parametrize(
    "damage", [{"tables": None}, {"tables": ["../mine"]}, {"meta": []}, {"format_version": "1"}]
)
def test_a_damaged_manifest_is_named_and_nothing_is_touched(tmp_path, damage):
    python_save(tmp_path, "old")
    manifest = tmp_path / "result.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | damage))
    before = contents(tmp_path)
    for attempt in (pencast.load, result("new").save):
        with pytest.raises(PencastError, match=r"result\.json is .*damaged"):
            attempt(tmp_path)
    assert contents(tmp_path) == before


def test_a_job_that_is_damaged_gone_or_a_stranger_is_named(tmp_path):
    python_save(tmp_path / "mine", "other")
    multirun(tmp_path, "old")
    (tmp_path / "1/result.json").unlink()
    for _ in ("without its manifest", "altogether"):
        with pytest.warns(PencastWarning):
            notes = pencast.load(tmp_path).notes
        assert notes == (
            f"{tmp_path / '1/result.json'} is missing, so that run is left out.",
            f"{tmp_path / 'mine'} is no part of the multirun, and is left out.",
        )
        shutil.rmtree(tmp_path / "1", ignore_errors=True)


def test_a_multirun_under_way_says_so_and_keeps_another_out(tmp_path):
    with output.multirun(tmp_path):
        python_save(tmp_path / "0", "new")
        with pytest.warns(PencastWarning, match="has not finished"):
            pencast.load(tmp_path)
        with pytest.raises(PencastError, match="Another multirun"):
            multirun(tmp_path, "new")
