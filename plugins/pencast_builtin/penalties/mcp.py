"""The minimax concave penalty."""

from dataclasses import dataclass
from math import inf
from typing import ClassVar

from pencast.api import Penalty, PencastError


@dataclass(frozen=True)
class MCP(Penalty):
    """The minimax concave penalty (Zhang, 2010): λt − t² / 2a, flat from aλ on."""

    name: ClassVar[str] = "mcp"

    a: float = 3.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 1 < self.a < inf:
            raise PencastError(f"MCP needs a finite 'a' above 1, not {self.a!r}.")

    def value(self, t: float, lam: float) -> float:
        t = min(t, self.a * lam)
        return lam * t - t * t / (2 * self.a)

    def derivative(self, t: float, lam: float) -> float:
        return max(lam - t / self.a, 0.0)

    def threshold(self, z: float, lam: float, step: float) -> float:
        return min(z, max(z - step * lam, 0.0) * self.a / (self.a - step))
