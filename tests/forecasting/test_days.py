"""Origins that are days, on data of every frequency with release dates."""

from datetime import date

import numpy as np
import polars as pl
import pytest

import pencast
from pencast.core.registry import installed

DAY = date(2001, 6, 15)  # day -15 of 2001Q2
PLAIN = {"target_transform": "none", "transforms": 1}
# "components" needs an identity, and has these tests in its own file.
SELF_CONTAINED = [name for name in installed().names("model") if name != "components"]
CASES = {
    **{f"model {name}": {"models": name} for name in SELF_CONTAINED},
    **{f"imputer {n}": {"models": "ridge", "imputer": n} for n in installed().names("imputer")},
    "weekly lags": {"models": {"name": "penalized", "own_frequency": True, "clip": 3}},
    "chosen transforms": {"models": "ridge", "transforms": None},
}


def until(frames, day=DAY):
    return [frame.filter(pl.col("vintage") <= day) for frame in frames]


def now(frames, **options):
    options = {**PLAIN, "models": "ridge", "calibration": 0, "as_of": DAY, **options}
    return pencast.nowcast(*frames, **options).nowcast.filter(period="2001Q2")["forecast"][0]


def past(frames, **options):
    span = {"start": "2001Q2", "end": "2001Q2", "days": -15, "models": "ridge"}
    return pencast.backtest(*frames, **{**PLAIN, **span, **options})


@pytest.mark.parametrize("case", CASES)
def test_an_origin_is_the_nowcast_of_its_day_without_any_later_vintage(dated, quick, case):
    options = dict(CASES[case])
    if case.startswith("model"):
        options["models"] = quick(options["models"])
    assert past(dated, **options).forecasts["forecast"][0] == now(until(dated), **options)


@pytest.mark.parametrize("name", ["x0", "late", "weekly", "quarterly"])
def test_the_newest_figure_of_each_kind_of_series_counts(dated, name):
    predictors, target = until(dated)
    newest = (pl.col("series") == name) & (pl.col("date") == pl.max("date").over("series"))
    moved = predictors.with_columns(pl.col("value") + 5 * newest)
    assert now([moved, target]) > now([predictors, target]) + 0.01


def test_a_figure_counts_from_the_day_it_comes_out(dated):
    # The week to 9 June comes out on the 14th.
    later = (pl.col("series") == "weekly") & (pl.col("date") >= date(2001, 6, 9))
    without = dated[0].filter(~later), dated[1]
    assert now(dated, as_of="2001-06-13") == now(without, as_of="2001-06-13")
    assert now(dated, as_of="2001-06-14") != now(without, as_of="2001-06-14")


def test_a_part_month_is_the_average_of_its_weeks(dated, information):
    info = information(*dated, horizon=None, days=-15, start="2001Q2", transforms=1)
    weeks = until(dated)[0].filter(pl.col("date") >= date(2001, 6, 1), series="weekly")
    assert len(weeks) == 2
    assert (info.as_of, str(info.cutoff)) == (DAY, "2001-06")
    column = info.observed.names.index("weekly")
    assert info.observed.values[-1, column] == pytest.approx(weeks["value"].mean())
    assert info.names[-1] == "quarterly" and "quarterly" not in info.observed.names


def test_results_name_the_day(dated):
    result = past(dated, days=[-40, 22], end="2001Q3")
    assert result.forecasts.filter(model="ridge").select("as_of", "day", "ahead").rows() == [
        (date(2001, 5, 21), -40, 1),
        (date(2001, 8, 21), -40, 1),
        (date(2001, 7, 22), 22, 1),
        (date(2001, 10, 22), 22, 1),
    ]
    assert result.scores.filter(model="ridge").select("horizon", "day").rows() == [
        ("day 22", 22),
        ("day -40", -40),
    ]
    series = {row["series"]: row for row in result.series.to_dicts()}
    assert all(row["left_out"] is None for row in series.values())
    assert (series["late"]["start"], series["weekly"]["frequency"]) == ("1995-01", "weekly")


def test_weekly_lags_are_reported_by_the_week(dated):
    model = {"name": "penalized", "penalty": "lasso", "own_frequency": True, "lags": 6}
    weekly = dated[0].filter(pl.col("series").is_in(["weekly", "x5"]))
    supports = past([weekly, dated[1]], models=model).supports.filter(series="weekly")
    assert supports["lag"].to_list() == list(range(26))


def test_a_day_on_which_the_answer_is_out_is_refused(dated):
    with pytest.raises(pencast.PencastError, match="already published for every period"):
        past(dated, days=28)


def test_before_the_first_vintage_delays_stand_in_and_the_result_says_so(dated, information):
    options = {"horizon": None, "days": -15, "start": "1999Q2", "transforms": 1}
    levels = information(*dated, **options).levels
    # On 30 June 2000, x0 had May and x5 had April.
    assert (levels["x0"].last_day, levels["x5"].last_day) == (date(1999, 4, 30), date(1999, 3, 31))
    notes = " ".join(past(dated, start="1999Q2").notes)
    assert notes.count("has no vintage before 2000-06-30") == 2
    assert "The first releases of growth before 2000Q1 are not in" in notes
    assert "vintage" not in " ".join(past(dated).notes)
    assert "There delays stand in" in " ".join(past(dated, calibration=12).notes)


def test_sources_join_as_if_they_were_one_table(dated, economy):
    some = pl.col("series").is_in(["x0", "x1"])
    assert now([[dated[0].filter(some), dated[0].filter(~some)], dated[1]]) == now(dated)
    monthly, growth = economy
    slow = monthly.select(["x0", "x6"])
    halves = [slow, monthly.select(["x1", "x2"])]
    whole = monthly.select(["x0", "x6", "x1", "x2"])
    assert past([halves, growth]).forecasts.equals(past([whole, growth]).forecasts)


def test_two_sources_keep_their_series_of_one_name(economy):
    result = past([[economy[0].select(["x1"]), economy[0].select(["x1", "x2"])], economy[1]])
    assert result.series["series"].to_list() == ["x1", "x1 (2)", "x2"]
    assert any("'x1 (2)'" in note for note in result.notes)


def test_stated_delays_come_before_the_edge(economy, information):
    delays = {"x1": 15, "x2": 16, "x3": -20, "growth": 80}
    info = information(horizon=None, days=-15, start="2001Q2", delays=delays)
    newest = {name: info.levels[name].last_day.month for name in ("x1", "x2", "x3", "x4", "x0")}
    assert newest == {"x1": 5, "x2": 4, "x3": 6, "x4": 4, "x0": 2}
    assert str(info.target.end) == "2000Q4"


def test_dated_outside_forecasts_count_as_they_stood(dated, tmp_path):
    path = tmp_path / "fed.csv"
    path.write_text(
        "date,period,forecast\n2001-06-16,2001Q2,9\n2001-06-01,2001Q2,1\n2001-06-15,2001Q2,2\n"
    )
    outside = {"fed": path, "same": pl.read_csv(path), "logs": {"path": path, "compounded": True}}
    rows = past(dated, days=[-40, -15, 22], outside=outside).forecasts
    for label in ("fed", "same"):
        assert rows.filter(model=label).select("day", "forecast").rows() == [(-15, 2), (22, 9)]
    assert rows.filter(model="logs")["forecast"][0] == pytest.approx(100 * np.log(1.02))


def test_overlapping_errors_give_the_test_a_lag(dated):
    from pencast.evaluation.accuracy import diebold_mariano

    # At h = 1 the origin is the last day of January, before a target that takes 45 days.
    frames = [dated[0], dated[1].with_columns(pl.col("vintage") + pl.duration(days=17))]
    result = past(frames, days=None, horizons=1, end="2004Q1")
    assert set(result.forecasts["ahead"]) == {2}
    errors = result.forecasts.select("model", loss=(pl.col("actual") - pl.col("forecast")) ** 2)
    losses = [errors.filter(model=model)["loss"].to_numpy() for model in ("ridge", "ar")]
    assert result.scores["dm_p_value"][0] == pytest.approx(diebold_mariano(*losses, 2)[1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"days": 1.5}, "days=1.5"),
        ({"days": []}, "days is empty"),
        ({"days": 10**9}, "from -3660 to 3660"),
        ({"delays": {"x1": "soon"}}, "x1 a delay of 'soon'"),
        ({"delays": {"X1": 3}}, "delays names 'X1'.*'x1'"),
        ({"peek": True}, "peek applies to horizons"),
    ],
)
def test_bad_settings_name_the_key(economy, options, message):
    with pytest.raises(pencast.PencastError, match=message):
        past(economy, **options)


@pytest.mark.realdata
def test_the_weekly_vintages_and_claims_give_32_predictors(shared):
    path = shared / "data/us-weekly-vintages.parquet"
    claims = pencast.source("file", path=shared / "data/high-frequency/ICSA.csv")
    table = pl.read_parquet(path)
    gdp = table.filter(series="GDPC1")
    result = pencast.backtest(
        [table, claims], gdp, days=[-40, -15, 22], start="2019Q3", end="2019Q3"
    )
    assert result.series["left_out"].null_count() == 32
    advance = pl.read_csv(shared / "data/gdp-advance.csv").filter(period="2019Q3")["advance"][0]
    assert result.forecasts["actual"][0] == pytest.approx(100 * np.log1p(advance / 100), abs=0.01)
    then, gdp = until([table, gdp], date(2019, 9, 15))
    rows = pencast.nowcast([then, claims], gdp, models="mcp", as_of="2019-09-15", calibration=0)
    assert (
        rows.nowcast["forecast"][0] == result.forecasts.filter(model="mcp", day=-15)["forecast"][0]
    )


def test_a_source_that_runs_on_for_years_does_not_set_the_day(dated, economy):
    predictors, target = until(dated)
    sources = [predictors, economy[0].select(["x7"])]
    result = pencast.nowcast(sources, target, models="mean", calibration=0, max_updates=0, **PLAIN)
    assert set(result.nowcast["as_of"]) == {DAY}
    assert any("the day of the last vintage" in note for note in result.notes)
