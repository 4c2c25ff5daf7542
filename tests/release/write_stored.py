"""Writes ``stored_0_1_0.tar.xz``: what a user of release 0.1.0 has on disk, from invented data.

It runs under that release only: put a checkout of commit 2078571, and its ``plugins``, on
PYTHONPATH. Beside the result folders, the MLflow store and the download cache, ``expected.json``
records what 0.1.0 itself read back from them.
"""

import json
import os
import sqlite3
import sys
import tarfile
import tempfile
from contextlib import closing
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from program_0_1_0 import command, install_plugins

import pencast
from pencast.data import downloads

ARCHIVE = Path(__file__).resolve().with_name("stored_0_1_0.tar.xz")
PLACE = "/STORED"
"""Stands for the folder, since MLflow and Hydra record absolute paths."""

ISLAND = "data=island target=island"
RUNS = {
    "backtest": f"{ISLAND} 'models=[mcp,ridge]' 'horizon=[0,1/3]' start=2017Q1 calibration=12 "
    "samples.late=2018Q1..",
    "nowcast": f"experiment=nowcast {ISLAND} calibration=12 earlier.name=file "
    "earlier.path=earlier.csv",
    "screen": "experiment=screen data.n_stocks=30 data.n_weeks=120 data.size=3 resamples=2 "
    "'models=[adjusted,mcp]'",
    "portfolio": "experiment=paper_portfolio data=island sizes=[3] replications=2 "
    "first_window=70 step=5 exposure=2 penalty=mcp",
    "simulate": "experiment=simulate penalty=mcp designs=[proxy] 'n_obs=[60,90]' sizes=[2] "
    "n_predictors=[30] replications=3",
    "collinearity": "experiment=paper_collinearity n_obs=[180] correlations=[0.5] replications=2",
    "multirun": f"-m {ISLAND} model=lasso,mean start=2017Q1 nowcast=false",
}
SOURCES = [
    ({"name": "fred_md", "vintage": "2016-08"}, "predictors"),
    ({"name": "fred", "vintage": "2016-08-26"}, "target"),
    ({"name": "fred"}, "target"),
    ({"name": "yahoo_nyse", "symbols": ["AAA"], "start": "2016-01-04"}, "prices"),
]


def served(url):
    """Invented files, in place of the providers' own."""
    if url.endswith("2016-08-md.csv"):
        rows = [f"{t % 12 + 1}/1/{2014 + t // 12},{100 + t},{9 - t / 4}" for t in range(31)]
        return "\n".join(["sasdate,ONE,TWO", "Transform:,5,2", *rows]).encode()
    if "id=GDPC1" in url:
        rows = [f"{2014 + t // 4}-{t % 4 * 3 + 1:02}-01,{200 + t}" for t in range(10)]
        name = "GDPC1_20160826" if "vintage_date" in url else "GDPC1"
        return "\n".join([f"observation_date,{name}", *rows]).encode()
    raise downloads.NotServedError(url)


def plain(frame):
    return json.loads(frame.write_json())


def write():
    install_plugins()
    pencast.source("island").predictors().head(-1).write_csv("earlier.csv")
    expected = {"results": {}, "sources": []}
    for name, settings in RUNS.items():
        command(f"pencast {settings} output=results/{name}")
        result = pencast.load(f"results/{name}")
        tables = {key: plain(table) for key, table in result.tables.items()}
        facts = {"task": result.task, "notes": result.notes, "meta": result.meta}
        expected["results"][name] = facts | {"tables": tables}
    days = pd.bdate_range("2016-01-04", "2016-04-29")
    bars = pd.DataFrame({"Close": 10.0 + np.arange(len(days))}, index=days)
    with patch.object(downloads, "_download", served), patch("yfinance.Ticker") as ticker:
        ticker.return_value.history.return_value = bars
        for spec, role in SOURCES:
            data = getattr(pencast.source(**spec), role)()
            expected["sources"].append([spec, role, plain(data.to_frame())])
    with closing(sqlite3.connect("mlruns/mlflow.db", isolation_level=None)) as store:
        for table, column in [
            ("experiments", "artifact_location"),
            ("runs", "artifact_uri"),
            ("tags", "value"),
        ]:
            store.execute(f"update {table} set {column} = replace({column}, ?, ?)", (here, PLACE))
        store.execute(
            "update experiments set artifact_location = ? where experiment_id = 0", (PLACE,)
        )
        store.execute("vacuum")
    Path("expected.json").write_text(json.dumps(expected))


def pack():
    release = str(Path(pencast.__file__).parents[1])
    for path in [*Path("results").rglob("*.yaml"), *Path("results").rglob("job.json")]:
        path.write_text(path.read_text().replace(here, PLACE).replace(release, PLACE))
    found = [p for top in ("results", "mlruns", "cache") for p in Path(top).rglob("*")]
    with tarfile.open(ARCHIVE, "w:xz") as archive:
        for path in sorted([Path("expected.json"), *filter(Path.is_file, found)]):
            for place in (here, release, sys.prefix):
                assert place.encode() not in path.read_bytes(), (path, place)
            entry = tarfile.TarInfo(path.as_posix())
            entry.size = path.stat().st_size
            with path.open("rb") as content:
                archive.addfile(entry, content)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as here:
        os.chdir(here)
        write()
        pack()
