import numpy as np
import pytest

from pencast import PenalizedRegression, PencastError, penalty, solver
from pencast.testing.regression import check_solver

SOLVERS = ["coordinate_descent", "lla", "proximal_gradient"]
PAIRS = [(how, name) for how in SOLVERS for name in ("lasso", "scad", "mcp")]
PAIRS.append(("proximal_gradient", "sparse_group_lasso"))

# The derivatives and the orthogonal solutions at λ = 1, as the literature writes them.
SLOPES = {
    "lasso": lambda t, lam: lam + 0 * t,
    "scad": lambda t, lam: np.where(t <= lam, lam, np.maximum(3.7 * lam - t, 0) / 2.7),
    "mcp": lambda t, lam: np.maximum(3 * lam - t, 0) / 3,
}
ORTHOGONAL = {
    "lasso": lambda z: np.maximum(z - 1, 0),
    "scad": lambda z: np.select([z <= 1, z <= 2, z <= 3.7], [0, z - 1, (2.7 * z - 3.7) / 1.7], z),
    "mcp": lambda z: np.select([z <= 1, z <= 3], [0, (z - 1) * 1.5], z),
}


def worst_violation(model, X, y, rows=None, weights=1.0, groups=None):
    """The first-order conditions along a path, from the raw data, over sd(y)."""
    rule, rows = model.penalty_, np.ones(len(y)) if rows is None else rows
    rows = rows / rows.sum()
    varies = np.ptp(X, axis=0) > 0
    centred = (X - rows @ X) * varies
    scale = np.where(varies, np.sqrt(rows @ centred**2), 1.0)
    y, signs, worst = y - rows @ y, np.broadcast_to(rule.sign, X.shape[1]), 0.0
    for lam, coef in zip(model.path_.lambdas, model.path_.coef, strict=True):
        b, level = coef * scale, lam * (1 - rule.ridge) * weights * np.ones(len(coef))
        g = (rows * (y - centred @ coef)) @ centred / scale - lam * rule.ridge * weights * b
        assert (b * signs >= 0).all()
        pull = np.where(g * signs >= 0, np.abs(g), 0.0)
        if rule.blocks:
            gaps = group_gaps(b, g, pull, level, rule.mix, groups)
        else:
            slopes = np.sign(b) * SLOPES[rule.name](np.abs(b), level)
            gaps = np.where(b == 0, pull - level, np.abs(g - slopes))
        worst = max(worst, np.max(gaps))
    return worst / np.sqrt(rows @ y**2)


def group_gaps(b, g, pull, level, mix, groups):
    gaps = [*np.where(b == 0, pull, np.abs(g))[level == 0]]
    for group in np.unique(groups):
        k = (groups == group) & (level > 0)
        excess, radius = (
            np.maximum(pull[k] - mix * level[k], 0),
            (1 - mix) * np.linalg.norm(level[k]),
        )
        if b[k].any():
            slopes = mix * level[k] * np.sign(b[k]) + radius * b[k] / np.linalg.norm(b[k])
            gaps += [*np.where(b[k] == 0, excess, np.abs(g[k] - slopes))]
        else:
            gaps.append(np.linalg.norm(excess) - radius)
    return gaps


def awkward_problem(seed):
    """Data, settings and arguments of fit, drawn to be as unkind as real use can be."""
    rng = np.random.default_rng(seed)
    n, p = [(40, 90), (60, 12), (25, 1), (30, 30), (12, 200)][seed % 5]
    X = rng.standard_normal((n, p)) + rng.choice([0, 1, 3]) * rng.standard_normal((n, 1))
    y = (X[:, :4].sum(axis=1) + rng.standard_normal(n)) * 10.0 ** rng.integers(-3, 4)
    X = (X + rng.normal(0, 100, p)) * 10.0 ** rng.integers(-8, 9, p)
    weights = rng.uniform(0.3, 3, p) if rng.random() < 0.5 else np.ones(p)
    if p > 1:
        X[:, 5], X[:, 6], X[:, 7], X[:, 8] = X[:, 0], -3 * X[:, 1], 0.1, np.arange(n) == 2
        weights[rng.choice(p, rng.integers(3))] = 0
    options = {"ridge": rng.choice([0, 0, 0.3]), "sign": rng.integers(-1, 2, p) * rng.integers(2)}
    grid = [None, [0.1 * y.std()], y.std() * rng.permutation([0.02, 0.1, 0.3, 9])][seed % 3]
    rows = rng.uniform(0.1, 2, n) if rng.random() < 0.5 else None
    return X, y, options, grid, (rows, weights, rng.integers(0, p // 3 + 1, p))


@pytest.mark.parametrize(("how", "name"), PAIRS)
def test_stationary_on_awkward_problems(how, name):
    for seed in range(45):
        X, y, options, grid, (rows, weights, groups) = awkward_problem(seed)
        exact = solver(how, tol=1e-7, max_iter=10**6)
        model = PenalizedRegression(
            penalty(name, **options), exact, "bic", lambdas=grid, n_lambdas=30
        )
        model.fit(X, y, rows, groups, weights)
        assert model.path_.converged.all(), seed
        assert worst_violation(model, X, y, rows, weights, groups) < 1e-6, seed


@pytest.mark.parametrize("how", SOLVERS)
def test_adaptive_lasso_is_stationary_under_its_own_weights(how):
    learnt = []

    class Watched(type(solver(how))):
        def solve(self, problem, lambdas):
            learnt.append(np.minimum(problem.weights, 1e30))
            return super().solve(problem, lambdas)

    for seed in range(15):
        X, y, options, grid, (rows, weights, _) = awkward_problem(seed)
        rule = penalty("adaptive_lasso", sign=options["sign"])
        model = PenalizedRegression(rule, Watched(tol=1e-7, max_iter=10**6), "bic", lambdas=grid)
        model.fit(X, y, rows, None, weights)
        model.penalty_ = penalty("lasso", sign=options["sign"])
        assert worst_violation(model, X, y, rows, learnt[-1]) < 1e-6, seed


@pytest.mark.parametrize(("how", "name"), PAIRS[:-1])
@pytest.mark.parametrize("n", [24, 80], ids=["screened", "tall"])
def test_closed_forms_on_an_orthogonal_design(how, name, n):
    noise = np.random.default_rng(0).standard_normal((n, 20))
    X = np.linalg.qr(noise - noise.mean(axis=0))[0] * np.sqrt(n)
    z = np.linspace(-5.1, 5, 20)
    model = PenalizedRegression(name, solver(how, tol=1e-11), {"name": "fixed", "lam": 1})
    expected = np.sign(z) * ORTHOGONAL[name](np.abs(z))
    assert model.fit(X, X @ z + 7).coef_ == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(("how", "name"), PAIRS)
@pytest.mark.parametrize(("capacity", "ridge"), [(56, 0.0), (24, 0.8)], ids=["crowded", "outgrown"])
def test_a_working_set_that_fills_up(monkeypatch, how, name, capacity, ridge):
    from pencast_builtin.solvers.kernels import path as walk

    monkeypatch.setattr(walk, "capacity_for", lambda problem: capacity)
    rng = np.random.default_rng(0)
    X, y, groups = rng.standard_normal((40, 600)), rng.standard_normal(40), np.arange(600) // 2
    model = PenalizedRegression(
        penalty(name, ridge=ridge), solver(how, tol=1e-6), "bic", n_lambdas=8
    )
    path = model.fit(X, y, groups=groups).path_
    assert not ridge or path.n_selected.max() > capacity
    assert path.converged.all()
    assert worst_violation(model, X, y, groups=groups) < 1e-5


@pytest.mark.parametrize("how", SOLVERS)
@pytest.mark.parametrize("capacity", [24, 104], ids=["outgrown", "roomy"])
def test_folds_solved_together_are_as_if_solved_in_turn(monkeypatch, how, capacity):
    from pencast_builtin.solvers.kernels import path as walk

    calls = []

    class InTurn(type(solver(how))):
        def solve(self, problem, lambdas):
            calls.append(problem)
            return super().solve(problem, lambdas)

    monkeypatch.setattr(walk, "capacity_for", lambda problem: capacity)
    rng = np.random.default_rng(0)
    X, y = rng.standard_normal((40, 90)), rng.standard_normal(40)
    together, in_turn = (
        PenalizedRegression(penalty("lasso", ridge=0.5), each, n_lambdas=8).fit(X, y).path_
        for each in (solver(how), InTurn())
    )
    assert len(calls) == 11 and together.n_selected.max() > 24
    assert np.array_equal(together.loss, in_turn.loss)


@pytest.mark.parametrize("how", SOLVERS)
def test_contract(how):
    check_solver(how)


@pytest.mark.parametrize("how", SOLVERS[:2])
def test_a_solver_that_cannot_serve_a_penalty_says_so(how):
    with pytest.raises(
        PencastError, match=f"'{how}' cannot serve the penalty 'sparse_group_lasso'"
    ):
        PenalizedRegression("sparse_group_lasso", how).fit(np.eye(3), [1, 2, 3], groups=[0, 0, 1])
