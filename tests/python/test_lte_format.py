# SPDX-License-Identifier: GPL-3.0-or-later
"""LTE's tables and formats, and its transmitter against srsRAN's."""

import hashlib

import numpy as np
import pytest
from gnuradio import fastfade
from gnuradio.fastfade import _native
from gnuradio.fastfade._standards.lte import control, grants, transport
from gnuradio.fastfade._standards.lte.bit_fields import packed
from gnuradio.fastfade._standards.lte.cell import BANDWIDTHS, Cell, reference_signals, shared_cells
from gnuradio.fastfade._standards.lte.system_information import Repeats, Schedule, read_schedule
from gnuradio.fastfade._standards.lte.transmitter import FrameGrid, Transmission
from reference import lte_signals


@lte_signals.needed
@pytest.mark.parametrize("name", lte_signals.MADE)
def test_the_transmitter_sends_the_cells_that_srsran_does(name):
    facts, samples = lte_signals.made(name)
    cell = Cell(facts["cell_id"], ports=facts["ports"])
    samples = samples[:, : 4 * 19200]
    frames = fastfade.demodulate(samples.sum(0), fastfade.Lte(facts["rnti"]))
    blocks = [frame.payload for frame in frames if frame.fields["kind"] == "data"]
    digests = [hashlib.sha256(block).hexdigest() for block in blocks]
    assert digests == [each["sha256"] for each in facts["blocks"][:40]]

    bodies = (np.cumsum(np.add(cell.prefixes(128), 128)) - 128)[:, None] + np.arange(128)
    pilots = reference_signals(cell)
    for number, part in enumerate(np.split(samples, 4, axis=1)):
        theirs = np.fft.fftshift(np.fft.fft(part[:, bodies]), -1)[..., cell.columns(128)]
        theirs /= np.mean(theirs[pilots != 0] / pilots[pilots != 0])
        grid = FrameGrid(cell, facts["first_sfn"] + number)
        for subframe in range(10):
            index = 10 * number + subframe
            word = grants.compact_word(cell, range(6), facts["blocks"][index]["mcs"])
            word |= index % 8 << 6 | index // 8 % 2 << 5  # the process, and whether its data is new
            sent = Transmission(facts["rnti"], "1A", word, blocks[index], range(4))
            grid.fill(subframe, 3, [sent])
        ours = grid.cells
        if cell.ports == 2:  # theirs has data 3 dB stronger, and the sync from both ports
            ours[:, shared_cells(cell) & (np.arange(140) % 14 >= 3)[:, None]] *= np.sqrt(2)
            ours[1, [5, 6, 75, 76]] = ours[0, [5, 6, 75, 76]]
        assert abs(ours - theirs).max() < 0.06  # 8-bit samples


def test_every_block_size_parts_into_equal_turbo_blocks():
    sizes = grants._block_sizes()
    assert sizes.shape == (27, 100) and (np.diff(sizes[:, 1:]) >= 0).all()
    for size in {*sizes.ravel().tolist(), *grants._SIZES_OF_1C}:
        grant = grants.Grant(1, ((0,), (0,)), 2, size, 0)
        coding = transport.coding_of(Cell(0), 0, grant, 26)
        count = len(coding.segments)
        assert _native.turbo_block_size(coding.segment_bits) == coding.segment_bits
        assert count * coding.segment_bits == size + 24 + 24 * count * (count > 1)


def test_the_messages_have_their_known_lengths():
    found = [tuple(grants.message_bits(Cell(0, prb=prb)).values()) for prb in BANDWIDTHS]
    assert found == [
        (19, 21, 8),
        (23, 22, 10),
        (27, 25, 12),
        (31, 27, 13),
        (33, 27, 14),
        (39, 28, 15),
    ]


@pytest.mark.parametrize("prb", BANDWIDTHS)
def test_distributed_blocks_follow_the_standards_formula(prb):
    """36.211, 6.2.3.2 gives in closed form what we do with a matrix."""
    for index, gap in enumerate(grants._GAPS[prb]):
        unit = 2 * gap if index else 2 * min(gap, prb - gap)
        size = grants._group_size(prb)
        rows = -(-unit // (4 * size)) * size
        nulls = 4 * rows - unit
        for virtual, found in enumerate(grants._distribution(prb, index)):
            turn, n = divmod(virtual, unit)
            if nulls and n >= unit - nulls:
                even = 2 * rows * (n % 2) + n // 2 - rows + nulls // 2 * (1 - n % 2)
            else:
                even = rows * (n % 4) + n // 4 - nulls // 2 * (n % 4 >= 2)
            slots = [even + unit * turn, (even + unit // 2) % unit + unit * turn]
            assert list(found) == [b if b < unit // 2 else b + gap - unit // 2 for b in slots]


def test_a_bitmap_names_groups_or_the_blocks_of_a_subset():
    cell = Cell(0, prb=25)

    def blocks(*fields):
        return grants.read_grant(cell, 1, 70, "1", packed(fields, 27)).blocks[0]

    assert blocks((0, 1), (0b1000000000011, 13)) == (0, 1, 22, 23, 24)
    assert blocks((1, 1), (1, 1), (0, 1), (0b11100000001, 11)) == (2, 3, 6, 22)
    assert blocks((1, 1), (0, 1), (1, 1), (0b10000000001, 11)) == (4, 24)


@pytest.mark.parametrize("prb", BANDWIDTHS)
@pytest.mark.parametrize("is_extended", [False, True])
def test_control_channels_share_no_cell(prb, is_extended):
    cell = Cell(487, True, is_extended, 2, prb, 6, is_phich_extended=is_extended, tdd_config=0)
    for subframe in 0, 1:
        symbols = max(control.format_words(cell, subframe))
        (factor,) = control.phich_factors(cell, subframe)
        messages = control.message_places(cell, subframe, symbols, factor)
        places = [*messages, *control.format_places(cell, subframe)]
        assert (
            len(set(places)) == len(places)
            and not reference_signals(cell).reshape(2, -1)[:, places].any()
        )
        groups = prb * sum([2, 3, 3, 3 - is_extended][:symbols]) - 4 - 3 * factor * -(-prb // 8)
        assert len(messages) == groups // 9 * 36


def test_the_schedule_is_read_from_a_real_sib1():
    sib1 = bytes.fromhex("48481803247c2bffd02810210081044c43250b900000")
    assert read_schedule(sib1) == Schedule(window=20, tdd=None, periods=(8, 32, 64))
    assert read_schedule(sib1[:9]) is None and read_schedule(bytes(22)) is None


def test_the_versions_of_system_information_are_combined_within_their_window():
    rng = np.random.default_rng(1)
    payload, repeats = rng.bytes(22), Repeats()

    def passes(sfn, version):
        grant = grants.Grant(control.SI_RNTI, ((0,), (0,)), 2, 176, version)
        coding = transport.coding_of(Cell(1), 5, grant, 300)
        llrs = (2.0 * coding.encode(payload) - 1) * 0.5 + rng.standard_normal(600)  # at -6 dB
        ok, _, heard = repeats.decoder([coding], None, sfn, 5)(llrs.astype(np.float32))
        return ok and heard == payload

    results = [passes(sfn, version) for sfn, version in [(6, 1), (8, 0), (10, 2), (12, 3), (14, 1)]]
    assert results[:2] == [False, False] and any(results[2:])
