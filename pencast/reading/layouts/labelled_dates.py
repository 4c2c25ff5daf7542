"""Headings that join a measure to its period, such as 'Index 2019M01', as PX-Web writes them."""

import re

import numpy as np

from pencast.reading.grid import Grid
from pencast.reading.numbers import NUMBER, TEXT
from pencast.reading.stamps import stamp

_PERIOD = r"(?P<period>(?:19|20)\d\d(?:[MKQU]\d\d?)?)"
_FORMS = re.compile(rf"(?P<label>\D.*) {_PERIOD}\*?"), re.compile(rf"{_PERIOD}\*? (?P<label>\D.*)")
_HEADER_ROWS = 10


def separated(turned: Grid) -> Grid:
    """The grid with the measures in a column of their own, before the periods."""
    with_figures = (turned.kinds == NUMBER).any(axis=1)
    for j in range(min(_HEADER_ROWS, turned.cells.shape[1])):
        rows = np.flatnonzero(with_figures & (turned.kinds[:, j] == TEXT))
        if len(rows) < max(3, 0.7 * with_figures.sum()) or stamp(turned.cells[rows[-1], j]):
            continue
        for form in _FORMS:
            found = {row: form.fullmatch(turned.cells[row, j]) for row in rows.tolist()}
            matches = {row: match for row, match in found.items() if match}
            if len(matches) > 0.7 * len(rows):
                pairs = np.column_stack(
                    [np.full(len(turned), "measure", object), turned.cells[:, j]]
                )
                pairs[list(matches)] = [(m["label"], m["period"]) for m in matches.values()]
                wider = turned.columns(np.insert(np.arange(len(turned.places)), j, j))
                wider.write((slice(None), slice(j, j + 2)), pairs)
                return wider
    return turned
