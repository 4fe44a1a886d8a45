# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps from Python, in which a researcher's own methods run beside ours."""

from __future__ import annotations

import os
import re
from argparse import Namespace
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays.packets import AnyWaveform, as_waveform
from .._channel import ChannelProfile
from .._checks import finite_array, whole_number, whole_numbers
from .._sounding.sounding import Sounding

_WHOLE_NUMBERS = (
    *("fft_len", "cp_len", "pilot_spacing", "pilot_cluster", "symbols", "warm_up", "packet_bytes"),
    *("packets", "errors", "min_trials", "max_trials", "jobs"),
)


def simulate(
    method: str | Sequence[str] | None = None,
    *,
    estimators: Mapping[str, Callable[..., Any]] | None = None,
    equalisers: Mapping[str, Callable[..., Any]] | None = None,
    snr: ArrayLike | None = None,
    doppler: ArrayLike | None = None,
    doppler_hz: ArrayLike | None = None,
    antennas: ArrayLike = 1,
    faults: str | Sequence[str] | None = None,
    profile: str | os.PathLike[str] | ChannelProfile | Sounding = "tu6",
    sample_rate: float | None = None,
    correlation: float = 0.0,
    cfo_hz: float = 0.0,
    clock_offset_ppm: float = 0.0,
    modulation: str = "qpsk",
    fft_len: int | None = None,
    cp_len: int | None = None,
    pilot_spacing: int | None = None,
    pilot_cluster: int | None = None,
    symbols: int | None = None,
    warm_up: int | None = None,
    prior: str | None = None,
    waveform: AnyWaveform | None = None,
    code: str | None = None,
    code_rate: str | None = None,
    packet_bytes: int | None = None,
    packets: int | None = None,
    errors: int | None = None,
    min_trials: int | None = None,
    max_trials: int = 40,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    output: str | os.PathLike[str] | None = None,
    plot: str | os.PathLike[str] | None = None,
) -> list[dict[str, Any]]:
    """`fastfade simulate`, with its flags as arguments, and with methods of your own.

    Returns a dict for each point, with the columns of the command's CSV file.

    Args:
        method: Ours, by name. ``ESTIMATOR+EQUALISER`` joins two stages, each yours or ours. Any of
            your functions that is not named here is added: an estimator before our equaliser, and
            an equaliser after our estimator.
        estimators: Names and functions ``(y, grid, prior)``, which return the response in the
            shape of ``y``, or coefficients, or an `Estimate`.
        equalisers: Names and functions ``(y, estimate, grid, prior)``, which return the data cells,
            ``[symbols, data_len]``, decided or not.
        prior: With "true", every method gets the channel's `ChannelPrior`. Or else yours get None.
        jobs: Processes. With 1 the trials run in this one, where a debugger sees them.
        output: A CSV file. The trials are kept beside it, and the same call resumes from them.
        plot: A picture; by default the output's name with .png.
    """
    args = Namespace(**locals())
    from .executors import forked_executor  # with Matplotlib and tqdm, which are slow to load
    from .plan import Plan
    from .staged_link import OwnStages

    own = OwnStages(estimators, equalisers)
    for name in ("snr", "doppler", "doppler_hz"):
        if (values := getattr(args, name)) is not None:
            setattr(args, name, [_numbers(name, values).tolist()])
    for name in _WHOLE_NUMBERS:
        if (value := getattr(args, name)) is not None:
            setattr(args, name, whole_number(name, value))
    for name in ("correlation", "cfo_hz", "clock_offset_ppm"):
        setattr(args, name, float(finite_array(name, getattr(args, name), float, 0)))
    if not isinstance(seed, int | np.integer):
        raise ValueError(f"seed must be a whole number, not {seed!r}")
    args.seed = int(seed)
    args.antennas = whole_numbers("antennas", _numbers("antennas", antennas)).tolist()
    args.method, args.faults = _texts("method", method), _texts("faults", faults)
    if unused := own.unused_by(args.method or []):
        args.method = [*(["auto"] if args.method is None else args.method), *unused]
    args.waveform = waveform and as_waveform(waveform)
    args.output, args.plot = (each and Path(each) for each in (output, plot))
    try:
        plan = Plan(args, own)
    except ValueError as error:  # which names the command's flags
        error.args = (re.sub(r"--([a-z-]+)", lambda flag: flag[1].replace("-", "_"), str(error)),)
        raise
    plan.run(lambda: forked_executor(args.jobs, plan.links))
    return plan.rows


def _numbers(name: str, values: ArrayLike) -> Any:
    numbers = finite_array(name, np.atleast_1d(values), float, 1)
    if not len(numbers):
        raise ValueError(f"{name} must have at least one value")
    return numbers


def _texts(name: str, values: str | Sequence[str] | None) -> list[str] | None:
    if values is None:
        return None
    texts = list(values) if isinstance(values, list | tuple) else [values]
    if not all(isinstance(each, str) for each in texts):
        raise ValueError(
            f"{name} must be text or a list of it, not {values!r:.60}"
            + (": functions go in estimators or equalisers" if name == "method" else "")
        )
    return [str(each) for each in texts]
