"""Tuners that hold rows out."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pencast.api import PencastError, Split, Validation


@dataclass(frozen=True)
class KFold(Validation):
    """K-fold cross-validation, with row i in fold i mod k unless shuffled or given."""

    name: ClassVar[str] = "kfold"

    folds: int | Sequence[int] = 10
    """How many, or each row's fold."""
    shuffle: bool = False
    seed: int = 0

    def __post_init__(self) -> None:
        self.require("seed", 0)
        if isinstance(self.folds, int | np.integer):
            self.require("folds", 2)
        elif np.ndim(self.folds) != 1 or self.shuffle:
            raise PencastError(
                "Option 'folds' of the tuner 'kfold' is a whole number, or (without shuffle) "
                "a list with each row's fold."
            )

    def splits(self, n_obs: int) -> list[Split]:
        labels = np.asarray(self.folds)
        if labels.ndim == 0:
            labels = np.arange(n_obs) % labels
        elif len(labels) != n_obs:
            raise PencastError(
                f"Option 'folds' has {len(labels)} labels. Give one for each of the {n_obs} rows "
                "that have weight."
            )
        if self.shuffle:
            labels = np.random.default_rng(self.seed).permutation(labels)
        held_out = labels == np.unique(labels)[:, None]
        return [((~test).nonzero()[0], test.nonzero()[0]) for test in held_out]


@dataclass(frozen=True)
class Blocked(Validation):
    """Cross-validation on runs of consecutive rows, with a gap left out on either side."""

    name: ClassVar[str] = "blocked"

    folds: int = 10
    gap: int = 4

    def __post_init__(self) -> None:
        self.require("folds", 2)
        self.require("gap", 0)

    def splits(self, n_obs: int) -> list[Split]:
        rows = np.arange(n_obs)
        return [
            (rows[(rows < test[0] - self.gap) | (rows > test[-1] + self.gap)], test)
            for test in np.array_split(rows, min(self.folds, n_obs))
        ]


@dataclass(frozen=True)
class Forward(Validation):
    """Forward validation: each run of later rows is predicted from earlier rows alone."""

    name: ClassVar[str] = "forward"

    folds: int = 10
    gap: int = 0
    initial: float = 0.5
    """The share of the rows that is only ever trained on."""

    def __post_init__(self) -> None:
        self.require("folds", 1)
        self.require("gap", 0)
        if not 0 < self.initial < 1:
            raise PencastError(f"Option 'initial' must lie between 0 and 1, not {self.initial!r}.")

    def splits(self, n_obs: int) -> list[Split]:
        later = np.arange(int(self.initial * n_obs), n_obs)
        runs = np.array_split(later, min(self.folds, len(later)))
        return [(np.arange(test[0] - self.gap), test) for test in runs]
