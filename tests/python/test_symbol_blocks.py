# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks whose items are OFDM symbols give what the array forms give."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pmt
import pytest
import yaml
from gnuradio import blocks, fastfade, fft, gr
from numpy.testing import assert_allclose, assert_array_equal
from reference.ofdm_link import TU6_DELAYS, simulate, tu6

ROOT = Path(__file__).parents[2]
GRID = fastfade.comb_grid(64, 16, step=1)
PRIOR = tu6(0.1, 20)
LINK = simulate(GRID, PRIOR, 151)
Y = LINK.y.astype(np.complex64)


def tag(offset, key="start"):
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), pmt.PMT_T, pmt.PMT_F))


def run(block, *inputs, outputs, tags=(), most_items=None):
    """The rows of each output, and the tags on the last. `outputs` has c or f for each."""
    top = gr.top_block()
    for port, rows in enumerate(inputs):
        source = blocks.vector_source_c(rows.ravel(), False, rows.shape[1], list(tags))
        top.connect(source, (block, port))
    sinks = []
    for port, kind in enumerate(outputs):
        length = block.output_signature().sizeof_stream_item(port) // {"c": 8, "f": 4}[kind]
        sinks.append((getattr(blocks, f"vector_sink_{kind}")(length), length))
        top.connect((block, port), sinks[-1][0])
    top.run(most_items or 10**7)
    return [np.reshape(sink.data(), (-1, length)) for sink, length in sinks], sinks[-1][0].tags()


def offsets(tags, key):
    return [each.offset for each in tags if str(each.key) == key]


def in_time(cells):
    symbols = np.fft.ifft(np.fft.ifftshift(cells, axes=1), norm="ortho")
    return np.hstack([symbols[:, -16:], symbols]).ravel().astype(np.complex64)


@pytest.mark.parametrize("most_items", [1, 7, None])
@pytest.mark.parametrize(
    ("method", "prior"),
    [("auto", None), ("kalman-qr", PRIOR), ("kalman-qr", None), ("ls-sis", PRIOR)],
)
def test_the_joint_receiver_gives_every_symbol_whatever_the_buffers(method, prior, most_items):
    expected = fastfade.Receiver(GRID, method, prior).process(Y)
    block = fastfade.joint_receiver(GRID, method, prior)
    rows, _ = run(block, Y, outputs="cfcc", most_items=most_items)
    for found, name in zip(rows, ("symbols", "llrs", "channel", "equalised"), strict=True):
        assert_array_equal(found, getattr(expected, name))


def test_the_joint_receiver_takes_antennas():
    channel = fastfade.FadingChannel("tu6", 2e6, doppler_hz=2500, snr_db=10)
    y = np.stack([Y, channel.process_cells(LINK.cells, 16)])
    expected = fastfade.Receiver(GRID).process(y)
    (_, llrs, channels), tags = run(fastfade.joint_receiver(GRID, antennas=2), *y, outputs="cfc")
    assert_array_equal(llrs, expected.llrs)
    assert_array_equal(channels, np.hstack(expected.channel))
    assert pmt.to_python(tags[1].value)["antenna_snr_db"] == pytest.approx([20, 10], abs=2.5)


def test_the_joint_receiver_reports_the_channel_and_keeps_tags_on_their_symbols():
    _, tags = run(fastfade.joint_receiver(GRID), Y, outputs="cf", tags=[tag(3), tag(150)])
    assert offsets(tags, "start") == [3, 150]
    assert offsets(tags, "channel_report") == [0, 64, 128]
    report = next(pmt.to_python(each.value) for each in tags if each.offset == 64)
    assert report["snr_db"] == pytest.approx(20, abs=2.5)
    assert report["doppler"] == pytest.approx(0.1, abs=0.04)


@pytest.mark.parametrize("method", ["auto", "kalman-qr", "ls-sis", "pilot-kalman"])
def test_nan_costs_only_its_own_symbols(method):
    y = Y.copy()
    y[[0, 70], 5], y[71] = np.nan, np.inf
    (llrs, channel) = run(fastfade.joint_receiver(GRID, method, PRIOR), y, outputs="cfc")[0][1:]
    assert np.isfinite(llrs).all() and np.isfinite(channel).all()
    assert np.mean((llrs > 0)[80:] != LINK.bits[80:]) < 0.02


def test_a_start_tag_begins_the_grid_and_the_training_again():
    grid, prior = fastfade.comb_grid(64, 16), tu6(0.005, 30)
    link = simulate(grid, prior, 30)
    block = fastfade.joint_receiver(grid, "yw-kalman", prior, link.data[:5], start_tag="start")
    (symbols,), _ = run(block, np.vstack([link.y, -link.y]), outputs="c", tags=[tag(30)])
    assert np.mean(symbols[1:30] != link.data[1:]) < 0.02
    assert_array_equal(symbols[31:], symbols[1:30])

    block = fastfade.joint_receiver(GRID, "ls-sis", PRIOR, start_tag="start")
    (symbols,), _ = run(block, np.vstack([Y[:41]] * 2), outputs="c", tags=[tag(41)])
    assert_array_equal(symbols[41:], symbols[:41])


def test_the_joint_receiver_takes_the_stock_ffts_vectors():
    top, sink = gr.top_block(), blocks.vector_sink_c(GRID.data_len)
    windows = blocks.vector_source_c(in_time(Y).reshape(-1, 80)[:, 16:].ravel(), False, 64)
    receiver = fastfade.joint_receiver(GRID, "kalman-qr", PRIOR)
    top.connect(windows, fft.fft_vcc(64, True, [], True), receiver, sink)
    top.run()
    expected = fastfade.Receiver(GRID, "kalman-qr", PRIOR).process(Y).symbols
    assert np.mean(np.array(sink.data()) != expected.ravel()) < 1e-3


def test_the_demodulator():
    samples = np.r_[in_time(Y[:3]), in_time(Y), 1, 2]
    samples[100] = np.nan
    block = fastfade.ofdm_demodulator(GRID, "start")
    tags = [tag(240), tag(399, "late")]
    (cells, pilots), tags = run(block, samples[:, None], outputs="cc", tags=tags, most_items=200)
    assert_allclose(cells[3:], Y, atol=1e-5)
    assert not cells[1].any()
    assert_array_equal(pilots[3:], fastfade.ofdm_demodulate(GRID, in_time(Y))[1])
    assert (offsets(tags, "start"), offsets(tags, "late")) == ([3], [4])


@pytest.mark.parametrize("prior", [PRIOR, None])
def test_two_stages_in_one_flowgraph(prior):
    top, sink = gr.top_block(), blocks.vector_sink_c(GRID.data_len)
    source, demodulator = blocks.vector_source_c(in_time(Y)), fastfade.ofdm_demodulator(GRID)
    estimators = [fastfade.kalman_bem_estimator(GRID, prior) for _ in range(2)]
    equalisers = [fastfade.qr_equaliser(GRID) for _ in range(2)]
    top.connect(source, demodulator)
    for estimator, equaliser in zip(estimators, equalisers, strict=True):
        top.connect(demodulator, estimator, (equaliser, 1))
        top.connect(demodulator, equaliser)
    top.connect(equalisers[0], (estimators[1], 1))
    top.connect(equalisers[1], sink)
    top.run()

    y, decisions = fastfade.ofdm_demodulate(GRID, in_time(Y))[0], None
    for _ in range(2):
        estimate = fastfade.Estimator(GRID, prior).process(y, decisions)
        decisions = fastfade.Equaliser(GRID).process(y, estimate.coefficients).symbols
    assert_array_equal(sink.data(), decisions.ravel())


def test_a_stage_that_learns_does_not_stall_a_chain_of_long_symbols():
    grid = fastfade.comb_grid(1024, 32, 16)
    link = simulate(grid, PRIOR, 70)
    top, sink = gr.top_block(), blocks.vector_sink_c(grid.data_len)
    source, equaliser = (
        blocks.vector_source_c(link.y.ravel(), False, 1024),
        fastfade.qr_equaliser(grid),
    )
    top.connect(source, fastfade.kalman_bem_estimator(grid), (equaliser, 1))
    top.connect(source, equaliser, sink)
    top.run()
    assert np.mean(np.array(sink.data()) != link.data.ravel()) < 0.03


def test_the_setters():
    estimator = fastfade.kalman_bem_estimator(GRID, tu6(0.5, 0))
    estimator.set_prior(PRIOR)
    (coefficients,), _ = run(estimator, Y, outputs="c")
    expected = fastfade.Estimator(GRID, PRIOR).process(Y).coefficients
    assert_array_equal(coefficients, expected.reshape(len(Y), -1))

    equaliser = fastfade.qr_equaliser(GRID)
    equaliser.set_settings(detector="one-tap")
    with pytest.raises(ValueError, match="basis_size must stay 3"):
        equaliser.set_settings(basis_size=4)
    (_, llrs), _ = run(equaliser, Y, coefficients, outputs="cf")
    assert_array_equal(llrs, fastfade.Equaliser(GRID, detector="one-tap").process(Y, expected).llrs)

    receiver = fastfade.joint_receiver(GRID)
    receiver.set_method("sin-kalman", PRIOR, iterations=2)
    with pytest.raises(ValueError, match="detector must be qr, sis or one-tap"):
        receiver.set_method("vsvo", PRIOR, detector="none")
    (_, llrs), _ = run(receiver, Y, outputs="cf")
    on_arrays = fastfade.Receiver(GRID, "sin-kalman", PRIOR, iterations=2)
    assert_array_equal(llrs, on_arrays.process(Y).llrs)


def test_the_method_can_change_while_the_flowgraph_runs():
    top, sink = gr.top_block(), blocks.vector_sink_c(GRID.data_len)
    receiver = fastfade.joint_receiver(GRID)
    paced = blocks.throttle(8 * 64, 1000)
    top.connect(blocks.vector_source_c(Y.ravel(), False, 64), paced, receiver, sink)
    top.start(4)
    for method in ("ls-sis", "sin-kalman", "auto", "kalman-qr"):
        time.sleep(0.03)
        receiver.set_method(method, PRIOR)
    top.wait()
    assert np.mean(np.array(sink.data()) != LINK.data.ravel()) < 0.05


def test_the_delay_estimator():
    top, messages = gr.top_block(), blocks.message_debug()
    estimator = fastfade.delay_estimator(GRID, 72, paths=6)
    top.connect(blocks.vector_source_c(Y.ravel(), False, 64), estimator)
    top.msg_connect(estimator, "paths", messages, "store")
    top.run()
    assert messages.num_messages() == 2
    delays = pmt.to_python(messages.get_message(1))["delays"]
    assert_allclose(delays, fastfade.estimate_delays(GRID, Y[72:144], 6).delays)
    assert_allclose(delays[3:], TU6_DELAYS[3:], atol=0.2)


def test_the_drop_down_lists_every_method():
    definition = yaml.safe_load((ROOT / "grc/fastfade_joint_receiver.block.yml").read_text())
    assert tuple(definition["parameters"][1]["options"]) == fastfade.METHODS


def test_the_flowgraph_of_separate_blocks_recovers_the_data(tmp_path):
    environment = os.environ | {
        "GRC_BLOCKS_PATH": str(ROOT / "grc"),
        "HOME": str(tmp_path),
        "QT_QPA_PLATFORM": "offscreen",
    }
    flowgraph = ROOT / "apps/separate_blocks.grc"
    subprocess.run(["grcc", "-o", tmp_path, flowgraph], env=environment, check=True)
    runner = [sys.executable, ROOT / "tests/flowgraph_runner.py", tmp_path / "separate_blocks.py"]
    recovers = "tb.error_rate.nitems_read(0) > 3e5 and tb.error_rate.level() < 1e-3"
    subprocess.run([*runner, f"tb.set_doppler(0.21) or {recovers}"], env=environment, check=True)
