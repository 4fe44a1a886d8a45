# SPDX-License-Identifier: GPL-3.0-or-later
"""Good frames as a pcap file: 802.11 behind a radiotap header, anything else as it is."""

import struct
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, BinaryIO

from ..radio.clock import dated
from ..recording.recording import later

_NANOSECOND_MAGIC = 0xA1B23C4D
_MAX_PACKET_BYTES = 1 << 18
_LINKTYPE_RADIOTAP = 127
_LINKTYPE_USER0 = 147
_LINKTYPE_UPPER_PDU = 252
_DISSECTOR_NAME_TAG = 12

# The fields and flags of radiotap.org that we use.
_FLAGS, _RATE, _CHANNEL = 1 << 1, 1 << 2, 1 << 3
_FCS_AT_END = 0x10
_OFDM, _BAND_2_GHZ, _BAND_5_GHZ = 0x40, 0x80, 0x100
_NARROW = {10e6: 0x4000, 5e6: 0x8000}

_BITS_PER_CELL = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6}


class PcapWriter:
    """`channel_width_hz` is None unless the frames are 802.11's.

    `origin_s` is the date of the first sample, for frames whose time is no date, or that have none.
    """

    def __init__(
        self, file: BinaryIO, sample_rate: float, channel_width_hz: float | None, origin_s: float
    ) -> None:
        self._file = file
        self._sample_rate = sample_rate
        self._width_hz = channel_width_hz
        self._origin_s = origin_s
        head = _NANOSECOND_MAGIC, 2, 4, _MAX_PACKET_BYTES, self._linktype()
        file.write(struct.pack("<IHH8xII", *head))

    def write(self, frames: Sequence[Any]) -> None:
        self._file.write(b"".join(self._record(frame) for frame in frames if frame.ok))
        self._file.flush()

    def _linktype(self) -> int:
        return _LINKTYPE_RADIOTAP if self._width_hz else _LINKTYPE_USER0

    def _packet(self, frame: Any) -> bytes:
        packet: bytes = frame.payload
        if self._width_hz:
            packet = _radiotap(frame, self._width_hz) + packet + struct.pack("<I", frame.checksum)
        return packet

    def _record(self, frame: Any) -> bytes:
        packet = self._packet(frame)
        time = frame.time or later((0, 0.0), frame.sample / self._sample_rate)
        seconds, fraction = dated(time, self._origin_s)
        nanoseconds = min(round(fraction * 1e9), 999_999_999)
        kept = packet[:_MAX_PACKET_BYTES]
        return struct.pack("<4I", seconds % 2**32, nanoseconds, len(kept), len(packet)) + kept


class DissectedWriter(PcapWriter):
    """Each packet names its dissector, so that Wireshark needs no settings."""

    def __init__(
        self,
        file: BinaryIO,
        sample_rate: float,
        dissected: Callable[[Any], tuple[str, bytes]],
        origin_s: float,
    ) -> None:
        super().__init__(file, sample_rate, None, origin_s)
        self._dissected = dissected

    def _linktype(self) -> int:
        return _LINKTYPE_UPPER_PDU

    def _packet(self, frame: Any) -> bytes:
        name, packet = self._dissected(frame)
        size = -(-len(name) // 4) * 4  # and four zeros end the tags
        return struct.pack(f">HH{size}s4x", _DISSECTOR_NAME_TAG, size, name.encode()) + packet


def _radiotap(frame: Any, width_hz: float) -> bytes:
    # 48 cells in each 80 samples. The field counts 500 kb/s, so 2.25 Mb/s is rounded.
    bit_rate = _BITS_PER_CELL[frame.modulation] * Fraction(frame.code_rate) * 48 * width_hz / 80
    present, fields = _FLAGS | _RATE, bytes([_FCS_AT_END, min(round(bit_rate / 500e3), 255)])
    if 0 < (megahertz := round((frame.frequency_hz or 0) / 1e6)) < 2**16:
        band = _BAND_5_GHZ if megahertz > 4000 else _BAND_2_GHZ
        present |= _CHANNEL
        fields += struct.pack("<HH", megahertz, _OFDM | band | _NARROW.get(width_hz, 0))
    return struct.pack("<2xHI", 8 + len(fields), present) + fields
