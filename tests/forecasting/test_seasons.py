from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import pencast
from pencast import Panel, PencastError
from pencast.data.periods import Period

MONTHS = 308  # to August 2015
PATTERN = np.resize(np.array([-9, -7, 0, 1, 3, 5, 2, -8, 3, 4, -2, 8]) / 100, MONTHS + 4)
START = Period.parse("1990-01")


@pytest.fixture(scope="module")
def world():
    """Output follows Sales. Each is given as adjusted and as published, and runs to December."""
    rng = np.random.default_rng(0)
    growth = 0.002 + 0.01 * rng.standard_normal((MONTHS + 4, 3))
    adjusted = 100 * np.exp(growth.cumsum(axis=0))
    published = adjusted.copy()
    published[:, 0] *= np.exp(PATTERN)
    published[:, 1] = adjusted[:, 1].reshape(-1, 12).cumsum(axis=1).ravel()
    output = adjusted[:, :2].mean(axis=1).reshape(-1, 3).mean(axis=1)[:-2, None]
    swing = np.resize([0.9, 1.0, 1.02, 1.08], len(output))[:, None]
    names = ("Sales", "Total", "Other")
    panels = [Panel(START, values, names) for values in (adjusted, published)]
    return *panels, *(Panel(START.first(3), y, ("Output",)) for y in (output, output * swing))


def run(predictors, target, **options):
    known = predictors.between(end=START + (MONTHS - 1))
    return pencast.backtest(known, target, models="ridge", start="2011Q1", **options)


def rmse(result):
    return result.scores.filter(model="ridge")["rmse"][0]


def note(result, words):
    return next((note for note in result.notes if words in note), None)


def test_published_series_forecast_nearly_as_well_as_adjusted_ones(world):
    adjusted, published, output, _ = world
    clean, treated = run(adjusted, output), run(published, output)
    left = run(published, output, seasonal=False, year_to_date=False)
    assert rmse(treated) < 0.4 * rmse(left)
    assert note(treated, "were adjusted").endswith(": Sales.")
    assert note(treated, "turned into flows").endswith(": Total.")
    assert not [note for note in (*clean.notes, *left.notes) if "easonal" in note]


def test_lists_name_the_series_in_place_of_the_tests(world):
    result = run(world[1], world[2], seasonal=["Other"], year_to_date=["Total"])
    assert note(result, "were adjusted").endswith(": Other.")
    assert note(result, "turned into flows").endswith(": Total.")


def test_later_figures_do_not_reach_an_origin_through_the_adjustment(world):
    values = world[1].values.copy()
    values[270:, 0] *= np.exp(3 * PATTERN[270:])  # from July 2012
    one, other = (
        run(panel, world[2], end="2012Q2").forecasts["forecast"]
        for panel in (world[1], replace(world[1], values=values))
    )
    assert one.to_list() == other.to_list()


def test_a_seasonal_target_is_named_and_adjusted_only_on_request(world):
    _, published, output, seasonal = world
    kept, adjusted = run(published, seasonal), run(published, seasonal, seasonal="all")
    assert "seasonal=all" in note(kept, "The target Output is seasonal")
    assert note(kept, "left as they are").endswith(": Sales.")
    assert note(adjusted, "The target Output was seasonally adjusted")
    truth = run(published, output).forecasts["actual"]
    assert (kept.forecasts["actual"] - truth).abs().max() > 50
    assert (adjusted.forecasts["actual"] - truth).abs().max() < 2
    assert rmse(adjusted) < 2


def test_a_scenario_is_given_as_it_would_be_published(world):
    def effect(panel):
        rest = panel.between(START + (MONTHS - 2)).select(["Sales", "Total"]).to_frame()
        known = panel.between(end=START + (MONTHS - 1))
        result = pencast.nowcast(known, world[2], models="ridge", calibration=0, scenario=rest[:3])
        return result.scenario["with"][0]

    assert effect(world[1]) == pytest.approx(effect(world[0]), abs=0.5)


def test_running_totals_and_a_seasonal_target_in_one_file(tmp_path):
    months = np.arange(108)
    table = {
        "date": [f"{2010 + month // 12}-{month % 12 + 1:02}" for month in months],
        "Nights": (400 + 2 * months) * (1 - 0.4 * np.cos(np.pi * months / 6)),
        "YearToDate": (50 + months / 5).reshape(-1, 12).cumsum(axis=1).ravel(),
        "Output": np.where(months % 3 == 2, (100 + months / 2) * np.exp(PATTERN[:108]), np.nan),
    }
    pl.DataFrame(table).fill_nan(None).write_csv(tmp_path / "data.csv")
    data = pencast.source("file", path=tmp_path / "data.csv")
    result = pencast.nowcast(data, replace(data, column="Output"), models="ridge", calibration=0)
    assert all(
        any(name in note for note in result.notes if "seasonal" in note) for name in list(table)[1:]
    )
    assert note(result, "Running totals").endswith(": YearToDate.")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seasonal": "yes"}, "seasonal=yes is not known. Give auto, all, false, or a list"),
        ({"year_to_date": "all"}, "year_to_date=all is not known"),
        ({"seasonal": ["Sale"]}, "seasonal names 'Sale'.*Did you mean 'Sales'"),
    ],
)
def test_bad_settings_are_refused(world, options, message):
    with pytest.raises(PencastError, match=message):
        run(world[1], world[2], **options)
