# SPDX-License-Identifier: GPL-3.0-or-later
"""Hijazi and Ros 2010: joint QR detection and Kalman estimation (`kalman-qr`).

QPSK over `tu6` at 2 MS/s, with 128 carriers, 32 pilots, 3 coefficients and 10 iterations unless
stated. Fig. 2 uses a channel from another paper: `tu6` at 1 MS/s, as long, stands in for it.
"""

from typing import Any

import numpy as np

from ... import theory
from ..._arrays.stages import estimate_delays
from ..._channel import FadingChannel
from ..plots import DOPPLER_LABEL, SNR_LABEL, Curve, Panel
from ..transmission import pilot_grid
from .bench import (
    WARM_UP,
    Bench,
    Claim,
    Effort,
    Outcome,
    Score,
    at_most_times,
    decibels,
    listed,
    ratio,
    within_db,
)


def _score(bench: Bench, *told: Any, **settings: Any) -> Score:
    settings = {"basis_size": 3, "iterations": 10} | settings
    return bench.score("kalman-qr", *told, **settings)


def mse(effort: Effort) -> Outcome:
    snrs = [0, 10, 20, 30]
    benches = [Bench(effort, 0.3, snr) for snr in snrs]
    aided, fourth_order = (
        np.array([_score(bench, data_aided=True, ar_order=order).gain_mse for bench in benches])
        for order in (1, 4)
    )
    blind = {n: [_score(bench, iterations=n).gain_mse for bench in benches] for n in (1, 4, 10)}
    predicted = [theory.kalman_mse(bench.grid, bench.prior).gains for bench in benches]
    bound = [theory.bcrb(bench.grid, bench.prior).gains for bench in benches]
    per_path = [theory.model_error(*case, 144) / 6 for case in ((0.5, 5), (0.001, 1))]
    speed_kmh = 0.1 / 72e-6 / FadingChannel(speed_kmh=1, carrier_hz=5e9).doppler_hz

    where = "at 0, 10, 20 and 30 dB"
    claims = [
        within_db(
            "With known data the MSE agrees with theory", decibels(aided, predicted), 1, where
        ),
        within_db("With known data the MSE lies on the BCRB", decibels(aided, bound), 1, where),
        within_db(
            "The same with AR order 4 for the paper's 1", decibels(fourth_order, bound), 1, where
        ),
        within_db(
            "After ten iterations the MSE is close to that with known data",
            decibels(blind[10], aided),
            3,
            where,
        ),
        within_db(
            "A higher AR order gains little",
            decibels(fourth_order, aided),
            1,
            f"for order 4 {where}",
        ),
        Claim(
            "Five coefficients suffice at fdT 0.5, and one at 0.001",
            "Model error per path below 4e-7",
            listed(per_path),
            max(per_path) < 4e-7,
        ),
        Claim(
            "fdT 0.1 is 140 km/h at 5 GHz",
            "Within 10%, for the paper's symbol of 72 us",
            f"{speed_kmh:.0f} km/h",
            abs(speed_kmh / 140 - 1) < 0.1,
        ),
    ]
    curves = [
        *(Curve(f"iterations={n}", snrs, values) for n, values in blind.items()),
        Curve("known data", snrs, aided),
        Curve("theory, known data", snrs, predicted, reference=True),
        Curve("on-line BCRB", snrs, bound, reference=True),
    ]
    panel = Panel("fdT 0.3, 3 coefficients", SNR_LABEL, "MSE of the path gains", curves)
    return Outcome("The estimate against theory (Fig. 1)", claims, [panel])


def ber(effort: Effort) -> Outcome:
    snrs = [10, 15, 20, 25]
    benches = [Bench(effort, 0.2, snr, sample_rate=1e6) for snr in snrs]
    ours = {n: [_score(bench, iterations=n).ber for bench in benches] for n in (1, 7)}
    true = [bench.reference_ber("true-qr") for bench in benches]
    earlier = [bench.score("ls-sis").ber for bench in benches]
    headline = _score(Bench(effort, 0.3, 30, draws=5)).ber

    where = "at fdT 0.2 and 10, 15, 20 and 25 dB"
    claims = [
        Claim(
            "BER is 1e-3 at 30 dB and fdT 0.3", "At most 1e-3", f"{headline:.1e}", headline <= 1e-3
        ),
        at_most_times(
            "After seven iterations BER is very close to QR with the true channel",
            ratio(ours[7], true),
            2,
            f"its BER {where}",
        ),
        at_most_times(
            "It beats the authors' earlier method",
            ratio(ours[7], earlier),
            1,
            f"the BER of `ls-sis` {where}",
        ),
    ]
    curves = [
        *(Curve(f"iterations={n}", snrs, values) for n, values in ours.items()),
        Curve("ls-sis", snrs, earlier),
        Curve("QR, given the channel", snrs, true, reference=True),
    ]
    panel = Panel("fdT 0.2, tu6 at 1 MS/s", SNR_LABEL, "Bit error rate", curves)
    return Outcome("Bit errors (Fig. 2)", claims, [panel])


def doppler(effort: Effort) -> Outcome:
    dopplers = [0.1, 0.2, 0.3]
    scores = {}
    for pilots in (16, 32):
        benches = [
            Bench(effort, fdt, 20, grid=pilot_grid(spacing=128 // pilots)) for fdt in dopplers
        ]
        for n in (1, 10):
            scores[pilots, n] = np.array([_score(bench, iterations=n) for bench in benches]).T
    gains_db = decibels(scores[32, 1][2], scores[32, 10][2])
    claims = [
        Claim(
            "Iterating gains more as Doppler grows",
            "The MSE gained by ten iterations over one rises from fdT 0.1 to 0.2 to 0.3",
            f"{listed(gains_db, '.1f')} dB",
            bool(np.all(np.diff(gains_db) > 0)),
        ),
        at_most_times(
            "More pilots give fewer errors",
            ratio(scores[32, 10][0], scores[16, 10][0]),
            1,
            "the BER of 16 pilots, with 32, at fdT 0.1, 0.2 and 0.3",
        ),
    ]
    panels = [
        Panel(
            "20 dB",
            DOPPLER_LABEL,
            label,
            [
                Curve(f"{p} pilots, iterations={n}", dopplers, rows[row])
                for (p, n), rows in scores.items()
            ],
        )
        for label, row in (("MSE of the path gains", 2), ("Bit error rate", 0))
    ]
    return Outcome("Doppler and pilots (Fig. 3)", claims, panels)


def wrong_delays(effort: Effort) -> Outcome:
    deviations, snrs = [0, 0.02, 0.05, 0.1, 0.2], [10, 20, 30]

    def measure(bench: Bench, deviation: float) -> float:
        rng = np.random.default_rng(effort.seed)
        return _score(
            bench,
            lambda _: bench.altered_prior(delays=rng.normal(bench.prior.delays, deviation)),
            basis_size=4,
        ).ber

    benches = (Bench(effort, 0.3, snr, draws=8, symbols=100) for snr in snrs)
    bers = np.array(
        [[measure(bench, deviation) for deviation in deviations] for bench in benches]
    ).T
    claims = [
        at_most_times(
            f"Delay errors below 0.1 sample do little harm (here {deviations[row]})",
            ratio(bers[row], bers[0]),
            3,
            "the BER with true delays at 10, 20 and 30 dB",
        )
        for row in (1, 2)
    ]
    curves = [
        Curve(f"error of {sd} sample", snrs, row) for sd, row in zip(deviations, bers, strict=True)
    ]
    panel = Panel("fdT 0.3, 4 coefficients", SNR_LABEL, "Bit error rate", curves)
    return Outcome("Wrong delays (Fig. 4)", claims, [panel])


def esprit(effort: Effort) -> Outcome:
    snrs, lengths = [0, 10, 20, 30], [50, 100, 200, 500]
    deviations, counts = [], []
    for snr in snrs:
        bench = Bench(effort, 0.3, snr, draws=5, symbols=1000 - WARM_UP)
        found = [estimate_delays(bench.grid, run.received, paths=6).delays for run in bench.runs]
        deviations.append(np.sqrt(np.mean(np.subtract(found, bench.prior.delays) ** 2, axis=0)))
        bench = Bench(effort, 0.2, snr, draws=10, symbols=500 - WARM_UP)
        counts.append(
            [
                np.mean(
                    [
                        len(estimate_delays(bench.grid, run.received[:n]).delays) == 6
                        for run in bench.runs
                    ]
                )
                for n in lengths
            ]
        )
    by_path, right = np.transpose(deviations), np.transpose(counts)
    where = "at 0, 10, 20 and 30 dB"
    claims = [
        *(
            Claim(
                f"ESPRIT finds {paths} within 0.05 sample",
                f"Root mean square, from 1,000 symbols at fdT 0.3, {where}",
                listed(worst, ".3f"),
                bool(np.all(worst < 0.05)),
            )
            for paths, worst in (
                ("the fourth and sixth delays", by_path[[3, 5]].max(axis=0)),
                ("every delay", by_path.max(axis=0)),
            )
        ),
        Claim(
            "MDL counts the paths well, even at low SNR",
            f"Right in 90% of runs of 500 symbols at fdT 0.2, {where}",
            listed(right[-1], ".0%"),
            bool(np.all(right[-1] >= 0.9)),
        ),
    ]
    panels = [
        Panel(
            "ESPRIT, fdT 0.3",
            SNR_LABEL,
            "Delay error (samples)",
            [Curve(f"path {n}", snrs, y) for n, y in enumerate(by_path, 1)],
        ),
        Panel(
            "MDL, fdT 0.2",
            SNR_LABEL,
            "Share of right counts",
            [Curve(f"{n} symbols", snrs, y) for n, y in zip(lengths, right, strict=True)],
            log=False,
        ),
    ]
    return Outcome("Finding the delays (Figs. 5 and 7)", claims, panels)


def wrong_path_count(effort: Effort) -> Outcome:
    snrs = [10, 20, 30]

    def measure(bench: Bench, paths: int) -> float:
        # The weakest path goes, or one as weak comes where there is none.
        delays, powers = [*bench.prior.delays, 7.0], [*bench.prior.powers, bench.prior.powers[-1]]
        return _score(
            bench, lambda _: bench.altered_prior(delays=delays[:paths], powers=powers[:paths])
        ).ber

    benches = [Bench(effort, 0.2, snr) for snr in snrs]
    bers = {paths: [measure(bench, paths) for bench in benches] for paths in (5, 6, 7)}
    loss = ratio(bers[5], bers[6])
    claims = [
        at_most_times(
            "A path too many does slight harm",
            ratio(bers[7], bers[6]),
            2,
            "the BER at 10, 20 and 30 dB",
        ),
        Claim(
            "A path too few does real harm",
            "More than twice the BER at 20 and 30 dB",
            f"{listed(loss[1:], '.0f')} times",
            bool(np.all(loss[1:] > 2)),
        ),
    ]
    curves = [Curve(f"{paths} of 6 paths", snrs, values) for paths, values in bers.items()]
    return Outcome(
        "A wrong number of paths (Fig. 6)",
        claims,
        [Panel("fdT 0.2", SNR_LABEL, "Bit error rate", curves)],
    )


def wrong_statistics(effort: Effort) -> Outcome:
    factors = [0.5, 0.75, 1, 1.25, 1.5]
    bench = Bench(effort, 0.3, 30, draws=4)

    def measure(doppler_factor: float, power_factor: float) -> float:
        prior = bench.altered_prior(
            doppler=0.3 * doppler_factor, powers=np.multiply(bench.prior.powers, power_factor)
        )
        return _score(bench, lambda _: prior).ber

    bers = {
        "Doppler": [measure(factor, 1) for factor in factors],
        "powers": [measure(1, factor) for factor in factors],
        "both": [measure(factor, factor) for factor in factors],
    }
    under, _, exact, _, over = bers["both"]
    worst = max(bers["Doppler"]), max(bers["powers"])
    claims = [
        *(
            Claim(
                f"Doppler and powers 50% too {side} do little harm",
                "BER at most the paper's 8e-3",
                f"{value:.1e}, against {exact:.1e}",
                value <= 8e-3,
            )
            for side, value in (("high", over), ("low", under))
        ),
        Claim(
            "Too high is worse than too low",
            "At 50%",
            f"{over:.1e} against {under:.1e}",
            over > under,
        ),
        Claim(
            "Doppler matters more than the powers",
            "The worst BER within 50%",
            f"{worst[0]:.1e} against {worst[1]:.1e}",
            worst[0] > worst[1],
        ),
    ]
    percent = [100 * (factor - 1) for factor in factors]
    curves = [Curve(name, percent, values) for name, values in bers.items()]
    panel = Panel("fdT 0.3, 30 dB", "Error in the prior (%)", "Bit error rate", curves)
    return Outcome("Wrong Doppler and powers (Fig. 8)", claims, [panel])


EXPERIMENTS = (mse, ber, doppler, wrong_delays, esprit, wrong_path_count, wrong_statistics)
