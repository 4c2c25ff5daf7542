import logging
import os
import shlex
import subprocess
import sys
import sysconfig
from contextlib import nullcontext
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
import pytest
from hydra import compose, initialize_config_dir
from omegaconf import OmegaConf

from pencast.app import cli, groups, overrides, tasks
from pencast.app.choices import Choices
from pencast.app.store import Store

SCRIPTS = Path(sysconfig.get_path("scripts"))


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    """Each test works in a folder, a cache and an environment of its own."""
    before = dict(os.environ)
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    os.environ.pop("MLFLOW_TRACKING_URI", None)
    os.environ.update(PENCAST_CACHE=str(tmp_path / "cache"), COLUMNS="120")
    yield
    os.environ.clear()
    os.environ.update(before)


@pytest.fixture(scope="session")
def files(tmp_path_factory):
    """Twenty years of five monthly series, two of which move a quarterly rate."""
    folder = tmp_path_factory.mktemp("files")
    rng = np.random.default_rng(0)
    dates = pl.date_range(pl.date(2000, 1, 1), pl.date(2019, 12, 1), "1mo", eager=True)
    x = rng.normal(size=(240, 5))
    names = ["<script>", "=1+1", "S&P 500_%", "idle", "noise"]
    monthly = pl.DataFrame(x, names).insert_column(0, dates.alias("date"))
    y = (2 * x[:, 0] - x[:, 1] + x[:, 2] + rng.normal(scale=0.3, size=240))[2:-1:3]
    quarterly = pl.DataFrame({"date": dates[2:-1:3], "GDP": y, "other": -y})
    monthly.write_csv(folder / "monthly.csv")
    monthly.write_excel(folder / "monthly.xlsx")
    monthly.head(-1).write_csv(folder / "earlier.csv")
    quarterly.write_csv(folder / "gdp.csv")
    quarterly.select("date", forecast=pl.col("GDP") + 1).write_csv(folder / "survey.csv")
    return folder


@pytest.fixture(scope="session")
def data(files):
    """Overrides that choose those files."""
    return (
        f"data=file data.path={files}/monthly.csv "
        f"target=file target.path={files}/gdp.csv target.column=GDP"
    )


@pytest.fixture(scope="session")
def small(data):
    """Overrides for a backtest of a moment."""
    return f"{data} start=2017Q1 nowcast=false"


@pytest.fixture
def call_main(monkeypatch, capsys):
    """Calls a command's main function in this process, which spares its start-up."""

    def call(main, line):
        monkeypatch.setattr(sys, "argv", ["pencast", *shlex.split(line)])
        handlers, level = logging.root.handlers[:], logging.root.level
        try:
            main()
            code = 0
        except SystemExit as stop:
            code = stop.code
        finally:
            logging.root.handlers, logging.root.level = handlers, level
        return Outcome(code, *capsys.readouterr())

    return call


@pytest.fixture
def run(call_main):
    """Runs a pencast command line, which must succeed."""

    def run(line):
        outcome = call_main(cli.main, line)
        assert outcome.code == 0, outcome.err
        return outcome

    return run


@pytest.fixture
def start():
    """Starts a command line as a process, and ends it with the test at the latest."""
    started = []

    def start(line, output=None):
        program, *arguments = shlex.split(line)
        with output.open("w") if output else nullcontext(subprocess.PIPE) as stdout:
            settings = {"stdout": stdout, "stderr": subprocess.STDOUT, "start_new_session": True}
            started.append(subprocess.Popen([SCRIPTS / program, *arguments], text=True, **settings))
        return started[-1]

    yield start
    for process in started:
        if process.poll() is None:
            os.killpg(process.pid, 9)
            process.communicate()


@pytest.fixture
def config():
    """The config of a command line."""

    def config(line):
        groups.register()
        with initialize_config_dir(str(groups.config_folder()), version_base="1.3"):
            composed = compose("config", overrides.prepare(shlex.split(f"tracking=none {line}")))
        return OmegaConf.to_container(composed, resolve=True)

    return config


@pytest.fixture
def prepare(config):
    """The call that a command line leads to, without running it."""

    def prepare(line, in_sweep=False):
        typed = overrides.typed_keys(shlex.split(line))
        return tasks.prepare(Choices(config(line), typed, in_sweep))

    return prepare


class Tracked:
    """An experiment of its own in the store that the tests share, since one is slow to create."""

    def __init__(self, folder, name):
        self.folder, self.name = folder, name
        self.overrides = f"tracking.uri={folder} tracking.experiment={name}"
        with Store.at(str(folder)).client() as self.client:
            pass

    def runs(self):
        experiment = self.client.get_experiment_by_name(self.name)
        return self.client.search_runs([experiment.experiment_id]) if experiment else []

    def statuses(self):
        return sorted(run.info.status for run in self.runs())


@pytest.fixture
def tracked(tmp_path_factory, tmp_path):
    return Tracked(tmp_path_factory.getbasetemp() / "mlruns", tmp_path.name)


@pytest.fixture
def install(tmp_path):
    """Installs a one-module package of plugins, for the processes that the test starts."""
    site = tmp_path / "site"

    def install(package, source):
        info = site / f"{package}-1.0.dist-info"
        info.mkdir(parents=True)
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[pencast]\n{package} = {package}\n")
        (site / f"{package}.py").write_text(source)
        os.environ["PYTHONPATH"] = os.pathsep.join(
            filter(None, [str(site), os.environ.get("PYTHONPATH")])
        )

    return install
