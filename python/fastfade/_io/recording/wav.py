# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV files: stereo, with I on the left and Q on the right, or mono, which is real audio.

The standard library's and SciPy's readers trust the size fields, which overflow at 4 GiB.
"""

import re
import struct
from dataclasses import dataclass

from .content import Content, ReadAt
from .formats import SampleFormat
from .recording import Capture, Recording

#: The samples must begin within this many bytes.
MAX_HEADER_BYTES = 1 << 20

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_DATATYPES = {
    (_PCM, 8): "cu8",
    (_PCM, 16): "ci16_le",
    (_PCM, 24): "ci24_le",
    (_PCM, 32): "ci32_le",
    (_FLOAT, 32): "cf32_le",
    (_FLOAT, 64): "cf64_le",
}


@dataclass(frozen=True)
class WavHeader:
    format: SampleFormat
    sample_rate: float | None
    data_offset: int
    data_bytes: int  #: as declared


def is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RF64", b"BW64") and head[8:12] == b"WAVE"


def describe(content: Content, read_at: ReadAt, given: SampleFormat | None) -> Recording:
    header = _read_header(read_at)
    sample_format = given or header.format
    captures = [Capture(header_bytes=header.data_offset)]
    recording = Recording(
        content.name, content.open, None, sample_format, header.sample_rate, captures
    )
    if content.size_bytes is not None:
        recording.size_bytes = _data_end(header, read_at, content.size_bytes)
        recording.trailing_bytes = max(content.size_bytes - recording.size_bytes, 0)
        recording.dataset = None if sample_format.is_24_bit else content.path
    return recording


def _read_header(read_at: ReadAt) -> WavHeader:
    description = b""
    long_size = None
    offset = 12
    while offset < MAX_HEADER_BYTES and len(chunk := read_at(offset, 8)) == 8:
        kind, size = struct.unpack("<4sI", chunk)
        offset += 8
        if kind == b"data":
            return WavHeader(*_read_description(description), offset, long_size or size)
        if kind == b"fmt ":
            description = read_at(offset, min(size, 40))
        elif kind == b"ds64":
            long_size = int.from_bytes(read_at(offset + 8, 8), "little")
        offset += size + size % 2
    raise ValueError(f"the WAV file has no data chunk in its first {MAX_HEADER_BYTES >> 20} MiB")


def _read_description(chunk: bytes) -> tuple[SampleFormat, float | None]:
    if len(chunk) < 16:
        raise ValueError("the WAV file has no whole fmt chunk before its samples")
    encoding, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", chunk)
    if encoding == _EXTENSIBLE:
        encoding = int.from_bytes(chunk[24:26], "little")
    if channels not in (1, 2):
        raise ValueError(f"a WAV file needs 2 channels, I and Q, or 1 of audio, not {channels}")
    if (encoding, bits) not in _DATATYPES:
        raise ValueError(
            "a WAV file must hold integers of 8, 16, 24 or 32 bits or floats of 32 or 64, "
            f"not {bits} bits in encoding {encoding}"
        )
    kind = "c" if channels == 2 else "r"
    return SampleFormat(kind + _DATATYPES[encoding, bits][1:]), float(rate) or None


def _data_end(header: WavHeader, read_at: ReadAt, file_bytes: int) -> int:
    """Where the samples should end. It lies beyond `file_bytes` where the file was cut off."""
    end = header.data_offset + header.data_bytes
    if header.data_bytes in (0x7FFFFFFF, 0xFFFFFFFF):  # written before the size was known
        return file_bytes
    if end >= file_bytes:
        return end
    end += (file_bytes - end) >> 32 << 32  # the field wraps around
    trailer = read_at(end, 8)
    is_chunk = re.fullmatch(rb"[A-Za-z0-9_ ]{4}.{4}", trailer, re.DOTALL)
    if is_chunk and end + 8 + int.from_bytes(trailer[4:], "little") <= file_bytes:
        return end
    return file_bytes
