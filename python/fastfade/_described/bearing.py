# SPDX-License-Identifier: GPL-3.0-or-later
"""What a waveform's known cells let it bear, by the sampling theorem."""

import dataclasses

import numpy as np
from numpy.typing import NDArray

from .. import _native
from .waveform import Waveform

_LONGEST_GAP = 16
# Cycles per symbol that decisions alone follow: that of 802.11p at 2.5 kHz, with its four pilots.
_TRACKED_DOPPLER = 0.02


@dataclasses.dataclass(frozen=True)
class Bearing:
    prefix_s: float
    resolved_delay_s: float  # by the known cells of all symbols together
    gap: int | None  # the symbols that it takes for them to show the channel across the band
    doppler_per_symbol: float
    doppler_hz: float
    offset_carriers: float
    offset_hz: float


def _gap(
    known: NDArray[np.bool_], wanted: NDArray[np.bool_], least: float, is_cyclic: bool
) -> int | None:
    """The fewest symbols in a row that have `least` known carriers, wherever there is data."""
    seen, has_data = known, wanted
    for gap in range(1, _LONGEST_GAP + 1):
        whole = slice(None) if is_cyclic else slice(gap - 1, None)
        if (seen.sum(axis=1) >= least)[whole][has_data[whole]].all():
            return gap
        seen = seen | np.roll(known, gap, axis=0)
        has_data = has_data | np.roll(wanted, gap)
    return None


def bearing(waveform: Waveform) -> Bearing:
    """The least of the ports that send data."""
    senders = waveform._known[: waveform.ports if waveform.diversity else 1]
    each = [_port_bearing(waveform, known != 0) for known in senders]
    return dataclasses.replace(
        min(each, key=lambda port: port.doppler_hz),
        resolved_delay_s=min(port.resolved_delay_s for port in each),
    )


def _port_bearing(waveform: Waveform, known: NDArray[np.bool_]) -> Bearing:
    fft_len, rate = waveform.fft_len, waveform.sample_rate
    prefix = float(np.median(waveform.cp_len))
    columns = np.flatnonzero(known.any(axis=0))
    width = int(np.ptp(np.flatnonzero(waveform.data.any(axis=0)))) + 1
    # As many known carriers as paths over half the prefix take, and more than a stray few.
    least = min(max(min(6.0, width / 3), width * prefix / fft_len / 2), len(columns))
    gap = _gap(known, waveform.data.any(axis=1), least, waveform.continuous)
    doppler = 0.5 / gap if gap else _TRACKED_DOPPLER
    offset = float(_native.searched_offset(waveform))
    return Bearing(
        prefix / rate,
        fft_len / float(np.median(np.diff(columns)) if len(columns) > 1 else fft_len) / rate,
        gap,
        doppler,
        doppler * rate / (fft_len + prefix),
        offset,
        offset * rate / fft_len,
    )
