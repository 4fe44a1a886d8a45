# SPDX-License-Identifier: GPL-3.0-or-later
"""The paths of a channel: standard profiles and users' own."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks import finite_array, number_within
from .._sounding.file import is_hdf5
from .._sounding.sounding import Sounding
from . import tables
from .generators import SPECTRA
from .profile_file import read_table
from .railway import Railway

_MAX_PATHS = 256


def _numbers(text: str) -> NDArray[np.float64]:
    return np.array(text.split(), dtype=float)


class ChannelProfile:
    """The paths of a channel. Their powers are scaled to a sum of one.

    Args:
        delays_s: One per path, in seconds.
        powers_db: One per path.
        spectra: A Doppler spectrum for all paths, or one for each: ``jakes``, ``one-sided``,
            ``flat``, ``gauss1``, ``gauss2``, ``rice``, ``line`` or ``static``. In shares of the
            path's shift, ``jakes`` is the bathtub over +-1, ``one-sided`` its half from 0 to 1,
            ``flat`` even over +-1, ``line`` a line at 1, and ``rice`` a line at 0.7, 6.9 dB above
            a bathtub. ``gauss1`` has Gaussians at -0.8 and 0.4, of deviation 0.05 and 0.1, with
            powers 5:1; ``gauss2`` at 0.7 and -0.4, of 0.1 and 0.15, with powers 0.955:0.045.
        dopplers_hz: Each path's own maximum shift; a negative one mirrors its spectrum. A channel
            that is given a Doppler shift or a speed scales them, the largest to that.
    """

    def __init__(
        self,
        delays_s: ArrayLike,
        powers_db: ArrayLike,
        spectra: str | Sequence[str] = "jakes",
        dopplers_hz: ArrayLike | None = None,
    ) -> None:
        self.delays_s = finite_array("delays_s", delays_s, float, 1).copy()
        count = len(self.delays_s)
        number_within("the number of delays_s", count, 1, _MAX_PATHS)
        number_within("delays_s", self.delays_s.min(), 0, np.inf)
        levels = finite_array("powers_db", powers_db, float, 1)
        self.spectra = (spectra,) * count if isinstance(spectra, str) else tuple(spectra)
        shifts = finite_array(
            "dopplers_hz", np.zeros(count) if dopplers_hz is None else dopplers_hz, float, 1
        )
        sizes = {"powers_db": len(levels), "spectra": len(self.spectra), "dopplers_hz": len(shifts)}
        for name, size in sizes.items():
            if size != count:
                raise ValueError(f"{name} must have one entry per delay, {count}, not {size}")
        for spectrum in self.spectra:
            if spectrum not in SPECTRA:
                raise ValueError(f"spectra must be among {', '.join(SPECTRA)}, not {spectrum!r}")
        self._powers_db = levels.copy()
        # Not by NumPy's power, whose last bit depends on the processor.
        powers = np.array([10**exponent for exponent in ((levels - levels.max()) / 10).tolist()])
        self.powers: NDArray[np.float64] = powers / powers.sum()
        self.doppler_hz = float(np.abs(shifts).max())
        self._doppler_scales = shifts / self.doppler_hz if self.doppler_hz else np.ones(count)
        self._railway: Railway | None = None

    @property
    def delay_spread_s(self) -> float:
        """The root mean square."""
        return float(np.sqrt(self.powers @ (self.delays_s - self.powers @ self.delays_s) ** 2))

    @property
    def _stated(self) -> dict[str, object]:
        """What its table says, which is the same on every processor."""
        return {
            "delays_s": self.delays_s.tolist(),
            "powers_db": self._powers_db.tolist(),
            "spectra": self.spectra,
            "doppler_hz": self.doppler_hz,
            "doppler_scales": self._doppler_scales.tolist(),
            "railway": self._railway,
        }

    @staticmethod
    def names() -> list[str]:
        """The standard profiles."""
        return [
            "awgn",
            *tables.JAKES,
            *tables.TDL,
            *tables.COST_207,
            *tables.V2V,
            *tables.TRAIN,
            *tables.TRAIN_SFN,
            "two-masts",
        ]

    @classmethod
    def named(cls, name: str, delay_spread_s: float = 100e-9) -> ChannelProfile:
        """A standard profile. `delay_spread_s` scales ``tdl-a`` to ``tdl-e``, and no other."""
        key = str(name).lower()
        if key == "awgn":
            return cls([0], [0], "static")
        if key == "two-masts":
            return cls([0, 1e-6], [0, 0], "line", [1000, -1000])
        if key in tables.JAKES:
            delays, powers = map(_numbers, tables.JAKES[key])
            return cls(delays / 1e9, powers)
        if key in tables.COST_207:
            *numbers, spectra = tables.COST_207[key]
            delays, powers = map(_numbers, numbers)
            return cls(delays / 1e6, powers, spectra.split())
        if key in tables.V2V:
            delays, powers, shifts = map(_numbers, tables.V2V[key])
            return cls(delays / 1e9, powers, ["static"] + ["one-sided"] * (len(delays) - 1), shifts)
        if key in tables.TDL:
            delays, powers = map(_numbers, tables.TDL[key])
            profile = cls(delays * number_within("delay_spread_s", delay_spread_s, 0, 1), powers)
            if key in tables.TDL_WITH_LINE_OF_SIGHT:
                profile.spectra = ("line", *profile.spectra[1:])
                profile._doppler_scales[0] = math.sqrt(0.5)  # it arrives at 45 degrees
            return profile
        if train := (tables.TRAIN | tables.TRAIN_SFN).get(key):
            spacing, distance, speed_kmh, doppler_hz = train
            railway = Railway(spacing, distance, speed_kmh / 3.6 / doppler_hz)
            masts = tables.SFN_MASTS if key in tables.TRAIN_SFN else 1
            profile = cls(*railway.paths_at_a_mast(masts), "line", [doppler_hz] * masts)
            profile._railway = railway
            return profile
        raise ValueError(
            f"profile must be a .csv file or one of {', '.join(cls.names())}, or a sounding's .h5 "
            f"file, not {name!r}"
        )

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> ChannelProfile:
        """A CSV file with a row per path.

        Its columns are ``delay_s``, ``delay_us`` or ``delay_ns``; ``power_db``; and optionally
        ``spectrum`` and ``doppler_hz``. A warning names other columns, and the titles and notes
        around the table, which are skipped.
        """
        try:
            table = read_table(Path(path))
            profile = cls(table.delays_s, table.powers_db, table.spectra, table.dopplers_hz)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
        if table.skipped:
            warnings.warn(f"{path}: skipped {', '.join(table.skipped)}", stacklevel=2)
        return profile

    def __repr__(self) -> str:
        spread_ns = self.delay_spread_s * 1e9
        return f"<ChannelProfile of {len(self.powers)} paths, delay spread {spread_ns:.0f} ns>"


def as_profile(
    profile: str | os.PathLike[str] | ChannelProfile | Sounding,
) -> ChannelProfile | Sounding:
    if isinstance(profile, ChannelProfile | Sounding):
        return profile
    is_path = isinstance(profile, os.PathLike)
    if not is_path and str(profile).lower() in ChannelProfile.names():
        return ChannelProfile.named(str(profile))
    if is_hdf5(profile if is_path else str(profile)):
        return Sounding.load(profile)
    if is_path or str(profile).lower().endswith((".csv", ".tsv", ".txt")):
        return ChannelProfile.read(profile)
    return ChannelProfile.named(str(profile))
