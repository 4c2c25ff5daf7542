from dataclasses import replace

import numpy as np
import pytest

import pencast
from pencast.data.periods import Period
from pencast.data.vintages import Vintages

MONTHS = tuple(Period.parse("2000-01") + i for i in range(60))


@pytest.fixture(scope="module")
def vintages(economy):
    """Each vintage shifts all figures by its own number, so a figure tells which it is from."""
    predictors, target = economy

    def monthly(month):
        panel = predictors.between(end=month - 1)
        return replace(panel, values=panel.values + (month - MONTHS[0]))

    def quarterly(month):
        # A quarter is first out in the second month of the next.
        panel = target.between(end=(month - 1).first(3) - 1)
        return replace(panel, values=panel.values + (month - MONTHS[0]))

    return Vintages(MONTHS, monthly, "monthly", "a"), Vintages(MONTHS, quarterly, "quarterly", "b")


@pytest.mark.parametrize(
    ("horizon", "vintage", "published"),
    [(0, 15, "2000Q4"), ("2/3", 13, "2000Q4"), (1, 12, "2000Q3")],
)
def test_an_origin_sees_the_vintages_of_its_day(
    economy, vintages, information, horizon, vintage, published
):
    info = information(*vintages, horizon=horizon, start="2001Q1")
    assert info.observed.values[0, 0] == pytest.approx(economy[0].values[0, 0] + vintage)
    assert info.y[0] == pytest.approx(economy[1].values[0, 0] + vintage)
    assert str(info.target.end) == published


@pytest.mark.parametrize(("actuals", "vintage"), [("first", 16), ("latest", 59)])
def test_outcomes_are_the_first_or_latest_release(economy, vintages, actuals, vintage):
    result = pencast.backtest(
        *vintages,
        models="ar",
        start="2001Q1",
        end="2001Q1",
        actuals=actuals,
        target_transform="none",
    )
    assert result.forecasts["actual"][0] == pytest.approx(economy[1].values[84, 0] + vintage)


def test_later_vintages_move_neither_forecast_nor_interval(vintages):
    def spoiled(source):
        def read(month):
            panel = source.read(month)
            noise = np.random.default_rng(0).standard_normal(panel.values.shape)
            return replace(panel, values=noise) if month > Period.parse("2001-04") else panel

        return replace(source, read=read)

    options = {"start": "2001Q1", "end": "2001Q2", "calibration": 20, "target_transform": "none"}
    clean, noisy = (
        pencast.backtest(*data, actuals="latest", **options).forecasts.filter(period="2001Q1")
        for data in (vintages, map(spoiled, vintages))
    )
    assert clean["n_errors"].to_list() == [20, 20]
    scored = ["actual", "crps", "pinball", "pit"]
    assert clean.drop(scored).rows() == noisy.drop(scored).rows()


def test_a_missing_vintage_is_reported(vintages):
    monthly = replace(vintages[0], months=tuple(m for m in MONTHS if str(m) != "2001-04"))
    result = pencast.backtest(
        monthly, vintages[1], models="ridge", start="2001Q1", end="2001Q1", target_transform="none"
    )
    assert any("No vintage reaches 2001-03" in note for note in result.notes)


def test_by_default_a_backtest_starts_with_the_vintages(vintages):
    result = pencast.backtest(*vintages, models="ar", horizons=2, target_transform="none")
    assert result.forecasts["period"][0] == "2001Q1"
    assert not any("no vintage before" in note for note in result.notes)
