"""The sparse-group Lasso."""

import math
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np

from pencast.api import Between, Floats, Penalty


@dataclass(frozen=True)
class SparseGroupLasso(Penalty):
    """Selects groups, such as a series' lags, and columns within them (Simon et al., 2013).

    On a group of k columns it is λ (mix ‖b‖₁ + (1 − mix) √k ‖b‖₂). With weights, √k becomes
    their Euclidean norm.
    """

    name: ClassVar[str] = "sparse_group_lasso"
    blocks: ClassVar[bool] = True

    mix: Annotated[float, Between(0, 1)] = 0.5
    """1 is the Lasso and 0 the group Lasso."""

    def value(self, t: Floats, lam: Floats) -> float:
        return float(self.mix * lam @ t + (1 - self.mix) * np.sqrt((lam @ lam) * (t @ t)))

    def threshold(self, z: Floats, lam: Floats, step: float) -> None:
        size = level = 0.0
        for j in range(len(z)):
            z[j] = max(z[j] - step * self.mix * lam[j], 0.0)
            size += z[j] * z[j]
            level += lam[j] * lam[j]
        level *= (step * (1 - self.mix)) ** 2
        keep = 1 - math.sqrt(level / size) if size > level else 0.0
        for j in range(len(z)):
            z[j] *= keep
