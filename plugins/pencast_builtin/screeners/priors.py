"""The prior odds that a stock is held: from the number of holdings, and from their kind."""

import numpy as np

from pencast.api import Floats

DECAY = 0.75
"""The prior odds of k + 1 holdings against k. At 1, noise would be fitted by many tiny ones."""


def costs(n_stocks: int, most: int) -> Floats:
    """The log odds against one more holding, beside 0 to ``most`` others."""
    k = np.arange(most)
    return np.append(np.log((n_stocks - k) / (k + 1) / DECAY), np.inf)


def resemblance(traits: Floats, held: Floats) -> Floats:
    """What its traits add to each stock's log odds of being held, by logistic regression.

    ``held`` is the share of recent draws that hold each stock. A fund of utilities thus makes
    other utilities more probable, and one drawn at random makes none.
    """
    from scipy.special import expit

    p, k = len(held), held.sum()
    if min(k, p - k) < 3:
        return np.zeros(p)
    traits = (traits - traits.mean(axis=0)) / (traits.std(axis=0) + 1e-12)
    terms = np.column_stack([np.ones(p), traits])
    ridge, base = np.diag([0.0] + [1.0] * traits.shape[1]), np.log(k / (p - k))
    slopes = np.zeros(terms.shape[1])
    for _ in range(10):
        chance = expit(base + terms @ slopes)
        information = terms.T * (chance * (1 - chance)) @ terms + ridge
        step = np.linalg.solve(information, (held - chance) @ terms - ridge @ slopes)
        slopes += step / max(1.0, np.abs(step).max())
        if np.abs(step).max() < 0.1:
            break
    # James and Stein's factor, so that chance resemblances count for nothing.
    wald = slopes[1:] @ np.linalg.solve(np.linalg.inv(information)[1:, 1:], slopes[1:])
    trust = max(0.0, 1 - 2 * traits.shape[1] / (wald + 1e-12))
    return np.minimum(trust * (terms @ slopes), max(-base, 0.0))
