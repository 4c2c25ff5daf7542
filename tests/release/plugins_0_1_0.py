"""A plugin of each kind, written as the manual of release 0.1.0 says. Never adapt it."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import polars as pl

import pencast
from pencast.regression.solver import Solution
from pencast.regression.tuner import Curve, Validation


@dataclass(frozen=True)
class Firm(pencast.Penalty):
    """A slope that falls from λ to half of it."""

    name: ClassVar[str] = "firm"
    a: float = 4.0

    def value(self, t: float, lam: float) -> float:
        bent = min(t, self.a * lam / 2)
        return lam * bent - bent * bent / (2 * self.a) + lam * (t - bent) / 2

    def derivative(self, t: float, lam: float) -> float:
        return max(lam - t / self.a, lam / 2)

    def threshold(self, z: float, lam: float, step: float) -> float:
        inner = (z - step * lam) / (1 - step / self.a)
        return max(min(inner, z - step * lam / 2), 0.0)


@dataclass(frozen=True)
class Plain(pencast.Solver):
    """Cyclic coordinate descent in NumPy."""

    name: ClassVar[str] = "plain"

    def solve(self, problem, lambdas):
        X, y = problem.sample.arrays()
        penalty, norms = problem.penalty, (X * X).sum(axis=0)
        columns = np.flatnonzero((norms > 0) & np.isfinite(problem.weights))
        beta, residual, path = np.zeros(X.shape[1]), y.copy(), []
        for lam in lambdas:
            for _ in range(self.max_iter):
                before = beta.copy()
                for j in columns:
                    own = lam * problem.weights[j]
                    curvature = norms[j] + penalty.ridge * own
                    z = (X[:, j] @ residual + norms[j] * beta[j]) / curvature
                    size = abs(z) if z * problem.signs[j] >= 0 else 0.0
                    size = penalty.threshold(size, (1 - penalty.ridge) * own, 1 / curvature)
                    residual -= X[:, j] * (np.sign(z) * size - beta[j])
                    beta[j] = np.sign(z) * size
                if np.abs(beta - before).max() < self.tol / 10:
                    break
            path.append(beta.copy())
        return Solution.from_dense(np.array(path), np.ones(len(path), dtype=bool))

    def solve_folds(self, folds, lambdas):
        return [self.solve(fold, lambdas) for fold in folds]


@dataclass(frozen=True)
class Charged(pencast.Tuner):
    """The log of the error, and a charge for each term."""

    name: ClassVar[str] = "charged"
    charge: float = 0.05

    def curve(self, candidates):
        assert len(candidates.lambdas) == len(candidates.n_selected)
        return Curve(np.log(candidates.mean_squared_error) + self.charge * candidates.n_selected)


@dataclass(frozen=True)
class Halves(Validation):
    """Each half is predicted from the other."""

    name: ClassVar[str] = "halves"

    def splits(self, n_obs):
        early, late = np.array_split(np.arange(n_obs), 2)
        return [(early, late), (late, early)]


@dataclass(frozen=True)
class Island(pencast.Source):
    """Twenty simulated years, in which x0 and x1 move the target."""

    name: ClassVar[str] = "island"
    series: int = 5
    seed: int = 0
    api_key: str | None = None

    def predictors(self):
        values = np.random.default_rng(self.seed).normal(size=(self.series, 240))
        values[-1, -1] = np.nan
        dates = pl.date_range(pl.date(2000, 1, 1), pl.date(2019, 12, 1), "1mo", eager=True)
        frame = pl.DataFrame({"date": dates, **{f"x{j}": x for j, x in enumerate(values)}})
        return frame.fill_nan(None)

    def target(self):
        quarters = self.predictors().gather_every(3, offset=2).head(-1)
        noise = np.random.default_rng(self.seed + 1).normal(scale=0.3, size=len(quarters))
        return quarters.select("date", growth=2 * pl.col("x0") - pl.col("x1") + noise)

    def prices(self):
        return pencast.source("simulated_market", n_stocks=30, n_weeks=80, size=3).prices()

    def fund(self):
        return pencast.source("simulated_market", n_stocks=30, n_weeks=80, size=3).fund()


@dataclass(frozen=True)
class Average(pencast.Imputer):
    """Each series' own mean."""

    name: ClassVar[str] = "average"

    def fill(self, predictors):
        values = predictors.values
        return np.where(np.isnan(values), np.nanmean(values, axis=0), values)


@dataclass(frozen=True)
class Bridge(pencast.Model):
    """Least squares on the newest months."""

    name: ClassVar[str] = "old_bridge"
    sequential: ClassVar[bool] = True
    months: int = 1

    def __post_init__(self):
        super().__post_init__()
        self.require(self.months > 0, "months", "above 0")

    def fit(self, info):
        assert info.observed.values.shape == info.predictors.values.shape
        assert len(info.y) == len(info.weights) == len(info.target)
        assert info.cutoff == info.predictors.end and info.horizon * 3 == info.lead
        design = info.design(lags=self.months)
        root = np.sqrt(design.weights)
        X = np.column_stack([design.X, np.ones(len(design.y))])
        coef = np.linalg.lstsq(X * root[:, None], design.y * root)[0]
        terms = [(name, lag) for name in info.predictors.names for lag in range(self.months)]
        support = [(*term, float(b)) for term, b in zip(terms, coef, strict=False)]
        residuals = design.y - X @ coef
        return Line(coef, self.months, n_train=len(X), residuals=residuals, support=support)

    def refit(self, info, previous):
        assert isinstance(previous, pencast.Fit)
        return self.fit(info)


@dataclass(frozen=True, eq=False)
class Line(pencast.Fit):
    coef: np.ndarray
    months: int

    def forecast(self, info):
        return float(info.design(lags=self.months).x_new @ self.coef[:-1] + self.coef[-1])

    def contributions(self, info):
        parts = info.design(lags=self.months).x_new * self.coef[:-1]
        totals = parts.reshape(-1, self.months).sum(axis=1)
        return dict(zip(info.predictors.names, totals, strict=True))


@pencast.hookimpl
def pencast_penalties():
    return [Firm]


@pencast.hookimpl
def pencast_solvers():
    return [Plain]


@pencast.hookimpl
def pencast_tuners():
    return [Charged, Halves]


@pencast.hookimpl
def pencast_sources():
    return [Island]


@pencast.hookimpl
def pencast_imputers():
    return [Average]


@pencast.hookimpl
def pencast_models():
    return [Bridge]
