# SPDX-License-Identifier: GPL-3.0-or-later
"""Protocols: frames in which what has been decoded says what further cells carry.

A protocol is a generator function, given as ``Waveform(..., protocol=...)``. It is called for
each frame, in order, with a `FramePlace`. It yields a list of `Block`, gets control back when
those have been decoded or given up, may yield more, and returns a list of `Packet`::

    def protocol(frame):
        header = Block(header_cells, "bpsk", decode_header)
        yield [header]
        if not header.ok:
            return []
        body = Block(body_cells(header.payload), "16qam", decode_body)
        yield [body]
        return [Packet(body.payload, body.ok, {"length": len(body.payload)})]

Blocks lie on the description's data or opaque cells. Those that no block names are opaque. A
block stays until the frame ends, or a later one overlaps it, and its extrinsic LLRs help the
channel estimate for the later ones. Only the symbols from the first to the last of the newest
blocks are estimated, so a few that lie together cost little. Each packet becomes a `Frame`, and
the first of a frame has its cells.
"""

from __future__ import annotations

import dataclasses
import functools
import numbers
from collections.abc import Callable, Generator, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .constellations import MOST_CONSTELLATIONS, Points
from .decoder import Decoder, checked_decoder


@dataclasses.dataclass(frozen=True, eq=False)
class FramePlace:
    """Which frame a protocol is called for.

    Attributes:
        sample: Its first, at the waveform's own rate.
        index: Counts the frames of a continuous signal since it was last found.
        power: Gives the mean power of some cells as they were received, from their flattened
            indices. Beside that of known cells, it shows a block's `gain`, or that it is idle.
    """

    sample: int
    index: int
    power: Callable[[ArrayLike], float]


class Block:
    """Cells of a frame that carry one constellation, and have one decoder.

    Args:
        cells: True on them, ``[symbols, fft_len]``. Their bits come symbol by symbol, from the
            lowest carrier. Or their indices in that array when it is flattened, in the order of
            their bits.
        constellation: As for a `Waveform`.
        decoder: As for `demodulate`. With none, the block is `ok` at once, and has its `llrs`.
        gain: A factor on the constellation, or one for each cell, of a few different values.

    Attributes:
        ok: The decoder's verdict.
        payload: What the decoder gave as such.
        llrs: The last that the decoder was given.
    """

    def __init__(
        self,
        cells: ArrayLike,
        constellation: Any = "qpsk",
        decoder: Decoder | None = None,
        gain: ArrayLike = 1.0,
    ) -> None:
        self.cells: NDArray[Any] = np.asarray(cells)
        if self.cells.dtype == bool:
            self._indices = np.flatnonzero(self.cells)
        elif self.cells.ndim == 1 and self.cells.dtype.kind in "iu":
            self._indices = self.cells
        else:
            raise ValueError(
                "a block's cells must be True and False, or a list of indices, "
                f"not {self.cells.dtype} {self.cells.shape}"
            )
        if np.shape(gain) not in ((), self._indices.shape):
            raise ValueError(f"gain must be a number, or one for each cell, not {np.shape(gain)}")
        self.ok = False
        self.payload = b""
        self.llrs: NDArray[np.float32] = np.zeros(0, np.float32)
        self._points = Points.of(constellation)
        self._width = _scaled(self._points, 1.0).bits
        self._by_gain = _by_gain(np.asarray(gain, float), self._indices)
        self._decoder = checked_decoder(decoder)
        self._extrinsic = self.llrs

    def _decode(self, llrs: NDArray[np.float32]) -> None:
        self.llrs = llrs
        if self._decoder is None:
            self.ok = True
            return
        self.ok, self._extrinsic, self.payload = self._decoder(llrs)
        if self._extrinsic.size not in (0, llrs.size):
            raise ValueError(
                f"a decoder must give an extrinsic LLR for each of its block's {llrs.size} bits, "
                f"or none, not {self._extrinsic.size}"
            )


@dataclasses.dataclass(frozen=True)
class Packet:
    """What a protocol has found in a frame.

    Attributes:
        payload: Becomes the frame's.
        ok: Whether it has passed a check.
        fields: Numbers and strings by name, for `Frame.fields`, a PDU's metadata and ``--json``.
    """

    payload: bytes
    ok: bool
    fields: Mapping[str, int | float | str] = dataclasses.field(default_factory=dict)


Protocol = Callable[[FramePlace], Generator[Iterable[Block], None, Iterable[Packet] | None]]
#: Each cell's place among some constellations; those, and a name for each; and the wanted rows.
_Stage = tuple[NDArray[np.int8], list[Any], list[int], tuple[int, int]] | None


@dataclasses.dataclass(frozen=True)
class CheckedProtocol:
    """What the native receiver is given in place of a decoder."""

    protocol: Protocol
    usable: NDArray[np.bool_]

    def dialogue(self) -> Dialogue:
        return Dialogue(self.protocol, self.usable)


class Dialogue:
    """A protocol as the engine's loop calls it, for one frame after another."""

    def __init__(self, protocol: Protocol, usable: NDArray[np.bool_]) -> None:
        self._protocol = protocol
        self._usable = usable
        self._steps: Generator[Iterable[Block], None, Iterable[Packet] | None] | None = None
        self._blocks: list[Block] = []
        self._newest: list[Block] = []
        self._bits: dict[Block, NDArray[np.intp]] = {}  # their places among the frame's
        self._packets: list[Packet] = []
        self._names: dict[tuple[Points, float], int] = {}
        self._firsts = np.zeros(usable.size, np.intp)  # of each named cell's bits

    def begin(self, sample: int, index: int, power: Callable[[ArrayLike], float]) -> _Stage:
        self._steps = self._protocol(FramePlace(sample, index, power))
        if not isinstance(self._steps, Generator):
            raise ValueError("a protocol must be a generator function: it yields lists of Block")
        self._blocks, self._newest, self._packets = [], [], []
        return self.go_on()

    def go_on(self) -> _Stage:
        self._newest = []
        while self._steps is not None and not self._newest:
            try:
                self._newest = self._checked(next(self._steps))
            except StopIteration as end:
                self._steps = None
                self._packets = list(end.value or ())
        return self._stage() if self._newest else None

    def decode(self, llrs: NDArray[np.float32]) -> tuple[bool, NDArray[np.float32]]:
        for block in self._newest:
            if not block.ok:
                block._decode(llrs[self._bits[block]])
        telling = [block for block in self._blocks if block._extrinsic.size]
        extrinsic = np.zeros(llrs.size if telling else 0, np.float32)
        for block in telling:
            extrinsic[self._bits[block]] = block._extrinsic
        return all(block.ok for block in self._newest), extrinsic

    def packets(self) -> list[tuple[bytes, bool, list[tuple[str, int | float | str]]]]:
        if not all(isinstance(each, Packet) for each in self._packets):
            raise ValueError(f"a protocol must return a list of Packet, not {self._packets!r:.60}")
        return [
            (bytes(each.payload), bool(each.ok), [_field(*item) for item in each.fields.items()])
            for each in self._packets
        ]

    def _checked(self, blocks: Any) -> list[Block]:
        found = list(blocks) if isinstance(blocks, Iterable) else [blocks]
        for block in found:
            if not isinstance(block, Block):
                raise ValueError(f"a protocol must yield a list of Block, not {blocks!r:.60}")
            if block.cells.dtype == bool and block.cells.shape != self._usable.shape:
                raise ValueError(
                    f"a block's cells must have the shape {self._usable.shape}, "
                    f"not {block.cells.shape}"
                )
        return found

    def _stage(self) -> _Stage:
        newest = np.concatenate([block._indices for block in self._newest])
        first, last = (int(newest.min()), int(newest.max())) if newest.size else (0, 0)
        is_inside = first >= 0 and last < self._usable.size
        if not (is_inside and self._usable.ravel()[newest].all()):
            raise ValueError("a block's cells must be data or opaque ones of the waveform")
        taken = np.zeros(self._usable.size, bool)
        taken[newest] = True
        if np.count_nonzero(taken) < len(newest):
            raise ValueError("blocks that are yielded together must not share cells")
        self._blocks = [each for each in self._blocks if not taken[each._indices].any()]
        self._blocks += self._newest

        kinds: dict[tuple[Points, float], int] = {}
        places = np.full(taken.shape, -1, np.int8)
        for block in self._blocks:
            for gain, indices in block._by_gain:
                places[indices] = kinds.setdefault((block._points, gain), len(kinds))
                if len(kinds) > MOST_CONSTELLATIONS:
                    raise ValueError(
                        f"a frame may have at most {MOST_CONSTELLATIONS} constellations and gains"
                    )
        natives = [_scaled(*kind) for kind in kinds]
        named = np.flatnonzero(places >= 0)
        widths = np.array([each.bits for each in natives], np.intp)[places[named]]
        self._firsts[named] = np.cumsum(widths) - widths
        self._bits = {
            block: self._firsts[block._indices].repeat(block._width)
            + _counting(len(block._indices), block._width)
            for block in self._blocks
        }
        fft_len = self._usable.shape[1]
        rows = (first // fft_len, last // fft_len + 1) if newest.size else (0, len(self._usable))
        names = [self._names.setdefault(kind, len(self._names)) for kind in kinds]
        return places.reshape(self._usable.shape), natives, names, rows


def _by_gain(gain: NDArray[Any], indices: NDArray[Any]) -> list[tuple[float, NDArray[Any]]]:
    if not gain.ndim:
        return [(float(gain), indices)]
    changes = np.concatenate([gain[:1], gain[1:][gain[1:] != gain[:-1]]])
    return [(each, indices[gain == each]) for each in set(changes.tolist())]


@functools.lru_cache(64)
def _counting(cells: int, width: int) -> NDArray[np.intp]:
    return np.tile(np.arange(width), cells)


@functools.lru_cache(4 * MOST_CONSTELLATIONS)
def _scaled(points: Points, gain: float) -> Any:
    return points.native(gain)


def _field(name: Any, value: Any) -> tuple[str, int | float | str]:
    if type(value) in (int, float, str):  # the abstract types below are slow to tell
        return str(name), value
    if isinstance(value, numbers.Integral | np.bool_):
        return str(name), int(value)
    if isinstance(value, numbers.Real):
        return str(name), float(value)
    if not isinstance(value, str):
        raise ValueError(f"a packet's field {name} must be a number or a string, not {value!r:.60}")
    return str(name), value
