from dataclasses import replace

import numpy as np
import pytest

import pencast
from pencast.data.periods import Period
from pencast.data.vintages import Vintages
from pencast.testing.sources import check_source

GOOD = pencast.Panel(Period.parse("2000-01"), np.ones((3, 2)), ("a", "b"))


def test_the_built_in_sources_pass(tmp_path):
    monthly, gdp, vintages = (tmp_path / name for name in ("2000-03.csv", "gdp.csv", "all.csv"))
    monthly.write_text("sasdate,RPI\nTransform:,5\n2000-01,1\n2000-02,2\n")
    gdp.write_text("date,GDPC1\n1999Q3,1\n1999Q4,2\n")
    vintages.write_text("date,R99M12,R00M2\n1999Q3,1,1\n1999Q4,,2\n")
    check_source("bundled")
    paths = {
        "fred_md": monthly,
        "fred": gdp,
        "fred_md_vintages": tmp_path,
        "gdp_vintages": vintages,
    }
    for name, path in paths.items():
        check_source(pencast.source(name, path=path))


def test_the_file_source_passes_in_all_three_roles(tmp_path):
    path = tmp_path / "own.csv"
    path.write_text("date;ABC\n" + "".join(f"2000-0{i}-28;1.00{i}\n" for i in range(1, 10)))
    source = pencast.source("file", path=path, decimal="comma")
    check_source(source)
    assert source.prices().values[0, 0] == 1001


def vintages(*months):
    return Vintages(tuple(map(Period.parse, months)), lambda month: GOOD, "made up", "0")


@pytest.mark.parametrize(
    ("role", "data", "message"),
    [
        ("predict", lambda: GOOD, "defines none"),
        ("target", lambda: GOOD, "2 series, not one"),
        ("predictors", lambda: replace(GOOD, names=("a", "a")), "same name"),
        ("predictors", lambda: replace(GOOD, names=("a",)), "a column for each name"),
        ("predictors", lambda: replace(GOOD, codes={"a": 0}), "from 1 to 7"),
        ("predictors", lambda: replace(GOOD, values=GOOD.values * np.inf), "finite"),
        ("predictors", lambda: replace(GOOD, values=np.random.rand(3, 2)), "second time"),
        ("predictors", lambda: vintages("2000-02"), "knows the future"),
        ("predictors", lambda: vintages("2000-05", "2000-04"), "rising order"),
    ],
)
def test_a_broken_source_fails(role, data, message):
    broken = type("Broken", (pencast.Source,), {"name": "broken", role: staticmethod(data)})
    with pytest.raises(AssertionError, match=message):
        check_source(broken())
