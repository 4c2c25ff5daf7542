import runpy
import sys
from pathlib import Path

import numpy as np

import pencast
from pencast.data.transforms import transform
from pencast_builtin.sources.catalogue import SNAPSHOT

THIRD_PARTY = ("S&P", "AAA", "BAA", "UMCSENT", "VIX", "VXO", "OILPRICE", "NAPM")


def test_the_snapshot_is_described_and_its_notice_names_the_owners():
    panel = pencast.source("bundled").predictors()
    assert not [name for name in panel.names if name.startswith(THIRD_PARTY)]
    assert set(panel.names) == set(panel.codes) == set(panel.descriptions) == set(panel.groups)
    assert transform(panel).notes == ()
    notice = (SNAPSHOT / "NOTICE.md").read_text(encoding="utf-8")
    assert f"{len(panel.names)} series of FRED-MD, vintage {panel.end + 1}" in notice
    owned = ["CMRMTSPLx", "M2REAL", "TB3SMFFM", "T5YFFM", "HWI", "HWIURATIO"]
    assert all(name in panel.names and name in notice for name in owned)
    assert f"the {len(panel.names) - len(owned)} monthly series not named below" in notice


def test_gdp_falls_most_in_the_lockdown():
    gdp = pencast.source("bundled").target()
    assert str(gdp.start + 1 + np.diff(np.log(gdp.values[:, 0])).argmin()) == "2020Q2"


def test_the_script_rebuilds_the_snapshot_without_third_party_series(tmp_path, monkeypatch):
    header, codes, *rows = (SNAPSHOT / "fred-md.csv").read_text().splitlines()
    whole = [f"{header},OILPRICEx,NEW", f"{codes},6,5", *(f"{row},1,2" for row in rows)]
    (tmp_path / "md.csv").write_text("\n".join(whole))
    files = [tmp_path / "md.csv", SNAPSHOT / "gdp.csv", "--into", tmp_path]
    monkeypatch.setattr(sys, "argv", ["rebuild", *map(str, files)])
    script = Path(__file__).parents[3] / "scripts" / "rebuild_snapshot.py"
    runpy.run_path(str(script), run_name="__main__")
    for name in ("fred-md.csv", "gdp.csv"):
        assert (tmp_path / name).read_text() == (SNAPSHOT / name).read_text()
