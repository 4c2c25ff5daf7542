"""What a tuner hands back."""

from collections.abc import Sequence
from typing import NamedTuple

from pencast.core.arrays import Floats, Ints

Split = tuple[Ints, Ints]
"""The rows to train on and the rows to test on."""


class Curve(NamedTuple):
    """A loss for each λ, lower being better, with its standard error if it has one."""

    loss: Floats
    error: Floats | None = None
    splits: Sequence[Split] = ()
