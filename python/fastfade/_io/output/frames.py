# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames as payloads, JSON lines and a table."""

import json
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, BinaryIO

from .interference import interference_fields

#: The statuses of frames that are recognised, and not decoded.
OTHER_FORMATS = ("802.11n", "802.11ac", "802.11ax")
#: What a receiver measures of each frame, and to how many decimals it is worth writing.
MEASUREMENTS = {
    "snr_db": 2,
    "cfo_hz": 1,
    "doppler_hz": 1,
    "delay_spread_s": 11,
    "clock_offset_ppm": 2,
}


def measurements(frame: Any) -> dict[str, Any]:
    values = ((key, getattr(frame, key), digits) for key, digits in MEASUREMENTS.items())
    found = {key: round(value, digits) for key, value, digits in values if math.isfinite(value)}
    if snrs_db := antenna_snrs_db(frame):
        found["antenna_snr_db"] = [round(each, MEASUREMENTS["snr_db"]) for each in snrs_db]
    return (
        found
        | {"doppler_resolved": frame.doppler_resolved}
        | interference_fields(frame.interference)
    )


def antenna_snrs_db(frame: Any) -> list[float]:
    """Where it has several."""
    snrs_db: list[float] = frame.antenna_snr_db
    return snrs_db if len(snrs_db) > 1 else []


def doppler_remark(frame: Any) -> str:
    return "" if frame.doppler_resolved else " (unresolved)"


@dataclass
class PayloadWriter:
    file: BinaryIO

    def write(self, frames: Sequence[Any]) -> None:
        # Bits with no check are told apart by their places alone, so the doubtful keep theirs.
        kept = (frame for frame in frames if frame.ok or frame.status == "unreliable")
        self.file.write(b"".join(frame.payload for frame in kept))
        self.file.flush()


@dataclass
class SomeFrames:
    """Gives a writer those that are `wanted`."""

    writer: Any
    wanted: Callable[[Any], bool]

    def write(self, frames: Sequence[Any]) -> None:
        self.writer.write([frame for frame in frames if self.wanted(frame)])


@dataclass
class JsonWriter:
    file: BinaryIO

    def write(self, frames: Sequence[Any]) -> None:
        self.file.write("".join(json.dumps(_record(frame)) + "\n" for frame in frames).encode())
        self.file.flush()


def _record(frame: Any) -> dict[str, Any]:
    payload = frame.payload
    optional = {
        "sequence": frame.sequence if frame.sequence >= 0 else None,
        "rx_time": frame.time,
        "rx_freq": frame.frequency_hz,
    }
    return {
        "sample": frame.sample,
        "sample_count": frame.sample_count,
        "ok": frame.ok,
        "status": frame.status,
        "modulation": frame.modulation,
        "code": frame.code,
        "code_rate": frame.code_rate,
        **dict.fromkeys(MEASUREMENTS),
        **measurements(frame),
        "iterations": frame.iterations,
        "error_rate": float(f"{frame.error_rate:.3g}"),
        **{key: value for key, value in optional.items() if value is not None},
        **frame.fields,
        "bytes": len(payload),
        "checksum": frame.checksum.to_bytes(4, "little").hex(),
        "payload": payload.hex(),
    }


@dataclass
class TableWriter:
    """A line for each good frame, for people."""

    file: BinaryIO
    heading: str = (
        "      sample  bytes  coding      SNR/dB  offset/Hz  Doppler/Hz               payload\n"
    )

    def write(self, frames: Sequence[Any]) -> None:
        if rows := "".join(_row(frame) for frame in frames if frame.ok):
            self.file.write((self.heading + rows).encode())
            self.file.flush()
            self.heading = ""


def _row(frame: Any) -> str:
    payload = frame.payload
    return (
        f"{frame.sample:12} {len(payload):6}  {frame.modulation + ' ' + frame.code_rate:10} "
        f"{frame.snr_db:7.1f} {frame.cfo_hz:10.0f} {frame.doppler_hz:11.0f}"
        f"{doppler_remark(frame):13}  "
        f"{payload[:8].hex()}{'...' if len(payload) > 8 else ''}"
        f"{''.join(f'  {name}={value}' for name, value in frame.fields.items())}\n"
    )
