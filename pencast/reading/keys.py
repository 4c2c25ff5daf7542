"""Tells the series of a long table apart, by as few of its columns as it takes."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl

from pencast.core.arrays import Ints
from pencast.core.errors import PencastError
from pencast.core.messages import listing
from pencast.reading.choices import Choices
from pencast.reading.roles import Roles, is_constant
from pencast.reading.table import ABOUT_RELEASE, FLAGS, Column, Table, factorized, tidy

MAX_SERIES = 100_000

_KEYS = (
    *("series", "series_id", "unique_id", "variable", "indicator", "mnemonic", "name", "id"),
    *("series_key", "series key", "series id", "key"),
)
_FREQUENCY = re.compile(r"freq(uency)?\b.{0,20}", re.I)


@dataclass(frozen=True)
class Group:
    """The rows of one series. A wide table is a single group without a name."""

    name: str
    rows: Ints
    facts: Mapping[str, str] = field(default_factory=dict)


@dataclass(eq=False)
class _Label:
    """A column as a number for each row, and the text that each number stands for."""

    table: Table
    column: Column

    @cached_property
    def coded(self) -> tuple[Ints, list[str]]:
        codes, texts = factorized(self.table.name, self.column.cells)
        filled = (np.array(texts, dtype=object) != "")[codes] if "" in texts else None
        if filled is not None and filled[0] and not (filled[1:] & filled[:-1]).any():
            # A label may stand only on the first of its rows.
            codes = codes[np.maximum.accumulate(np.where(filled, np.arange(len(codes)), 0))]
        return codes, [
            tidy(text).removesuffix(".0") if self.column.values is not None else tidy(text)
            for text in texts
        ]

    @property
    def varies(self) -> bool:
        return len(self.coded[1]) > 1

    def at(self, row: int) -> str:
        return self.coded[1][self.coded[0][row]]


def find_groups(
    table: Table, roles: Roles, choices: Choices
) -> tuple[list[Group], list[Column], list[str]]:
    """The table's groups of rows, its columns of figures, and notes on the other columns."""
    facts = list(roles.facts.values())
    numbers = [c for c in roles.figures if roles.value and c is not roles.value]
    labels = [_Label(table, c) for c in (*roles.labels, *numbers)]
    frequency = [x for x in labels if _FREQUENCY.fullmatch(x.column.name) and x.varies][:1]
    when = _moments(table, roles)
    if choices.keys:
        keys = [
            x for name in choices.keys for x in labels if x.column is table.column(name, "keys")
        ]
    else:
        keys = _keys(when, [x for x in labels if x not in frequency], frequency, roles)

    figures = roles.figures
    has_text = any(not column.is_empty for column in roles.labels)
    if roles.value and (keys or choices.value_column):
        figures = [roles.value]
    elif roles.value and has_text:
        figures = [c for c in figures if c is roles.value or not is_constant(c.values)]
    if keys:
        figures = [c for c in figures if c not in facts and not FLAGS.search(c.name)]
    used = {*figures, *(x.column for x in keys + frequency), *(facts if keys else ())}
    rest = [x for x in labels if x.column not in used]
    groups = _groups(table, when, keys, frequency, rest, roles)
    notes = [*roles.notes, *([] if choices.column else _notes(table, keys, rest, groups))]
    return groups, figures, notes


def check_count(origin: str, series: int) -> None:
    """Refuse more series than can be read in reasonable time."""
    if series > MAX_SERIES:
        raise PencastError(
            f"{origin} has {series:,} series, and the limit is {MAX_SERIES:,}. "
            "Keep only those that you need."
        )


def _moments(table: Table, roles: Roles) -> Ints:
    """A number that two rows of one series never share."""
    when = table.dates.days.view(np.int64) * 16 + np.where(
        table.dates.months == 1, 0, table.dates.months
    )
    if roles.releases:
        return when * 2**20 + roles.releases.since.view(np.int64)
    return when if table.dates.seconds is None else when * 86_401 + table.dates.seconds


def _count(when: Ints, keys: list[_Label]) -> int:
    return pl.DataFrame([when, *(key.coded[0] for key in keys)], orient="col").n_unique()


def _keys(when: Ints, labels: list[_Label], frequency: list[_Label], roles: Roles) -> list[_Label]:
    def may_be_key(label: _Label) -> bool:
        column = label.column
        if FLAGS.search(column.name) or ABOUT_RELEASE.search(column.name):
            return False
        is_figure = column.values is not None and (column.values % 1 > 0).any()
        return not is_figure and label.varies and 2 * len(label.coded[1]) <= len(when)

    named = [x for word in _KEYS for x in labels if x.column.name.lower() == word]
    named = [x for x in named if not x.column.is_empty and x.column in roles.labels]
    others = sorted(
        (x for x in labels if x not in named and may_be_key(x)),
        key=lambda x: x.column.values is not None,
    )
    if len(named) == 1 and not others and (roles.value or (roles.releases and named[0].varies)):
        return named
    if not named and not others:
        return []
    keys: list[_Label] = []
    count = _count(when, frequency)
    while count < len(when):
        counts = {x: _count(when, [*frequency, *keys, x]) for x in named + others if x not in keys}
        best = max(counts, key=counts.__getitem__, default=None)
        if best is None or counts[best] == count:
            break
        keys, count = [*keys, best], counts[best]
    # Series that never share a date are told apart only by a column that is named for it.
    if roles.value and named:
        unsplit = _count(np.zeros_like(when), keys)
        if not keys or _count(np.zeros_like(when), [*keys, named[0]]) > unsplit:
            keys.append(named[0])
    if len(keys) == 1 and keys[0] in others and "" in keys[0].coded[1]:  # a level below a total
        keys += [x for x in labels if x.column.place < keys[0].column.place and x.at(0)][-1:]
    return sorted(keys, key=lambda key: key.column.place)


def _groups(
    table: Table,
    when: Ints,
    keys: list[_Label],
    frequency: list[_Label],
    rest: list[_Label],
    roles: Roles,
) -> list[Group]:
    if not keys and not frequency:
        about = [x.at(0) for x in rest if x.column.values is None and not x.varies and x.at(0)]
        is_one = roles.value is not None and about
        return [
            Group("", np.arange(len(when)), {"description": "; ".join(about)} if is_one else {})
        ]
    if len(keys) == 1:
        _merge_spellings(when, keys[0], frequency)
    codes = np.zeros(len(when), dtype=np.int64)
    for key in (*keys, *frequency):
        codes = codes * len(key.coded[1]) + key.coded[0]
        if len(keys) + len(frequency) > 1:
            codes = np.unique(codes, return_inverse=True)[1]
    sizes = np.bincount(codes)
    check_count(table.name, np.count_nonzero(sizes))
    order = np.argsort(codes.astype(np.uint16) if len(sizes) <= 2**16 else codes, kind="stable")
    parts = sorted(np.split(order, np.cumsum(sizes[sizes > 0])[:-1]), key=lambda rows: rows[0])
    facts = {key: _Label(table, column) for key, column in roles.facts.items()}
    # Labels that the name has no need of still say what a series is.
    wordy = [x for x in rest if x.column.values is None and not FLAGS.search(x.column.name)]
    wordy = [x for x in wordy if x.varies and _count(codes, [x]) == len(parts)]
    groups = []
    for rows in parts:
        name = " ".join(filter(None, (key.at(rows[0]) for key in keys)))
        if keys and not name:
            raise PencastError(f"{table.where(rows[0])}: the series has no name. Fill it in.")
        told = {"description": "; ".join(filter(None, (x.at(rows[0]) for x in wordy)))}
        for fact, label in facts.items():
            told[fact] = next(filter(None, map(label.at, rows[::-1][:5000])), "")
        groups.append(Group(name, rows, {fact: text for fact, text in told.items() if text}))
    return groups


def _merge_spellings(when: Ints, key: _Label, frequency: list[_Label]) -> None:
    """Names that differ only in case or spacing are one, unless they share a date."""
    codes, texts = key.coded
    for spelled in (str.casefold, str):
        usual: dict[str, int] = {}
        for code in np.argsort(-np.bincount(codes, minlength=len(texts)), kind="stable").tolist():
            usual.setdefault(spelled(texts[code]), code)
        if len(usual) == len(texts):
            break
        key.coded = np.array([usual[spelled(text)] for text in texts])[codes], texts
        if _count(when, [key, *frequency]) == len(when):
            return
    key.coded = codes, texts


def _notes(table: Table, keys: list[_Label], rest: list[_Label], groups: list[Group]) -> list[str]:
    notes = []
    if len(keys) > 1:
        which = listing([key.column.name for key in keys])
        notes.append(f"{table.name}: the series are named by {which}. Set keys= for other columns.")
    kinds: dict[str, list[str]] = {}
    for label in rest:
        column = label.column
        kind = "columns without figures" if column.is_empty else "columns of text"
        if column.values is not None:
            kind = "other columns of numbers (see keys= and value_column=)"
        kinds.setdefault(kind, []).append(column.name or f"number {column.place}")
        if (
            kind == "columns of text"
            and not FLAGS.search(column.name)
            and (odd := _changes(label, groups))
        ):
            notes.append(
                f"{table.name}: {column.name!r} changes within {odd!r}. If it tells series apart, "
                "list it under keys=."
            )
    if table.unit == "column":
        kinds = {kind.replace("columns", "rows"): names for kind, names in kinds.items()}
    return notes + [
        f"{table.name}: {kind} were left out: {listing(list(dict.fromkeys(names)))}."
        for kind, names in kinds.items()
    ]


def _changes(label: _Label, groups: list[Group]) -> str | None:
    """A series in which the label takes a few values in turn, as a change of unit would."""
    if not 1 < len(label.coded[1]) <= len(label.coded[0]) / 6 or "" in label.coded[1]:
        return None
    for group in groups[:1000]:
        codes = label.coded[0][group.rows]
        if 0 < np.count_nonzero(codes[1:] != codes[:-1]) < 4:
            return group.name or "the table"
    return None
