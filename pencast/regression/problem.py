"""One penalized least-squares problem, as solvers see it."""

from dataclasses import dataclass, replace

import numpy as np

from pencast.core.arrays import Floats, Ints
from pencast.kernels.compiling import kernel
from pencast.kernels.intrinsics import at, pointers
from pencast.regression.penalty import Penalty
from pencast.regression.rules import Rule, compile_rule, threshold_block
from pencast.regression.sample import Sample
from pencast.regression.solver import Solver


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise ``|y - X @ b|² / 2 + Σ p(|b|; (1 - ridge) λ w) + ridge λ Σ w b² / 2``.

    X and y are ``sample.arrays()``, w is ``weights``, and ``b * signs`` may not be negative.
    """

    sample: Sample
    penalty: Penalty
    rule: Rule
    given_weights: Floats
    weights: Floats
    """As the penalty adapted them to the sample. Infinity keeps a column out."""
    signs: Floats
    members: Ints
    bounds: Ints
    """Block k holds the columns ``members[bounds[k]:bounds[k + 1]]``."""

    @classmethod
    def of(
        cls, sample: Sample, penalty: Penalty, weights: Floats, signs: Floats, groups: Ints | None
    ) -> "Problem":
        p = len(weights)
        members, bounds = np.arange(p), np.arange(p + 1)
        if penalty.blocks and groups is not None:
            # Unpenalised and excluded columns leave their groups, each for a block of its own.
            labels = np.where((weights > 0) & np.isfinite(weights), groups, -1 - members)
            members = np.argsort(labels, kind="stable")
            bounds = np.concatenate([[0], np.flatnonzero(np.diff(labels[members])) + 1, [p]])
        adapted = penalty.adapt(sample, weights, signs)
        return cls(sample, penalty, compile_rule(penalty), weights, adapted, signs, members, bounds)

    def on(self, sample: Sample) -> "Problem":
        """The same problem on a subset of its sample."""
        weights = self.penalty.adapt(sample, self.given_weights, self.signs)
        return Problem(**{**vars(self), "sample": sample, "weights": weights})

    def largest_lambda(self, solver: Solver) -> float:
        """The smallest λ at which every penalised coefficient is zero."""
        sample, residuals = self.sample, self.sample.y
        penalised = self.weights > 0
        if not penalised.all():
            unpenalised = replace(self, weights=np.where(penalised, np.inf, 0.0))
            fit = solver.solve(unpenalised, np.ones(1))
            residuals = sample.residuals(fit, np.arange(sample.design.n_rows))[0]
        gradient = sample.correlations(residuals)
        pull = np.where(penalised & (gradient * self.signs >= 0), np.abs(gradient), 0.0)
        weights = np.where(penalised, self.weights, 1.0)
        largest = float((pull / weights).max())
        if self.penalty.blocks and largest > 0:
            order = self.members
            scratch = np.empty((2, len(order)))
            largest = _bisect(self.rule, pull[order], weights[order], self.bounds, largest, scratch)
        return largest / (1 - self.penalty.ridge)


@kernel
def _bisect(
    rule: Rule, pull: Floats, weights: Floats, bounds: Ints, high: float, scratch: Floats
) -> float:
    """The smallest λ below ``high`` at which the threshold rule leaves every block at zero."""
    compiled = pointers(rule)
    z, lam = pointers((scratch[0], scratch[1]))
    low = 0.0
    for _ in range(50):
        middle = (low + high) / 2
        moves = False
        for k in range(len(bounds) - 1):
            first, last = bounds[k], bounds[k + 1]
            for j in range(first, last):
                z[j], lam[j] = pull[j], middle * weights[j]
            if lam[first] < np.inf:
                threshold_block(compiled, at(z, first), at(lam, first), last - first, 1.0)
                for j in range(first, last):
                    moves |= z[j] > 0
        low, high = (middle, high) if moves else (low, middle)
    return high
