# SPDX-License-Identifier: GPL-3.0-or-later
"""`fastfade simulate`, run as a user would."""

import csv
import signal
import subprocess
import sys
import time
from functools import partial

import numpy as np
import pytest
from gnuradio import fastfade
from gnuradio.fastfade import _native
from gnuradio.fastfade._cli import main
from gnuradio.fastfade._experiments.intervals import error_rate, positive_mean

SMALL = ["simulate", "--fft-len", "64", "--symbols", "20", "--warm-up", "5", "--prior", "true"]
SWEEP = [*SMALL, "--method", "sin-kalman:iterations=3", "true-one-tap", "--snr", "10", "25"]


def read(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def sweep(path, *arguments):
    assert main([*arguments, "--output", str(path)]) == 0
    return read(path)


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    path = tmp_path_factory.mktemp("sweep") / "one job.csv"
    sweep(path, *SWEEP, "--jobs", "1")
    return path


def test_points_stop_at_the_error_count_or_the_last_trial(alone):
    rows = read(alone)
    for row in rows:
        assert (row["fastfade_format"], row["complete"]) == ("1", "1")
        assert int(row["errors"]) >= 500 or row["trials"] == "40"
        assert float(row["ber_low"]) < float(row["ber"]) < float(row["ber_high"])
    assert min(int(row["trials"]) for row in rows) == 5
    assert [row["prior"] for row in rows] == ["true", "true", "channel", "channel"]
    assert float(rows[1]["ber"]) < float(rows[3]["ber"]) / 3
    assert float(rows[1]["mse"]) < float(rows[0]["mse"]) / 3
    assert alone.with_suffix(".png").read_bytes().startswith(b"\x89PNG")


def test_error_rate_is_rayleighs(tmp_path):
    channel = ["--profile", "rayleigh", "--doppler", "0.02", "--snr", "-5:10:5"]
    rows = sweep(
        tmp_path / "a.csv", *SMALL, *channel, "--method", "true-one-tap", "--min-trials", "40"
    )
    for row, snr_db in zip(rows, (-5, 5), strict=True):
        per_bit = 10 ** (snr_db / 10) / 2
        expected = (1 - np.sqrt(per_bit / (1 + per_bit))) / 2
        assert float(row["ber_low"]) < expected < float(row["ber_high"]) < 1.6 * expected


def test_a_dask_cluster_gives_the_same_numbers(alone, tmp_path, monkeypatch, capsys):
    distributed = pytest.importorskip("distributed")
    psutil = pytest.importorskip("psutil")
    # LocalCluster would open each worker's HTTP port on every interface.
    local = {"host": "127.0.0.1", "port": 0, "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    scheduler = {"cls": distributed.Scheduler, "options": local}
    worker = {
        "cls": distributed.Nanny,
        "options": local | {"nthreads": 1, "local_directory": str(tmp_path)},
    }
    earlier = psutil.Process().connections()
    with distributed.SpecCluster({"a": worker, "b": worker}, scheduler) as cluster:
        processes = [psutil.Process(), *psutil.Process().children()]
        sockets = [each for process in processes for each in process.connections()]
        assert {each.laddr.ip for each in sockets if each not in earlier} == {"127.0.0.1"}
        rows = sweep(tmp_path / "a.csv", *SWEEP, "--scheduler", cluster.scheduler_address)
        assert cluster.scheduler.n_tasks >= sum(int(row["trials"]) for row in rows)
        own = {"mine": lambda y, grid, prior: y * 0 + 1}
        sizes = {"estimators": own, "snr": 10, "symbols": 5, "warm_up": 0, "max_trials": 2}
        there = fastfade.simulate("mine", **sizes, scheduler=cluster.scheduler_address)
        assert there == fastfade.simulate("mine", **sizes, jobs=1)
        monkeypatch.setattr(_native, "version", "9.9.9")
        elsewhere = ["--scheduler", cluster.scheduler_address, "--output", str(tmp_path / "b.csv")]
        assert main([*SWEEP, *elsewhere]) == 2
        assert "and this is 9.9.9: install one on all" in capsys.readouterr().err
    assert rows == read(alone)


def test_an_interrupt_loses_nothing(alone, tmp_path):
    output, journal = tmp_path / "a.csv", tmp_path / "a.csv.trials"
    endless = [*SWEEP, "--errors", "1000000000", "--max-trials", "1000000", "--output", output]
    command = [sys.executable, "-m", "gnuradio.fastfade", *endless]
    # Under a shell's &, a child inherits the order to ignore SIGINT.
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=heed) as process:
        try:
            deadline = time.monotonic() + 120
            while not (journal.exists() and journal.stat().st_size > 1000):
                assert process.poll() is None and time.monotonic() < deadline
                time.sleep(0.01)
            process.send_signal(signal.SIGINT)
            message = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode == 130
    assert "interrupted: the same command resumes" in message and "Traceback" not in message
    assert {row["complete"] for row in read(output)} == {"0"}

    kept = journal.read_text() + '\n["0.1.0", "cut sho'
    journal.write_text(kept)
    assert sweep(output, *SWEEP, "--jobs", "2") == read(alone)
    lines = journal.read_text().splitlines()
    assert lines[: len(kept.splitlines())] == kept.splitlines()
    assert len(set(lines)) == len(lines)  # no trial ran twice
    assert sweep(output, *SWEEP, "--seed", "1")[0]["errors"] != read(alone)[0]["errors"]


def test_intervals_cover_the_truth_when_errors_come_in_bursts():
    rng = np.random.default_rng(0)
    trials = rng.poisson(4, (400, 10)) * 50  # bursts of 50 in 10,000 bits
    rates = [error_rate(row.tolist(), 10_000) for row in trials]
    assert 0.92 < np.mean([rate.low < 0.02 < rate.high for rate in rates]) < 0.99
    means = [positive_mean(row.tolist()) for row in trials]
    assert 0.92 < np.mean([mean.low < 200 < mean.high for mean in means]) < 0.99
    assert error_rate([0, 0], 500) == pytest.approx((0, 0, 1 - 0.025**0.001))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--method magic", "magic"),
        ("--method kalman-qr:iterations", "NAME:KEY=VALUE"),
        ("--method true-qr:iterations=2", "takes no settings"),
        ("--method kalman-qr:prior=maybe", "prior must be learned or true"),
        ("--snr nan", "--snr must be finite"),
        ("--doppler 0.1 --doppler-hz 5", "not both"),
        ("--profile cost207-ht", "cp_len must cover the longest delay"),
        ("--packets 3", "--packets needs --waveform"),
        ("--pilot-cluster 4", "pilot cluster must be from 1"),
        ("--min-trials 50", "--min-trials must be from 1 to 40"),
        ("--plot a.doc", "--plot must be a picture"),
        ("--output mine.csv", "is not a sweep's"),
    ],
)
def test_bad_settings_are_refused_before_anything_is_written(
    arguments, message, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.csv").write_text("mine")
    assert main([*SWEEP, *arguments.split()]) == 2
    assert message in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_packet_error_rate(tmp_path):
    signal = [
        "--waveform",
        "comb128",
        "--modulation",
        "16qam",
        "--cfo-hz",
        "2e4",
        "--packets",
        "10",
    ]
    rows = sweep(tmp_path / "a.csv", "simulate", *signal, "--snr", "-5", "30", "--max-trials", "2")
    per = {(row["method"], row["snr_db"]): float(row["per"]) for row in rows}
    assert per["auto", "-5"] == per["one-tap", "-5"] == 1
    assert per["auto", "30"] <= 0.05 < per["one-tap", "30"]
    assert float(rows[0]["doppler_hz"]) == pytest.approx(0.3 * 2e6 / 144)
