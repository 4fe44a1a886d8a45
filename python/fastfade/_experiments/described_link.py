# SPDX-License-Identifier: GPL-3.0-or-later
"""A point of a sweep on a described waveform."""

import dataclasses
import hashlib
from typing import Any

import numpy as np

from .links import Counts, PacketLink
from .packets import GAP_SAMPLES, gap_between


@dataclasses.dataclass(frozen=True)
class DescribedLink(PacketLink):
    """`waveform` is a Waveform. Where it has no CRC, bits are counted: half of a missed frame's."""

    @property
    def counts_bits(self) -> bool:
        return not self.waveform.crc

    @property
    def settings(self) -> dict[str, Any]:
        return super().settings | {"waveform": self.waveform.name}

    @property
    def key(self) -> str:
        """Trials of a description that has since been edited must not count."""
        digest = hashlib.sha256(super().key.encode())
        arguments = self.waveform._arguments()
        for cells, points in arguments.pop("constellation"):
            digest.update(cells.tobytes() + points.listed.tobytes())
        for value in arguments.values():
            digest.update(
                value.tobytes() if isinstance(value, np.ndarray) else repr(value).encode()
            )
        return digest.hexdigest()[:20]

    def run(self, trial: int) -> Counts:
        if not self.counts_bits:
            return super().run(trial)
        payloads, frames = self.exchange(trial)
        bits = min(8 * self.packet_bytes, self.waveform.bit_count)
        period = self.waveform.frame_len + gap_between(self.waveform)
        errors = [bits // 2] * self.packets
        for frame in frames:
            sent_at = frame.sample * (1 + 1e-6 * self.clock_offset_ppm) - GAP_SAMPLES
            if 0 <= (number := round(sent_at / period)) < self.packets:
                sent = np.unpackbits(np.frombuffer(payloads[number], np.uint8))
                errors[number] = int((frame.bits[:bits] != sent[:bits]).sum())
        return Counts(sum(errors), bits * self.packets)
