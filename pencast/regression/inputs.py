"""Checks on what users pass beside X and y."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pencast.core.arrays import Floats, Ints
from pencast.core.errors import PencastError, suggest
from pencast.regression.penalty import Penalty
from pencast.regression.tuner import Split


def row_weights(given: Any, n: int) -> Floats:
    if given is None:
        return np.ones(n)
    weights = _numbers(given, n, "sample_weight", "row")
    if not (np.isfinite(weights) & (weights >= 0)).all():
        raise PencastError("sample_weight must be finite and not negative.")
    if np.count_nonzero(weights) < 2:
        raise PencastError(
            "sample_weight is zero for all rows or all but 1 sample. Give weight to at least two."
        )
    return weights


def column_weights(penalty: Penalty, given: Any, p: int, names: Sequence[str]) -> Floats:
    """The penalty's own weights times those given to ``fit``. Infinity wins over zero."""
    product, excluded = np.ones(p), np.zeros(p, dtype=bool)
    for what, part in (("The penalty's 'weights'", penalty.weights), ("penalty_weights", given)):
        if part is not None:
            weights = _by_column(part, p, names, 1.0, what)
            if not (weights >= 0).all():
                raise PencastError(f"{what} must not be negative or missing.")
            excluded |= np.isinf(weights)
            product *= np.where(excluded, 1.0, weights)
    product[excluded] = np.inf
    return product


def signs(penalty: Penalty, p: int, names: Sequence[str]) -> Floats:
    found = _by_column(penalty.sign, p, names, 0.0, "The penalty's 'sign'")
    if not (found == np.sign(found)).all():
        raise PencastError("The penalty's 'sign' takes 1 (positive), -1 (negative) or 0 (free).")
    return found


def group_labels(penalty: Penalty, given: Any, p: int) -> Ints | None:
    """Groups numbered from zero, for a penalty that has a use for them."""
    if not penalty.blocks:
        return None
    if given is None or np.shape(given) != (p,):
        raise PencastError(
            f"The penalty {penalty.name!r} works on groups of columns. "
            f"Call fit(X, y, groups=...) with a label for each of the {p} columns."
        )
    return np.unique(np.asarray(given), return_inverse=True)[1]


def lambda_grid(given: Any) -> Floats:
    """The distinct values, from the largest down."""
    lambdas = _numbers(given, np.size(given), "lambdas", "fit")
    if not (len(lambdas) and (np.isfinite(lambdas) & (lambdas > 0)).all()):
        raise PencastError(f"Give one or more finite λ above zero, not {given!r}.")
    return np.unique(lambdas)[::-1].copy()


def shapes(given: Any) -> list[float]:
    """The values of ``a`` that a tuner is to try."""
    if np.size(given) == 0:
        raise PencastError("The tuner's 'a' is empty. Give values to try, or leave it out.")
    return _numbers(given, np.size(given), "The tuner's 'a'", "try").tolist()


def refuse_non_numeric(X: Any) -> None:
    """Name a frame's first column of text or dates. Dates would pass for numbers."""
    if hasattr(X, "columns") and hasattr(X, "dtypes"):
        for name, kind in zip(X.columns, map(str, X.dtypes), strict=True):
            if kind.lower().startswith(("str", "date", "period", "enum")) or (
                kind in ("object", "category", "Categorical")
                and any(isinstance(cell, str) for cell in X[name])
            ):
                raise PencastError(
                    f"Column {name!r} of X is not numeric. Drop it, or turn it into numbers."
                )


def user_splits(cv: Any, X: Floats, y: Floats, weights: Floats) -> list[Split]:
    """A scikit-learn ``cv``, as splits of the rows that have weight."""
    from sklearn.model_selection import check_cv

    position = np.where(weights > 0, np.cumsum(weights > 0) - 1, -1)
    try:
        pairs = [(position[train], position[test]) for train, test in check_cv(cv).split(X, y)]
    except IndexError as error:
        raise PencastError(f"cv must give row numbers below {len(y)}.") from error
    if any(np.intersect1d(train[train >= 0], test).size for train, test in pairs):
        raise PencastError("cv tests on rows that it also trains on. Keep the two apart.")
    return [(train[train >= 0], test[test >= 0]) for train, test in pairs if (test >= 0).any()]


def _by_column(given: Any, p: int, names: Sequence[str], default: float, what: str) -> Floats:
    if isinstance(given, Mapping):
        if not len(names):
            raise PencastError(f"{what} names columns, but X has no names. Give a list instead.")
        for name in given:
            if name not in names:
                raise PencastError(f"{what} names no column {name!r}. {suggest(str(name), names)}")
        given = [given.get(name, default) for name in names]
    return _numbers(given, p, what, "column")


def _numbers(given: Any, count: int, what: str, each: str) -> Floats:
    try:
        numbers = np.asarray(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise PencastError(f"{what} must be numbers: {error}.") from error
    if numbers.shape not in ((), (count,)):
        raise PencastError(
            f"{what} has shape {numbers.shape}. Give {count} numbers, one for each {each}."
        )
    return np.full(count, numbers)
