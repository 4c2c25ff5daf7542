"""The mean stands beside the benchmark, and the headline is against the tougher of the two."""

from dataclasses import replace

import numpy as np
import pytest

import pencast
from pencast.reporting.scores import accuracy


def run(economy, models, spike=0.0, **options):
    predictors, target = economy
    values = target.values.copy()
    values[80:82, 0] += [-spike, spike]
    span = {"start": "1999Q1", "end": "2003Q4", "target_transform": "none", **options}
    return pencast.backtest(predictors, replace(target, values=values), models=models, **span)


def test_the_columns_are_the_scores_against_the_model_mean(economy):
    ours = run(economy, "ridge").scores.row(0, named=True)
    ridge, mean = run(economy, "ridge", benchmark="mean").scores.iter_rows(named=True)
    assert ours["rmse_of_mean"] == pytest.approx(mean["rmse"])
    assert ours["relative_to_mean"] == pytest.approx(ridge["relative_msfe"])
    assert ours["dm_p_value_to_mean"] == pytest.approx(ridge["dm_p_value"])


def test_after_a_crisis_the_headline_is_against_the_mean(economy):
    result = run(economy, "ridge", spike=60.0)
    ridge, ar = result.scores.iter_rows(named=True)
    assert ar["rmse"] > ar["rmse_of_mean"]
    section = accuracy(result)
    assert "that of the historical mean" in section.finding
    assert section.headlines[0].value == f"{ridge['relative_to_mean']:.2f}"


def test_for_a_persistent_target_it_is_against_the_autoregression(economy):
    predictors, target = economy
    wandering = replace(target, values=np.cumsum(target.values - 2, axis=0))
    assert "that of ar." in accuracy(run((predictors, wandering), "ridge")).finding


@pytest.mark.parametrize(("models", "rows"), [("ridge", 1), (["ridge", "mean"], 0)])
def test_the_mean_has_one_row(economy, models, rows):
    (panel,) = accuracy(run(economy, models)).blocks[0].panels.values()
    assert [row[0] for row in panel].count("historical mean") == rows
    assert len(panel) == 3
