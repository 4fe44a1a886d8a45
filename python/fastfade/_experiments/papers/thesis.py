# SPDX-License-Identifier: GPL-3.0-or-later
"""The thesis on cross-coupled Kalman and H-infinity filters (`cross-kalman`, `cross-hinf`).

As there, each of 52 carriers fades alone and without ICI, a frame has 256 QPSK symbols, and the
trackers are given every earlier symbol. Errors are those of the one-step prediction, from symbol
150 on. The thesis gives no gamma for H-infinity: ours is 2, and a larger one is nearer to Kalman.
"""

from typing import Any

import numpy as np

from ..._arrays.grid import Grid
from ..._arrays.prior import ChannelPrior
from ..._arrays.receiver import Receiver
from ..._arrays.result import Result
from ..._channel import ChannelProfile, FadingChannel
from ..plots import SNR_LABEL, Curve, Panel
from .bench import Claim, Effort, Outcome, at_most_times, decibels, listed, ratio, within_db

_CARRIERS, _SYMBOLS, _SETTLED = 52, 256, 150
_COLUMNS = slice(6, 6 + _CARRIERS)
_AR_PARAMETERS = (1.7627, -0.9503)  # Yule-Walker's at fdT 0.1, though the thesis says 0.097
_SNRS = [10, 20, 30]
_WHERE = "at 10, 20 and 30 dB"


class _Frames:
    def __init__(self, effort: Effort, doppler: float, snr_db: float) -> None:
        self._grid = Grid(64, 0, np.arange(-32, 32)[_COLUMNS], [], [])
        self._prior = ChannelPrior([0], [1], doppler, 10 ** (-snr_db / 10))
        paths = ChannelProfile(np.zeros(_CARRIERS), np.zeros(_CARRIERS))  # one for each carrier
        self._frames = []
        for seed in effort.seeds(4):
            fading = FadingChannel(paths, 1, doppler_hz=doppler, generator="walsh", seed=seed)
            gains = fading.true_gains(_SYMBOLS).T * np.sqrt(_CARRIERS)
            sent = np.random.default_rng([seed, 1]).choice(self._grid.constellation, gains.shape)
            cells = self._grid.fill(gains * sent)
            received = FadingChannel("awgn", snr_db=snr_db, seed=seed).process_cells(cells, 0)
            self._frames.append((gains, sent, received))

    def receive(
        self, method: str, known: int = _SYMBOLS, details: bool = False, **settings: Any
    ) -> list[Result]:
        settings |= {"training": "sent", "ici_covariance": False}
        return [
            Receiver(self._grid, method, self._prior, **settings).process(
                received, sent[:known], details
            )
            for _, sent, received in self._frames
        ]

    def errors(self, method: str, **settings: Any) -> tuple[float, float]:
        """MSE and BER."""
        errors = []
        for (gains, sent, _), result in zip(
            self._frames, self.receive(method, **settings), strict=True
        ):
            wrong = (
                result.symbols.view(np.float32) * sent.view(np.float32) < 0
            )  # a bit in I, one in Q
            miss = np.abs(result.channel[:, _COLUMNS] - gains) ** 2
            errors.append((miss[_SETTLED:].mean(), wrong[_SETTLED:].mean()))
        mse, ber = np.mean(errors, axis=0)
        return mse, ber


def _sweep(
    effort: Effort, doppler: float, trackers: dict[str, dict[str, Any]]
) -> tuple[dict[str, Any], dict[str, Any], list[Panel]]:
    """Each tracker's MSE and BER over SNR, and their plots."""
    frames = [_Frames(effort, doppler, snr) for snr in _SNRS]
    mse, ber = {}, {}
    for name, settings in trackers.items():
        mse[name], ber[name] = np.transpose([each.errors(**settings) for each in frames])
    panels = [
        Panel(
            f"fdT {doppler}",
            SNR_LABEL,
            label,
            [Curve(name, _SNRS, y) for name, y in values.items()],
        )
        for label, values in (("MSE of the predicted gain", mse), ("Bit error rate", ber))
    ]
    return mse, ber, panels


def _of_orders(method: str, *orders: int) -> dict[str, dict[str, Any]]:
    return {f"{method} {order}": {"method": method, "ar_order": order} for order in orders}


def convergence(effort: Effort) -> Outcome:
    frames = _Frames(effort, 0.1, 30)
    symbols = np.arange(_SYMBOLS)
    claims, curves = [], []
    for method in ("cross-kalman", "cross-hinf", "serial-kalman"):
        results = frames.receive(method, details=True, ar_order=2)
        learnt = np.hstack([result.details["ar_parameters"][:, _COLUMNS] for result in results])
        distance = np.sqrt(np.mean(np.sum(np.abs(learnt - _AR_PARAMETERS) ** 2, axis=2), axis=1))
        curves.append(Curve(method, symbols, distance))
        if method.startswith("cross"):
            mean = listed(learnt[_SETTLED].mean(axis=0).real, ".3f")
            claims.append(
                Claim(
                    f"The AR(2) parameters of `{method}` reach 1.7627, -0.9503 in 150 symbols",
                    "A root mean square distance of at most 0.1 at 30 dB",
                    f"{distance[_SETTLED]:.3f}, about a mean of {mean}",
                    bool(distance[_SETTLED] <= 0.1),
                )
            )
    panel = Panel("fdT 0.1, 30 dB", "Symbol", "Distance from the true AR(2) parameters", curves)
    return Outcome("Learning the AR parameters (Figs. 4.3 and 4.9)", claims, [panel])


def adaptive_filters(effort: Effort) -> Outcome:
    trackers = _of_orders("cross-kalman", 1, 2, 5, 20) | {
        name: {"method": name} for name in ("lms", "rls")
    }
    trackers["cross-kalman 2, on its decisions"] = {"method": "cross-kalman", "known": _SETTLED}
    mse, ber, panels = _sweep(effort, 0.097, trackers)
    first, second, fifth, twentieth = (mse[f"cross-kalman {order}"] for order in (1, 2, 5, 20))
    claims = [
        *(
            at_most_times(
                f"Cross-coupled Kalman filters clearly beat LMS and RLS in {name}",
                ratio(values["cross-kalman 2"], np.minimum(values["lms"], values["rls"])),
                0.8,
                f"the better one's, with order 2, {_WHERE}",
            )
            for name, values in (("MSE", mse), ("BER", ber))
        ),
        at_most_times(
            "Order 2 is much better than order 1", ratio(second, first), 0.8, f"its MSE {_WHERE}"
        ),
        Claim(
            "Little is gained beyond order 5",
            f"Order 20 gains less than 1 dB of MSE {_WHERE}",
            f"{listed(decibels(fifth, twentieth), '+.1f')} dB",
            bool(np.all(decibels(fifth, twentieth) < 1)),
        ),
        at_most_times(
            "After training, the tracker can go on from its decisions",
            ratio(ber["cross-kalman 2, on its decisions"], ber["cross-kalman 2"]),
            3,
            f"the BER with known symbols {_WHERE}",
        ),
    ]
    return Outcome("Against LMS and RLS, by AR order (Figs. 4.4 and 4.5)", claims, panels)


def h_infinity(effort: Effort) -> Outcome:
    trackers: dict[str, dict[str, Any]] = {}
    for method in ("cross-hinf", "serial-hinf", "cross-kalman", "serial-kalman"):
        trackers |= _of_orders(method, 2, 5)
    _, ber, panels = _sweep(effort, 0.0916, trackers)
    claims = []
    for order in (2, 5):
        cross, serial, kalman = (
            ber[f"{name} {order}"] for name in ("cross-hinf", "serial-hinf", "cross-kalman")
        )
        claims += [
            at_most_times(
                f"Cross-coupled filters beat serial ones, order {order}",
                ratio(cross, serial),
                1,
                f"their BER, for H-infinity, {_WHERE}",
            ),
            at_most_times(
                f"They do so by much, order {order}",
                ratio(cross, serial)[-1:],
                0.5,
                "their BER at the thesis's 30 dB",
            ),
            within_db(
                f"H-infinity is about as good as Kalman, order {order}",
                decibels(cross, kalman),
                0.5,
                f"in BER {_WHERE}",
            ),
        ]
    return Outcome("H-infinity and serial filters, by AR order (Figs. 4.7 and 4.8)", claims, panels)


EXPERIMENTS = (convergence, adaptive_filters, h_infinity)
