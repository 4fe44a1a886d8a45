# SPDX-License-Identifier: GPL-3.0-or-later
"""A waveform of one's own."""

from __future__ import annotations

import functools
import os
import pathlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from .._arrays.grid import Grid
from .._checks import finite_array, number_within, whole_number, whole_numbers
from .._io.output.text import printable
from .constellations import Points, assign, cell_mask
from .decoder import Decoder, checked_decoder
from .limits import MAX_PORTS, MOST_CLOCK_PPM, USUAL_CLOCK_PPM, check_size
from .protocol import CheckedProtocol, Protocol
from .reading import read_description
from .writing import write_description

NAMESAKE_MARK = " (described)"
_EXAMPLES = pathlib.Path(__file__).parents[1] / "examples"


class Waveform(_native.Description):
    """An OFDM signal, described by what each cell of its frame carries.

    Cells are arrays of ``[symbols, fft_len]``, with DC at column ``fft_len // 2``. Those that are
    neither known, data nor opaque are empty. A description whose frames could not be found, or
    whose channel could not be estimated, raises ValueError with the reason.

    Args:
        fft_len: From 16 to 32,768.
        cp_len: The cyclic prefix in samples, or a list for the symbols, which may repeat.
        sample_rate: The waveform's own, at one sample per FFT bin.
        known: The values of pilots and preambles, on the scale of `constellation`; 0 elsewhere.
            For two transmit ports, ``[ports, symbols, fft_len]``: a cell that is known on one and
            0 on the other is silent there.
        data: True on the cells that are wanted.
        constellation: A name, a list of points, or a ``digital.constellation``. Point i of a list
            carries the digits of i, the most significant first. Where cells differ, a list of
            ``(cells, constellation)``, in which a later one overrides an earlier.
        opaque: True on cells of any constellation and power, which nobody wants.
        continuous: Whether each frame follows the last with no gap.
        crc: ``crc16`` or ``crc32``. With one, each frame carries a packet.
        code: A packet's: ``convolutional``, ``ldpc``, ``turbo`` or None. It brings ``crc32`` by
            default.
        code_rate: ``1/2``, ``2/3``, ``3/4`` or, for LDPC and turbo, ``5/6``.
        max_offset: The carrier offset that is searched to each side, in Hz. By default 7 carriers,
            or a 128th of the sample rate if that is more.
        name: For messages and metadata.
        diversity: With ``alamouti``, two ports send each symbol's data cells in pairs: port 0
            ``a, b`` and port 1 ``-conj(b), conj(a)``, each over the root of 2. By default port 0
            sends them.
        guard: ``prefix``, or ``zeros`` where each symbol is followed by `cp_len` zeros instead.
        max_clock_ppm: How far time may be scaled, by clocks or by motion, up to 5,000.
        symbol_turn: By how much each symbol is sent turned further than the last, in turns, as
            with an upconverter whose phase runs on. Or a list of each symbol's own phase.
        protocol: A generator function, where what is decoded says what further cells carry.
    """

    def __init__(
        self,
        fft_len: int,
        cp_len: int | ArrayLike,
        sample_rate: float,
        known: ArrayLike,
        data: ArrayLike,
        constellation: Any = "qpsk",
        opaque: ArrayLike | None = None,
        continuous: bool = False,
        *,
        crc: str | None = None,
        code: str | None = None,
        code_rate: str = "1/2",
        max_offset: float | None = None,
        name: str = "described",
        diversity: str | None = None,
        guard: str = "prefix",
        max_clock_ppm: float = USUAL_CLOCK_PPM,
        symbol_turn: float | ArrayLike = 0.0,
        protocol: Protocol | None = None,
    ) -> None:
        self._known = _known_cells(known, whole_number("fft_len", fft_len))
        self._is_known = self._known.any(axis=0)
        shape = self._is_known.shape
        self._data = cell_mask("data", data, shape)
        self._opaque = (
            np.zeros(shape, bool) if opaque is None else cell_mask("opaque", opaque, shape)
        )
        _refuse_overlap(known=self._is_known, data=self._data, opaque=self._opaque)
        self._points, self._places = assign(constellation, self._data)
        self._cp_lens = _prefixes(cp_len, len(self._data))
        for array in (self._known, self._data, self._opaque, self._cp_lens):
            array.flags.writeable = False
        self._sample_rate = number_within("sample_rate", sample_rate, 1, 1e12)
        self._settings: dict[str, Any] = {
            "continuous": bool(continuous),
            "crc": str(crc) if crc else "crc32" if code else None,
            "code": str(code) if code else None,
            "code_rate": str(code_rate),
            "max_offset": number_within("max_offset", max_offset or 0, 0, self._sample_rate / 4)
            or None,
            "name": str(name),
            "diversity": _diversity(diversity, self.ports, self._data),
            "guard": str(guard),
            "max_clock_ppm": number_within("max_clock_ppm", max_clock_ppm, 0, MOST_CLOCK_PPM),
            "symbol_turn": _turns(symbol_turn, len(self._data)),
            "protocol": protocol,
        }
        if protocol is not None and (not callable(protocol) or self.crc):
            raise ValueError("a protocol must be a generator function, and brings its own checks")
        self._describe()
        self._info = _native.described_info(self)
        self._least_oversampling = _native.least_oversampling(self)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Waveform:
        """Reads a description file, or one of the examples by its name, such as ``freedv-700d``.

        Its errors are ValueError, and name the line.
        """
        if os.fspath(path) in example_names() and not os.path.exists(path):
            path = _EXAMPLES / f"{path}.yml"
        arguments = read_description(path)
        try:
            return cls(**arguments)
        except ValueError as error:
            raise ValueError(f"{os.fspath(path)}: {error}") from None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a description file. Large arrays go into .npy files beside it."""
        if self.protocol:
            raise ValueError("a waveform with a protocol cannot be saved: that is a program")
        write_description(path, self._arguments())

    @property
    def fft_len(self) -> int:
        return int(self._data.shape[1])

    @property
    def cp_len(self) -> int | list[int]:
        """The prefix, or a list of each symbol's where they differ."""
        lens = [int(each) for each in self._cp_lens]
        return lens if len(set(lens)) > 1 else lens[0]

    @property
    def sample_rate(self) -> float:
        return self._sample_rate

    @property
    def known(self) -> NDArray[np.complex64]:
        """``[symbols, fft_len]``, or with two ports ``[ports, symbols, fft_len]``."""
        return self._known if self.ports > 1 else np.asarray(self._known[0])

    @property
    def ports(self) -> int:
        return len(self._known)

    @property
    def diversity(self) -> str | None:
        return self._settings["diversity"] and str(self._settings["diversity"])

    @property
    def data(self) -> NDArray[np.bool_]:
        return self._data

    @property
    def opaque(self) -> NDArray[np.bool_]:
        return self._opaque

    @property
    def continuous(self) -> bool:
        return bool(self._settings["continuous"])

    @property
    def crc(self) -> str | None:
        """That of its packets, or None where its frames carry plain bits."""
        return self._settings["crc"] and str(self._settings["crc"])

    @property
    def protocol(self) -> Protocol | None:
        found: Protocol | None = self._settings["protocol"]
        return found

    @property
    def name(self) -> str:
        return str(self._settings["name"])

    @property
    def frame_len(self) -> int:
        """Samples in a frame, at the waveform's own rate."""
        return int(self._cp_lens.sum()) + self._data.size

    @property
    def bit_count(self) -> int:
        """Bits in a frame's data cells."""
        return sum(points.bits * int(cells.sum()) for cells, points in self._regions())

    @property
    def max_payload_bytes(self) -> int:
        return int(self._info.max_payload_bytes)

    @property
    def _coding(self) -> dict[str, str]:
        """In the words of a built-in waveform's arguments."""
        code = self._settings["code"]
        return {
            "modulation": " and ".join(map(str, self._points)),
            "code": code or "none",
            "code_rate": self._settings["code_rate"] if code else "1",
        }

    @functools.cached_property
    def grid(self) -> Grid:
        """The grid of the symbols that the Frame Synchroniser gives, for the blocks after it."""
        if self.ports > 1:
            raise ValueError(
                f"{self} has {self.ports} ports, and the separate blocks take one: "
                "use the Packet Receiver, or demodulate()"
            )

        def carriers(cells: NDArray[np.bool_]) -> list[NDArray[np.int64]]:
            return [np.flatnonzero(row) - self.fft_len // 2 for row in cells]

        return Grid(
            self.fft_len,
            np.sort(self._cp_lens)[len(self._cp_lens) // 2],
            carriers(self._data),
            carriers(self._is_known),
            [row[row != 0] for row in self._known[0]],
            [(carriers(cells), points) for cells, points in self._regions()],
            opaque_carriers=carriers(self._opaque),
        )

    def _layout(self, row: int, constellations: list[Any]) -> Any:
        def carriers(cells: NDArray[np.bool_]) -> Any:
            return (np.flatnonzero(cells) - self.fft_len // 2).tolist()

        places, is_known = self._places[row], self._is_known[row]
        used = np.unique(places[places >= 0]).tolist() or [0]
        groups = [(carriers(places == n), constellations[n]) for n in used]
        return _native.described_layout(
            self.fft_len,
            groups,
            carriers(is_known),
            self._known[:, row, is_known].tolist(),
            carriers(self._opaque[row]),
            self.diversity == "alamouti",
        )

    def _describe(self) -> None:
        settings = self._settings
        constellations = [each.native() for each in self._points]
        turn = settings["symbol_turn"]
        super().__init__(
            printable(settings["name"]),
            self._sample_rate,
            [self._layout(row, constellations) for row in range(len(self._data))],
            self._cp_lens.tolist(),
            settings["continuous"],
            settings["max_offset"] or 0,
            settings["crc"] or "",
            settings["code"] or "",
            settings["code_rate"],
            settings["guard"],
            settings["max_clock_ppm"],
            *((turn, 0) if isinstance(turn, list) else ([], turn)),
        )

    def _regions(self) -> list[tuple[NDArray[np.bool_], Points]]:
        return [(self._places == n, each) for n, each in enumerate(self._points)]

    def _arguments(self) -> dict[str, Any]:
        """Those that would make this waveform again."""
        return {
            "fft_len": self.fft_len,
            "cp_len": self.cp_len,
            "sample_rate": self._sample_rate,
            "known": self.known,
            "data": self._data,
            "constellation": self._regions(),
            "opaque": self._opaque,
            **self._settings,
        }

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial(Waveform, **self._arguments()), ()

    @functools.cached_property
    def _has_anothers_name(self) -> bool:
        if self.name not in example_names():
            return any(self.name == each.name for each in _native.waveforms())
        example = Waveform.load(_EXAMPLES / f"{self.name}.yml")
        ours, theirs = (
            (each.sample_rate, each.cp_len, each._points, each._settings | {"max_offset": None})
            for each in (self, example)
        )
        return ours != theirs or not (
            np.array_equal(self._known, example._known)
            and np.array_equal(self._places, example._places)
        )

    def __str__(self) -> str:
        """For messages and metadata: printable, and never the name of another waveform of ours."""
        return printable(self.name) + NAMESAKE_MARK * self._has_anothers_name

    def __repr__(self) -> str:
        kind = "continuous" if self.continuous else "bursts"
        return (
            f"<Waveform {self.name!r}: {kind}, {len(self._data)} symbols of FFT {self.fft_len}, "
            f"{self._is_known.sum()} known and {self._data.sum()} data cells>"
        )


def native_decoder(waveform: object, decoder: Decoder | None) -> Any:
    """What a native receiver takes with this waveform."""
    if not isinstance(waveform, Waveform) or waveform.protocol is None:
        return checked_decoder(decoder)
    if decoder is not None:
        raise ValueError(f"{waveform} has a protocol, whose blocks bring their own decoders")
    return CheckedProtocol(waveform.protocol, waveform.data | waveform.opaque)


def example_names() -> list[str]:
    return sorted(path.stem for path in _EXAMPLES.glob("*.yml"))


def _known_cells(known: ArrayLike, fft_len: int) -> NDArray[np.complex64]:
    """As [ports, symbols, fft_len]."""
    try:
        has_ports = np.ndim(known) == 3
    except ValueError:  # ragged
        has_ports = False
    given = finite_array("known", known, np.complex64, 3 if has_ports else 2)
    cells = np.array(given, ndmin=3)
    if not 1 <= len(cells) <= MAX_PORTS:
        raise ValueError(
            f"known must have 1 or {MAX_PORTS} ports on its first axis, not the shape {given.shape}"
            ": describe two, and make the cells of any others opaque"
        )
    check_size(cells.shape[1], fft_len)
    if cells.shape[2] != fft_len:
        raise ValueError(
            f"known must have shape [{'ports, ' * has_ports}symbols, {fft_len}], not {given.shape}"
        )
    return cells


def _diversity(diversity: Any, ports: int, data: NDArray[np.bool_]) -> str | None:
    if diversity is None:
        return None
    if not isinstance(diversity, str) or diversity not in ("alamouti", "none"):
        raise ValueError(f"diversity must be alamouti or None, not {diversity!r:.60}")
    if diversity == "none":
        return None
    if ports != 2:
        raise ValueError("alamouti needs two ports: give known the shape [2, symbols, fft_len]")
    if (odd := np.flatnonzero(data.sum(axis=1) % 2)).size:
        raise ValueError(
            f"alamouti sends each symbol's data cells in pairs, but symbol {odd[0]} has "
            f"{data[odd[0]].sum()}"
        )
    return diversity


def _prefixes(cp_len: Any, symbols: int) -> NDArray[np.int64]:
    if np.ndim(cp_len) == 0:
        return np.full(symbols, whole_number("cp_len", cp_len))
    return _repeated("cp_len", whole_numbers("cp_len", cp_len), symbols)


def _turns(symbol_turn: Any, symbols: int) -> float | list[float]:
    if np.ndim(symbol_turn) == 0:
        return float(finite_array("symbol_turn", symbol_turn, float, 0))
    turns = _repeated("symbol_turn", finite_array("symbol_turn", symbol_turn, float, 1), symbols)
    return [float(each) for each in turns]


def _repeated(name: str, values: NDArray[Any], symbols: int) -> NDArray[Any]:
    if not values.size or symbols % values.size:
        raise ValueError(
            f"{name} must list one for each of {symbols} symbols, or a pattern that repeats a "
            f"whole number of times, not {values.size}"
        )
    return np.tile(values, symbols // values.size)


def _refuse_overlap(**kinds: NDArray[np.bool_]) -> None:
    counts = np.sum(list(kinds.values()), axis=0)
    if (twice := np.argwhere(counts > 1)).size:
        row, column = twice[0]
        names = " and ".join(name for name, cells in kinds.items() if cells[row, column])
        raise ValueError(
            f"the cell of symbol {row} at carrier {column - counts.shape[1] // 2} is {names}: "
            "it can be only one"
        )
