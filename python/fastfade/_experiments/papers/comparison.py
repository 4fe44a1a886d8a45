# SPDX-License-Identifier: GPL-3.0-or-later
"""The methods for comb pilots, side by side."""

from collections.abc import Iterable

import numpy as np

from ..plots import DOPPLER_LABEL, SNR_LABEL, Curve, Panel
from .bench import Bench, Effort, Outcome

_GIVEN_THE_PRIOR = ("sin-kalman", "kalman-qr", "pilot-kalman", "ls-sis", "lmmse-lpi", "ls-lpi")


def _curves(x: list[float], benches: Iterable[Bench]) -> list[Curve]:
    rows = [
        [
            bench.score("auto", lambda _: None).ber,
            *(bench.score(method).ber for method in _GIVEN_THE_PRIOR),
            bench.reference_ber("true-qr"),
            bench.reference_ber("true-one-tap"),
        ]
        for bench in benches
    ]
    labels = [
        "auto, told nothing",
        *_GIVEN_THE_PRIOR,
        "QR, given the channel",
        "one tap, given the channel",
    ]
    return [
        Curve(label, x, y, reference=label.endswith("channel"))
        for label, y in zip(labels, np.transpose(rows), strict=True)
    ]


def comparison(effort: Effort) -> Outcome:
    snrs, dopplers = [5.0, 10, 15, 20, 25], [0.02, 0.1, 0.2, 0.3, 0.5, 0.7]
    by_snr = _curves(snrs, (Bench(effort, 0.3, snr, draws=3) for snr in snrs))
    by_doppler = _curves(dopplers, (Bench(effort, fdt, 20, draws=3) for fdt in dopplers))
    panels = [
        Panel("fdT 0.3", SNR_LABEL, "Bit error rate", by_snr),
        Panel("20 dB", DOPPLER_LABEL, "Bit error rate", by_doppler),
    ]
    title = (
        "Uncoded QPSK over tu6, 128 carriers, 32 pilots; the papers' methods are given the prior"
    )
    return Outcome(title, [], panels)


EXPERIMENTS = (comparison,)
