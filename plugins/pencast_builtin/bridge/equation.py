"""One bridge equation: departures of the target from its moving mean, on those of the series."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pencast.api import Bools, Floats, InformationSet, Ints
from pencast_builtin.bridge.columns import Columns
from pencast_builtin.bridge.record import Record

_CLIP = 6.75  # mean absolute departures: four interquartile ranges of a normal distribution
_ORDINARY = 1.5  # standard deviations of the target
_CRISIS_PRIOR = 25.0  # in squared standard errors
_LAMBDAS = np.geomspace(1e-5, 3, 30)


class Slopes(NamedTuple):
    """What a way of fitting returns, for standardised columns."""

    coef: Floats
    lambda_: float | None = None
    remarks: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Departures:
    """The data of an equation, each less its moving mean."""

    record: Record
    X: Floats
    y: Floats
    Z: Floats
    """The calm rows of ``X``: clipped, and of unit length under ``weights``."""
    v: Floats
    """The same of ``y``."""
    units: Floats
    """A slope on ``X`` for each slope on ``Z``."""
    known: Floats
    """1 where ``Z`` has figures, and 0 elsewhere."""

    @classmethod
    def of(cls, X: Floats, known: Bools, y: Floats, record: Record) -> "Departures":
        """``X`` and ``y`` start with the record's first period."""
        from pencast_builtin.bridge.kernels.columns import less_moving_means

        rounding = 1e-12 * np.abs(X).max(axis=0)
        X, y, weights = X[: len(y)].copy(), y.astype(float), record.weights
        for values in (X, y[:, None]):
            less_moving_means(values, record.calm, record.gain)
        Z, ones = X[record.calm], known[: len(y)][record.calm].astype(float)
        limit = _CLIP * np.einsum("tj,tj->j", np.abs(Z), ones) / np.maximum(ones.sum(axis=0), 1)
        np.clip(Z, -limit, limit, out=Z)
        size, v = np.sqrt(weights @ np.square(Z)), y[record.calm]
        size[size <= rounding] = np.inf
        length = float(np.sqrt(weights @ np.square(v)))
        return cls(record, X, y, Z / size, v / (length or 1.0), length / size, ones)

    def correlations(self) -> tuple[Floats, Floats]:
        """Each column's with the target while it has figures, and the share of the weight then."""
        weights = self.record.weights
        covered = (weights * np.square(self.v)) @ self.known
        found = (weights * self.v) @ self.Z / np.sqrt((covered + 0.1) / 1.1)
        return found, weights @ self.known / weights.sum()


Fitter = Callable[[Floats, Floats, Floats, Floats, Floats], Slopes]
"""From columns, target, row weights, each column's prior size and its sign, to slopes."""


def ridge(Z: Floats, v: Floats, weights: Floats, sizes: Floats, signs: Floats) -> Slopes:
    """Ridge regression within the signs. λ maximises the marginal likelihood without them."""
    sizes, root = sizes / np.linalg.norm(sizes), np.sqrt(weights)
    A, v = Z * sizes * root[:, None], v * root
    gram, moments = A.T @ A, A.T @ v
    if len(gram) < len(A):
        values, vectors = np.linalg.eigh(gram)
        explained = np.square(moments @ vectors)
    else:
        values, vectors = np.linalg.eigh(A @ A.T)
        explained = np.square(v @ vectors) * values
    totals = values.clip(0) + _LAMBDAS[:, None]
    left = np.maximum(1 - (explained / totals).sum(axis=1), 1e-12)
    surprise = weights.sum() * np.log(left) + np.log(totals / _LAMBDAS[:, None]).sum(axis=1)
    lambda_ = float(_LAMBDAS[surprise.argmin()])
    return Slopes(sizes * _solve(gram, moments, lambda_, signs), lambda_)


def _solve(gram: Floats, moments: Floats, lambda_: float, signs: Floats) -> Floats:
    if not signs.any():
        return np.linalg.solve(gram + lambda_ * np.eye(len(gram)), moments).astype(float)
    from scipy.optimize import nnls

    # A free slope is the difference of two that are not negative; the ridge keeps one at zero.
    free = np.flatnonzero(signs == 0)
    columns = np.append(np.arange(len(signs)), free)
    flips = np.append(np.where(signs == 0, 1.0, signs), -np.ones(len(free)))
    gram = gram[columns][:, columns] * np.outer(flips, flips) + lambda_ * np.eye(len(flips))
    root = np.linalg.cholesky(gram)
    sizes = nnls(root.T, np.linalg.solve(root, moments[columns] * flips), maxiter=50 * len(root))[0]
    return np.bincount(columns, sizes * flips).astype(float)


@dataclass(frozen=True, eq=False)
class Equation:
    """``mean + (x - its mean) · coef``, and a multiple of any part beyond the ordinary."""

    columns: Columns
    coef: Floats
    record: Record
    ordinary: float
    crisis: float
    """By how much more than ``coef`` said the target moved, in the past's extraordinary periods."""
    residuals: Floats

    @classmethod
    def of(cls, columns: Columns, coef: Floats, data: Departures, given: Floats) -> "Equation":
        """``data.y`` is what remains of the target after the ``given`` coefficients."""
        record = data.record
        fitted = data.X @ coef
        errors, shares = data.y - fitted, record.weights / record.weights.sum()
        ordinary = _ORDINARY * float(np.sqrt(shares @ np.square(data.y[record.calm])))
        beyond = np.where(np.isnan(errors), 0.0, fitted - fitted.clip(-ordinary, ordinary))
        evidence = beyond @ beyond + _CRISIS_PRIOR * shares @ np.square(errors[record.calm])
        crisis = beyond @ np.nan_to_num(errors) / evidence if evidence and not given.any() else 0.0
        kept = np.flatnonzero(coef + given)
        return cls(
            columns.only(kept),
            (coef + given)[kept],
            record,
            ordinary,
            float(np.clip(crisis, -1, 2)),
            errors[record.calm],
        )

    def terms(self, info: InformationSet, y: Floats) -> tuple[float, Floats]:
        """The moving mean of ``y``, and what each series of ``info.names`` adds to it."""
        y = y[self.record.first :]
        weights = self.record.in_latest_mean(~np.isnan(y))
        contrast = np.concatenate([-weights, np.zeros(info.ahead - 1), [1.0]])
        parts = self.columns.weighted(info, self.record.first, contrast) * self.coef
        if (total := abs(parts.sum())) > self.ordinary:
            parts *= 1 + self.crisis * (1 - self.ordinary / total)
        by_series = np.bincount(self.columns.series, parts, minlength=len(info.names))
        return float(weights @ np.nan_to_num(y)), by_series.astype(float)


def slopes_on(
    data: Departures, chosen: Ints, fitter: Fitter, sizes: Floats, signs: Floats
) -> Slopes:
    """The fitter's slopes on the chosen columns, for all of ``data.X`` and in its units."""
    coef = np.zeros(len(sizes))
    if not len(chosen) or not data.v.any():
        return Slopes(coef)
    found = fitter(data.Z[:, chosen], data.v, data.record.weights, sizes[chosen], signs[chosen])
    coef[chosen] = found.coef * data.units[chosen]
    return found._replace(coef=coef)
