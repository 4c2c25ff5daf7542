"""What FRED-MD's series are called in words, and the group of each."""

import csv
from dataclasses import replace
from functools import cache
from pathlib import Path

from pencast.api import Panel

SNAPSHOT = Path(__file__).parent / "snapshot"


@cache
def catalogue() -> dict[str, dict[str, str]]:
    """The rows of ``series.csv`` by name in lower case, since the Fed's spelling has varied."""
    with (SNAPSHOT / "series.csv").open(encoding="utf-8", newline="") as file:
        return {row["series"].lower(): row for row in csv.DictReader(file)}


def described(panel: Panel) -> Panel:
    """The panel with descriptions and groups for the series that the catalogue knows."""
    known = {name: row for name in panel.names if (row := catalogue().get(name.lower()))}
    return replace(
        panel,
        descriptions={name: row["description"] for name, row in known.items()}
        | dict(panel.descriptions),
        groups={name: row["group"] for name, row in known.items()} | dict(panel.groups),
    )
