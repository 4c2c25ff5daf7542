"""The scikit-learn estimator."""

import dataclasses
import numbers
import warnings
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from pencast.core.arrays import Floats
from pencast.core.errors import PencastError, PencastWarning
from pencast.core.registry import Spec, resolve
from pencast.core.threads import single_threaded_blas, thread_count
from pencast.regression import inputs
from pencast.regression.path import Path
from pencast.regression.penalty import Penalty
from pencast.regression.problem import Problem
from pencast.regression.sample import Design, Sample
from pencast.regression.search import Candidates
from pencast.regression.solver import Solver, solver_for
from pencast.regression.tuner import Tuner, Validation

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pencast.regression.summary import Summary


class PenalizedRegression(RegressorMixin, BaseEstimator):
    """Least squares with a penalty, whose strength λ a tuner chooses along a path.

    It minimises ``|y - b0 - Xb|² / (2T) + Σ p_λ(|b_j|)`` on standardised columns, and reports
    coefficients in the data's own units.

    Parameters
    ----------
    penalty, solver, tuner
        Each a name, a mapping of ``name`` and options, or a plugin object. The default solver is
        one that can serve the penalty.
    lambdas
        Your own grid, in any order.
    n_lambdas, lambda_min_ratio
        Otherwise, so many log-spaced values from the λ that selects nothing down to this share of
        it: by default 0.05, or 0.001 with more rows than columns.
    cv
        A scikit-learn splitter or a list of (train, test) rows, in place of the tuner's folds.
    n_jobs
        Threads over the folds. The results do not depend on it.

    Attributes
    ----------
    coef_, intercept_, lambda_, penalty_
        The chosen fit, and the penalty with the chosen ``a``.
    converged_, at_edge_
        Whether that fit converged, and whether its λ is the first or last of several.
    path_
        The fits and the tuner's loss at every λ.
    splits_
        The (train, test) rows of each fold.
    """

    def __init__(
        self,
        penalty: Spec = "mcp",
        solver: Spec = None,
        tuner: Spec = "kfold",
        *,
        lambdas: Any = None,
        n_lambdas: int = 100,
        lambda_min_ratio: float | None = None,
        cv: Any = None,
        n_jobs: int | None = 1,
    ) -> None:
        self.penalty = penalty
        self.solver = solver
        self.tuner = tuner
        self.lambdas = lambdas
        self.n_lambdas = n_lambdas
        self.lambda_min_ratio = lambda_min_ratio
        self.cv = cv
        self.n_jobs = n_jobs

    def fit(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        groups: Any = None,
        penalty_weights: Any = None,
    ) -> Self:
        """Fit the path and choose from it.

        ``groups`` labels each column, for penalties on groups. ``penalty_weights`` multiplies the
        penalty's own weights: zero leaves a column unpenalised, and infinity leaves it out.
        """
        penalties, solver, tuner = self._plugins()
        X, y = self._training_data(X, y)
        (n, p), names = X.shape, list(getattr(self, "feature_names_in_", ()))
        weights = inputs.row_weights(sample_weight, n)
        columns = (
            inputs.column_weights(penalties[0], penalty_weights, p, names),
            inputs.signs(penalties[0], p, names),
            inputs.group_labels(penalties[0], groups, p),
        )
        splits = None if self.cv is None else inputs.user_splits(self.cv, X, y, weights)
        with single_threaded_blas():
            sample = Sample.of(Design(X, y, weights))
            if not np.isfinite(sample.design.scale).all():
                self._refuse_missing(X)
            if not np.isfinite(sample.y_scale):
                raise PencastError("y is too large to square. Change its units.")
            tried = []
            for penalty in penalties:
                fits = self._candidates(Problem.of(sample, penalty, *columns), solver, tuner)
                tried.append((fits, tuner.curve(fits) if splits is None else fits.validate(splits)))
            fits, curve = min(tried, key=lambda pair: pair[1].loss.min())
            self.path_ = path = Path.of(fits, curve, tuner.choose(curve))
            self.intercept_, self.coef_ = path.at(path.chosen)
        rows = sample.rows
        self.splits_ = [(rows[train], rows[test]) for train, test in curve.splits]
        self.penalty_, self.solver_, self.tuner_ = fits.problem.penalty, solver, tuner
        self.lambda_ = float(path.lambdas[path.chosen])
        self.converged_ = bool(path.converged[path.chosen])
        self.at_edge_ = len(path) > 1 and path.chosen in (0, len(path) - 1)
        self._sample, self._columns = sample, columns
        if not self.converged_:
            warnings.warn(
                f"The chosen fit did not converge in {solver.max_iter} iterations of "
                f"{solver.name!r}. Raise the solver's max_iter or tol.",
                PencastWarning,
                stacklevel=2,
            )
        return self

    def predict(self, X: Any) -> Floats:
        check_is_fitted(self)
        named = hasattr(self, "feature_names_in_")
        if named or not (_is_plain(X, 2) and X.shape[1] == self.n_features_in_):
            X = self._checked(X, reset=False)
        if not np.isfinite(X).all():
            self._refuse_missing(X)
        support = np.flatnonzero(self.coef_)
        return self.intercept_ + (X.take(support, axis=1) * self.coef_[support]).sum(axis=1)

    def summary(self, hac_lags: int = 0) -> "Summary":
        """The selected terms with sandwich standard errors, and checks on the fit.

        ``hac_lags`` above zero makes the errors robust to serial correlation (Newey and West).
        """
        from pencast.regression.summary import summarize

        check_is_fitted(self)
        problem = Problem.of(self._sample, self.penalty_, *self._columns)
        return summarize(problem, self.path_, self.solver_, self.tuner_, self._names(), hac_lags)

    def plot(self, *panels: str) -> "Figure":
        """A figure of any of "path", "curve" and "penalty"; by default all three."""
        from pencast.regression.plots import draw

        check_is_fitted(self)
        return draw(self.path_, self.penalty_, self.tuner_, self._names(), panels)

    def _plugins(self) -> tuple[list[Penalty], Solver, Tuner]:
        """The penalty at each ``a`` to try, the solver and the tuner."""
        penalty, tuner = resolve("penalty", self.penalty), resolve("tuner", self.tuner)
        if self.cv is not None and not isinstance(tuner, Validation):
            raise PencastError(f"The tuner {tuner.name!r} uses no folds. Leave cv out.")
        thread_count(self.n_jobs)
        penalties = [penalty]
        if tuner.a is not None:
            if not hasattr(penalty, "a"):
                raise PencastError(
                    f"The penalty {penalty.name!r} has no 'a' to tune. Leave the tuner's 'a' out."
                )
            penalties = [dataclasses.replace(penalty, a=a) for a in inputs.shapes(tuner.a)]
        return penalties, solver_for(penalty, self.solver), tuner

    def _candidates(self, problem: Problem, solver: Solver, tuner: Tuner) -> Candidates:
        dictated = tuner.grid()
        if dictated is not None and self.lambdas is not None:
            raise PencastError(f"The tuner {tuner.name!r} sets λ itself. Leave lambdas out.")
        if (given := self.lambdas if dictated is None else dictated) is not None:
            return Candidates.at(problem, solver, inputs.lambda_grid(given), self.n_jobs)
        count, ratio = self.n_lambdas, self.lambda_min_ratio
        if not (isinstance(count, numbers.Integral) and count >= 1):
            raise PencastError(f"n_lambdas must be a whole number, 1 or more, not {count!r}.")
        if not (ratio is None or (isinstance(ratio, numbers.Real) and 0 < ratio < 1)):
            raise PencastError(f"lambda_min_ratio must lie between 0 and 1, not {ratio!r}.")
        return Candidates.spanning(problem, solver, int(count), ratio, self.n_jobs)

    def _training_data(self, X: Any, y: Any) -> tuple[Floats, Floats]:
        if _is_plain(X, 2) and _is_plain(y, 1) and len(X) == len(y) > 1 and np.isfinite(y).all():
            self.n_features_in_ = X.shape[1]
            self.__dict__.pop("feature_names_in_", None)
            return X, y
        X, y = self._checked(X, y=y, y_numeric=True, ensure_min_samples=2)
        return X, y.astype(np.float64)

    def _checked(self, X: Any, **how: Any) -> Any:
        inputs.refuse_non_numeric(X)
        try:
            return validate_data(self, X, dtype=np.float64, ensure_all_finite=False, **how)
        except ValueError as error:
            raise PencastError(str(error)) from error

    def _names(self) -> list[str]:
        unnamed = (f"x{j}" for j in range(self.n_features_in_))
        return list(getattr(self, "feature_names_in_", unnamed))

    def _refuse_missing(self, X: Floats) -> None:
        row, column = np.argwhere(~(np.abs(X) < 1e150))[0]
        raise PencastError(
            f"Column {self._names()[column]!r} of X has {X[row, column]} in row {row}. "
            "Fill or drop NaN, infinite and astronomically large values first."
        )


def _is_plain(array: Any, ndim: int) -> bool:
    """Whether an array can skip scikit-learn's checks, which take a tenth as long as a fit."""
    plain = type(array) is np.ndarray and array.dtype == np.float64
    return plain and array.ndim == ndim and array.size > 0
