# SPDX-License-Identifier: GPL-3.0-or-later
"""Hijazi and Ros 2007: least squares with successive interference suppression (`ls-sis`).

As in 2010, but with 16 pilots. Our interpolator slides along the symbols, where the paper's works
in blocks of ten.
"""

import numpy as np

from ... import theory
from ..._arrays.receiver import Receiver
from ..._arrays.stages import Equaliser
from ..plots import DOPPLER_LABEL, SNR_LABEL, Curve, Panel
from ..transmission import pilot_grid
from .bench import WARM_UP, Bench, Effort, Outcome, at_most_times, decibels, ratio, within_db

# The paper counts the iterations that remove ICI, and `ls-sis` counts its first pass too.
_PASSES = {"all ICI": 1, "1 iteration": 2, "2 iterations": 3}


def _bench(effort: Effort, doppler: float, snr_db: float) -> Bench:
    return Bench(effort, doppler, snr_db, grid=pilot_grid(spacing=8), draws=4)


def _mean_gain_mse(bench: Bench, passes: int) -> float:
    errors = []
    for run in bench.runs:
        receiver = Receiver(bench.grid, "ls-sis", run.prior, iterations=passes)
        means = receiver.process(run.received, details=True).details["path_means"]
        errors.append(np.sum(np.abs(means - run.mean_gains)[WARM_UP:] ** 2, axis=1))
    return float(np.mean(errors))


def _true_channel_ber(bench: Bench) -> float:
    """Of the same detector, given the true channel."""
    rates = []
    for run in bench.runs:
        equaliser = Equaliser(bench.grid, detector="sis", basis_size=5)
        by_path = run.gains @ equaliser.basis.conj().T / bench.grid.symbol_len
        result = equaliser.process(run.received, by_path.transpose(1, 2, 0) @ run.turns)
        rates.append(bench.ber(run, result.symbols))
    return float(np.mean(rates))


def _mse_curves(x: list[float], benches: list[Bench]) -> dict[str, Curve]:
    curves = [
        Curve(name, x, [_mean_gain_mse(bench, passes) for bench in benches])
        for name, passes in _PASSES.items()
    ]
    for name, formula in (("theory, all ICI", theory.ls_mse), ("SCRB", theory.scrb)):
        curves.append(
            Curve(name, x, [formula(b.grid, b.prior).gains for b in benches], reference=True)
        )
    return {curve.label: curve for curve in curves}


def mse(effort: Effort) -> Outcome:
    dopplers, snrs = [0.02, 0.05, 0.1, 0.2], [0.0, 10, 20, 30]
    by_doppler = _mse_curves(dopplers, [_bench(effort, fdt, 20) for fdt in dopplers])
    by_snr = _mse_curves(snrs, [_bench(effort, 0.1, snr) for snr in snrs])
    claims = [
        within_db(
            "With all ICI the MSE agrees with theory",
            decibels(by_doppler["all ICI"].y, by_doppler["theory, all ICI"].y),
            0.5,
            "at 20 dB and fdT 0.02, 0.05, 0.1 and 0.2",
        ),
        within_db(
            "Iterating brings the MSE near the SCRB up to fdT 0.1",
            decibels(by_doppler["2 iterations"].y, by_doppler["SCRB"].y)[:3],
            1,
            "after two iterations, at 20 dB and fdT 0.02, 0.05 and 0.1",
        ),
        within_db(
            "One iteration comes very close to the SCRB at low and moderate SNR",
            decibels(by_snr["1 iteration"].y, by_snr["SCRB"].y)[:3],
            1,
            "at fdT 0.1 and 0, 10 and 20 dB",
        ),
    ]
    label = "MSE of the paths' mean gains"
    panels = [
        Panel("20 dB", DOPPLER_LABEL, label, list(by_doppler.values())),
        Panel("fdT 0.1", SNR_LABEL, label, list(by_snr.values())),
    ]
    return Outcome("The estimate against theory (Figs. 3 to 5)", claims, panels)


def ber(effort: Effort) -> Outcome:
    snrs, where = [10, 20, 30], "at 10, 20 and 30 dB"
    claims, panels = [], []
    for doppler in (0.05, 0.1):
        benches = [_bench(effort, doppler, snr) for snr in snrs]
        bers = {
            name: [b.score("ls-sis", iterations=n).ber for b in benches]
            for name, n in _PASSES.items()
        }
        bers |= {name: [b.score(name).ber for b in benches] for name in ("ls-lpi", "lmmse-lpi")}
        true = [_true_channel_ber(bench) for bench in benches]
        baseline = np.minimum(bers["ls-lpi"], bers["lmmse-lpi"])
        claims += [
            *(
                at_most_times(
                    f"At fdT {doppler} it beats LS and LMMSE with interpolation, with {name}",
                    ratio(bers[name], baseline),
                    1,
                    f"the better one's BER {where}",
                )
                for name in ("all ICI", "2 iterations")
            ),
            at_most_times(
                f"At fdT {doppler} two iterations come very close to the true channel",
                ratio(bers["2 iterations"], true),
                2,
                f"that detector's BER {where}",
            ),
        ]
        curves = [Curve(name, snrs, values) for name, values in bers.items()]
        curves.append(Curve("SIS, given the channel", snrs, true, reference=True))
        panels.append(Panel(f"fdT {doppler}, 16 pilots", SNR_LABEL, "Bit error rate", curves))
    return Outcome("Bit errors (Figs. 7 and 8)", claims, panels)


EXPERIMENTS = (mse, ber)
