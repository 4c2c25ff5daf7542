"""The Markov chain's moves: stocks are added, dropped and swapped, their weights integrated out.

A holding belongs to one of a few classes of size, and its weight is normal within the class.
Given the classes the weights solve a ridge regression. The chain keeps, for every stock not held,
the slope and the curvature of the log likelihood in that stock's weight. Reconsidering a stock
therefore costs next to nothing, and only a move that is made costs an update of rank one.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pencast.api import Bools, Floats, Ints
from pencast.kernels import helper

_COLLINEAR = 1e-5
"""A stock with less than this share of its variance left is lost in single precision."""


class Prior(NamedTuple):
    means: Floats
    variances: Floats
    shares: Floats
    """These three describe the classes."""
    odds: Floats
    """What each stock adds to the log odds of being held."""
    costs: Floats
    """The log odds against one more holding, by the number held. The last is infinite."""
    long_only: bool


class State(NamedTuple):
    stocks: Any
    """Returns in single precision, a column for each stock, whose noise is white."""
    squares: Floats
    cross: Floats
    """Each stock's products with itself and with the fund."""
    gram: Any
    known: Bools
    """Which rows of ``gram``, the stocks' cross-products, have been computed."""
    precision: Floats
    """One number: the inverse of the noise's variance."""
    slope: Floats
    curvature: Floats
    place: Ints
    """Where each stock stands among those held, or −1."""
    held: Ints
    classes: Ints
    weights: Floats
    covariance: Floats
    """These four have room for the most holdings allowed."""


def empty_state(stocks: Any, fund: Floats, most: int) -> State:
    """With room for so many holdings. ``restart`` fills it."""
    p = stocks.shape[1]
    return State(
        stocks=stocks,
        squares=np.einsum("tj,tj->j", stocks, stocks).astype(float),
        cross=(fund.astype(np.float32) @ stocks).astype(float),
        gram=np.empty((p, p), np.float32),
        known=np.zeros(p, bool),
        precision=np.zeros(1),
        slope=np.zeros(p),
        curvature=np.zeros(p),
        place=np.zeros(p, np.int64),
        held=np.zeros(most, np.int64),
        classes=np.zeros(most, np.int64),
        weights=np.zeros(most),
        covariance=np.empty((most, most)),
    )


@helper
def _factor(slope: float, curvature: float, prior: Prior, running: Floats) -> float:
    """The log Bayes factor for holding a stock. ``running`` gets the classes' running total."""
    best, total = -math.inf, 0.0
    for c in range(len(running)):
        mean, variance = prior.means[c], prior.variances[c]
        gain = slope * (slope * variance + 2 * mean) - curvature * mean * mean
        running[c] = gain / (2 + 2 * curvature * variance)
        best = max(best, running[c])
    for c in range(len(running)):
        if running[c] > best - 20:
            volume = math.sqrt(1 + curvature * prior.variances[c])
            total += prior.shares[c] * math.exp(running[c] - best) / volume
        running[c] = total
    return best + math.log(total)


@helper
def pick(running: Floats, uniform: float) -> int:
    target, last = uniform * running[-1], len(running) - 1
    for i in range(last):
        if running[i] > target:
            return i
    return last


@helper
def _without(s: State, prior: Prior, row: int) -> tuple[float, float]:
    """The slope and curvature that a held stock would have if it were dropped."""
    own, prior_precision = 1 / s.covariance[row, row], 1 / prior.variances[s.classes[row]]
    slope = s.weights[row] * own - prior.means[s.classes[row]] * prior_precision
    return slope, max(own - prior_precision, 1e-12)


@helper
def _combine(s: State, k: int, factors: Floats, out: Floats) -> None:
    """The cross-products of every stock with a portfolio of the first k held."""
    for j in range(len(out)):
        out[j] = 0.0
    for i in range(k):
        row, factor = s.gram[s.held[i]], factors[i] * s.precision[0]
        for j in range(len(out)):
            out[j] += factor * row[j]


@helper
def _shift(s: State, k: int, direction: Floats, partial: Floats, step: float, gain: float) -> None:
    """Move the weights by ``step`` along a direction, whose variance grows by ``gain``."""
    slope, curvature = s.slope, s.curvature
    for j in range(len(partial)):
        slope[j] -= step * partial[j]
        curvature[j] -= gain * partial[j] * partial[j]
    for i in range(k):
        s.weights[i] += step * direction[i]
        row, factor = s.covariance[i], gain * direction[i]
        for m in range(k):
            row[m] += factor * direction[m]


@helper
def _add(s: State, prior: Prior, k: int, stock: int, size: int, partial: Floats) -> None:
    if not s.known[stock]:
        column = np.empty(len(s.stocks), np.float32)
        for t in range(len(column)):
            column[t] = s.stocks[t, stock]
        np.dot(column, s.stocks, s.gram[stock])
        s.known[stock] = True
    direction = np.zeros(k + 1)
    for i in range(k):
        row, cross = s.covariance[i], s.precision[0] * s.gram[stock, s.held[i]]
        for m in range(k):
            direction[m] -= cross * row[m]
    direction[k], s.weights[k] = 1.0, 0.0
    for i in range(k + 1):
        s.covariance[i, k] = s.covariance[k, i] = 0.0
    s.held[k], s.classes[k], s.place[stock] = stock, size, k
    variance = 1 / (max(s.curvature[stock], 0.0) + 1 / prior.variances[size])
    weight = variance * (s.slope[stock] + prior.means[size] / prior.variances[size])
    _combine(s, k + 1, direction, partial)
    _shift(s, k + 1, direction, partial, weight, variance)


@helper
def _drop(s: State, prior: Prior, k: int, row: int, partial: Floats) -> None:
    stock, last = s.held[row], k - 1
    slope, curvature = _without(s, prior, row)
    direction = np.empty(k)
    for i in range(k):
        direction[i] = s.covariance[row, i]
    _combine(s, k, direction, partial)
    _shift(s, k, direction, partial, -s.weights[row] / direction[row], -1 / direction[row])
    s.slope[stock], s.curvature[stock] = slope, curvature
    s.held[row], s.classes[row], s.weights[row] = s.held[last], s.classes[last], s.weights[last]
    for i in range(last):
        s.covariance[row, i] = s.covariance[i, row] = s.covariance[last, i]
    s.covariance[row, row] = s.covariance[last, last]
    s.place[s.held[row]] = row
    s.place[stock] = -1


@helper
def _promise(slope: float, curvature: float, long_only: bool) -> float:
    """Half the squared t statistic, which no log Bayes factor exceeds."""
    return 0.0 if long_only and slope < 0 else slope * slope / (2 * curvature)


@helper
def _swap(s: State, prior: Prior, k: int, running: Floats, partial: Floats, rng: Any) -> None:
    """Offer one holding's place to every other stock, so that the chain passes between twins."""
    row = int(rng.random() * k)
    stock, variance = s.held[row], s.covariance[row, row]
    step, own = s.weights[row] / variance, _without(s, prior, row)
    _combine(s, k, s.covariance[row], partial)
    chances = np.empty(len(partial))
    best = _promise(own[0], own[1], prior.long_only) + prior.odds[stock]
    chances[stock] = best
    for j in range(len(partial)):
        if j != stock:
            curvature = s.curvature[j] + partial[j] * partial[j] / variance
            chances[j] = -math.inf
            if s.place[j] < 0 and curvature > _COLLINEAR * s.precision[0] * s.squares[j]:
                slope = s.slope[j] + step * partial[j]
                chances[j] = _promise(slope, curvature, prior.long_only) + prior.odds[j]
                best = max(best, chances[j])
    total = 0.0
    for j in range(len(chances)):
        total += math.exp(chances[j] - best) if chances[j] > best - 20 else 0.0
        chances[j] = total
    other = pick(chances, rng.random())
    if other == stock:
        return
    slope = s.slope[other] + step * partial[other]
    curvature = s.curvature[other] + partial[other] * partial[other] / variance
    ratio = _promise(own[0], own[1], prior.long_only) - _factor(own[0], own[1], prior, running)
    ratio += _factor(slope, curvature, prior, running) - _promise(slope, curvature, prior.long_only)
    if rng.random() < math.exp(ratio):
        _drop(s, prior, k, row, partial)
        _add(s, prior, k - 1, other, pick(running, rng.random()), partial)


@helper
def restart(s: State, prior: Prior, k: int, variance: float, partial: Floats) -> None:
    """Compute the state afresh for the first k of ``held`` and ``classes``."""
    s.precision[0] = 1 / variance
    for j in range(len(partial)):
        s.slope[j], s.curvature[j], s.place[j] = s.cross[j] / variance, s.squares[j] / variance, -1
    for row in range(k):
        _add(s, prior, row, s.held[row], s.classes[row], partial)


@helper
def sweep(s: State, prior: Prior, k: int, running: Floats, partial: Floats, rng: Any) -> int:
    """Reconsider every stock, and offer some swaps. The number held goes from k to the answer."""
    for stock in range(len(partial)):
        row, uniform = s.place[stock], rng.random()
        hurdle = math.log(uniform / (1 - uniform)) - prior.odds[stock]
        if row >= 0:
            slope, curvature = _without(s, prior, row)
            if _factor(slope, curvature, prior, running) < hurdle + prior.costs[k - 1]:
                _drop(s, prior, k, row, partial)
                k -= 1
            continue
        slope, curvature, hurdle = s.slope[stock], s.curvature[stock], hurdle + prior.costs[k]
        if (
            slope * slope > 2 * curvature * hurdle
            and curvature > _COLLINEAR * s.precision[0] * s.squares[stock]
            and _factor(slope, curvature, prior, running) > hurdle
        ):
            _add(s, prior, k, stock, pick(running, rng.random()), partial)
            k += 1
    for _ in range(min(k, max(8, k // 4))):
        _swap(s, prior, k, running, partial, rng)
    return k
