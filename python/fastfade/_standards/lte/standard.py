# SPDX-License-Identifier: GPL-3.0-or-later
"""LTE as a waveform."""

import dataclasses
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from ... import _native
from ..._checks import number_within, whole_number
from ..standard import Info, Standard
from .cell import BANDWIDTHS, MIDDLE_PRB, SPACING_HZ, Cell
from .control import USER_RNTIS
from .descriptions import width_hz
from .output import CellTally, mac_packet
from .receiver import Receiver
from .scheduler import Scheduler, mcs_for
from .sequences import GROUPS, MODULATIONS, SECTORS

#: To which the test cell sends, unless it is given another.
TEST_RNTI = 0x1234
_TDD_CONFIGS = 7
#: The receiver keeps an eighth of a second of samples.
_MOST_RATE = 250e6
#: The test cell's special subframes have 10 symbols of downlink, or 9 with the extended prefix.
_SPECIAL_CONFIG = 2


@dataclasses.dataclass(frozen=True)
class Lte(Standard):
    """The LTE downlink with settings of one's own, in place of the name ``lte``.

    A receiver finds all but `rnti` by itself. The others are for the test cell of `modulate`.

    Args:
        rnti: The identity whose blocks are read beside the broadcasts, or are sent: by default
            0x1234.
        bandwidth: 1.4, 3, 5, 10, 15 or 20 MHz, in Hz. It sets the usual sample rate.
        modulation: ``qpsk``, ``16qam`` or ``64qam``.
        code_rate: The modulation's scheme that is nearest to this rate is used.
        cell_id: From 0 to 503.
        ports: 1, or 2 for transmit diversity.
        tdd: The uplink-downlink configuration, from 0 to 6. None is FDD.
        extended_prefix: Six symbols in a slot, and not seven.
    """

    rnti: int | None = None
    _: dataclasses.KW_ONLY
    bandwidth: float | None = None
    modulation: str = "qpsk"
    code_rate: str = "1/2"
    cell_id: int = 0
    ports: int = 1
    tdd: int | None = None
    extended_prefix: bool = False

    def __post_init__(self) -> None:
        if self.rnti is not None and whole_number("rnti", self.rnti) not in USER_RNTIS:
            raise ValueError(
                f"rnti must be a user's, from 1 to {USER_RNTIS[-1]} (0x{USER_RNTIS[-1]:x}), "
                f"not {self.rnti}"
            )
        if self.bandwidth and self.bandwidth not in [width for width, _ in BANDWIDTHS.values()]:
            raise ValueError(
                f"bandwidth must be 1.4, 3, 5, 10, 15 or 20 MHz for lte, not {self.bandwidth!r} Hz"
            )
        if self.modulation not in MODULATIONS.values():
            raise ValueError(f"modulation must be qpsk, 16qam or 64qam, not {self.modulation!r}")
        number_within("cell_id", whole_number("cell_id", self.cell_id), 0, SECTORS * GROUPS - 1)
        number_within("ports", whole_number("ports", self.ports), 1, 2)
        number_within("tdd", whole_number("tdd", self.tdd or 0), 0, _TDD_CONFIGS - 1)
        _rate_of(self.code_rate)

    def __str__(self) -> str:
        return "lte"

    @property
    def _cell(self) -> Cell:
        prbs = (prb for prb, (width, _) in BANDWIDTHS.items() if width == self.bandwidth)
        return Cell(
            int(self.cell_id),
            self.tdd is not None,
            bool(self.extended_prefix),
            int(self.ports),
            next(prbs, MIDDLE_PRB),
            tdd_config=self.tdd,
            special_config=_SPECIAL_CONFIG,
        )

    @property
    def _numerology(self) -> tuple[int, int]:
        fft_len = BANDWIDTHS[self._cell.prb][1]
        return fft_len, self._cell.prefixes(fft_len)[1]

    @property
    def _info(self) -> Info:
        rate = self._numerology[0] * SPACING_HZ
        return Info(str(self), rate, width_hz(self._cell) / rate, self._transmitter().block_bytes)

    @property
    def _coding(self) -> dict[str, str]:
        return {"modulation": self.modulation, "code": "turbo", "code_rate": self.code_rate}

    @property
    def _stated(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value != getattr(Lte, name)}

    def _with(self, settings: Mapping[str, Any]) -> "Lte":
        if settings.get("code", "turbo") != "turbo":
            raise ValueError(f"lte has the turbo code, not {settings['code']}")
        return dataclasses.replace(self, **{k: v for k, v in settings.items() if k != "code"})

    def _looped_back(self) -> "Lte":
        return dataclasses.replace(self, rnti=self.rnti or TEST_RNTI)

    def _tuning(self, sample_rate: float, frequency_offset: float) -> Any:
        """The receiver takes the stream at its own rate, as it may hold cells of any width."""
        rate = sample_rate or self._numerology[0] * SPACING_HZ
        widths_hz = [width_hz(Cell(0, prb=prb)) for prb in BANDWIDTHS]
        if not widths_hz[0] <= rate <= _MOST_RATE:
            raise ValueError(
                f"sample_rate must be from {widths_hz[0] / 1e6:g} to {_MOST_RATE / 1e6:g} MS/s for "
                f"lte, not {rate / 1e6:g} MS/s"
            )
        held_hz = [each for each in widths_hz if each <= rate]
        if self.bandwidth:
            held_hz = [each for each in held_hz if each <= width_hz(self._cell)]
        where = _native.Tuning(rate, held_hz[-1] / rate, sample_rate, frequency_offset)
        where.least_oversampling = min(held_hz[-1] / rate, where.least_oversampling)
        return where

    def _receiver(self, options: Any) -> Receiver:
        if options.method not in ("auto", "one-tap"):
            raise ValueError(f"method must be auto or one-tap for lte, not {options.method!r}")
        return Receiver(options, self.rnti and int(self.rnti))

    def _transmitter(self) -> Scheduler:
        bits = next(bits for bits, name in MODULATIONS.items() if name == self.modulation)
        mcs = mcs_for(self._cell, bits, _rate_of(self.code_rate))
        return Scheduler(self._cell, int(self.rnti or TEST_RNTI), mcs)

    def _is_payload(self, frame: Any) -> bool:
        return self.rnti is None or frame.fields["kind"] == "data"

    def _tally(self) -> CellTally:
        return CellTally()

    def _dissected(self, frame: Any) -> tuple[str, bytes]:
        return "mac-lte-framed", mac_packet(frame)


def _rate_of(text: str) -> float:
    try:
        rate = float(Fraction(text))
    except (ValueError, TypeError, ZeroDivisionError):
        rate = 0
    if not 0 < rate < 1:
        raise ValueError(f"code_rate must lie between 0 and 1, such as 1/2, not {text!r}")
    return rate
