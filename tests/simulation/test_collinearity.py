import numpy as np
import pytest
from polars.testing import assert_frame_equal

from pencast import PencastError
from pencast.simulation.collinearity import MIN_OBS, collinearity, dimensions

SMALL = {"n_obs": 200, "correlations": 0.98, "replications": 4, "tuner": "bic"}


def test_the_dimensions_are_the_papers():
    assert [dimensions(n) for n in (300, 1000)] == [(526, 111), (7457, 159)]
    assert all(p >= 2 * s for p, s in map(dimensions, range(MIN_OBS, 400)))


def test_ratios_are_condition_1_over_condition_2():
    result = collinearity(**SMALL)
    first, second = (result.draws.filter(condition=i)["mse"].to_numpy() for i in (1, 2))
    jackknife = (first.sum() - first) / (second.sum() - second)
    assert result.ratios["mse"].item() == pytest.approx(first.mean() / second.mean())
    assert result.ratios["mse_se"].item() == pytest.approx(np.sqrt(3) * jackknife.std(), rel=0.2)
    assert_frame_equal(collinearity(**SMALL, n_jobs=2).draws, result.draws, check_exact=True)


def test_equal_conditions_give_ratios_of_one():
    ratios = collinearity(**SMALL | {"replications": 1}, decay=1e-12).ratios
    assert ratios.select("sc_a", "sc_b", "mse").row(0) == pytest.approx((1, 1, 1))


@pytest.mark.parametrize("options", [{"n_obs": 100}, {"n_obs": 10**9}, {"correlations": 1}])
def test_bad_settings_are_refused(options):
    with pytest.raises(PencastError, match=next(iter(options))):
        collinearity(**options)
