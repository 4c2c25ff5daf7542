import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm

from pencast import PenalizedRegression, PencastError, penalty, solver, tuner
from pencast.regression.inference import irrepresentable, standard_errors


@pytest.mark.parametrize("hac_lags", [0, 3])
@pytest.mark.parametrize("weighted", [False, True])
def test_errors_of_an_oracle_fit_are_those_of_statsmodels(data, hac_lags, weighted):
    X, y = data
    weights = np.linspace(1, 3 if weighted else 1, 60)
    frame = pl.DataFrame(X, schema=[f"v{j}" for j in range(90)])
    model = PenalizedRegression(tuner=tuner("fixed", lam=0.5)).fit(frame, y, weights)
    terms = model.summary(hac_lags).terms
    assert terms["term"].to_list() == ["(intercept)", "v0", "v1", "v2"]
    options = {"maxlags": hac_lags, "use_correction": True}
    peer = sm.WLS(y, sm.add_constant(X[:, :3]), weights).fit(cov_type="HAC", cov_kwds=options)
    assert terms["coefficient"].to_numpy() == pytest.approx(peer.params)
    assert terms["std_error"].to_numpy() == pytest.approx(peer.bse)
    assert terms["p_value"].to_numpy() == pytest.approx(peer.pvalues)
    assert terms["lower_95", "upper_95"].to_numpy() == pytest.approx(peer.conf_int())
    assert "ignore the selection" in str(model.summary())


def test_collinear_terms_get_no_errors(data):
    X, y = data
    assert np.isnan(standard_errors(X[:, [0, 0]], y)).all()
    assert np.isnan(standard_errors(X, y)).all()
    twins = PenalizedRegression(penalty("lasso", ridge=0.5)).fit(X[:, [0, 0, 1]], y).summary()
    assert twins.terms["std_error"].is_null().all()
    assert "no standard errors" in str(twins)


def test_irrepresentable_value_of_zhao_and_yu():
    Z = np.linalg.qr(np.random.default_rng(0).standard_normal((20, 3)))[0]
    X = np.column_stack([Z[:, 0], Z[:, 1], Z @ [2 / 3, 2 / 3, 1 / 3]])
    assert irrepresentable(X, np.arange(2), np.array([1, 1])) == pytest.approx(4 / 3)
    assert irrepresentable(X, np.arange(2), np.array([1, -1])) == pytest.approx(0)


def test_certificate(data):
    X, y = data
    sparse = PenalizedRegression(tuner=tuner("fixed", lam=0.5)).fit(X, y).summary().certificate
    assert sparse.holds
    assert sparse.eigenvalue == pytest.approx(np.linalg.eigvalsh(np.corrcoef(X[:, :3].T))[0])
    assert sparse.concavity == 0
    dense = PenalizedRegression(tuner=tuner("fixed", lam=0.03)).fit(X, y).summary()
    assert dense.certificate.conditions == (True, True, False)
    assert dense.certificate.concavity == pytest.approx(1 / 3)
    assert "not certified" in str(dense)


@pytest.mark.filterwarnings("ignore:The chosen fit")
def test_an_unfinished_fit_is_not_certified(data):
    model = PenalizedRegression("lasso", solver("proximal_gradient", max_iter=1)).fit(*data)
    assert not model.summary().certificate.conditions[0]


def test_constant_columns_are_named(data):
    data[0][:, 4] = 0.1
    assert "Constant, so left out: x4." in PenalizedRegression().fit(*data).summary().notes


def test_plots_show_the_fit(data, tmp_path):
    frame = pl.DataFrame(data[0], schema=[r"$\bad$", *(f"v{j}" for j in range(1, 90))])
    model = PenalizedRegression().fit(frame, data[1])
    figure = model.plot()
    figure.savefig(tmp_path / "fit.png")
    path, curve, shape = figure.axes
    assert path.get_legend().get_texts()[0].get_text() == r"$\bad$"
    assert np.array_equal(curve.lines[0].get_ydata(), model.path_.loss)
    assert shape.lines[1].get_ydata().max() == pytest.approx(1.5 * model.lambda_**2)
    assert len(model.plot("curve").axes) == 1
    with pytest.raises(PencastError, match="Did you mean 'curve'"):
        model.plot("curves")


def test_an_empty_fit_of_groups_has_a_summary_and_a_plot(data):
    model = PenalizedRegression("sparse_group_lasso", tuner=tuner("fixed", lam=99))
    model.fit(*data, groups=np.arange(90) // 9)
    assert model.summary().terms["coefficient"].to_list() == pytest.approx([data[1].mean()])
    assert len(model.plot().axes) == 3
