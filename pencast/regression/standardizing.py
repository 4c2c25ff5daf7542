"""Kernels that centre and scale the data, and apply fitted coefficients to it."""

import math
from typing import Any

import numpy as np

from pencast.core.arrays import Bools, Floats, Ints
from pencast.kernels.compiling import helper, kernel
from pencast.kernels.intrinsics import at, fma, lanes, load, pointers, splat, total
from pencast.kernels.vectors import combine, round_off

ROUNDING = 1e-14
"""A spread below this share of the mean is rounding error, and the series a constant."""
TILE = 256
"""Columns transposed at a time: few enough to stay in cache, enough to be read in long runs."""


@helper
def _spread(x: Floats, weights: Floats, width: int, shift: float) -> tuple[float, float]:
    """The weighted mean and variance, exact if ``shift`` is near the mean."""
    one, zero, back = splat(x, 1.0), splat(x, 0.0), splat(x, -shift)
    first = second = zero
    for i in range(0, width, lanes(x)):
        gap = fma(load(x, i), one, back)
        weighted = fma(gap, load(weights, i), zero)
        first, second = fma(weighted, one, first), fma(weighted, gap, second)
    return shift + total(first), total(second) - total(first) ** 2


@helper
def _mean_and_scale(x: Floats, weights: Floats, width: int) -> tuple[float, float]:
    mean, variance = _spread(x, weights, width, 0.0)
    if variance < mean * mean:
        mean, variance = _spread(x, weights, width, mean)
    scale = math.sqrt(max(variance, 0.0))
    return mean, 0.0 if scale <= ROUNDING * abs(mean) else scale


@kernel
def standardize(
    source: Floats,
    by_column: bool,
    weights: Floats,
    z: Floats,
    rough: Any,
    mean: Floats,
    scale: Floats,
    grain: Floats,
) -> None:
    """Fill ``z`` and the arrays after it from X, or from its transpose."""
    p, width = z.shape
    n = source.shape[1] if by_column else source.shape[0]
    x, w, out, rounded = pointers((source, weights, z, rough))
    down, across, run = (1, n, n) if by_column else (p, 1, 8)
    for first in range(0, p, TILE):
        last = min(first + TILE, p)
        for top in range(0, n, run):
            for j in range(first, last):
                for i in range(top, min(top + run, n)):
                    out[j * width + i] = x[i * down + j * across]
        for j in range(first, last):
            column = at(out, j * width)
            for i in range(n, width):
                column[i] = 0.0
            mean[j], scale[j] = _mean_and_scale(column, w, width)
            shift, stretch = mean[j], 1 / scale[j] if scale[j] > 0 else 0.0
            for i in range(width):
                column[i] = (column[i] - shift) * (stretch if w[i] > 0 else 0.0)
            if len(rough):
                grain[j] = round_off(at(rounded, j * rough.shape[1]), column, width)
                for i in range(width, rough.shape[1]):
                    rough[j, i] = 0


@kernel
def moments(
    z: Floats, y: Floats, whole: Floats, kept: Bools
) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats]:
    """The fields of a ``Sample`` for each row of ``kept``, which says what stays of ``whole``.

    A column's moments in a fold are the whole sample's less those of the rows left out, unless
    that difference would lose digits.
    """
    (p, width), folds = z.shape, len(kept)
    weights, centred = np.empty((folds, width)), np.empty((folds, width))
    center, stretch = np.empty((folds, p)), np.empty((folds, p))
    y_mean, y_scale, share = np.empty(folds), np.empty(folds), np.zeros(folds)
    left_out, starts = np.empty(folds * width, np.uint32), np.zeros(folds + 1, np.int64)
    gaps, squares = np.empty(width), np.empty(width)
    columns, target, w, fold_w = pointers((z, y, whole, weights))
    for f in range(folds):
        end = starts[f]
        for i in range(width):
            share[f] += whole[i] * kept[f, i]
            left_out[end] = i
            end += whole[i] > 0 and not kept[f, i]
        starts[f + 1] = end
        for i in range(width):
            weights[f, i] = whole[i] * kept[f, i] / share[f]
        y_mean[f], y_scale[f] = _mean_and_scale(target, at(fold_w, f * width), width)
        for i in range(width):
            centred[f, i] = y[i] - y_mean[f] if y_scale[f] > 0 else 0.0
    for j in range(p):
        column = at(columns, j * width)
        mean, scale = _mean_and_scale(column, w, width)
        for i in range(width):
            gaps[i] = (column[i] - mean) * w[i]
            squares[i] = (column[i] - mean) * gaps[i]
        for f in range(folds):
            shift, variance = 0.0, scale * scale
            for k in range(starts[f], starts[f + 1]):
                shift, variance = shift - gaps[left_out[k]], variance - squares[left_out[k]]
            if variance - shift * shift / share[f] > 0.1 * scale * scale > 0:
                shift /= share[f]
                center[f, j], spread = mean + shift, math.sqrt(variance / share[f] - shift * shift)
            else:
                center[f, j], spread = _mean_and_scale(column, at(fold_w, f * width), width)
            stretch[f, j] = 1 / spread if spread > ROUNDING else 0.0
    return weights, center, stretch, centred, y_mean, y_scale


@kernel
def residuals(
    z: Floats,
    y: Floats,
    center: Floats,
    stretch: Floats,
    rows: Ints,
    starts: Ints,
    columns: Ints,
    values: Floats,
) -> Floats:
    """``y`` less each fit of a path, on some rows."""
    count, width = len(rows), (len(rows) + 7) // 8 * 8
    # Gather the columns that the path ever uses, once. Row 0 is for the fitted values.
    place = np.zeros(len(z), np.int64)
    used = 0
    for k in range(len(columns)):
        if place[columns[k]] == 0:
            used += 1
            place[columns[k]] = used
    gathered = np.zeros((used + 1, width))
    for j in range(len(z)):
        if place[j]:
            for i in range(count):
                gathered[place[j], i] = (z[j, rows[i]] - center[j]) * stretch[j]
    errors = np.empty((len(starts) - 1, count))
    picked = np.zeros(used, np.int64)
    matrix, factors = pointers((gathered, values))
    for fit in range(len(errors)):
        first, size = starts[fit], starts[fit + 1] - starts[fit]
        for k in range(size):
            picked[k] = place[columns[first + k]]
        combine(matrix, at(factors, first), matrix, width, picked, size, count)
        for i in range(count):
            errors[fit, i] = y[rows[i]] - gathered[0, i]
    return errors
