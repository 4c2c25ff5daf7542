"""Finds the columns outside the working set that break the first-order conditions.

The residuals move almost in a line along the path. So they are projected on two earlier residuals
at which all gradients are known, and Cauchy and Schwarz bound what the remainder can add. Columns
that the bound cannot clear are checked on a 16-bit copy, and admitted in double precision.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pencast.api import Floats, Ints, Problem
from pencast.kernels import (
    aligned,
    at,
    combine,
    dot,
    dots,
    exceeds,
    fma,
    helper,
    list_bits,
    load,
    padded,
    quantize,
    splat,
    store,
    total,
    where_nonzero,
)
from pencast_builtin.solvers.kernels.working_set import Work

NEAR = 0.97
"""A column within this share of entering is admitted early, which saves a round at the next λ."""
RESCAN = 0.15
"""All gradients are computed afresh when the bound leaves this share of the columns in doubt."""


class Screen(NamedTuple):
    n_columns: int
    width: int
    rough_width: int
    z: Floats
    rough: Any
    grain: Floats
    signs: Floats
    members: Ints
    fold: Floats
    """A row of ``stack_folds``. The next five are its parts."""
    weights: Floats
    y: Floats
    center: Floats
    stretch: Floats
    penalty_weights: Floats
    first: Ints
    last: Ints
    """Column j's block is ``members[first[j]:last[j]]``."""
    doubtful: Ints
    every: Ints
    noise: Floats
    """The largest ``unit``; the rounding error of the last two scans, and of the last one."""
    unit: Floats
    """The grain of each column of ``rough``, standardised for the fold."""
    barrier: Floats
    """The penalty weight of a column outside the set, and infinity for one that cannot enter."""
    anchor_gradient: Floats
    drift_gradient: Floats
    found: Floats
    anchor: Floats
    """The residuals at the last full scan."""
    drift: Floats
    """How they had moved since the scan before."""
    residuals: Floats
    weighted: Floats
    rounded: Any


def new_scratch(p: int, width: int) -> tuple[Any, ...]:
    """The fields of a ``Screen`` from ``fold`` on."""
    fold = aligned(2 * width + 3 * p)
    parts = (*fold[: 2 * width].reshape(2, width), *fold[2 * width :].reshape(3, p))
    first, last, doubtful = np.empty((3, p + 8), np.int64)
    by_column, by_row = aligned(4, padded(p)), aligned(4, width)
    found, rounded = aligned(2 * p + 8), aligned(padded(width, 32), dtype=np.int16)
    rounded.fill(0)
    lists = (first, last, doubtful, np.arange(p))
    return fold, *parts, *lists, np.empty(3), *by_column, found, *by_row, rounded


def new_screen(problem: Problem, scratch: tuple[Any, ...]) -> Screen:
    design = problem.sample.design
    p, width = design.z.shape
    shared = (design.z, design.quantized, design.quantum, problem.signs, problem.members)
    return Screen._make((p, width, design.quantized.shape[1], *shared, *scratch))


def stack_folds(problems: Sequence[Problem]) -> Floats:
    """What differs between folds, as a row for each."""
    parts: list[Floats] = []
    for problem in problems:
        sample = problem.sample
        parts += [sample.weights, sample.y, sample.center, sample.stretch, problem.weights]
    return np.concatenate(parts).reshape(len(problems), -1)


@helper
def prepare(screen: Screen) -> None:
    """Begin at zero coefficients, with no anchor."""
    for i in range(screen.width):
        screen.weighted[i] = screen.weights[i] * screen.y[i]
        screen.anchor[i] = screen.drift[i] = 0.0
    coarsest = 0.0
    for j in range(screen.n_columns):
        screen.unit[j] = screen.grain[j] * screen.stretch[j]
        screen.anchor_gradient[j] = screen.drift_gradient[j] = 0.0
        coarsest = max(coarsest, screen.unit[j])
    screen.noise[0], screen.noise[1], screen.noise[2] = coarsest, 0.0, 0.0


@helper
def exact_gradient(screen: Screen, j: int) -> float:
    """In double precision. The weighted residuals sum to zero, so z needs no centring."""
    return dot(at(screen.z, j * screen.width), screen.weighted, screen.width) * screen.stretch[j]


@helper
def update_residuals(work: Work, screen: Screen) -> None:
    count, shift = where_nonzero(work.picked, work.beta, work.size[0]), 0.0
    for k in range(count):
        j = work.column[work.picked[k]]
        work.step[k], work.picked[k] = work.beta[work.picked[k]] * screen.stretch[j], j
        shift += work.step[k] * screen.center[j]
    width = screen.width
    combine(screen.residuals, work.step, screen.z, width, work.picked, count, width)
    for i in range(width):
        screen.residuals[i] = screen.y[i] + shift - screen.residuals[i]
        screen.weighted[i] = screen.weights[i] * screen.residuals[i]


@helper
def _extrapolate(screen: Screen) -> tuple[float, float, float]:
    """Write the residuals as a · anchor + b · drift, and bound what else is in a gradient."""
    zero = s_aa = s_ad = s_dd = s_ra = s_rd = s_rr = splat(screen.anchor, 0.0)
    for i in range(0, screen.width, 8):
        anchor, drift = load(screen.anchor, i), load(screen.drift, i)
        weights, weighted = load(screen.weights, i), load(screen.weighted, i)
        s_rr = fma(weighted, load(screen.residuals, i), s_rr)
        s_ra, s_rd = fma(weighted, anchor, s_ra), fma(weighted, drift, s_rd)
        s_dd, weights = fma(fma(weights, drift, zero), drift, s_dd), fma(weights, anchor, zero)
        s_aa, s_ad = fma(weights, anchor, s_aa), fma(weights, drift, s_ad)
    aa, ad, dd = total(s_aa), total(s_ad), total(s_dd)
    ra, rd, rr = total(s_ra), total(s_rd), total(s_rr)
    determinant = aa * dd - ad * ad
    b = (aa * rd - ad * ra) / determinant if determinant > 1e-9 * aa * dd else 0.0
    a = (ra - b * ad) / aa if aa > 0 else 0.0
    rest = rr - 2 * (a * ra + b * rd) + a * a * aa + 2 * a * b * ad + b * b * dd
    # The second term under the root covers cancellation in the first.
    slack = math.sqrt(max(rest, 0.0) + 1e-13 * (rr + a * a * aa + b * b * dd))
    return a, b, slack + (abs(a) + 2 * abs(b)) * screen.noise[1]


@helper
def _rescan(screen: Screen, grain: float, error: float) -> None:
    """Make the present residuals the anchor."""
    dots(
        screen.found,
        screen.rough,
        screen.rough_width,
        screen.every,
        screen.n_columns,
        screen.rounded,
    )
    found, old = screen.found, screen.anchor_gradient
    zero, minus, scale = splat(found, 0.0), splat(found, -1.0), splat(found, grain)
    for j in range(0, screen.n_columns, 8):
        gradient = fma(fma(load(found, j), load(screen.unit, j), zero), scale, zero)
        store(screen.drift_gradient, j, fma(minus, load(old, j), gradient))
        store(old, j, gradient)
    for i in range(screen.width):
        screen.drift[i] = screen.residuals[i] - screen.anchor[i]
        screen.anchor[i] = screen.residuals[i]
    screen.noise[1], screen.noise[2] = max(error, screen.noise[2]), error


@helper
def _in_doubt(screen: Screen, a: float, b: float, slack: float, level: float) -> int:
    """List the columns whose extrapolated gradient comes within ``slack`` of their λ."""
    anchor, drift, barrier = screen.anchor_gradient, screen.drift_gradient, screen.barrier
    count, zero = 0, splat(anchor, 0.0)
    for j in range(0, screen.n_columns, 8):
        gradient = fma(splat(anchor, a), load(anchor, j), zero)
        gradient = fma(splat(drift, b), load(drift, j), gradient)
        limit = fma(splat(barrier, level), load(barrier, j), splat(barrier, -slack))
        count = list_bits(screen.doubtful, count, j, exceeds(gradient, limit), screen.n_columns)
    return count


@helper
def near_entering(screen: Screen, level: float) -> int:
    """Leave in ``doubtful`` every column whose gradient is above its λ, and some near it."""
    grain = quantize(screen.rounded, screen.weighted, screen.width)
    # Two vectors of length 2¹⁵ were each rounded by at most 1/2 in every entry.
    error = screen.noise[0] * grain * (32767 * math.sqrt(screen.width) + screen.width / 4)
    a, b, slack = _extrapolate(screen)
    count = _in_doubt(screen, a, b, slack, level)
    if count > RESCAN * screen.n_columns:
        _rescan(screen, grain, error)
        return _in_doubt(screen, 1.0, 0.0, error, NEAR * level)
    dots(screen.found, screen.rough, screen.rough_width, screen.doubtful, count, screen.rounded)
    near = 0
    for k in range(count):
        j = screen.doubtful[near] = screen.doubtful[k]
        near += (
            abs(screen.found[k]) * screen.unit[j] * grain + error > NEAR * level * screen.barrier[j]
        )
    return near
