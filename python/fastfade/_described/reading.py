# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading a description file."""

import os
from typing import Any

import numpy as np

from . import selection
from .constellations import MOST_CONSTELLATIONS, Points
from .limits import FORMAT, MAX_CELLS, MAX_FFT_LEN, MAX_SYMBOLS, MIN_FFT_LEN
from .nodes import Node, read_yaml
from .selection import Indices, Selection
from .sequences import Values, is_endless, read_points, read_values

_EMPTY, _OPAQUE, _KNOWN = -1, -2, -3  # a data cell has the place of its constellation
_OWN_KEYS = {
    "data": ["constellation"],
    "known": ["values", "restart", "polarity", "gain"],
    "opaque": [],
    "empty": [],
}
_LARGEST_VALUE = 1e3


def read_description(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The arguments of its Waveform."""
    root = read_yaml(path)
    _check_format(root)
    fields = root.fields(
        ["format", "sample_rate", "fft_len", "cp_len", "symbols", "cells"],
        ["name", "continuous", "constellation", "max_offset", "packet"],
    )
    fft_len = fields["fft_len"].integer(MIN_FFT_LEN, MAX_FFT_LEN)
    symbols = fields["symbols"].integer(1, min(MAX_SYMBOLS, MAX_CELLS // fft_len))
    sample_rate = fields["sample_rate"].number(1, 1e12)
    usual = read_points(fields["constellation"]) if "constellation" in fields else None
    canvas = _Canvas((symbols, fft_len), usual)
    for entry in fields["cells"].items():
        canvas.paint(entry)
    return {
        "name": fields["name"].text() if "name" in fields else root.source.path.stem,
        "fft_len": fft_len,
        "cp_len": _prefixes(fields["cp_len"], symbols, fft_len),
        "sample_rate": sample_rate,
        "continuous": "continuous" in fields and fields["continuous"].flag(),
        "max_offset": fields["max_offset"].number(0, sample_rate / 4)
        if "max_offset" in fields
        else None,
        **canvas.arguments(),
        **(_packet(fields["packet"]) if "packet" in fields else {}),
    }


def _check_format(root: Node) -> None:
    """First, since a newer format may have other keys."""
    version = root.field("format")
    if version is None:
        root.refuse(f"this is no description of a waveform: one has the line 'format: {FORMAT}'")
    if version.integer(1, 1 << 30) > FORMAT:
        version.refuse(f"format {version.text()} is newer than {FORMAT}: update gr-fastfade")


def _prefixes(node: Node, symbols: int, fft_len: int) -> list[int]:
    lens = [each.integer(0, fft_len) for each in node.items()]
    if not lens or symbols % len(lens):
        node.refuse(
            f"cp_len lists {len(lens)} prefixes: give one for each of the {symbols} symbols, "
            "or a pattern that repeats a whole number of times"
        )
    return lens * (symbols // len(lens))


def _packet(node: Node) -> dict[str, Any]:
    fields = node.fields(["crc"], ["code", "code_rate"])
    code = fields["code"].choice("convolutional", "ldpc", "none") if "code" in fields else "none"
    rates = ["1/2", "2/3", "3/4", *(["5/6"] if code == "ldpc" else [])]
    if code == "none" and "code_rate" in fields:
        fields["code_rate"].refuse("code_rate needs a code: convolutional or ldpc")
    return {
        "crc": fields["crc"].choice("crc16", "crc32"),
        "code": None if code == "none" else code,
        "code_rate": fields["code_rate"].choice(*rates) if "code_rate" in fields else "1/2",
    }


class _Canvas:
    """A frame's cells. Each entry paints over those before it."""

    def __init__(self, shape: tuple[int, int], usual: Points | None) -> None:
        self._shape = shape
        self._usual = usual
        self._kinds = np.full(shape, _EMPTY, np.int8)
        self._values = np.zeros(shape, np.complex64)
        self._points: list[Points] = []

    def paint(self, entry: Node) -> None:
        entry.name = "an entry of cells"
        named = entry.field("kind")
        if named is None:
            entry.refuse("each entry of cells needs a kind: data, known, opaque or empty")
        kind = named.choice(*_OWN_KEYS)
        entry.name = f"an entry of kind {kind}"
        fields = entry.fields(["kind"], [*selection.KEYS, *_OWN_KEYS[kind]])
        if kind == "known":
            self._paint_known(entry, fields)
            return
        cells = selection.select(entry, fields, self._shape)
        value = (
            self._place(entry, fields)
            if kind == "data"
            else _OPAQUE
            if kind == "opaque"
            else _EMPTY
        )
        self._kinds[cells.rows, cells.columns] = value

    def _place(self, entry: Node, fields: dict[str, Node]) -> int:
        points = read_points(fields["constellation"]) if "constellation" in fields else self._usual
        if points is None:
            entry.refuse(
                "data cells need a constellation, in their entry or at the top of the file"
            )
        if points not in self._points:
            self._points.append(points)
        if len(self._points) > MOST_CONSTELLATIONS:
            entry.refuse(f"a waveform may have at most {MOST_CONSTELLATIONS} constellations")
        return self._points.index(points)

    def _paint_known(self, entry: Node, fields: dict[str, Node]) -> None:
        if "values" not in fields:
            entry.refuse("known cells need values")
        node = fields["values"]
        if node.field("file") and not any(key in fields for key in selection.KEYS):
            grid = read_values(node, 0)
            cells = selection.nonzero_cells(node, grid, self._shape)
            values = grid[cells.rows, cells.columns]
        else:
            cells = selection.select(entry, fields, self._shape)
            values = _values_of(fields, cells)
        with np.errstate(all="ignore"):
            if "polarity" in fields:
                values = values * _polarity(fields["polarity"], cells)
            if "gain" in fields:
                values = values * fields["gain"].complex_number()
        if not (np.abs(values) <= _LARGEST_VALUE).all():
            node.refuse(f"known values must be at most {_LARGEST_VALUE:g} in magnitude: set a gain")
        self._kinds[cells.rows, cells.columns] = _KNOWN
        self._values[cells.rows, cells.columns] = values

    def arguments(self) -> dict[str, Any]:
        regions = [(self._kinds == n, each) for n, each in enumerate(self._points)]
        return {
            "known": np.where(self._kinds == _KNOWN, self._values, 0),
            "data": self._kinds >= 0,
            "opaque": self._kinds == _OPAQUE,
            "constellation": regions or "qpsk",
        }


def _values_of(fields: dict[str, Node], cells: Selection) -> Values:
    """Each cell's value, by its place in the frame, in its symbol, or among the carriers."""
    node = fields["values"]
    _, firsts, symbols = np.unique(cells.rows, return_index=True, return_inverse=True)
    in_frame = np.arange(len(cells.rows))
    places: dict[str, Indices] = {
        "never": in_frame,
        "symbol": in_frame - firsts[symbols],
        "carrier": cells.columns - cells.lowest_column,
    }
    counts = {name: int(each.max(initial=-1)) + 1 for name, each in places.items()}
    restart = fields["restart"].choice(*places) if "restart" in fields else None
    values = read_values(node, counts[restart or "never"]).ravel()
    if len(values) == 1:
        return np.full(len(in_frame), values[0])
    restart = restart or ("symbol" if len(values) == counts["symbol"] else "never")
    spare = restart == "carrier" and len(values) > counts[restart]
    if len(values) != counts[restart] and not spare:
        node.refuse(
            f"there are {len(values)} values, but the entry needs {counts['never']} for its cells, "
            f"{counts['symbol']} for each symbol alike, or {counts['carrier']} with "
            "'restart: carrier'"
        )
    return np.asarray(values[places[restart]])


def _polarity(node: Node, cells: Selection) -> Values:
    """A factor for each of the entry's symbols, over and over."""
    rows, symbols = np.unique(cells.rows, return_inverse=True)
    factors = read_values(node, len(rows)).ravel()
    if not len(factors) and not is_endless(node):
        node.expected("at least one value")
    return np.asarray(factors[symbols % max(len(factors), 1)])
