"""When the imputer runs, and what stands in for its figures until then."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest

import pencast


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize(("models", "fills"), [(["blend"], 0), (["blend", "lasso", "ridge"], 4)])
def test_it_runs_once_an_origin_and_only_if_a_model_needs_it(
    economy, counting, models, fills, n_jobs
):
    imputer, filled = counting
    span = {"start": "2003Q1", "end": "2003Q4"}
    pencast.backtest(*economy, models=models, imputer=imputer, n_jobs=n_jobs, **span)
    assert len(filled) == len(set(filled)) == fills


def test_the_filled_panel_is_a_panel_like_any_other(information, counting):
    imputer, filled = counting
    info = information(imputer=imputer)
    assert (len(info.predictors), info.cutoff) == (len(info.observed), info.observed.end)
    assert not hasattr(info.predictors, "shape")
    assert not filled
    wanted = np.nan_to_num(info.observed.values)
    for other in (pickle.loads(pickle.dumps(info.predictors)), copy.deepcopy(info).predictors):
        assert type(other) is pencast.Panel
        assert np.array_equal(other.values, wanted)
    assert len(replace(info.predictors, values=wanted[:3])) == 3
    assert np.array_equal(replace(info.predictors, origin="x").values, wanted)
    assert not info.predictors.values.flags.writeable
    assert len(filled) == 1
