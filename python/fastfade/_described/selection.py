# SPDX-License-Identifier: GPL-3.0-or-later
"""Which cells an entry of a description means."""

import dataclasses
import re

import numpy as np
from numpy.typing import NDArray

from .array_files import read_array
from .nodes import Node

KEYS = ("symbols", "carriers", "shift", "except", "at", "mask")
_RANGE = re.compile(r"([-+]?\d{1,9})(?: *(\.\.) *([-+]?\d{1,9})?(?: +step +([1-9]\d{0,8}))?)?")
Indices = NDArray[np.int64]


@dataclasses.dataclass
class Selection:
    """Cells, in the order in which they take their values."""

    rows: Indices
    columns: Indices
    lowest_column: int  # that any shift could select


def _ranges(node: Node, low: int, high: int) -> list[range]:
    wanted = "a whole number, a range such as 3..9 or 0..30 step 6, or a list of them"
    ranges = []
    for each in node.items():
        if not (found := _RANGE.fullmatch(each.text(wanted).strip())):
            each.expected(wanted)
        first = int(found[1])
        last = int(found[3]) if found[3] else high if found[2] else first
        if not low <= first <= last <= high:
            each.expected(f"within {low}..{high}, with the lower end first")
        ranges.append(range(first, last + 1, int(found[4] or 1)))
        each.spend(len(ranges[-1]))
    return ranges


def _joined(ranges: list[range], shift: int = 0) -> Indices:
    """A shift moves a range's members along, within its ends."""
    parts = [np.arange(each.start + shift % each.step, each.stop, each.step) for each in ranges]
    return np.asarray(np.unique(np.concatenate([np.zeros(0, np.int64), *parts])))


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


def nonzero_cells(node: Node, array: NDArray[np.complex128], shape: tuple[int, int]) -> Selection:
    if array.shape != shape:
        cure = ": transpose it" if array.shape[::-1] == shape else ""
        node.refuse(f"the array must be [symbols, fft_len], {shape}, not {array.shape}{cure}")
    rows, columns = np.nonzero(array)
    return Selection(rows, columns, int(columns.min(initial=shape[1])))


def select(entry: Node, fields: dict[str, Node], shape: tuple[int, int]) -> Selection:
    given = [key for key in KEYS if key in fields]
    if ("at" in fields or "mask" in fields) and len(given) > 1:
        entry.refuse(f"{' and '.join(given)} do not go together: at and mask each stand alone")
    if "at" in fields:
        return _listed(fields["at"], shape)
    if "mask" in fields:
        return nonzero_cells(fields["mask"], read_array(fields["mask"]), shape)
    if "carriers" not in fields:
        entry.refuse("this entry needs carriers, at or mask, to say which cells it means")

    centre = shape[1] // 2
    band = (-centre, shape[1] - 1 - centre)
    carriers = _ranges(fields["carriers"], *band)
    left_out = _joined(_ranges(fields["except"], *band) if "except" in fields else [])
    symbols = _joined(
        _ranges(fields["symbols"], 0, shape[0] - 1) if "symbols" in fields else [range(shape[0])]
    )
    shifts = _shifts(fields.get("shift"), len(symbols), carriers)
    entry.spend(
        len(symbols) * (sum(map(len, carriers)) + 10) + 200 * len(set(shifts)) * len(carriers)
    )
    by_shift = {shift: np.setdiff1d(_joined(carriers, shift), left_out) for shift in set(shifts)}
    columns = [by_shift[shift] + centre for shift in shifts]
    return Selection(
        np.repeat(symbols, np.array([len(each) for each in columns], np.int64)),
        np.concatenate([symbols[:0], *columns]),
        min((each.start for each in carriers), default=0) + centre,
    )
