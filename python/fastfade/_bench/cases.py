# SPDX-License-Identifier: GPL-3.0-or-later
"""The rows of `fastfade bench`: each a receiver, and a signal for it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from gnuradio import digital

from .._blocks.packet import packet_receiver
from .._blocks.stock import ofdm_rx
from . import dvbt
from .signals import Frames, Noise, Path, Television

#: The lengths of each waveform's FFT and symbol.
SHAPES = {
    "gr-ofdm": (64, 80),
    "comb128": (128, 144),
    "comb2048": (2048, 2304),
    "80211p": (64, 80),
    "dvbt": (dvbt.USUAL_MODE.fft_len, dvbt.USUAL_MODE.symbol_len),
}


@dataclass(frozen=True)
class Case:
    name: str
    signal: Frames | Noise | Television
    length: float = 1  # of its signal against the usual one: the slow get less
    peer: Callable[[], Any] | None = None

    def make_receiver(self, threads: int = 1) -> Any:
        if self.peer:
            return self.peer()
        if self.signal.waveform == "gr-ofdm":
            return ofdm_rx(bps_payload=2)
        return packet_receiver(self.signal.waveform, threads=threads)


def _stock_receiver() -> Any:
    """It is at its fastest on long packets, which do not fit into its usual buffers."""
    receiver = digital.ofdm_rx(bps_payload=2)
    receiver.set_min_output_buffer(1 << 16)
    return receiver


def all_cases() -> list[Case]:
    stock_clean = Frames("gr-ofdm", Path("awgn", 30), size=4000, gap=400)
    stock_faded = Frames("gr-ofdm", Path("tu6", 30, 0.02 * 2e6 / 80), size=200, gap=400)
    comb, comb_hz = partial(Frames, "comb128"), 2e6 / 144
    wifi, street = partial(Frames, "80211p"), partial(Path, "four paths")
    wide = Frames("comb2048", Path("tu6", 20, 0.3 * 20e6 / 2304), size=8000)
    clean_television = Television(Path("awgn", 40), for_peer=True)
    return [
        Case("stock ofdm_rx, clean", stock_clean, 0.5, _stock_receiver),
        Case("gr-ofdm, clean", stock_clean, 0.5),
        Case("stock ofdm_rx, fdT 0.02", stock_faded, 0.125, _stock_receiver),
        Case("gr-ofdm, fdT 0.02", stock_faded, 0.125),
        Case("comb128, still", comb(Path("tu6", 20))),
        Case("comb128, fdT 0.3", comb(Path("tu6", 20, 0.3 * comb_hz))),
        Case("comb128, demo", comb(Path("tu6", 25, 0.2 * comb_hz), "16qam", "3/4"), 0.5),
        Case("comb128, weak", comb(Path("tu6", 6.5, 0.3 * comb_hz))),
        Case("comb128, LDPC", comb(Path("tu6", 6.5, 0.3 * comb_hz), code="ldpc")),
        Case("comb128, idle band", Noise("comb128"), 2),
        Case("comb2048, fdT 0.3", wide),
        Case("80211p, idle band", Noise("80211p"), 2),
        Case("80211p, still", wifi(street(25))),
        Case("80211p, 1 kHz", wifi(street(25, 1000))),
        Case("80211p, 2 kHz", wifi(street(25, 2000), "16qam")),
        Case("80211p, weak", wifi(street(14.5, 2000), "16qam"), 0.5),
        Case("80211p, hopeless", wifi(street(10, 2000), "64qam", "3/4"), 0.125),
        # gr-dtv does not decode its first superframe, so a short signal would flatter it.
        Case("gr-dtv 8k, clean", clean_television, 3, dvbt.stock_receiver),
        Case("dvbt 8k, clean", clean_television, 3),
        Case("dvbt 8k, 200 Hz", Television(Path("tu6", 21, 200))),
        Case("dvbt 8k, weak", Television(Path("tu6", 15.5, 200))),
    ]
