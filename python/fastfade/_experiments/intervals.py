# SPDX-License-Identifier: GPL-3.0-or-later
"""95% confidence intervals from independent trials of equal length."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


def _variance_of_mean(values: Sequence[float]) -> float:
    """Widened by Student's t, as few trials know their own scatter poorly."""
    widening = special.stdtrit(len(values) - 1, 0.975) / special.ndtri(0.975)
    return float(np.var(values, ddof=1) / len(values) * widening**2)


def error_rate(errors: Sequence[int], total_per_trial: int) -> Estimate:
    """Clopper and Pearson's interval, at the effective sample size of Korn and Graubard.

    Errors come in bursts, so bits are not independent. The scatter between trials says how many
    independent ones they are worth.
    """
    size = float(total_per_trial * len(errors))
    rate = sum(errors) / size
    if len(errors) < 2:
        return Estimate(rate, 0.0, 1.0)
    variance = _variance_of_mean([count / total_per_trial for count in errors])
    if variance > 0:
        size = min(size, rate * (1 - rate) / variance)
    wrong, right = rate * size, (1 - rate) * size
    return Estimate(
        rate,
        float(special.betaincinv(wrong, right + 1, 0.025)) if wrong else 0.0,
        float(special.betaincinv(wrong + 1, right, 0.975)) if right else 1.0,
    )


def positive_mean(values: Sequence[float]) -> Estimate:
    """Student's interval, on a logarithmic scale so that it stays positive."""
    mean = float(np.mean(values))
    if len(values) < 2 or mean == 0:
        return Estimate(mean, 0.0, np.inf)
    factor = float(np.exp(special.ndtri(0.975) * np.sqrt(_variance_of_mean(values)) / mean))
    return Estimate(mean, mean / factor, mean * factor)
