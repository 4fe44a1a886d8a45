# SPDX-License-Identifier: GPL-3.0-or-later
"""Ctrl-C and SIGTERM end calls and commands. tests/benchmarks/interrupt_delay.py times that."""

import json
import signal
import subprocess
import sys
import time
from collections import Counter
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from gnuradio import fastfade
from gnuradio.fastfade import comb_grid
from gnuradio.fastfade._arrays import pieces
from modem import COMMAND, ROOT, good, noise, payloads
from pipe_link import TIMEOUT_S

COMB = ["--waveform", "comb128"]
either_signal = pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=str)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_call_on_more_samples_than_memory_holds_is_interrupted():
    earlier = signal.signal(signal.SIGPROF, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_PROF, 0.05)
            fastfade.demodulate(np.broadcast_to(np.int16(0), 1 << 50))
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, earlier)


def test_one_long_block_is_interrupted_and_the_receiver_goes_on():
    """Python runs a handler once after a call into C++, and so more often only from inside it."""
    grid = comb_grid(16384, 1024)
    receiver, runs = fastfade.Receiver(grid), Counter()
    y = noise(64 * grid.fft_len).reshape(-1, grid.fft_len)

    def interrupt(_, frame):
        place = frame.f_code, frame.f_lasti
        runs[place] += 1
        if runs[place] == 3:
            raise KeyboardInterrupt

    earlier = signal.signal(signal.SIGPROF, interrupt)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_PROF, 0.01, 0.01)
            receiver.process(y)
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, earlier)
    receiver.reset()
    data = np.random.default_rng(0).choice(grid.constellation, (2, grid.data_len))
    np.testing.assert_allclose(receiver.process(grid.fill(data)).symbols, data, atol=1e-6)


def fields(result):
    found = vars(result) | getattr(result, "details", {})
    return {name: value for name, value in found.items() if name not in ("details", "seconds")}


@pytest.mark.parametrize(
    ("method", "antennas"), [*((each, 1) for each in fastfade.METHODS), ("auto", 2)]
)
def test_pieces_give_what_the_whole_does(monkeypatch, method, antennas):
    is_tracker = method in fastfade.METHODS[fastfade.METHODS.index("cross-kalman") :]
    grid = comb_grid(128, 16, step=1) if is_tracker else comb_grid(128, 16, 16, cluster=[0, 1, 0])
    channel = fastfade.FadingChannel(doppler_hz=300, snr_db=25, antennas=antennas)
    data = np.random.default_rng(0).choice(grid.constellation, (200, grid.data_len))
    y = channel.process_cells(grid.fill(data), grid.cp_len)

    def results(piece_cells):
        monkeypatch.setattr(pieces, "PIECE_CELLS", piece_cells)
        yield fastfade.Receiver(grid, method).process(y, details=True)
        if method in ("auto", "pilot-kalman"):
            yield (estimate := fastfade.Estimator(grid, method=method).process(y))
            yield fastfade.Equaliser(grid).process(y, estimate.coefficients)

    for whole, cut in zip(list(results(1 << 30)), list(results(5000)), strict=True):
        assert fields(whole).keys() == fields(cut).keys()
        for name, value in fields(whole).items():
            if isinstance(value, np.ndarray):
                np.testing.assert_array_equal(fields(cut)[name], value, name)
            else:
                assert fields(cut)[name] == pytest.approx(value, rel=0.01), name


ENTRY_POINTS = {
    "script": [sys.executable, ROOT / "apps/fastfade"],
    "module": COMMAND,
    "pip": [sys.executable, "fastfade"],
}


@either_signal
@pytest.mark.parametrize("entry", ENTRY_POINTS)
def test_a_signal_during_loading(monkeypatch, entry, number):
    """It comes at the moment at which the command first needs NumPy."""
    Path("numpy.py").write_text(f"import os; os.kill(os.getpid(), {int(number)})")
    Path("fastfade").write_text("from gnuradio.fastfade._cli import main; raise SystemExit(main())")
    monkeypatch.setenv("PYTHONPATH", str(Path.cwd()), prepend=":")
    result = subprocess.run([*ENTRY_POINTS[entry], "rx", "a.cf32"], capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (130, "fastfade: interrupted\n")


@contextmanager
def interrupted(number, *arguments):
    """The signal comes when the block ends."""
    streams = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen([*COMMAND, *arguments], **streams) as process:
        try:
            yield process
            process.send_signal(number)
            assert process.wait(TIMEOUT_S) == 130
        finally:
            process.kill()
        message = process.stderr.read().decode()
    assert "interrupted" in message and "Traceback" not in message


def test_tx_leaves_a_whole_recording():
    Path("data").write_bytes(payloads(1, 200)[0])
    with interrupted(signal.SIGTERM, "tx", "data", "a.sigmf-meta", *COMB, "--repeat", "9999999"):
        data, deadline = Path("a.sigmf-data"), time.monotonic() + TIMEOUT_S
        while not (data.exists() and data.stat().st_size) and time.monotonic() < deadline:
            time.sleep(0.001)
    frames = fastfade.demodulate(fastfade.read_recording("a.sigmf-meta")[0])
    marked = json.loads(Path("a.sigmf-meta").read_text())["annotations"]
    assert 0 < len(marked) == len(frames) == len(good(frames))


def test_tx_does_not_wait_for_a_reader_that_has_stalled():
    Path("data").write_bytes(bytes(200))
    with interrupted(signal.SIGINT, "tx", "data", "-", *COMB, "--repeat", "9999999") as process:
        process.stdout.read(1)


def test_rx_closes_its_files_though_a_reader_has_stalled():
    sent = fastfade.modulate(payloads(40, 2000))
    (sent + noise(sent.size, 1e-3)).tofile("a.cf32")
    flags = [*COMB, "--json", "--annotations", "a.sigmf-meta"]
    with interrupted(signal.SIGTERM, "rx", "a.cf32", *flags) as process:
        process.stdout.read(1)
    assert json.loads(Path("a.sigmf-meta").read_text())["annotations"]
