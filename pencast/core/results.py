"""What every task returns, and its form on disk: Parquet tables and a versioned manifest."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from pencast.core.errors import PencastError, suggest
from pencast.core.files import atomic, write_text
from pencast.core.version import __version__

FORMAT_VERSION = 1
MANIFEST = "result.json"

Tables = dict[str, pl.DataFrame]


@dataclass(frozen=True, repr=False)
class Result:
    """Named polars frames, which read as attributes: ``result.scores``, ``result.forecasts``."""

    task: str
    """``backtest``, ``nowcast``, ``portfolio``, ``screen``, ``simulate`` or ``collinearity``."""
    tables: Tables
    meta: dict[str, Any] = field(default_factory=dict)
    """JSON-ready facts about the run: settings, provenance, units."""
    notes: tuple[str, ...] = ()
    """Sentences for the user on what was left out, assumed or not solved exactly."""

    def __getattr__(self, name: str) -> pl.DataFrame:
        tables = self.__dict__.get("tables", {})
        if name not in tables:
            raise AttributeError(f"This result has no table {name!r}. {suggest(name, tables)}")
        return tables[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]

    def __repr__(self) -> str:
        tables = ", ".join(f"{name} ({len(table)} rows)" for name, table in self.tables.items())
        return f"<Result of {self.task}: {tables}>"

    def save(self, folder: str | Path) -> None:
        """Write the tables, then the manifest: a folder with a manifest is complete."""
        folder = Path(folder).expanduser()
        replaced = _manifest(folder)["tables"] if (folder / MANIFEST).is_file() else None
        if replaced is not None:
            (folder / MANIFEST).unlink()
            for stale in folder.glob("*.parquet"):
                if stale.stem in replaced and stale.stem not in self.tables:
                    stale.unlink()
        for name, table in self.tables.items():
            with atomic(folder / f"{name}.parquet") as temporary:
                table.write_parquet(temporary)
        manifest = {
            "format_version": FORMAT_VERSION,
            "pencast_version": __version__,
            "task": self.task,
            "tables": list(self.tables),
            "notes": self.notes,
            "meta": self.meta,
        }
        write_text(folder / MANIFEST, json.dumps(manifest, indent=1, ensure_ascii=False))


def read(folder: Path) -> Result:
    """The result saved in one folder."""
    manifest = _manifest(folder)
    tables = {}
    for name in manifest["tables"]:
        path = folder / f"{name}.parquet"
        try:
            tables[name] = pl.read_parquet(path, glob=False)
        except (OSError, pl.exceptions.PolarsError) as error:
            raise PencastError(
                f"{path} is missing or damaged. Restore it, or run the experiment again."
            ) from error
    return Result(manifest["task"], tables, manifest["meta"], tuple(manifest["notes"]))


def _manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    try:
        manifest = json.loads(path.read_text(encoding="utf-8"))
        newer = manifest["format_version"] > FORMAT_VERSION
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise PencastError(
            f"{path} is missing, damaged or not pencast's. Name another folder."
        ) from error
    if newer:
        raise PencastError(
            f"{path} has format version {manifest['format_version']}, and this pencast knows "
            f"versions up to {FORMAT_VERSION}. Upgrade pencast."
        )
    return manifest
