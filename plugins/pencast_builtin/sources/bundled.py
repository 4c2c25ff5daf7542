"""The snapshot of US data that ships with pencast."""

from dataclasses import dataclass, replace
from typing import ClassVar

from pencast.api import Document, Panel, Source, read_table, to_panel
from pencast_builtin.sources.catalogue import SNAPSHOT, described


@dataclass(frozen=True)
class Bundled(Source):
    """FRED-MD's public-domain series and US real GDP, shipped with pencast for use offline."""

    name: ClassVar[str] = "bundled"

    def predictors(self) -> Panel:
        panel = described(to_panel(read_table(Document.open(SNAPSHOT / "fred-md.csv"))))
        return replace(panel, origin=f"FRED-MD {panel.end + 1}, public-domain series (bundled)")

    def target(self) -> Panel:
        panel = described(to_panel(read_table(Document.open(SNAPSHOT / "gdp.csv"))))
        return replace(panel, origin=f"US real GDP to {panel.end} (bundled)")
