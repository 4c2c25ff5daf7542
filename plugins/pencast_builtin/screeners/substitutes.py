"""Groups of stocks among which the data cannot decide."""

from typing import Any

import numpy as np

from pencast.api import Bools, Ints, Substitutes

_LEAST, _SURE = 0.03, 0.97
_RELIEF = 0.25
"""How much more often a substitute is held when the rest of its group is not."""
_ALIKE = 0.2
"""The least correlation beyond the market, lest a short chain's accidents make a group."""


def substitutes(stocks: Ints, held: Bools, returns: Any, least: float) -> list[Substitutes]:
    """Those groups of which some member is held with a probability of ``least`` or more.

    ``held`` has a row for each draw. It and ``returns``, which are net of the market, have a column
    for each of ``stocks``.
    """
    probability = held.mean(axis=0)
    doubtful = np.flatnonzero((probability > _LEAST) & (probability < _SURE))
    doubtful = doubtful[np.argsort(-probability[doubtful], kind="stable")]
    stocks, held, returns = stocks[doubtful], held[:, doubtful], returns[:, doubtful]
    returns = returns / (np.linalg.norm(returns, axis=0) + 1e-12)
    alike, free, groups = np.abs(returns.T @ returns) > _ALIKE, np.ones(len(stocks), bool), []
    for leader in np.flatnonzero(probability[doubtful] > least / 5):
        members, covered = [leader], held[:, leader]
        while free[leader] and not covered.all():
            relief = held[~covered].mean(axis=0) - held[covered].mean(axis=0)
            relief *= free & alike[leader]
            if relief.max() < _RELIEF:
                break
            members.append(relief.argmax())
            covered = covered | held[:, members[-1]]
        if len(members) > 1 and covered.mean() >= least:
            free[members] = False
            groups.append(Substitutes(tuple(stocks[sorted(members)].tolist()), covered.mean()))
    return groups
