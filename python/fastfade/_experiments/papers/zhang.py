# SPDX-License-Identifier: GPL-3.0-or-later
"""Zhang et al.: a first pass on the pilots, and keeping the best iteration (`sin-kalman`).

The signal and the channel are those of the 2010 paper.
"""

import numpy as np

from ... import theory
from ..._arrays.receiver import Receiver
from ..plots import DOPPLER_LABEL, SNR_LABEL, Curve, Panel
from .bench import (
    WARM_UP,
    Bench,
    Claim,
    Effort,
    Outcome,
    at_most_times,
    decibels,
    listed,
    ratio,
    within_db,
)


def _scores(
    benches: list[Bench], counts: tuple[int, ...], field: str
) -> dict[tuple[str, int], list[float]]:
    """By method and number of iterations."""
    return {
        (method, n): [
            getattr(bench.score(method, basis_size=3, iterations=n), field) for bench in benches
        ]
        for method in ("kalman-qr", "sin-kalman")
        for n in counts
    }


def _curves(x: list[float], scores: dict[tuple[str, int], list[float]]) -> list[Curve]:
    return [Curve(f"{method}, iterations={n}", x, y) for (method, n), y in scores.items()]


def _kept_iteration(bench: Bench) -> float:
    results = (
        Receiver(bench.grid, "sin-kalman", run.prior, basis_size=3).process(
            run.received, details=True
        )
        for run in bench.runs
    )
    return float(np.mean([result.details["kept_iteration"][WARM_UP:].real for result in results]))


def mse(effort: Effort) -> Outcome:
    snrs = [0.0, 10, 20, 30]
    benches = [Bench(effort, 0.3, snr) for snr in snrs]
    errors = _scores(benches, (1, 3, 10), "gain_mse")
    last = [bench.score("sin-kalman", basis_size=3, keep_best=False).gain_mse for bench in benches]
    bound = [theory.bcrb(bench.grid, bench.prior).gains for bench in benches]
    kept = [_kept_iteration(bench) for bench in benches[1:]]

    where = "at 0, 10, 20 and 30 dB"
    claims = [
        at_most_times(
            "Three iterations are as good as the 2010 method's ten",
            ratio(errors["sin-kalman", 3], errors["kalman-qr", 10]),
            1.26,
            f"(1 dB) its MSE {where}",
        ),
        at_most_times(
            "The first iteration is better at low SNR",
            ratio(errors["sin-kalman", 1], errors["kalman-qr", 1])[:2],
            1,
            "the 2010 method's MSE at 0 and 10 dB",
        ),
        at_most_times(
            "Keeping the best iteration improves on keeping the last",
            ratio(errors["sin-kalman", 10], last),
            0.99,
            f"that MSE {where}",
        ),
        within_db(
            "After ten iterations the MSE is close to the bound",
            decibels(errors["sin-kalman", 10], bound),
            3,
            where,
        ),
        Claim(
            "Low SNR needs more iterations",
            "The mean iteration kept falls from 10 to 20 to 30 dB",
            listed(kept, ".1f"),
            bool(np.all(np.diff(kept) < 0)),
        ),
    ]
    curves = [*_curves(snrs, errors), Curve("on-line BCRB", snrs, bound, reference=True)]
    panel = Panel("fdT 0.3", SNR_LABEL, "MSE of the path gains", curves)
    return Outcome("Iterations (Figs. 2 and 3)", claims, [panel])


def doppler_and_ber(effort: Effort) -> Outcome:
    dopplers, snrs = [0.1, 0.2, 0.3, 0.4], [5.0, 10, 15, 20]
    errors = _scores([Bench(effort, fdt, 20) for fdt in dopplers], (1, 2, 5), "gain_mse")
    bers = _scores([Bench(effort, 0.2, snr) for snr in snrs], (1, 5), "ber")
    first = ratio(errors["sin-kalman", 1], errors["kalman-qr", 1])
    claims = [
        Claim(
            "The first iteration is better only at high speed",
            "More MSE than the 2010 method's at fdT 0.1, less at 0.4",
            f"{listed(first[[0, -1]], '.2f')} times",
            bool(first[0] > 1 > first[-1]),
        ),
        at_most_times(
            "After five iterations it is better",
            ratio(errors["sin-kalman", 5], errors["kalman-qr", 5]),
            1,
            "the 2010 method's MSE at fdT 0.1, 0.2, 0.3 and 0.4",
        ),
        at_most_times(
            "After several iterations it has fewer bit errors",
            ratio(bers["sin-kalman", 5], bers["kalman-qr", 5]),
            1,
            "the 2010 method's after five, at 5, 10, 15 and 20 dB",
        ),
    ]
    panels = [
        Panel("20 dB", DOPPLER_LABEL, "MSE of the path gains", _curves(dopplers, errors)),
        Panel("fdT 0.2", SNR_LABEL, "Bit error rate", _curves(snrs, bers)),
    ]
    return Outcome("Doppler and bit errors (Figs. 4 and 5)", claims, panels)


EXPERIMENTS = (mse, doppler_and_ber)
