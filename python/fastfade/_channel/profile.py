# SPDX-License-Identifier: GPL-3.0-or-later
"""The paths of a channel: standard profiles and users' own."""

from __future__ import annotations

import codecs
import csv
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks import finite_array, number_within
from . import tables
from .generators import SPECTRA

_MAX_PATHS = 256
_MAX_TABLE_BYTES = 1 << 20
_REMARK = re.compile(r"sep=.$|#(?![a-z]+[!?/])")  # but not a spreadsheet's #REF! or #N/A
_DELAY_COLUMNS = {"delay_s": 1.0, "delay_us": 1e-6, "delay_ns": 1e-9}
_COLUMNS = (*_DELAY_COLUMNS, "power_db", "spectrum", "doppler_hz")


def _numbers(text: str) -> NDArray[np.float64]:
    return np.array(text.split(), dtype=float)


class ChannelProfile:
    """The paths of a channel. Their powers are scaled to a sum of one.

    Args:
        delays_s: One per path, in seconds.
        powers_db: One per path.
        spectra: A Doppler spectrum for all paths, or one for each: ``jakes``, ``one-sided``,
            ``flat``, ``gauss1``, ``gauss2``, ``rice``, ``line`` or ``static``.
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
        powers = 10 ** ((levels - levels.max()) / 10)
        self.powers: NDArray[np.float64] = powers / powers.sum()
        self.doppler_hz = float(np.abs(shifts).max())
        self._doppler_scales = shifts / self.doppler_hz if self.doppler_hz else np.ones(count)
        # Station spacing, distance from the track and wavelength, in metres.
        self._railway: tuple[float, float, float] | None = None

    @property
    def delay_spread_s(self) -> float:
        """The root mean square."""
        return float(np.sqrt(self.powers @ (self.delays_s - self.powers @ self.delays_s) ** 2))

    @staticmethod
    def names() -> list[str]:
        """The standard profiles."""
        return ["awgn", *tables.JAKES, *tables.TDL, *tables.COST_207, *tables.V2V, *tables.TRAIN]

    @classmethod
    def named(cls, name: str, delay_spread_s: float = 100e-9) -> ChannelProfile:
        """A standard profile. `delay_spread_s` scales ``tdl-a`` to ``tdl-e``, and no other."""
        key = str(name).lower()
        if key == "awgn":
            return cls([0], [0], "static")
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
                profile._doppler_scales[0] = np.cos(np.pi / 4)
            return profile
        if key in tables.TRAIN:
            spacing, distance, speed_kmh, doppler_hz = tables.TRAIN[key]
            profile = cls([0], [0], "line", [doppler_hz])
            profile._railway = (spacing, distance, speed_kmh / 3.6 / doppler_hz)
            return profile
        raise ValueError(
            f"profile must be a .csv file or one of {', '.join(cls.names())}, not {name!r}"
        )

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> ChannelProfile:
        """A CSV file with a row per path.

        Its columns are ``delay_s``, ``delay_us`` or ``delay_ns``; ``power_db``; and optionally
        ``spectrum`` and ``doppler_hz``.
        """
        try:
            columns = _read_columns(Path(path))
            units = [name for name in _DELAY_COLUMNS if name in columns]
            if len(units) != 1 or "power_db" not in columns or set(columns) - set(_COLUMNS):
                raise ValueError(
                    "the columns must be one of delay_s, delay_us and delay_ns, power_db, and "
                    f"optionally spectrum and doppler_hz, not {', '.join(columns):.100}"
                )
            return cls(
                finite_array(units[0], columns[units[0]], float, 1) * _DELAY_COLUMNS[units[0]],
                columns["power_db"],
                [name or "jakes" for name in columns.get("spectrum", [])] or "jakes",
                columns.get("doppler_hz"),
            )
        except (ValueError, csv.Error) as error:
            raise ValueError(f"{path}: {error}") from None

    def __repr__(self) -> str:
        spread_ns = self.delay_spread_s * 1e9
        return f"<ChannelProfile of {len(self.powers)} paths, delay spread {spread_ns:.0f} ns>"


def _read_columns(path: Path) -> dict[str, list[Any]]:
    """A table as spreadsheets save it: UTF-8 or UTF-16, with commas, semicolons or tabs."""
    with path.open("rb") as file:
        raw = file.read(_MAX_TABLE_BYTES + 1)
    if len(raw) > _MAX_TABLE_BYTES:
        raise ValueError(f"a profile must be at most {_MAX_TABLE_BYTES} bytes")
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = raw.decode("utf-16" if wide else "utf-8-sig", errors="replace").lower()
    lines = [
        line.replace("\N{MINUS SIGN}", "-")
        for line in text.splitlines()
        if line.strip(" \t,;") and not _REMARK.match(line)
    ]
    if not lines:
        raise ValueError("a profile needs a header and a row per path, but the file is empty")
    header, *rows = csv.reader(lines, delimiter=max(",;\t", key=lines[0].count))
    for number, row in enumerate(rows, 1):
        if len(row) != len(header):
            raise ValueError(f"path {number} must have {len(header)} values, not {len(row)}")
    return {
        name.strip(): [row[i].strip().replace(",", ".") for row in rows]  # decimal commas
        for i, name in enumerate(header)
        if name.strip() or any(row[i].strip() for row in rows)
    }


def as_profile(profile: str | os.PathLike[str] | ChannelProfile) -> ChannelProfile:
    if isinstance(profile, ChannelProfile):
        return profile
    if isinstance(profile, os.PathLike) or str(profile).lower().endswith((".csv", ".tsv", ".txt")):
        return ChannelProfile.read(profile)
    return ChannelProfile.named(profile)
