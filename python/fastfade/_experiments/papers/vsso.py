# SPDX-License-Identifier: GPL-3.0-or-later
"""Muralidhar and Sreedhar: a scalar-observation Kalman filter per path (`vsso`).

The paper leaves the pilots' values, the decay of its profile and its KFLS estimate to another
paper, which we lack. We send equal pilots, let the power fall by 1/e a tap, and score the filter's
own estimate, so our curves are not the paper's.
"""

from typing import Any

import numpy as np

from ..._arrays.receiver import Receiver
from ..._channel import ChannelProfile
from ..plots import SNR_LABEL, Curve, Panel
from ..transmission import pilot_grid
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

_ERROR_LABEL = "MSE of the tap gains"


def _bench(
    effort: Effort, doppler: float, snr_db: float, fft_len: int, observed: int, taps: int = 4
) -> Bench:
    """A guard pilot stands on each side of the `observed` ones."""
    grid = pilot_grid(fft_len, taps, {128: 16, 512: 32}[fft_len], observed + 2)
    profile = ChannelProfile(np.arange(taps), -10 * np.log10(np.e) * np.arange(taps))
    return Bench(effort, doppler, snr_db, grid=grid, profile=profile, sample_rate=1)


def _cost(bench: Bench, method: str, **settings: Any) -> tuple[float, float]:
    """The estimator's complex operations and median microseconds per symbol."""
    receiver = Receiver(bench.grid, method, bench.prior, basis_size=2, detector="none", **settings)
    details = receiver.process(bench.runs[0].received, details=True).details
    return details["operations"][-1].real, 1e6 * float(np.median(details["seconds"][WARM_UP:].real))


def _errors(benches: list[Bench], method: str, **settings: Any) -> list[float]:
    return [bench.score(method, detector="one-tap", **settings).gain_mse for bench in benches]


def accuracy(effort: Effort) -> Outcome:
    lengths, snrs = [1, 3, 5], [0, 10, 20, 30]
    errors = {}
    for length in lengths:
        benches = [_bench(effort, 0.1, snr, 128, length) for snr in snrs]
        for method in ("vsso", "vsvo"):
            errors[method, length] = _errors(benches, method, basis_size=2)
    claims = [
        *(
            within_db(
                f"VSSO is as accurate as VSVO, observing {length} of a cluster's pilots",
                decibels(errors["vsso", length], errors["vsvo", length]),
                1,
                "at 0, 10, 20 and 30 dB",
            )
            for length in lengths
        ),
        at_most_times(
            "Longer clusters are more accurate",
            ratio(errors["vsso", 5], errors["vsso", 1]),
            1,
            "the MSE of 1 pilot, with 5, at 0, 10, 20 and 30 dB",
        ),
    ]
    accuracy_panel = Panel(
        "fdT 0.1",
        SNR_LABEL,
        _ERROR_LABEL,
        [Curve(f"{method}, {n} observed", snrs, y) for (method, n), y in errors.items()],
    )
    return Outcome("Accuracy (Fig. 2)", claims, [accuracy_panel])


def _tenth(what: str, unit: str, scalar: Any, vector: Any) -> Claim:
    style = ".1f" if unit == "us" else ".0f"
    shares = ratio(scalar, vector)
    costs = f"{listed(scalar, style)} against {listed(vector, style)}"
    return Claim(
        f"VSSO costs a tenth or less of {what}",
        "With 8, 24 and 40 pilots observed",
        f"{listed(shares, '.3f')} times: {costs} {unit}",
        bool(np.all(shares <= 0.1)),
    )


def cost(effort: Effort) -> Outcome:
    """Our `vsvo` updates in the small space of the coefficients, so it is the harder to beat."""
    observed = [8, 24, 40]
    claims = []
    counts: list[Curve] = []
    times: list[Curve] = []
    for taps in (4, 8):
        benches = [_bench(effort, 0.1, 20, 128, count // 8, taps) for count in observed]
        scalar = np.transpose([_cost(each, "vsso") for each in benches])
        rivals = {"our `vsvo`": np.transpose([_cost(each, "vsvo") for each in benches])}
        if taps == 4:
            textbook = np.transpose([_cost(each, "vsvo", update="covariance") for each in benches])
            rivals = {"VSVO as the paper runs it": textbook, **rivals}
            claims.append(
                at_most_times(
                    "VSSO's cost hardly grows with the cluster",
                    scalar[0, 1:] / scalar[0, 0],
                    1.5,
                    "the operations for 8 pilots, with 24 and 40",
                )
            )
        for row, (curves, how, unit) in enumerate(
            ((counts, "counted", "operations"), (times, "timed", "us"))
        ):
            curves.append(Curve(f"vsso, {taps} taps", observed, scalar[row]))
            for name, costs in rivals.items():
                claims.append(
                    _tenth(f"{name}, {how}, on {taps} taps", unit, scalar[row], costs[row])
                )
                curves.append(Curve(f"{name.replace('`', '')}, {taps} taps", observed, costs[row]))
    panels = [
        Panel("The estimator alone", "Pilots observed", f"{unit} per symbol", curves)
        for unit, curves in (("Complex operations", counts), ("Microseconds", times))
    ]
    return Outcome("Cost, on the paper's 4 taps and on 8 (Fig. 3)", claims, panels)


def dvb_h(effort: Effort) -> Outcome:
    snrs, where = [10, 20, 30], "at 10, 20 and 30 dB"
    errors = {}
    basis_sizes = {0.0663: 2, 0.1326: 3, 0.1989: 3}
    for doppler, size in basis_sizes.items():
        benches = [_bench(effort, doppler, snr, 512, 1) for snr in snrs]
        for method in ("vsso", "vsvo"):
            errors[method, doppler] = _errors(benches, method, basis_size=size)
    sers = {
        method: [
            _bench(effort, 0.0663, snr, 512, observed).score(method, basis_size=2).ser
            for snr in snrs
        ]
        for method, observed in (("vsso", 1), ("bem-lmmse", 3))
    }
    at_20_db = [errors["vsso", doppler][1] for doppler in basis_sizes]
    claims = [
        *(
            within_db(
                f"VSSO is as accurate as VSVO at fdT {fdt}",
                decibels(errors["vsso", fdt], errors["vsvo", fdt]),
                1,
                where,
            )
            for fdt in basis_sizes
        ),
        Claim(
            "The error grows with Doppler",
            "At 20 dB, over those three",
            listed(at_20_db, ".1e"),
            bool(np.all(np.diff(at_20_db) > 0)),
        ),
        at_most_times(
            "VSSO with 1 pilot a cluster beats LMMSE with 3",
            ratio(sers["vsso"], sers["bem-lmmse"]),
            1,
            f"its symbol error rate at fdT 0.0663, {where}",
        ),
    ]
    panels = [
        Panel(
            "512 carriers",
            SNR_LABEL,
            _ERROR_LABEL,
            [Curve(f"{method}, fdT {fdt}", snrs, y) for (method, fdt), y in errors.items()],
        ),
        Panel(
            "fdT 0.0663",
            SNR_LABEL,
            "Symbol error rate",
            [Curve(name, snrs, y) for name, y in sers.items()],
        ),
    ]
    return Outcome("DVB-H on 512 carriers (Figs. 4 and 5)", claims, panels)


EXPERIMENTS = (accuracy, cost, dvb_h)
