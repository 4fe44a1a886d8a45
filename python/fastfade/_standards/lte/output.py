# SPDX-License-Identifier: GPL-3.0-or-later
"""LTE's blocks for Wireshark, and its cells for people."""

import collections
import dataclasses
import struct
from collections.abc import Sequence
from typing import Any

import numpy as np

from .cell import BANDWIDTHS

# The framing of Wireshark's packet-mac-lte.h.
_RADIOS = {"fdd": 1, "tdd": 2}
_DOWNLINK = 1
_RNTI_TYPES = {"mib": 0, "data": 3, "si": 4}
_PAYLOAD_TAG, _RNTI_TAG, _USER_TAG, _TIME_TAG = 1, 2, 3, 4


def mac_packet(frame: Any) -> bytes:
    """The cell's identity stands where Wireshark has the user's."""
    fields = frame.fields
    head = bytes([_RADIOS[fields["duplex"]], _DOWNLINK, _RNTI_TYPES[fields["kind"]]])
    tags = {
        _RNTI_TAG: fields.get("rnti", 0),
        _USER_TAG: fields["cell_id"],
        _TIME_TAG: fields.get("sfn", 0) << 4 | fields["subframe"],
    }
    head += b"".join(struct.pack(">BH", *tag) for tag in tags.items())
    return head + bytes([_PAYLOAD_TAG]) + bytes(frame.payload)


@dataclasses.dataclass
class _Heard:
    fields: dict[str, Any]
    counts: collections.Counter[str] = dataclasses.field(default_factory=collections.Counter)
    sums: Any = 0.0  #: of offset, SNR and Doppler, over the good blocks

    def line(self) -> str:
        fields, counts = self.fields, self.counts
        offset_hz, snr_db, doppler_hz = self.sums / counts.total()
        parts = [
            fields["duplex"].upper(),
            *["extended prefix"] * (fields["prefix"] == "extended"),
            f"{BANDWIDTHS[fields['prb']][0] / 1e6:g} MHz",
            {1: "1 port", 2: "2 ports", 4: "4 ports (only the MIB is read)"}[fields["ports"]],
            f"offset {offset_hz / 1e3:+.2f} kHz",
            f"SNR {snr_db:.1f} dB",
            f"Doppler {doppler_hz:.0f} Hz",
        ]
        read = ", ".join(f"{counts[kind]} {kind}" for kind in _RNTI_TYPES if counts[kind])
        return f"cell {fields['cell_id']}: {', '.join(parts)}; {read}"


class CellTally:
    def __init__(self) -> None:
        self._cells: dict[int, _Heard] = {}

    def write(self, frames: Sequence[Any]) -> None:
        for frame in frames:
            if frame.ok:
                fields = frame.fields
                heard = self._cells.setdefault(fields["cell_id"], _Heard(fields))
                heard.counts[fields["kind"]] += 1
                heard.sums += np.array([frame.cfo_hz, frame.snr_db, frame.doppler_hz])

    def lines(self) -> list[str]:
        return [heard.line() for heard in self._cells.values()]
