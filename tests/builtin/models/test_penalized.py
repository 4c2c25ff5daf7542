"""A penalty and its least-squares twin share one penalized fit, and nothing else does."""

import pytest

import pencast
import pencast.api


def forecasts(economy, models):
    span = {"start": "2003Q1", "end": "2003Q2", "target_transform": "none"}
    return pencast.backtest(*economy, models=models, **span).forecasts.filter(model="twin")


@pytest.mark.parametrize(
    ("twin", "paths"),
    [
        ({"name": "post_mcp"}, 2),
        ({"name": "mcp", "drift": 4}, 2),
        ({"name": "post_mcp", "a": 3}, 4),
        ({"name": "post_mcp", "lags": 3}, 4),
        ({"name": "post_mcp", "discount": 0.9}, 4),
        ({"name": "post_lasso"}, 4),
        ({"name": "post_mcp", "tuner": {"name": "kfold", "a": [3, 12]}}, 4),
    ],
)
def test_a_fit_is_shared_only_where_it_is_the_same(economy, monkeypatch, twin, paths):
    twin, calls, fit = twin | {"label": "twin"}, [], pencast.api.fit_penalized
    alone = forecasts(economy, [twin])
    monkeypatch.setattr(
        pencast.api, "fit_penalized", lambda *a, **k: calls.append(a) or fit(*a, **k)
    )
    assert forecasts(economy, ["mcp", twin]).equals(alone)
    assert len(calls) == paths
