# SPDX-License-Identifier: GPL-3.0-or-later
"""Which of an entry's known cells gets which value."""

import numpy as np

from . import selection
from .array_files import Values
from .nodes import Node
from .selection import Indices, Selection
from .sequences import is_endless, read_values

_LARGEST_VALUE = 1e3


def known_cells(
    entry: Node, fields: dict[str, Node], shape: tuple[int, int]
) -> tuple[Selection, Values]:
    if "values" not in fields:
        entry.refuse("known cells need values")
    node = fields["values"]
    if node.field("file") and not any(key in fields for key in selection.KEYS):
        grid = selection.whole_grid(node, read_values(node, 0), shape)
        cells = selection.nonzero_cells(grid)
        values = grid[cells.rows, cells.columns]
    else:
        cells = selection.select(entry, fields, shape)
        values = _values_of(fields, cells)
    with np.errstate(all="ignore"):
        if "polarity" in fields:
            values = values * _polarity(fields["polarity"], cells)
        if "gain" in fields:
            values = values * fields["gain"].complex_number()
        if not (np.abs(values) <= _LARGEST_VALUE).all():
            node.refuse(f"known values must be at most {_LARGEST_VALUE:g} in magnitude: set a gain")
    if "symbols" in cells.unsorted and _differ_by_symbol(values, cells):
        fields["symbols"].warn("the lowest symbol gets the first values, not the first one listed")
    return cells, values


def _values_of(fields: dict[str, Node], cells: Selection) -> Values:
    """Each cell's value, by its place in the frame, in its symbol, or among the carriers."""
    node = fields["values"]
    places: dict[str, Indices] = {
        "never": np.arange(len(cells.rows)),
        "symbol": _places_in_symbols(cells.rows),
        "carrier": cells.columns - cells.lowest_column,
    }
    counts = {name: int(each.max(initial=-1)) + 1 for name, each in places.items()}
    restart = fields["restart"].choice(*places) if "restart" in fields else None
    table = read_values(node, counts[restart or "never"]).squeeze()
    values = _by_symbol(node, table, (len(np.unique(cells.rows)), counts["symbol"])).ravel()
    if len(values) == 1:
        return np.full(len(cells.rows), values[0])
    restart = restart or ("symbol" if len(values) == counts["symbol"] else "never")
    spare = restart == "carrier" and len(values) > counts[restart] and table.ndim == 1
    if len(values) != counts[restart] and not spare:
        node.refuse(
            f"there are {len(values)} values, but the entry needs {counts['never']} for its cells, "
            f"{counts['symbol']} for each symbol alike, or {counts['carrier']} with "
            "'restart: carrier'"
        )
    values = values[places[restart]]
    if restart != "carrier":
        _check_carrier_order(fields, cells, values)
    return values


def _places_in_symbols(rows: Indices) -> Indices:
    order = np.argsort(rows, kind="stable")
    places = np.empty_like(rows)
    places[order] = np.arange(len(rows)) - np.searchsorted(rows[order], rows[order])
    return places


def _by_symbol(node: Node, table: Values, shape: tuple[int, int]) -> Values:
    """With a row for each symbol, where its shape shows that it has a column for each."""
    if table.shape != shape[::-1]:
        return table
    if table.shape != shape:
        return table.T
    if not np.array_equal(table, table.T):
        node.warn(
            "the array is square, and its rows are taken for symbols: "
            "flatten it, symbol by symbol, to leave no doubt"
        )
    return table


def _check_carrier_order(fields: dict[str, Node], cells: Selection, values: Values) -> None:
    """A list of values beside a list of carriers looks like pairs. A sequence hardly does."""
    if cells.as_listed is None or np.array_equal(values[cells.as_listed], values):
        return
    doubt = "values go to the lowest carrier first, but these carriers are listed in another order"
    if not fields["values"].is_mapping:
        fields["carriers"].refuse(f"{doubt}: list both in ascending order, or use at")
    if "carriers" in cells.unsorted:
        fields["carriers"].warn(doubt)


def _differ_by_symbol(values: Values, cells: Selection) -> bool:
    rows = np.split(values, np.flatnonzero(np.diff(cells.rows)) + 1)
    return any(not np.array_equal(row, rows[0]) for row in rows)


def _polarity(node: Node, cells: Selection) -> Values:
    """A factor for each of the entry's symbols, over and over."""
    rows, symbols = np.unique(cells.rows, return_inverse=True)
    factors = read_values(node, len(rows)).ravel()
    if not len(factors) and not is_endless(node):
        node.expected("at least one value")
    return np.asarray(factors[symbols % max(len(factors), 1)])
