# SPDX-License-Identifier: GPL-3.0-or-later
"""What a radio frame carries, stage by stage: the MIB, the grants in the control regions, and the
blocks that they grant."""

import dataclasses
from collections.abc import Generator
from typing import Any

import numpy as np

from ..._described.protocol import Block, FramePlace, Packet
from .broadcast import MibDecoder
from .cell import (
    FRAME_NUMBERS,
    FRAME_S,
    SPACING_HZ,
    SUBFRAMES,
    Cell,
    broadcast_places,
    shared_places,
)
from .control import SI_RNTI, format_places, format_words, phich_factors
from .control_decoder import ControlDecoder, control_places
from .descriptions import Layout, Region
from .gains import Gains
from .grants import Grant
from .sequences import MODULATIONS, Llrs
from .system_information import (
    Repeats,
    Schedule,
    is_sib1_time,
    likely_versions,
    may_be_sent,
    read_schedule,
)
from .transport import BlockDecoder, Verdict, coding_of

#: Of a frame: timing that has moved by more is not that of the last MIB, as after lost samples.
_SAME_TIMING = 0.02

Stages = Generator[list[Block], None, list[Packet]]


@dataclasses.dataclass
class Knowledge:
    """What has been read of a cell. It outlives the receivers that are made as it grows."""

    cell: Cell
    schedule: Schedule | None = None
    last_mib: tuple[float, int] | None = None  #: its frame's time in the stream, and its number

    def sfn_at(self, time_s: float) -> int | None:
        if self.last_mib is None:
            return None
        frames = (time_s - self.last_mib[0]) / FRAME_S
        if abs(frames - round(frames)) > _SAME_TIMING:
            return None
        return (self.last_mib[1] + round(frames)) % FRAME_NUMBERS


@dataclasses.dataclass(frozen=True, eq=False)
class _Granted:
    subframe: int
    grant: Grant
    region: Region

    def overlaps(self, other: "_Granted") -> bool:
        """As a message that passed by chance may."""
        return self.subframe == other.subframe and any(
            set(own) & set(others)
            for own, others in zip(self.grant.blocks, other.grant.blocks, strict=True)
        )


class MibReader:
    """The protocol of a cell's middle blocks. Its receiver's first sample came at `start_s`."""

    def __init__(self, layout: Layout, known: Knowledge, start_s: float) -> None:
        self._layout, self._known, self._start_s = layout, known, start_s
        self._gains = Gains()

    def __call__(self, frame: FramePlace) -> Stages:
        mib = MibDecoder(self._layout.cell)
        block = self._mib_block(frame, mib)
        yield [block]
        return self._mib_packets(frame, mib, block)

    def _mib_packets(self, frame: FramePlace, mib: MibDecoder, block: Block) -> list[Packet]:
        if not block.ok:
            return []
        self._known.cell = dataclasses.replace(
            self._known.cell,
            ports=mib.cell.ports,
            prb=mib.cell.prb,
            phich_sixths=mib.cell.phich_sixths,
            is_phich_extended=mib.cell.is_phich_extended,
        )
        self._known.last_mib = self._time_s(frame), mib.sfn
        fields = self._fields("mib", mib.sfn, 0)
        coding = {"modulation": "qpsk", "code": "convolutional", "code_rate": "1/3"}
        return [Packet(block.payload, True, fields | coding)]

    def _time_s(self, frame: FramePlace) -> float:
        return self._start_s + frame.sample / (self._layout.fft_len * SPACING_HZ)

    def _mib_block(self, frame: FramePlace, mib: MibDecoder) -> Block:
        places = broadcast_places(self._layout.cell)
        if self._layout.cell.ports < 4:
            region = self._layout.region(places)
            self._gains.note("mib", frame, region.compared[False])
            return region.block(mib, self._gains.of("mib"))

        def decode_first_pairs(llrs: Llrs) -> Verdict:
            ok, extrinsic, payload = mib(np.pad(llrs.reshape(-1, 4), [(0, 0), (0, 4)]).ravel())
            return (
                ok,
                None if extrinsic is None else extrinsic.reshape(-1, 8)[:, :4].ravel(),
                payload,
            )

        first_pairs = self._layout.region(places.reshape(-1, 4)[:, :2].ravel())
        return first_pairs.block(decode_first_pairs, 1)

    def _fields(self, kind: str, sfn: int | None, subframe: int) -> dict[str, Any]:
        cell = self._known.cell
        return {
            "kind": kind,
            "cell_id": cell.identity,
            "duplex": "tdd" if cell.is_tdd else "fdd",
            "prefix": "extended" if cell.is_extended else "normal",
            "ports": cell.ports,
            "prb": cell.prb,
            **({} if sfn is None else {"sfn": sfn}),
            "subframe": subframe,
        }


class CellReader(MibReader):
    """The protocol of a cell's whole width."""

    def __init__(self, layout: Layout, known: Knowledge, start_s: float, rnti: int | None) -> None:
        super().__init__(layout, known, start_s)
        self._rnti = rnti
        self._sizes: dict[tuple[int, int], int] = {}  # of each process's last block
        self._repeats = Repeats()
        cell = layout.cell
        #: For each downlink subframe, the size that its control region last had.
        self._symbols = {
            n: max(format_words(cell, n)) for n in range(SUBFRAMES) if cell.downlink_symbols(n)
        }

    def __call__(self, frame: FramePlace) -> Stages:
        if self._rnti:  # every subframe is read whatever the MIB says, so that needs no stage
            mib = MibDecoder(self._layout.cell)
            block = self._mib_block(frame, mib)
            granted = yield from self._read_grants(frame, [block])
            packets = self._mib_packets(frame, mib, block)
        else:
            packets = yield from super().__call__(frame)
            granted = yield from self._read_grants(frame, [])
        sfn = self._known.sfn_at(self._time_s(frame))
        return packets + (yield from self._read_blocks(frame, granted, sfn))

    def _read_grants(
        self, frame: FramePlace, others: list[Block]
    ) -> Generator[list[Block], None, list[_Granted]]:
        """A region is read again where its size has changed, and with each number of PHICH groups
        that a TDD cell may have until it tells. `others` are decoded with the first."""
        sfn = self._known.sfn_at(self._time_s(frame))
        layout, cell = self._layout, self._layout.cell
        factors = {n: phich_factors(cell, n) for n in self._symbols if self._rntis(sfn, n)}
        for subframe in factors:
            self._gains.note(
                "control", frame, layout.region(format_places(cell, subframe)).compared[True]
            )
        gain = self._gains.of("control")
        granted, resized = [], set()
        while factors:
            decoders = {n: self._control_decoder(sfn, n) for n in factors}
            yield others + [
                layout.region(control_places(cell, n, each.symbols, factors[n][-1])).block(
                    each, gain
                )
                for n, each in decoders.items()
            ]
            others = []
            for n, decoder in decoders.items():
                self._symbols[n] = decoder.symbols
                if decoder.has_other_size and n not in resized:
                    resized.add(n)
                    continue
                for grant in decoder.grants.values():
                    places = shared_places(cell, n, decoder.symbols, grant.blocks)
                    granted.append(_Granted(n, grant, layout.region(places)))
                factors[n].pop()
            factors = {n: left for n, left in factors.items() if left and not decoders[n].grants}
        return sorted(granted, key=lambda each: each.subframe)

    def _rntis(self, sfn: int | None, subframe: int) -> list[int]:
        broadcast = [SI_RNTI] if may_be_sent(self._known.schedule, sfn, subframe) else []
        return [*broadcast, self._rnti] if self._rnti else broadcast

    def _control_decoder(self, sfn: int | None, subframe: int) -> ControlDecoder:
        awaited = self._rnti or (SI_RNTI if is_sib1_time(sfn, subframe) else None)
        cell, symbols = self._layout.cell, self._symbols[subframe]
        return ControlDecoder(cell, subframe, symbols, self._rntis(sfn, subframe), awaited)

    def _read_blocks(self, frame: FramePlace, granted: list[_Granted], sfn: int | None) -> Stages:
        for each in granted:
            for has_pilots, compared in enumerate(each.region.compared):
                self._gains.note((each.grant.rnti, has_pilots), frame, compared)
        blocks: dict[_Granted, tuple[Block, float]] = {}
        for each in granted:
            if not any(map(each.overlaps, blocks)) and (found := self._block(each, sfn)):
                blocks[each] = found
        yield [block for block, _ in blocks.values()]
        return [self._packet(each, block, rate, sfn) for each, (block, rate) in blocks.items()]

    def _block(self, granted: _Granted, sfn: int | None) -> tuple[Block, float] | None:
        """With its code rate. None where the grant cannot be right, or its size is unknown."""
        grant, subframe, region = granted.grant, granted.subframe, granted.region
        size = grant.size or self._sizes.get((grant.rnti, grant.process))
        # A later version of a block may be sent at any rate, but is of no use to us alone.
        if not size or size >= grant.cell_bits * len(region.cells):
            return None
        self._sizes[grant.rnti, grant.process] = size
        schedule = self._known.schedule
        versions = (
            likely_versions(schedule, sfn, subframe) if grant.version is None else [grant.version]
        )
        whole = (
            [grant]
            if grant.size and grant.version is not None
            else [dataclasses.replace(grant, size=size, version=each) for each in versions]
        )
        codings = [
            coding_of(self._layout.cell, subframe, each, len(region.cells)) for each in whole
        ]
        decoder = (
            self._repeats.decoder(codings, schedule, sfn, subframe)
            if grant.rnti == SI_RNTI
            else BlockDecoder(codings[0])
        )
        without, beside = (self._gains.of((grant.rnti, has_pilots)) for has_pilots in (0, 1))
        gain = beside if beside == without else np.where(region.has_pilots, beside, without)
        block = region.block(decoder, gain, grant.cell_bits)
        return block, size / (grant.cell_bits * len(region.cells))

    def _packet(self, granted: _Granted, block: Block, rate: float, sfn: int | None) -> Packet:
        grant, known = granted.grant, self._known
        is_broadcast = grant.rnti == SI_RNTI
        if is_broadcast and block.ok and (schedule := read_schedule(block.payload)):
            known.schedule = schedule
            if schedule.tdd and known.cell.is_tdd:
                config, special = schedule.tdd
                known.cell = dataclasses.replace(
                    known.cell, tdd_config=config, special_config=special
                )
        fields = self._fields("si" if is_broadcast else "data", sfn, granted.subframe)
        fields |= {"rnti": grant.rnti, "modulation": MODULATIONS[grant.cell_bits], "code": "turbo"}
        return Packet(block.payload, block.ok, fields | {"code_rate": f"{round(100 * rate)}/100"})
