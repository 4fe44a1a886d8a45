# SPDX-License-Identifier: GPL-3.0-or-later
"""The DVB-T receiver, on signals from gr-dtv's transmitter."""

import json
import os
import shutil
import subprocess
import sys
import time
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, dtv, fastfade, gr
from gnuradio.fastfade import _native
from gnuradio.fastfade._arrays.packets import receiver_options, tuning
from gnuradio.fastfade._bench import dvbt
from gnuradio.fastfade._bench.dvbt import SAMPLE_RATE, USUAL_MODE, Mode
from modem import halves
from reference.dvbt_frame import frame_samples, interleave_4k
from reference.interference import ANTENNA_FAULTS, beside_neighbour, losing, tone
from scipy.signal import resample_poly

SMALL = Mode(2048, "1/8", "16qam", "1/2")
UNFINISHED = 12  # packets that the outer interleaver still holds when a signal ends


@cache
def signal(mode=SMALL, symbols=200):
    return dvbt.make_signal(symbols, mode)


def faded(samples, profile="tu6", snr_db=25, seed=7, **settings):
    channel = fastfade.FadingChannel(profile, SAMPLE_RATE, snr_db=snr_db, seed=seed, **settings)
    return channel.process(samples)


def noise(count, seed=0):
    return np.random.default_rng(seed).normal(size=2 * count).astype("f").view("F") / 2**0.5


def numbers_in(stream, sent):
    """Which packets came. Whatever the test, none may be wrong."""
    numbers = dvbt.good_numbers(stream, sent)
    assert len(stream) == dvbt.PACKET_BYTES * len(numbers)
    return numbers.tolist()


def stream_of(frames):
    return b"".join(frame.payload for frame in frames if frame.ok)


def received(samples, sent, **options):
    return numbers_in(stream_of(fastfade.demodulate(samples, "dvbt", **options)), sent)


def assert_complete(numbers, sent, first=0):
    """Every packet from `first` on came once, in order."""
    wanted = list(range(first, len(sent) - UNFINISHED))
    assert [number for number in numbers if number in range(first, wanted[-1] + 1)] == wanted


def new_receiver(**options):
    return _native.FrameReceiver("dvbt", receiver_options(SAMPLE_RATE, **options), tuning("dvbt"))


def run_block(samples, block):
    flowgraph, sink = gr.top_block(), blocks.vector_sink_b()
    flowgraph.connect(blocks.vector_source_c(samples), block, sink)
    with dvbt.quiet():
        flowgraph.run()
    return bytes(sink.data())


def command(*arguments):
    line = [sys.executable, "-m", "gnuradio.fastfade", "rx", "--waveform", "dvbt", *arguments]
    return subprocess.run(line, capture_output=True, text=True, check=False)


GUARDS = ("1/32", "1/16", "1/8", "1/4")
CODINGS = [(m, r) for m in ("qpsk", "16qam", "64qam") for r in ("1/2", "2/3", "3/4", "5/6", "7/8")]
MODES = [Mode(2048, GUARDS[i % 4], *coding) for i, coding in enumerate(CODINGS)]
MODES += [Mode(8192, guard, *CODINGS[4 * i + 2]) for i, guard in enumerate(GUARDS)]


@pytest.mark.parametrize("mode", MODES, ids=lambda mode: "-".join(map(str, vars(mode).values())))
def test_a_mode_is_found_and_decoded_from_the_first_sample_to_the_last(mode):
    samples, sent = dvbt.make_signal(72, mode)
    frames = fastfade.demodulate(samples, "dvbt")
    assert_complete(numbers_in(stream_of(frames), sent), sent)
    assert {(f.modulation, f.code_rate) for f in frames} == {(mode.modulation, mode.code_rate)}
    assert frames[0].sample <= 2


def data_cells(sent, mode, symbols, chain):
    vectors = -(-symbols * mode.data_carriers // 6048)
    return dvbt.run_chain(sent, chain, vectors).reshape(-1, mode.data_carriers)[:symbols]


def test_the_reference_frame_is_that_of_gr_dtv():
    samples, sent = signal()
    cells = dvbt.run_chain(sent, dvbt.coder_blocks(SMALL), 200).reshape(200, -1)
    np.testing.assert_allclose(frame_samples(cells, SMALL), samples, atol=1e-4)


@pytest.mark.parametrize(("fft_len", "in_depth"), [(4096, False), (4096, True), (2048, True)])
@pytest.mark.parametrize("skipped", [0, 71])
def test_dvb_h(fft_len, in_depth, skipped):
    mode = Mode(fft_len, "1/4", "16qam", "1/2")
    sent = dvbt.numbered_packets(int(148 * mode.packets_per_symbol))
    chain = dvbt.coder_blocks(replace(mode, fft_len=8192))
    if not in_depth:
        chain = [each for each in chain if not isinstance(each, dtv.dvbt_symbol_inner_interleaver)]
    cells = data_cells(sent, mode, 148, chain)
    samples = frame_samples(cells if in_depth else interleave_4k(cells), mode, 4 * in_depth)
    numbers = received(faded(samples, doppler_hz=300)[skipped * mode.symbol_len :], sent)
    assert_complete(numbers, sent, skipped and int((skipped + 4) * mode.packets_per_symbol))


def test_a_hierarchical_signal_is_named(tmp_path):
    cells = dvbt.run_chain(signal()[1], dvbt.coder_blocks(SMALL), 80).reshape(80, -1)
    frame_samples(cells, SMALL, hierarchy=1).tofile(tmp_path / "a.cf32")
    result = command(tmp_path / "a.cf32")
    assert result.returncode == 1
    assert "hierarchical" in result.stderr


@pytest.mark.parametrize("mode", [SMALL, USUAL_MODE], ids=["2k", "8k"])
def test_from_any_start_the_first_packet_comes_within_two_frames(mode):
    samples, sent = signal(mode)
    for start in np.linspace(0.3, 67.6, 12 if mode == SMALL else 3):
        receiver = new_receiver()
        first = int(start * mode.symbol_len)
        frames = receiver.push(samples[first : first + 100 * mode.symbol_len])
        assert numbers_in(stream_of(frames), sent)[0] <= (start + 1) * mode.packets_per_symbol + 1


@pytest.mark.parametrize(("doppler_hz", "least"), [(100, 0.99), (200, 0.99), (300, 0.9)])
def test_train_speed(doppler_hz, least):
    samples, sent = signal(USUAL_MODE)
    frames = fastfade.demodulate(faded(samples, doppler_hz=doppler_hz), "dvbt")
    assert len(numbers_in(stream_of(frames), sent)) >= least * (len(sent) - UNFINISHED)
    assert np.median([f.doppler_hz for f in frames]) == pytest.approx(doppler_hz, rel=0.2)


def test_without_ici_cancellation_most_is_lost_and_nothing_wrong_comes_out():
    samples, sent = signal(USUAL_MODE, 80)
    frames = fastfade.demodulate(faded(samples, doppler_hz=260), "dvbt", method="one-tap")
    assert 0 < len(numbers_in(stream_of(frames), sent)) < 0.7 * len(sent)
    assert {(f.status, f.payload) for f in frames if not f.ok} == {("bad_crc", b"")}


def test_gr_dtv_receives_the_test_signal_too():
    samples, sent = signal(SMALL, 600)
    assert len(dvbt.good_numbers(run_block(samples, dvbt.stock_receiver(SMALL)), sent)) > 300


@pytest.mark.parametrize(
    ("guard", "delay", "echo_db"),
    [("1/8", 970, 0), ("1/8", 8192 / 12, 0), ("1/4", 1990, -12), ("1/4", 1990, 12)],
)
def test_a_second_transmitter_within_the_guard(guard, delay, echo_db):
    samples, sent = signal(Mode(guard=guard), 80)
    delays = np.array([0, 0.2, 0.5, 1.6, 2.3, 5]) * 1e-6
    powers = np.array([-3, 0, -2, -6, -8, -10])
    profile = fastfade.ChannelProfile(
        [*delays, *(delays + delay / SAMPLE_RATE)], [*powers, *(powers + echo_db)]
    )
    numbers = received(faded(samples, profile, doppler_hz=100), sent)
    assert len(numbers) >= 0.97 * (len(sent) - UNFINISHED)  # the last symbol's echo is cut off


@pytest.mark.parametrize("fault", ["late echo", "drift"])
def test_an_echo_beyond_the_guard_and_a_carrier_that_drifts_fast(fault):
    samples, sent = signal(USUAL_MODE)
    seconds = np.arange(len(samples)) / SAMPLE_RATE
    if fault == "drift":
        samples = samples * np.exp(2j * np.pi * 20e3 * seconds**2 / 2)
    else:
        samples = (samples + 0.5j * np.roll(samples, round(1.05 * 1024))) / 1.25**0.5
    assert len(received(faded(samples, "awgn"), sent)) >= 0.95 * (len(sent) - UNFINISHED)


@pytest.mark.parametrize(("cfo_hz", "ppm"), [(123_456, -50), (-400e3, 100)])
def test_carrier_and_clock_offset_are_followed_and_reported(cfo_hz, ppm):
    samples, sent = signal(USUAL_MODE)
    samples = faded(samples, doppler_hz=100, cfo_hz=cfo_hz, clock_offset_ppm=ppm)
    frames = fastfade.demodulate(samples, "dvbt")
    assert_complete(numbers_in(stream_of(frames), sent), sent)
    assert frames[-2].cfo_hz == pytest.approx(cfo_hz, abs=40)
    assert frames[-2].clock_offset_ppm == pytest.approx(ppm, abs=3)
    assert np.median([frame.snr_db for frame in frames]) == pytest.approx(25, abs=2.5)


def test_a_carrier_and_a_clock_that_drift():
    samples, sent = signal(SMALL, 600)
    channel = fastfade.FadingChannel("tu6", SAMPLE_RATE, doppler_hz=100, snr_db=25)
    parts = []
    for step, part in enumerate(np.array_split(samples, 100)):
        channel.set_cfo_hz(60 * step)  # to more than a carrier spacing
        channel.set_clock_offset_ppm(0.4 * step)
        parts.append(channel.process(part, more=step < 99))
    assert_complete(received(np.concatenate(parts), sent), sent)


@pytest.mark.parametrize(("gain", "dc"), [(1e-5, 0), (3e4, 0), (1, 0.7 + 0.7j)])
def test_any_amplitude_and_a_dc_offset(gain, dc):
    samples, sent = signal()
    assert_complete(received(gain * faded(samples, doppler_hz=300, cfo_hz=7e3) + dc, sent), sent)


@pytest.mark.parametrize("fault", ["noise", "zeros", "nan", "burst", "overflow", "retune"])
def test_a_new_lock_after_a_fault(fault):
    samples, sent = signal(SMALL, 600)
    samples = faded(samples, doppler_hz=100)
    begin, end = 250 * SMALL.symbol_len + 77, 290 * SMALL.symbol_len + 1234
    filling = {"zeros": 0, "nan": np.nan, "burst": 1e4 * noise(end - begin)}
    samples[begin:end] = filling.get(fault, noise(end - begin))
    if fault == "retune":
        samples[end:] *= np.exp(0.02j * np.arange(len(samples) - end))
    if fault == "overflow":
        samples = np.delete(samples, slice(begin, end))
    frames = fastfade.demodulate(samples, "dvbt", keep_view=True)
    numbers = numbers_in(stream_of(frames), sent)
    assert numbers == sorted(set(numbers))
    assert set(range(int(230 * SMALL.packets_per_symbol))) <= set(numbers)
    assert_complete(numbers, sent, int((290 + 68) * SMALL.packets_per_symbol))
    for frame in frames:
        assert np.isfinite([frame.snr_db, frame.cfo_hz, frame.doppler_hz]).all()
        assert np.isfinite(frame.equalised).all() and np.isfinite(frame.response).all()


@pytest.mark.parametrize("other", [Mode(2048, "1/8", "64qam", "3/4"), Mode(8192, "1/32", "qpsk")])
def test_a_change_of_coding_or_mode(other):
    before, (samples, sent) = (
        dvbt.make_signal(272, SMALL, seed=1)[0],
        signal(other, 340 if other.fft_len == 2048 else 150),
    )
    stream = stream_of(fastfade.demodulate(np.concatenate([before, samples]), "dvbt"))
    lost_symbols = 272 if other.fft_len == SMALL.fft_len else 68
    numbers = dvbt.good_numbers(stream, sent).tolist()
    assert_complete(numbers, sent, int(lost_symbols * other.packets_per_symbol))


@pytest.mark.parametrize(("lost", "symbols"), [(510, 50), (2040, 50), (150, 34)])
def test_a_stream_that_loses_samples_from_its_start(lost, symbols):
    samples, sent = signal(SMALL, 400)
    samples = losing(faded(samples, doppler_hz=400), lost, symbols * SMALL.symbol_len + 300)
    numbers = received(samples, sent)
    assert numbers == sorted(set(numbers))
    # At this rate the outer interleaver spans 7 symbols, so about 80% is all that can come.
    assert numbers[0] < 10 and len(numbers) >= 0.7 * len(sent)


@pytest.mark.parametrize("fault", ["tone", "impulses", "neighbour"])
def test_interference(fault):
    clean, sent = signal()
    samples, count = faded(clean, doppler_hz=400), len(clean)
    if fault == "neighbour":
        samples = beside_neighbour(samples, np.roll(clean, 100_000), 35)
    elif fault == "tone":
        samples = samples[:count] + tone(count, 0, 0.11)
    else:
        samples = samples[:count] + 31.6 * noise(count) * (np.arange(count) % 45_000 >= 44_991)
    numbers = received(samples, sent, sample_rate=20e6 if fault == "neighbour" else None)
    assert len(numbers) >= 0.98 * (len(sent) - UNFINISHED)


def test_two_antennas_out_of_step_are_realigned():
    samples, sent = signal(SMALL, 160)
    one, other = faded(samples, doppler_hz=100, antennas=2)
    with pytest.warns(UserWarning, match="realigned 1 time"):
        frames = fastfade.demodulate([one[:-3001], other[3001:]], "dvbt")
    assert len(numbers_in(stream_of(frames), sent)) > len(sent) // 4
    assert np.ptp(frames[-1].antenna_snr_db) < 6


@pytest.mark.parametrize("fault", ANTENNA_FAULTS)
def test_two_antennas_under_a_fault(fault):
    samples, sent = signal(SMALL, 100)
    rows = faded(samples, doppler_hz=100, antennas=2)
    numbers = received(ANTENNA_FAULTS[fault](rows, np.random.default_rng(0)), sent)
    first_run = len(sent) * 48 // 100  # which an interferer may cost, while the lock settles
    assert sum(number >= first_run for number in numbers) >= len(sent) - first_run - UNFINISHED


def test_four_antennas_decode_what_one_cannot_in_any_buffers():
    samples, sent = signal(SMALL, 100)
    rows = faded(samples, snr_db=5, doppler_hz=400, antennas=4)
    whole = received(rows, sent)
    assert len(whole) >= 0.95 * (len(sent) - UNFINISHED) and not received(rows[0], sent)
    receiver = new_receiver(antennas=4)
    frames = [frame for part in np.array_split(rows, 37, 1) for frame in receiver.push(part)]
    assert numbers_in(stream_of(frames + receiver.flush()), sent) == whole


@pytest.mark.parametrize("width", [150e3, 333e3, 2e6])
def test_the_narrow_widths_of_radio_amateurs(width):
    samples, sent = signal(SMALL, 80)
    samples = resample_poly(faded(samples), 2_100_000, int(width))
    assert_complete(received(samples, sent, sample_rate=2.4e6, bandwidth=width), sent)


def test_a_recording_that_repeats_gives_no_wrong_packet():
    mode = Mode(2048, "1/8", "qpsk", "1/2")  # its superframe ends halfway through 8 packets
    samples, sent = signal(mode, 272)
    assert len(received(np.tile(samples, 3), sent)) >= 3 * (len(sent) - UNFINISHED)


def test_neither_buffer_sizes_nor_threads_change_the_frames():
    samples = faded(signal()[0], snr_db=12, doppler_hz=600, clock_offset_ppm=30)
    samples = np.concatenate([noise(200_000), samples, samples[999:]])

    def frames(cuts, **options):
        receiver = new_receiver(**options)
        found = [frame for part in np.split(samples, cuts) for frame in receiver.push(part)]
        return [(f.sample, f.ok, f.payload, f.snr_db) for f in (*found, *receiver.flush())]

    whole = frames([])
    assert {ok for _, ok, _, _ in whole} == {False, True}
    assert frames(np.sort(np.random.default_rng(0).integers(0, len(samples), 500))) == whole
    assert frames([], threads=3) == whole


def test_after_a_flush_the_search_begins_anew():
    samples, sent = signal()
    receiver = new_receiver()
    for turn in range(2):
        frames = [*receiver.push(samples), *receiver.flush()]
        assert_complete(numbers_in(stream_of(frames), sent), sent)
        assert frames[0].sample == pytest.approx(turn * len(samples), abs=2)


def test_no_signal_gives_no_frame_and_costs_less_than_one():
    samples = signal(USUAL_MODE)[0]

    def cost(samples):
        start = time.process_time()
        return len(fastfade.demodulate(samples, "dvbt")), time.process_time() - start

    _, usual = cost(samples)
    tone = np.exp(0.3j * np.arange(len(samples))).astype("F")
    for idle in noise(len(samples)), 0 * tone, 1 + 0 * tone, tone, tone[:100], tone[:0]:
        count, seconds = cost(idle)
        assert count == 0
        assert seconds < usual


def test_max_iterations_bounds_the_passes():
    samples = faded(signal()[0], snr_db=11, doppler_hz=1200)
    for bound in 1, 3:
        frames = fastfade.demodulate(samples, "dvbt", max_iterations=bound)
        assert max(frame.iterations for frame in frames) == bound


def test_the_view_shows_the_constellation():
    frames = fastfade.demodulate(faded(signal()[0], "awgn", 30), "dvbt", keep_view=True)
    assert frames[0].response.shape[1] == SMALL.fft_len
    levels = np.abs(frames[0].equalised.real) * 10**0.5
    assert np.mean(np.abs(np.abs(levels - 2) - 1) < 0.3) > 0.99


def test_a_method_that_does_not_apply_is_refused():
    with pytest.raises(ValueError, match="auto or one-tap for dvbt, not 'kalman-qr'"):
        fastfade.dvbt_receiver(method="kalman-qr")


@pytest.mark.parametrize("megahertz", [5, 6, 7, 8])
def test_the_block_takes_each_channel_width_from_a_radio_at_10_ms_s(megahertz):
    samples, sent = signal()
    samples = resample_poly(samples, 70, 8 * megahertz, window=("kaiser", 7.0))
    block = fastfade.dvbt_receiver(bandwidth=megahertz * 1e6, sample_rate=10e6)
    assert_complete(numbers_in(run_block(samples, block), sent), sent)


def test_the_block_takes_two_antennas_that_each_have_half_the_band():
    samples, sent = signal(symbols=140)
    flowgraph, sink = gr.top_block(), blocks.vector_sink_b()
    block = fastfade.dvbt_receiver(antennas=2)
    for port, row in enumerate(halves(samples)):
        flowgraph.connect(blocks.vector_source_c(row), (block, port))
    flowgraph.connect(block, sink)
    flowgraph.run()
    assert_complete(numbers_in(bytes(sink.data()), sent), sent)


def test_the_flowgraph_writes_the_transport_stream(tmp_path):
    root = Path(__file__).parents[2]
    samples, sent = signal()
    samples.tofile(tmp_path / "a.cf32")
    settings = {"GRC_BLOCKS_PATH": root / "grc", "QT_QPA_PLATFORM": "offscreen", "HOME": tmp_path}
    done = f"size('received.ts') >= {dvbt.PACKET_BYTES * (len(sent) - UNFINISHED)}"
    runner = [sys.executable, root / "tests/flowgraph_runner.py", "dvbt_rx.py", done]
    for line in ["grcc", root / "apps/dvbt_rx.grc"], [*runner, "--recording", "a.cf32"]:
        subprocess.run(line, cwd=tmp_path, env={**os.environ, **settings}, check=True)
    assert_complete(numbers_in((tmp_path / "received.ts").read_bytes(), sent), sent)


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs ffmpeg")
def test_a_video_sent_at_200_hz_plays(tmp_path):
    def ffmpeg(*arguments):
        line = ["ffmpeg", "-v", "error", "-xerror", *arguments]
        return subprocess.run(line, capture_output=True, check=True).stdout

    def pictures(path):
        lines = ffmpeg("-i", path, "-f", "framemd5", "-").splitlines()
        return [line.split()[-1] for line in lines if not line.startswith(b"#")]

    ffmpeg("-f", "lavfi", "-i", "testsrc=duration=2:size=320x240", "-q:v", "4", tmp_path / "in.ts")
    video = np.fromfile(tmp_path / "in.ts", np.uint8).reshape(-1, dvbt.PACKET_BYTES)
    null = np.array([0x47, 0x1F, 0xFF, 0x10] + [0xFF] * 184, np.uint8)
    packets = np.vstack([video, np.tile(null, (800, 1))])
    samples = dvbt.transmit(packets, int(len(packets) / USUAL_MODE.packets_per_symbol))
    faded(samples, doppler_hz=200, cfo_hz=20e3).tofile(tmp_path / "air.cf32")

    result = command(tmp_path / "air.cf32", "--output", tmp_path / "out.ts", "--json")
    assert result.returncode == 0, result.stderr
    assert json.loads(result.stdout.splitlines()[0])["code_rate"] == "2/3"
    assert len(pictures(tmp_path / "in.ts")) == 50
    assert pictures(tmp_path / "out.ts") == pictures(tmp_path / "in.ts")
