# SPDX-License-Identifier: GPL-3.0-or-later
"""What the papers' experiments share: test signals, scores and claims."""

import dataclasses
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._arrays.grid import Grid
from ..._arrays.prior import ChannelPrior
from ..._arrays.receiver import Receiver
from ..._channel import ChannelProfile, FadingChannel
from ..._channel.cells import Complexes
from ..plots import Panel
from ..transmission import REFERENCES, Transmission, pilot_grid

WARM_UP = 100  # symbols that are not counted


class Claim(NamedTuple):
    said: str  # by the paper
    test: str  # what we take that to mean
    found: str
    holds: bool


class Outcome(NamedTuple):
    title: str
    claims: list[Claim]
    panels: list[Panel]


@dataclasses.dataclass(frozen=True)
class Effort:
    scale: int  # 1 for a quick run
    seed: int

    def seeds(self, quick_count: int) -> list[int]:
        sequence = np.random.SeedSequence(self.seed)
        return [int(seed) for seed in sequence.generate_state(quick_count * self.scale, np.uint64)]


Experiment = Callable[[Effort], Outcome]


class Score(NamedTuple):
    ber: float
    ser: float  # the share of wrong cells
    gain_mse: float  # summed over the paths; NaN where the method's paths are not the channel's


class Bench:
    """Draws of one channel, the same for every receiver. By default, Hijazi and Ros's."""

    def __init__(
        self,
        effort: Effort,
        doppler: float,
        snr_db: float,
        *,
        grid: Grid | None = None,
        profile: str | ChannelProfile = "tu6",
        sample_rate: float = 2e6,
        draws: int = 2,
        symbols: int = 400,
    ) -> None:
        self.grid = grid or pilot_grid()
        doppler_hz = doppler * sample_rate / self.grid.symbol_len
        self.runs = [
            Transmission(
                self.grid,
                FadingChannel(
                    profile, sample_rate, doppler_hz=doppler_hz, snr_db=snr_db, seed=seed
                ),
                WARM_UP + symbols,
                seed,
            )
            for seed in effort.seeds(draws)
        ]
        self.prior = self.runs[0].prior
        self._bits = self.grid.data_len * self.grid.bits_per_cell

    def altered_prior(self, **changes: Any) -> ChannelPrior:
        names = ("delays", "powers", "doppler", "noise_variance")
        return ChannelPrior(**{name: getattr(self.prior, name) for name in names} | changes)

    def ber(self, run: Transmission, decisions: Complexes) -> float:
        return float(run.bit_errors(decisions)[WARM_UP:].mean() / self._bits)

    def score(
        self,
        method: str,
        told: Callable[[Transmission], ChannelPrior | None] = lambda run: run.prior,
        *,
        data_aided: bool = False,
        **settings: Any,
    ) -> Score:
        """Of a receiver that is `told` the true prior or another."""
        scores = []
        for run in self.runs:
            sent = run.sent[:, run.columns] if data_aided else None
            prior = told(run)
            receiver = Receiver(self.grid, method, prior, **settings)
            result = receiver.process(run.received, sent, details=prior is run.prior)
            gain_mse = np.nan
            if "path_coefficients" in result.details:
                gains = result.details["path_coefficients"] @ result.details["basis"]
                error = gains.swapaxes(0, 1) - run.gains[..., -gains.shape[-1] :]
                gain_mse = np.mean(np.abs(error[:, WARM_UP:]) ** 2) * len(error)
            ser = np.mean((run.nearest(result.symbols) != run.labels)[WARM_UP:])
            scores.append((self.ber(run, result.symbols), ser, gain_mse))
        return Score(*np.mean(scores, axis=0).tolist())

    def reference_ber(self, name: str) -> float:
        """Of a detector that is given the true channel."""
        runs = [run.after(WARM_UP) for run in self.runs]
        return float(np.mean([run.bit_errors(REFERENCES[name](run)) for run in runs]) / self._bits)


def ratio(first: ArrayLike, second: ArrayLike) -> Any:
    """With 0 / 0 as 1: two receivers without errors are equal."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.equal(first, second), 1.0, np.divide(first, second))


def decibels(first: ArrayLike, second: ArrayLike) -> Any:
    return 10 * np.log10(ratio(first, second))


def listed(values: Iterable[float], style: str = ".2g") -> str:
    return ", ".join(format(value, style) for value in values)


def within_db(said: str, gaps_db: Any, limit_db: float, where: str) -> Claim:
    """That two errors lie on each other."""
    holds = bool(np.all(np.abs(gaps_db) <= limit_db))
    return Claim(said, f"Within {limit_db:g} dB {where}", f"{listed(gaps_db, '+.1f')} dB", holds)


def at_most_times(said: str, ratios: Any, limit: float, what: str) -> Claim:
    """That one error is at most `limit` times another."""
    holds = bool(np.all(np.less_equal(ratios, limit)))
    return Claim(said, f"At most {limit:g} times {what}", f"{listed(ratios, '.2f')} times", holds)
