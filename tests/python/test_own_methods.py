# SPDX-License-Identifier: GPL-3.0-or-later
"""`fastfade.simulate`, with a researcher's own estimators and equalisers."""

import csv
import functools

import numpy as np
import pytest
from gnuradio import fastfade
from gnuradio.fastfade import theory
from gnuradio.fastfade._experiments.fingerprint import fingerprint
from modem import command

SMALL = {"fft_len": 64, "symbols": 30, "warm_up": 10, "max_trials": 3, "snr": 20, "doppler": 0.2}
simulate = functools.partial(fastfade.simulate, **SMALL, jobs=1)


def linear(y, grid, prior, scale=1):
    at = grid.pilot_carriers() + grid.fft_len // 2
    pilots = scale * y[:, at] / grid.pilot_symbols()
    return np.array([np.interp(np.arange(grid.fft_len), at, row) for row in pilots])


def divide(y, estimate, grid, prior):
    return (y / estimate.channel)[:, grid.data_carriers() + grid.fft_len // 2]


def test_it_gives_the_commands_numbers(tmp_path):
    flags = [
        each for name, value in SMALL.items() for each in ("--" + name.replace("_", "-"), value)
    ]
    assert command("simulate", *flags, "--jobs", 1, "--output", tmp_path / "a.csv") == 0
    rows = simulate(output=tmp_path / "b.csv")
    assert (tmp_path / "a.csv.trials").stat().st_size == (tmp_path / "b.csv.trials").stat().st_size
    assert (tmp_path / "a.csv").read_text() == (tmp_path / "b.csv").read_text()
    for row, stored in zip(rows, csv.DictReader((tmp_path / "a.csv").open()), strict=True):
        assert row["ber"] == pytest.approx(float(stored["ber"]))
        assert row["bcrb"] < row["mse_low"] < row["mse"] < row["mse_high"]


def test_ones_own_stages_meet_the_same_draws_as_ours():
    def kalman(y, grid, prior):
        return np.asarray(fastfade.Estimator(grid, prior).process(y).coefficients)

    names = ["true-one-tap", "true+divide", "pilot-kalman+qr", "kalman", "linear+divide"]
    names += ["linear+one-tap", "true+qr", "auto+divide"]
    own = {"estimators": {"linear": linear, "kalman": kalman}, "equalisers": {"divide": divide}}
    rows = simulate(names, **own, prior="true")
    errors = [row["errors"] for row in rows]
    assert errors[0:6:2] == errors[1:6:2] and errors[6] < errors[0] / 3
    assert rows[2]["mse"] == pytest.approx(rows[3]["mse"], 1e-3) and "mse" not in rows[1]
    assert rows[7]["mse"] < rows[4]["mse"] / 10


def test_lambdas_run_in_other_processes_and_see_no_prior_unless_given_it():
    own = {"mine": lambda y, grid, prior: linear(y, grid, prior, 1 if prior is None else 2)}
    alone = simulate(["mine", "mine:prior=true"], estimators=own)
    assert simulate(["mine", "mine:prior=true"], estimators=own, jobs=2) == alone
    assert alone[1]["mse"] > 5 * alone[0]["mse"]


def test_an_edit_runs_only_its_own_trials_again(tmp_path):
    def trials(scale):
        mine = {"mine": functools.partial(linear, scale=scale)}
        rows = simulate(estimators=mine, output=tmp_path / "a.csv")
        assert [row["method"] for row in rows] == ["auto", "mine"]
        return len((tmp_path / "a.csv.trials").read_text().splitlines()) - 1

    assert [trials(1), trials(1), trials(0.9)] == [6, 6, 9]


def test_a_fingerprint_follows_what_a_function_uses():
    def made(text):
        exec(text, names := {"__name__": "__main__", "np": np})
        return fingerprint(names["f"])

    text = (
        "TAPS = np.ones(3)\ndef helper(x): return x * 2\n"
        "class Mine:\n def __init__(s, k): s.k = k\n def __call__(s, y): return helper(y) @ TAPS\n"
        "f = Mine(5)"
    )
    assert made(text) == made("# moved\n\nother = 1\n" + text)
    edits = [("ones(3)", "ones(4)"), ("* 2", "* 3"), ("@", "*"), ("(5)", "(6)"), ("", "")]
    assert len({made(text.replace(*edit)) for edit in edits}) == len(edits)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"estimators": {"auto": linear}}, "must be new"),
        ({"estimators": [linear]}, "must be a dict"),
        ({"method": linear}, "functions go in estimators"),
        ({"method": "auto+magic"}, "'magic' must be among qr"),
        ({"estimators": {"a": lambda y, *_: y[1:]}}, r"a must return numbers of shape \(40, 64\)"),
        ({"estimators": {"a": lambda y, *_: y * np.nan}}, "a returned NaN"),
        ({"warm_up": -1}, "^warm_up must be from"),
        ({"snr": []}, "at least one"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        simulate(**arguments)


def test_the_offline_bound_is_that_of_a_long_block():
    grid = fastfade.comb_grid(fft_len=64, cp_len=8)
    prior = fastfade.FadingChannel("tu6", doppler_hz=5000, snr_db=15).prior(grid.symbol_len)
    model, symbols = theory._DataAided(grid, prior, 3), 41
    unit = theory._coefficient_covariance(model.basis, prior.doppler, symbols)
    middle = symbols // 2 * model.size
    block = model.mse(model.posterior(model.for_all_paths(unit), symbols)[middle:, middle:])
    ratios = np.divide(theory.offline_bcrb(grid, prior), block)
    assert ((ratios > 0.88) & (ratios < 1)).all()  # symbols beyond the block still help a little
