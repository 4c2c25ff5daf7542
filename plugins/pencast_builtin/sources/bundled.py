"""The snapshot of US data that ships with pencast."""

from dataclasses import dataclass, replace
from typing import ClassVar

from pencast.api import Panel, Source, read_dataset
from pencast_builtin.sources.catalogue import SNAPSHOT, described


@dataclass(frozen=True)
class Bundled(Source):
    """Most of FRED-MD, and US real GDP, shipped with pencast for use offline."""

    name: ClassVar[str] = "bundled"

    def predictors(self) -> Panel:
        panel = described(read_dataset(SNAPSHOT / "fred-md.csv")).to_panel()
        return replace(
            panel, origin=f"FRED-MD {panel.end + 1}, {len(panel.names)} series (bundled)"
        )

    def target(self) -> Panel:
        panel = described(read_dataset(SNAPSHOT / "gdp.csv")).to_panel()
        return replace(panel, origin=f"US real GDP to {panel.end} (bundled)")
