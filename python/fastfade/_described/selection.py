# SPDX-License-Identifier: GPL-3.0-or-later
"""Which cells an entry of a description means."""

import dataclasses
import itertools
import re

import numpy as np
from numpy.typing import NDArray

from .array_files import Values, read_array
from .keys import ENTRY
from .nodes import Node

KEYS = tuple(ENTRY.optional)
_RANGE = re.compile(r"([-+]?\d{1,9})(?: *(\.\.) *([-+]?\d{1,9})?(?: +step +([1-9]\d{0,8}))?)?")
Indices = NDArray[np.int64]


@dataclasses.dataclass
class Selection:
    """Cells, in the order in which they take their values."""

    rows: Indices
    columns: Indices
    lowest_column: int  # that any shift could select
    #: The cells' places, in the order in which their carriers were listed, unless that ascends.
    as_listed: Indices | None = None
    #: Of symbols and carriers, those whose list goes back to a lower number.
    unsorted: tuple[str, ...] = ()


def _ranges(node: Node, low: int, high: int) -> list[range]:
    wanted = "a whole number, a range such as 3..9 or 0..30 step 6, or a list of them"
    ranges = []
    for each in node.items():
        if not (found := _RANGE.fullmatch(each.plain_text(wanted).lower())):
            each.expected(wanted)
        first = int(found[1])
        last = int(found[3]) if found[3] else high if found[2] else first
        if not low <= first <= last <= high:
            each.expected(f"within {low}..{high}, with the lower end first")
        ranges.append(range(first, last + 1, int(found[4] or 1)))
        each.spend(len(ranges[-1]))
    return ranges


def _joined(ranges: list[range], shift: int = 0) -> Indices:
    """As listed, and each once. A shift moves a range's members along, within its ends."""
    parts = [np.arange(each.start + shift % each.step, each.stop, each.step) for each in ranges]
    members = np.concatenate([np.zeros(0, np.int64), *parts])
    return np.asarray(members[np.sort(np.unique(members, return_index=True)[1])])


def _goes_back(ranges: list[range]) -> bool:
    return any(later.start < each.start for each, later in itertools.pairwise(ranges))


def _shifts(node: Node | None, count: int, carriers: list[range]) -> list[int]:
    if node is None:
        return [0] * count
    if any(each.step == 1 for each in carriers):
        node.refuse("shift moves carriers that have a step, such as -30..30 step 6")
    given = [each.integer(-(1 << 16), 1 << 16) for each in node.items()]
    if not given:
        node.expected("a whole number, or a list of some")
    return [given[n % len(given)] if node.is_list else n * given[0] for n in range(count)]


def _listed(node: Node, shape: tuple[int, int]) -> Selection:
    centre = shape[1] // 2
    cells = []
    for each in node.items():
        pair = each.items()
        if len(pair) != 2:
            each.refuse("at must be a list of [symbol, carrier], such as [[0, -3], [2, 5]]")
        carrier = pair[1].integer(-centre, shape[1] - 1 - centre)
        cells.append((pair[0].integer(0, shape[0] - 1), carrier + centre))
    rows, columns = np.array(cells, np.int64).reshape(-1, 2).T
    return Selection(rows, columns, int(columns.min(initial=shape[1])))


def whole_grid(node: Node, array: Values, shape: tuple[int, int]) -> Values:
    """As [symbols, fft_len], which MATLAB's users have the other way round."""
    if shape not in (array.shape, array.shape[::-1]):
        node.refuse(f"the array must be [symbols, fft_len], {shape}, not {array.shape}")
    if shape[0] == shape[1] and _margin(array.any(axis=1)) > _margin(array.any(axis=0)):
        node.warn(
            "the array is square, and its rows are taken for symbols. But its outer rows are "
            "empty, as a guard band is: if they are carriers, transpose it"
        )
    return array if array.shape == shape else array.T


def _margin(is_used: NDArray[np.bool_]) -> int:
    return int(min(is_used.argmax(), is_used[::-1].argmax()))


def nonzero_cells(grid: Values) -> Selection:
    rows, columns = np.nonzero(grid)
    return Selection(rows, columns, int(columns.min(initial=grid.shape[1])))


def select(entry: Node, fields: dict[str, Node], shape: tuple[int, int]) -> Selection:
    given = [key for key in KEYS if key in fields]
    if ("at" in fields or "mask" in fields) and len(given) > 1:
        entry.refuse(f"{' and '.join(given)} do not go together: at and mask each stand alone")
    if "at" in fields:
        return _listed(fields["at"], shape)
    if "mask" in fields:
        return nonzero_cells(whole_grid(fields["mask"], read_array(fields["mask"]), shape))
    if "carriers" not in fields:
        entry.refuse("this entry needs carriers, at or mask, to say which cells it means")

    centre = shape[1] // 2
    band = (-centre, shape[1] - 1 - centre)
    carriers = _ranges(fields["carriers"], *band)
    left_out = _joined(_ranges(fields["except"], *band) if "except" in fields else [])
    rows = _ranges(fields["symbols"], 0, shape[0] - 1) if "symbols" in fields else [range(shape[0])]
    symbols = np.sort(_joined(rows))
    shifts = _shifts(fields.get("shift"), len(symbols), carriers)
    entry.spend(
        len(symbols) * (sum(map(len, carriers)) + 10) + 200 * len(set(shifts)) * len(carriers)
    )
    listed = {shift: _joined(carriers, shift) for shift in set(shifts)}
    listed = {shift: each[~np.isin(each, left_out)] for shift, each in listed.items()}
    cell_rows = np.repeat(symbols, np.array([len(listed[shift]) for shift in shifts], np.int64))
    columns = np.concatenate([symbols[:0], *(listed[shift] for shift in shifts)]) + centre
    as_listed = None
    if any((np.diff(each) < 0).any() for each in listed.values()):
        order = np.lexsort((columns, cell_rows))
        columns, as_listed = columns[order], np.argsort(order)
    return Selection(
        cell_rows,
        columns,
        min((each.start for each in carriers), default=0) + centre,
        as_listed,
        tuple(key for key, each in (("symbols", rows), ("carriers", carriers)) if _goes_back(each)),
    )
