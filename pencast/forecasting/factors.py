"""Principal components, at a cost that grows in step with the number of series."""

from dataclasses import dataclass

import numpy as np

from pencast.arrays import Floats

_SPARE = 10  # directions beyond those wanted, which speed the iteration up
_FEW_SERIES = 200  # up to here a full eigendecomposition is quicker


def leading_directions(Z: Floats, count: int, start: Floats | None = None) -> tuple[Floats, Floats]:
    """The largest eigenvalues of ``Z'Z/T`` and their eigenvectors, by subspace iteration.

    More than ``count`` come back, to be passed as the ``start`` of a like call.
    """
    n_rows, n_series = Z.shape
    if n_series <= _FEW_SERIES:
        return _all_directions(Z)
    if start is None:
        width = min(count + _SPARE, n_series)
        start = np.linalg.qr(np.random.default_rng(0).standard_normal((n_series, width)))[0]
    vectors, previous = start, np.full(1, np.inf)
    for _ in range(200):
        scores = Z @ vectors
        values, rotation = np.linalg.eigh(scores.T @ scores / n_rows)
        values, rotation = values[::-1], rotation[:, ::-1]
        if np.all(np.abs(values[:count] - previous) <= 1e-7 * values[0]):
            break
        previous = values[:count]
        # Two steps between orthogonalisations halve the small decompositions.
        vectors = np.linalg.qr(Z.T @ (Z @ (Z.T @ scores)))[0]
    else:
        return _all_directions(Z)
    return values, vectors @ rotation


def _all_directions(Z: Floats) -> tuple[Floats, Floats]:
    values, vectors = np.linalg.eigh(Z.T @ Z / len(Z))
    return values[::-1], vectors[:, ::-1]


def spread(values: Floats) -> Floats:
    """Each column's standard deviation, or 1 where the column is constant."""
    scale = np.nanstd(values, axis=0)
    return np.where(scale > 1e-12 * np.nanmax(np.abs(values), axis=0), scale, 1.0)


@dataclass(frozen=True, eq=False)
class Components:
    """The leading principal components of standardised series."""

    mean: Floats
    weights: Floats
    """Series by components, on the series' own scale."""
    shares: Floats
    """Each component's share of the total variance."""

    @classmethod
    def of(cls, values: Floats, count: int) -> "Components":
        """The first ``count`` components, or as many as there are series."""
        mean, scale = values.mean(axis=0), spread(values)
        Z = (values - mean) / scale
        variances, vectors = leading_directions(Z, count)
        # An eigenvector's sign is arbitrary; this one keeps a factor's meaning between origins.
        vectors = vectors * np.where(vectors.sum(axis=0) < 0, -1, 1)
        total = max(float(np.square(Z).sum()) / len(Z), 1e-300)
        return cls(mean, vectors[:, :count] / scale[:, None], variances[:count] / total)

    def scores(self, values: Floats) -> Floats:
        """The components of these values, a row for each."""
        return (values - self.mean) @ self.weights
