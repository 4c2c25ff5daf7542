from dataclasses import replace

import polars as pl
import pytest

import pencast
from pencast.reporting.factors import factors

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


@pytest.fixture(scope="module")
def result(economy):
    blocks = {"<b>$x$": ["x0", "x1", "x2"]}
    model = {"name": "dfm", "factors": 1, "blocks": blocks, "moving_mean": 0.2, "tol": 1e-4}
    target = economy[1].between(end=economy[1].end - 1)
    options = {"calibration": 0, "target_transform": "none"}
    return pencast.nowcast(economy[0], target, models=[model, "mean"], **options)


def test_the_section_shows_the_stored_factors_and_loadings(result):
    paths, mean, bars, table = factors(result).blocks
    stored = result.factors.filter(period="2004Q4")
    assert list(paths.panels) == ["factor 1", "<b>$x$"]
    assert paths.panels["factor 1"][0].y == stored.filter(factor="factor 1")["value"].to_list()
    assert mean.panels["moving mean"][0].y == pytest.approx([2] * 300, abs=0.6)
    loading = result.loadings.filter(period="2004Q4", series="growth", factor="factor 1")
    assert (bars.labels[0], bars.panels["factor 1"][0]) == ("growth", loading["loading"].item())
    in_block = [row[0].text for row in table.cells()[""] if row[-1].text]
    assert in_block == ["x0", "x1", "x2", "growth"]


def test_the_page_draws_them_with_names_as_text(result, tmp_path):
    pencast.report(result, tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Factors of dfm" in page and "&lt;b&gt;$x$" in page and "<b>$x$" not in page


def test_another_plugin_s_table_of_that_name_is_left_alone(result):
    other = replace(result, tables={**result.tables, "factors": pl.DataFrame({"model": ["mine"]})})
    assert not factors(other).blocks
