# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading a description file."""

import os
from typing import Any

import numpy as np

from . import keys, selection
from .constellations import MOST_CONSTELLATIONS, Points
from .known_values import known_cells
from .limits import (
    FIRST_FORMAT,
    FORMAT,
    MAX_CELLS,
    MAX_FFT_LEN,
    MAX_PORTS,
    MAX_SYMBOLS,
    MIN_FFT_LEN,
    MOST_CLOCK_PPM,
)
from .nodes import Node, read_yaml
from .sequences import read_points

_CODES = {"empty": -1, "opaque": -2, "known": -3}  # a data cell has the place of its constellation


def read_description(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The arguments of its Waveform."""
    root = read_yaml(path)
    _check_format(root)
    fields = root.fields(*keys.FILE.names())
    fft_len = fields["fft_len"].integer(MIN_FFT_LEN, MAX_FFT_LEN)
    symbols = fields["symbols"].integer(1, min(MAX_SYMBOLS, MAX_CELLS // fft_len))
    sample_rate = fields["sample_rate"].hertz(1, 1e12)
    usual = read_points(fields["constellation"]) if "constellation" in fields else None
    ports = fields["ports"].integer(1, MAX_PORTS) if "ports" in fields else 1
    canvas = _Canvas((symbols, fft_len), ports, usual)
    for entry in fields["cells"].items():
        canvas.paint(entry)
    canvas.warn_of_hidden_entries()
    return {
        "name": fields["name"].text() if "name" in fields else root.source.path.stem,
        "fft_len": fft_len,
        "cp_len": _prefixes(fields["cp_len"], symbols, fft_len),
        "sample_rate": sample_rate,
        "continuous": "continuous" in fields and fields["continuous"].flag(),
        "max_offset": fields["max_offset"].hertz(0, sample_rate / 4)
        if "max_offset" in fields
        else None,
        "diversity": _diversity(fields["diversity"], ports) if "diversity" in fields else None,
        **canvas.arguments(),
        **_modulator(fields),
        **(_packet(fields["packet"]) if "packet" in fields else {}),
    }


def _check_format(root: Node) -> None:
    """First, since a newer format may have other keys."""
    version = root.field("format")
    if version is None:
        root.refuse(
            f"this is no description of a waveform: one has the line 'format: {FIRST_FORMAT}'"
        )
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


def _diversity(node: Node, ports: int) -> str:
    diversity = node.choice("alamouti", "none")
    if diversity == "alamouti" and ports != 2:
        node.refuse("alamouti needs the line 'ports: 2'")
    return diversity


def _modulator(fields: dict[str, Node]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    if "guard" in fields:
        found["guard"] = fields["guard"].choice("prefix", "zeros")
    if "max_clock_ppm" in fields:
        found["max_clock_ppm"] = fields["max_clock_ppm"].number(0, MOST_CLOCK_PPM)
    if node := fields.get("symbol_turn"):
        turns = [each.number(-1e9, 1e9) for each in node.items()]
        found["symbol_turn"] = turns if node.is_list else turns[0]
    return found


def _packet(node: Node) -> dict[str, Any]:
    fields = node.fields(*keys.PACKET.names())
    codes = ("convolutional", "ldpc", "turbo", "none")
    code = fields["code"].choice(*codes) if "code" in fields else "none"
    rates = ["1/2", "2/3", "3/4", *(["5/6"] if code in ("ldpc", "turbo") else [])]
    if code == "none" and "code_rate" in fields:
        fields["code_rate"].refuse("code_rate needs a code: convolutional, ldpc or turbo")
    return {
        "crc": fields["crc"].choice("crc16", "crc32"),
        "code": None if code == "none" else code,
        "code_rate": fields["code_rate"].choice(*rates) if "code_rate" in fields else "1/2",
    }


class _Canvas:
    """A frame's cells. Each entry paints over those before it, but known cells do not paint
    over another port's."""

    def __init__(self, shape: tuple[int, int], ports: int, usual: Points | None) -> None:
        self._shape = shape
        self._usual = usual
        self._kinds = np.full(shape, _CODES["empty"], np.int8)
        self._values = np.zeros((ports, *shape), np.complex64)
        self._points: list[Points] = []
        self._entries: list[tuple[Node, tuple[int, ...] | None]] = []  # with one known cell of each
        self._painters = np.full((ports, *shape), -1, np.int32)  # each cell's place in those

    def paint(self, entry: Node) -> None:
        entry.name = "an entry of cells"
        named = entry.field("kind")
        if named is None:
            entry.refuse("each entry of cells needs a kind: data, known, opaque or empty")
        kind = named.choice(*keys.OF_KIND)
        entry.name = f"an entry of kind {kind}"
        fields = entry.fields([*keys.ENTRY.needed], [*keys.ENTRY.optional, *keys.OF_KIND[kind]])
        first_pilot = None
        if kind == "known":
            cells, values = known_cells(entry, fields, self._shape)
            port = self._port(fields["port"]) if "port" in fields else 0
            painted = slice(port, port + 1)
            first_pilot = (port, cells.rows[0], cells.columns[0]) if values.any() else None
        else:
            cells, values = selection.select(entry, fields, self._shape), np.zeros(1, complex)
            painted = slice(None)
        self._values[painted, cells.rows, cells.columns] = values
        code = self._place(entry, fields) if kind == "data" else _CODES[kind]
        self._kinds[cells.rows, cells.columns] = code
        self._painters[painted, cells.rows, cells.columns] = len(self._entries)
        self._entries.append((entry, first_pilot))

    def _port(self, node: Node) -> int:
        port = node.integer(0, MAX_PORTS - 1)
        if port >= len(self._values):
            node.refuse(f"port {port} needs the line 'ports: {port + 1}' at the top of the file")
        return port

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

    def warn_of_hidden_entries(self) -> None:
        """Pilots that are listed before the data which they lie among are lost."""
        shown = np.bincount(self._painters.ravel() + 1, minlength=len(self._entries) + 1)[1:]
        for (entry, first_pilot), count in zip(self._entries, shown, strict=True):
            if first_pilot and not count:
                later = self._entries[self._painters[first_pilot]][0]
                entry.warn(
                    f"none of these known cells is left, as line {later.line} paints over them: "
                    "move this entry after that one"
                )

    def arguments(self) -> dict[str, Any]:
        regions = [(self._kinds == n, each) for n, each in enumerate(self._points)]
        return {
            "known": self._values,
            "data": self._kinds >= 0,
            "opaque": self._kinds == _CODES["opaque"],
            "constellation": regions or "qpsk",
        }
