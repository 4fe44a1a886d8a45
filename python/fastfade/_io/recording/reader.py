# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording's samples, from the first to the last, in constant memory."""

import math
from collections import deque
from collections.abc import Sequence
from io import BufferedIOBase

import numpy as np
from numpy.typing import NDArray

from .content import DAMAGE
from .recording import Capture, Recording

_MAX_READ_BYTES = 1 << 20

Samples = NDArray[np.complex64]


class Reader:
    def __init__(self, recording: Recording, stream: BufferedIOBase) -> None:
        self.position = 0  #: samples read so far
        self.ended = False
        self.was_cut_off = False
        self._damage: Exception | None = None
        self._recording = recording
        self._stream = stream
        self._captures = deque(recording.captures)
        self._beginning: Capture | None = None
        self._bytes_left = math.inf if recording.size_bytes is None else recording.size_bytes
        self._bytes_to_skip = 0
        self._partial_sample = np.empty(0, np.uint8)
        self._scratch = np.empty(_MAX_READ_BYTES, np.uint8)
        self._is_native = recording.format.datatype == "cf32_le" and recording.channels == 1

    def read_into(self, *rows: Samples) -> tuple[int, Capture | None]:
        """How many samples were read, and the capture that begins with them, if one does.

        There is a row for each antenna. The count is 0 only once `ended` is set, or while a pipe
        is silent.
        """
        try:
            count = 0
            while not count and not self.ended:
                self._enter_capture()
                count = self._read_samples(rows)
        except BlockingIOError:
            return 0, None
        self.position += count
        capture, self._beginning = self._beginning, None
        return count, capture if count else None

    @property
    def fault(self) -> str | None:
        """Why the samples ended early, if they did."""
        if self._damage and not isinstance(self._damage, EOFError):
            return f"found damaged after {self.position} samples: {self._damage}"
        return f"cut off after {self.position} whole samples" if self.was_cut_off else None

    def _enter_capture(self) -> None:
        while self._captures and self._captures[0].start <= self.position:
            self._beginning = self._captures.popleft()
            self._bytes_to_skip += self._beginning.header_bytes
        while self._bytes_to_skip and not self.ended:
            self._bytes_to_skip -= self._read_bytes(self._scratch[: self._bytes_to_skip])

    def _read_samples(self, rows: Sequence[Samples]) -> int:
        stride = self._recording.stride_bytes
        limit = min(rows[0].size, _MAX_READ_BYTES // stride)
        if self._captures:
            limit = min(limit, self._captures[0].start - self.position)
        raw = (rows[0].view(np.uint8) if self._is_native else self._scratch)[: limit * stride]
        kept = self._partial_sample.size
        raw[:kept] = self._partial_sample
        filled = kept + self._read_bytes(raw[kept:])
        count = filled // stride
        self._partial_sample = raw[count * stride : filled].copy()
        for channel, row in zip(self._recording.chosen, rows, strict=True):
            out = row[:count]
            if count and not self._is_native:
                by_channel = raw[: count * stride].view(f"V{self._recording.format.sample_bytes}")
                chosen = by_channel[channel :: self._recording.channels]
                self._recording.format.decode_into(np.ascontiguousarray(chosen).view(np.uint8), out)
            if self._recording.swap_iq:
                out.real, out.imag = out.imag.copy(), out.real.copy()
        return count

    def _read_bytes(self, into: NDArray[np.uint8]) -> int:
        wanted = int(min(into.size, self._bytes_left))
        try:
            count = self._stream.readinto1(into[:wanted].data) if wanted and not self.ended else 0
        except DAMAGE as damage:
            count, self._damage = 0, damage
        self._bytes_left -= count
        if not count:
            self.ended = True
            self.was_cut_off = bool(
                self._damage
                or 0 < self._bytes_left < math.inf
                or self._partial_sample.size
                or (self._captures and self._captures[-1].start > self.position)
            )
        return count
