# SPDX-License-Identifier: GPL-3.0-or-later
"""Threads, `live` and memory, for the blocks of symbols and for descriptions."""

import ctypes
import re

import numpy as np
import pytest
from gnuradio import blocks, fastfade, gr
from gnuradio.fastfade._bench.uncoded import UncodedCase
from gnuradio.fastfade._bench.uncoded_signals import (
    Described,
    Fading,
    Symbols,
    lte_pilots,
    pilot_bursts,
)
from modem import tag
from reference.stage_chain import late

GRID = fastfade.comb_grid()
SYMBOLS = Symbols("qpsk", Fading("tu6", 0.2, 20))
#: A rate that no computer keeps pace with, and one that any does. So nothing is timed.
TOO_FAST, SLOW = 2e8, 1.0


def cells(symbols, seed=0):
    return fastfade.ofdm_demodulate(GRID, SYMBOLS.make(symbols * GRID.symbol_len, seed).samples)[0]


def outputs(y, joint, starts=(), most_items=10**7, grid=GRID, **pace):
    """The LLRs, and the places of the tags that the blocks add."""
    top, llrs = gr.top_block(), blocks.vector_sink_f(grid.bit_len)
    tags = [tag(start, "start", True) for start in starts]
    source = blocks.vector_source_c(y.ravel(), False, grid.fft_len, tags)
    if joint:
        last, tagged = fastfade.joint_receiver(grid, start_tag="start", **pace), llrs
    else:
        shared = {"start_tag": "start", "basis_size": 5, **pace}
        estimator = fastfade.kalman_bem_estimator(grid, method="auto", **shared)
        last, tagged = fastfade.qr_equaliser(grid, **shared), blocks.vector_sink_c(5 * grid.fft_len)
        top.connect(source, estimator, (last, 1))
        top.connect(estimator, tagged)
    top.connect(source, last, blocks.null_sink(8 * grid.data_len))
    top.connect((last, 1), llrs)
    top.run(most_items)
    found = np.reshape(llrs.data(), (-1, grid.bit_len))
    assert len(found) == len(y)
    return found, sorted(each.offset for each in tagged.tags())


@pytest.mark.parametrize("joint", [False, True])
@pytest.mark.parametrize("starts", [(), (0, 20, 23, 60, 90, 120, 150, 300, 330)])
def test_the_blocks_put_out_the_same_with_any_threads_and_buffers(joint, starts):
    y = cells(650)
    llrs, tags = outputs(y, joint, starts)
    assert np.abs(llrs).max(axis=1).all()
    for threads, most_items in (2, 10**7), (3, 7), (4, 100):
        other = outputs(y, joint, starts, most_items, threads=threads)
        assert np.array_equal(other[0], llrs) and other[1] == tags


@pytest.mark.parametrize("block_len", [5, 16])
def test_so_do_arrays_with_a_rotated_window_and_two_antennas(block_len):
    sent = GRID.fill(np.random.default_rng(0).choice(GRID.constellation, (170, GRID.data_len)))
    channels = (
        fastfade.FadingChannel("tu6", 2e6, doppler_hz=3e3, snr_db=25, seed=n) for n in (1, 2)
    )
    y = late(np.stack([each.process_cells(sent, GRID.cp_len) for each in channels]), 6)

    def llrs(threads):
        estimator = fastfade.Estimator(GRID, method="auto", block_len=block_len, threads=threads)
        coefficients = estimator.process(y).coefficients
        return fastfade.Equaliser(GRID, threads=threads).process(y, coefficients).llrs

    assert np.array_equal(llrs(1), llrs(3))


@pytest.mark.parametrize(
    ("signal", "samples"),
    [
        (Described(lte_pilots, Fading("eva", 0.03, 24)), 400_000),
        (Described(pilot_bursts, Fading("tu6", 0.2, 20)), 150_000),
    ],
)
def test_so_do_descriptions(signal, samples):
    made = signal.make(samples)
    found = [fastfade.demodulate(made.samples, signal.waveform, threads=n) for n in (1, 2, 3, 4)]
    assert made.count_errors(b"".join(each.payload for each in found[0])) < made.bits / 50
    for frames in found[1:]:
        for frame, first in zip(frames, found[0], strict=True):
            assert (frame.sample, frame.snr_db) == (first.sample, first.snr_db)
            assert np.array_equal(frame.llrs, first.llrs)


@pytest.mark.parametrize("joint", [False, True])
def test_with_time_to_spare_a_live_block_sheds_nothing(joint):
    y = cells(200)
    assert np.array_equal(outputs(y, joint, live=True, sample_rate=SLOW)[0], outputs(y, joint)[0])


@pytest.mark.parametrize("threads", [1, 2])
def test_a_live_block_sheds_whole_blocks_as_zeros_and_says_so(threads, capfd):
    y = np.tile(cells(640), (40, 1))
    llrs, _ = outputs(y, True, live=True, sample_rate=TOO_FAST, threads=threads)
    is_shed = ~llrs.reshape(-1, 64 * GRID.bit_len).any(axis=1)
    assert is_shed.any() and not is_shed[0] and not is_shed[is_shed.argmax() :].all()
    told = re.findall(r"(\d+) block\(s\) shed whole", "".join(capfd.readouterr()))
    assert int(told[-1]) == is_shed.sum()


def test_the_live_stages_shed_symbols_and_keep_their_place():
    made = SYMBOLS.make(3 * 640 * GRID.symbol_len)
    y = fastfade.ofdm_demodulate(GRID, made.samples)[0]
    pace = {"live": True, "sample_rate": TOO_FAST}
    whole = fastfade.Receiver(GRID).process(y)
    estimator = fastfade.Estimator(GRID, method="auto", basis_size=5, **pace)
    equaliser = fastfade.Equaliser(GRID, **pace)
    for _ in range(100):  # until they lag by enough
        result = equaliser.process(y, estimator.process(y).coefficients)
        is_kept = result.llrs.any(axis=1)
        if is_kept.any() and not is_kept.all():
            break
    assert not is_kept.all() and not result.symbols[~is_kept].any()
    assert np.mean(result.bits[is_kept] != whole.bits[is_kept]) < 0.1


@pytest.mark.parametrize(
    ("settings", "words"),
    [({"threads": 0}, "threads must be"), ({"live": True}, "live needs the sample_rate")],
)
def test_a_bad_pace_is_refused(settings, words):
    for make in fastfade.joint_receiver, fastfade.qr_equaliser:
        with pytest.raises(ValueError, match=words):
            make(GRID, **settings)


class HeapProbe(gr.sync_block):
    """Passes samples on, and notes how much of the C library's heap is in use."""

    class Mallinfo(ctypes.Structure):
        _fields_ = [("counts", ctypes.c_size_t * 10)]

    def __init__(self):
        super().__init__("heap_probe", [np.complex64], [np.complex64])
        self.mallinfo = ctypes.CDLL(None).mallinfo2
        self.mallinfo.restype = self.Mallinfo
        self.notes = []

    def work(self, inputs, outputs):
        outputs[0][:] = inputs[0]
        counts = self.mallinfo().counts
        self.notes.append((self.nitems_read(0), counts[4] + counts[7]))  # mapped, and in arenas
        return len(outputs[0])


@pytest.mark.skipif(not hasattr(ctypes.CDLL(None), "mallinfo2"), reason="needs glibc 2.33")
@pytest.mark.parametrize(
    ("signal", "samples"),
    [
        (Symbols("qpsk", Fading("tu6", 0.01, 30)), 300_000),
        (Described(lte_pilots, Fading("eva", 0, 30)), 1_500_000),
        (Described(pilot_bursts, Fading("tu6", 0.01, 30)), 300_000),
    ],
)
def test_memory_stays_flat_over_ten_times_the_samples(signal, samples):
    receiver, probe = UncodedCase("", signal, 1).make_receiver(), HeapProbe()
    source = blocks.vector_source_c(signal.make(samples).samples, True)
    sink = blocks.null_sink(receiver.output_signature().sizeof_stream_item(0))
    top = gr.top_block()
    top.connect(source, blocks.head(gr.sizeof_gr_complex, 10 * samples), probe, receiver, sink)
    top.run()
    places, used = np.transpose(probe.notes)
    # Where the signal first starts again, the search takes the room that it then keeps.
    growth = np.median(used[places > 9 * samples]) - used[places <= 2 * samples].max()
    assert growth < 8 * samples  # a byte for each further sample
