from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import pencast


def test_it_completes_a_quarter_as_statsmodels_does(economy):
    padded = economy[0].between(end=economy[0].end + 3)
    padded.values[100:103, 2] = np.nan
    peer = sm.tsa.DynamicFactorMQ(pd.DataFrame(padded.values), factors=1, idiosyncratic_ar1=False)
    expected = peer.fit(disp=False).predict(information_set="smoothed").to_numpy()
    filled = pencast.imputer("dfm", factors=1).fill(padded)
    gaps = np.isnan(padded.values)
    assert filled[gaps] == pytest.approx(expected[gaps], abs=0.03)
    assert np.array_equal(filled[~gaps], padded.values[~gaps])


def test_ar1_terms_carry_a_persistent_series_across_its_gaps(economy):
    true = economy[0].values.copy()
    true[:, 1] += 10 * np.sin(np.arange(len(true)) / 20)
    values, hidden = true.copy(), ([60, 61, 62, -2, -1], 1)
    values[hidden] = np.nan
    white, persistent = (
        pencast.imputer("dfm", factors=1, ar1=ar1).fill(replace(economy[0], values=values))
        for ar1 in (False, True)
    )
    assert np.abs(persistent - true)[hidden].max() < 3 < np.abs(white - true)[hidden].max()


def test_constant_series_are_filled_with_their_value(economy):
    panel = economy[0].select(["x0", "x1"])
    filled = pencast.imputer("dfm").fill(replace(panel, values=0 * panel.values + [3, 4]))
    assert (filled == [3, 4]).all()
