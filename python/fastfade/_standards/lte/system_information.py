# SPDX-License-Identifier: GPL-3.0-or-later
"""When system information is repeated (36.331, 5.2), and the combining of its repeats."""

import dataclasses
from collections.abc import Callable

from .bit_fields import BitReader, packed
from .cell import SUBFRAMES, Cell
from .sequences import Llrs
from .transport import BlockDecoder, Coding, Heard, Verdict

#: The first block, SIB1, stays the same for so many subframes.
_SIB1_PERIOD = 80
_WINDOWS = (1, 2, 5, 10, 15, 20, 40)
#: 36.321, 5.3.1: the redundancy versions, in turn.
_VERSIONS = (0, 2, 3, 1)


def is_sib1_time(sfn: int | None, subframe: int) -> bool:
    return sfn is not None and sfn % 2 == 0 and subframe == 5


def sib1_version(sfn: int) -> int:
    return _VERSIONS[sfn // 2 % 4]


@dataclasses.dataclass(frozen=True)
class Schedule:
    """What SIB1 says of when things are sent."""

    window: int  #: the subframes within which each of the other blocks is repeated
    tdd: tuple[int, int] | None  #: the configurations of the frame and of its special subframes
    periods: tuple[int, ...]  #: of each of the other blocks, in frames

    def has_window(self, sfn: int, subframe: int) -> bool:
        now = SUBFRAMES * sfn + subframe
        return any(
            (now - turn * self.window) % (SUBFRAMES * period) < self.window
            for turn, period in enumerate(self.periods)
        )


def read_schedule(sib1: bytes) -> Schedule | None:
    """From the unaligned packed encoding of 36.331, 6.2.2. None where it is not such a block."""
    take = BitReader(int.from_bytes(sib1, "big"), 8 * len(sib1)).take
    try:
        if take(2) != 1:
            return None
        has_power_limit, has_tdd, _, has_closed_group = (take(1) for _ in range(4))
        for _ in range(1 + take(3)):  # networks: a country, a code of 2 or 3 digits, and a flag
            take(12 * take(1))
            take(4 * (2 + take(1)) + 1)
        take(16 + 28 + 3 + 27 * has_closed_group)  # tracking area, cell and access
        take(6 + 3 * take(1))  # the least level
        take(6 * has_power_limit + 6)  # and the band
        periods = []
        for _ in range(1 + take(5)):  # messages: a period, and a list of types that may be extended
            periods.append(8 << take(3))
            for _ in range(take(5)):
                take(7 if take(1) else 4)
        tdd = (take(3), take(4)) if has_tdd else None
        window = _WINDOWS[take(3)]
    except (ValueError, IndexError):
        return None
    is_possible = tdd is None or (tdd[0] < 7 and tdd[1] < 9)
    return Schedule(window, tdd, tuple(periods)) if is_possible else None


def barred_sib1(cell: Cell, size: int) -> bytes:
    """That of a cell of the test network 001-01, which no handset may use."""
    fields = [(1, 2), (0, 1), (cell.is_tdd, 1), (0, 2), (0, 3), (1, 1), (0x001, 12), (0, 1)]
    fields += [(0x01, 8), (0, 1), (1, 16), (cell.identity, 28), (0, 3), (0, 7)]
    fields += [(37 if cell.is_tdd else 0, 6), (0, 5), (2, 3), (0, 5)]
    if cell.is_tdd:
        fields += [(cell.tdd_config or 0, 3), (cell.special_config, 4)]
    return packed([*fields, (_WINDOWS.index(20), 3)], size).to_bytes(size // 8, "big")


def may_be_sent(schedule: Schedule | None, sfn: int | None, subframe: int) -> bool:
    if schedule is None or sfn is None:
        return True
    return is_sib1_time(sfn, subframe) or schedule.has_window(sfn, subframe)


def _window_of(schedule: Schedule | None, sfn: int, subframe: int) -> tuple[int, int]:
    """Its first subframe, counted from frame 0, and how far into it this one is."""
    now = SUBFRAMES * sfn + subframe
    length = schedule.window if schedule else _WINDOWS[-1]
    since = now % _SIB1_PERIOD % (_SIB1_PERIOD if is_sib1_time(sfn, subframe) else length)
    return now - since, since


def likely_versions(schedule: Schedule | None, sfn: int | None, subframe: int) -> tuple[int, ...]:
    """For a grant that names none."""
    if sfn is not None and is_sib1_time(sfn, subframe):
        return (sib1_version(sfn),)
    if sfn is None or schedule is None:
        return _VERSIONS
    return (_VERSIONS[_window_of(schedule, sfn, subframe)[1] % 4],)


class Repeats:
    """Keeps the transmissions that failed, for the others of their window."""

    def __init__(self) -> None:
        self._windows: dict[tuple[bool, int], tuple[int, dict[object, Heard]]] = {}

    def decoder(
        self, codings: list[Coding], schedule: Schedule | None, sfn: int | None, subframe: int
    ) -> Callable[[Llrs], Verdict]:
        """`codings` has one for each version that the block may have."""
        failed: dict[object, Heard] = {}
        if sfn is not None and len(codings) == 1:
            start, _ = _window_of(schedule, sfn, subframe)
            kind = is_sib1_time(sfn, subframe), codings[0].size
            if self._windows.get(kind, (None,))[0] != start:
                self._windows[kind] = start, {}
            failed = self._windows[kind][1]

        def decode(llrs: Llrs) -> Verdict:
            failed.pop((sfn, subframe), None)
            decoders = [BlockDecoder(coding) for coding in codings]
            if failed:
                decoders.append(BlockDecoder(codings[0], list(failed.values())))
            for decoder in decoders:
                ok, extrinsic, payload = decoder(llrs)
                if ok:
                    return ok, extrinsic, payload
            failed[sfn, subframe] = codings[0], llrs
            return False, extrinsic if len(codings) == 1 else None, payload

        return decode
