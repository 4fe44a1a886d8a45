# SPDX-License-Identifier: GPL-3.0-or-later
"""The choice of rate, offsets, filter and gain, against the limits of real radios."""

import numpy as np
import pytest
from gnuradio import blocks, fastfade, uhd
from gnuradio.fastfade._arrays.packets import waveform_names
from gnuradio.fastfade._io.radio.clock import LossWatch
from gnuradio.fastfade._io.radio.usrp import Usrp
from modem import ROOT
from radio_limits import (
    SOAPY_RADIOS,
    SOAPY_TRANSMITTERS,
    USRPS,
    UsrpModel,
    planned,
    request_for,
    table,
)


def requests(transmit):
    """Every waveform at its own width and at others, with and without a user's offset."""
    for waveform in waveform_names(transmit=transmit):
        for scale in 1, 0.05, 0.37, 0.77, 1.25:
            request = request_for(waveform, transmit, scale=scale)
            yield request
            for share in 0.3, -0.3:
                offset = share * request.waveform_rate
                yield request_for(waveform, transmit, scale=scale, frequency_offset=offset)


def within(value, ranges):
    return any(low <= value <= high for low, high in ranges)


@pytest.mark.parametrize("transmit", [False, True])
@pytest.mark.parametrize("radio", USRPS)
def test_a_usrp_takes_the_plan_and_the_signal_passes_every_stage(radio, transmit):
    for request in requests(transmit):
        if radio == "N210" and request.least_rate > 25e6:
            with pytest.raises(ValueError, match="Ethernet carries 25 MS/s"):
                planned(radio, request)
            continue
        chosen, model = planned(radio, request)
        assert model.rate == chosen.sample_rate >= request.waveform_rate * (1 - 1e-9)
        assert model.centre_hz + chosen.frequency_offset == pytest.approx(900e6, abs=1)  # no wrap
        assert abs(chosen.frequency_offset) + request.width_hz / 2 <= model.rate / 2
        distance_hz = abs(model.oscillator_hz - 900e6)
        assert 2 * distance_hz + request.width_hz <= min(model.filter_hz, model.clock_hz) + 1
        assert not chosen.oscillator_offset or distance_hz > request.width_hz / 2


@pytest.mark.parametrize(
    ("radio", "transmit"),
    [*((each, False) for each in SOAPY_RADIOS), *((each, True) for each in SOAPY_TRANSMITTERS)],
)
def test_a_soapy_radio_is_asked_only_for_what_it_has(radio, transmit):
    limits = (SOAPY_TRANSMITTERS if transmit else SOAPY_RADIOS)[radio]
    for request in requests(transmit):
        if request.least_rate > max(high for _, high in limits.rates):
            with pytest.raises(ValueError, match="the radio has at most"):
                planned(radio, request)
            continue
        if request.least_rate > limits.link.best_rate:
            with pytest.raises(ValueError, match="USB carries"):
                planned(radio, request)
            continue
        chosen, _ = planned(radio, request)
        assert chosen.sample_rate <= max(limits.link.sure_rate, request.least_rate)
        span_hz = 2 * abs(chosen.frequency_offset) + request.width_hz
        assert within(chosen.sample_rate, limits.rates)
        assert chosen.sample_rate >= max(span_hz, request.waveform_rate)
        if limits.filters_hz:
            assert chosen.filter_hz >= span_hz - 1
            assert within(chosen.filter_hz, limits.filters_hz)
        if request.frequency_offset is None and chosen.frequency_offset:
            assert abs(chosen.frequency_offset) > request.width_hz / 2  # clear of the DC spike
        assert within(chosen.gain_db, [limits.gains_db])
        assert not transmit or chosen.gain_db == limits.gains_db[0]


def test_the_model_of_a_b200_wraps_where_the_oscillator_is_always_offset():
    model = UsrpModel(USRPS["B200, B210"], False)
    model.set_samp_rate(20e6)
    model.set_center_freq(uhd.tune_request(900e6, 0.6 * 20e6), 0)
    assert model.centre_hz == 920e6


def test_a_users_master_clock_is_kept():
    model = UsrpModel(USRPS["B200, B210"], False)
    model.set_clock_rate(30.72e6)
    assert (
        Usrp(model, 1, "master_clock_rate=30.72e6").tune(request_for("comb128")).sample_rate
        == 30.72e6 / 14
    )


@pytest.mark.parametrize("frequency_hz", [70.5e6, 325.5e6])
def test_at_the_low_end_of_its_range_a_radio_is_tuned_above_the_signal(frequency_hz):
    chosen, _ = planned("Pluto", request_for("comb128", frequency_hz=frequency_hz))
    assert chosen.frequency_offset == -1e6


@pytest.mark.parametrize(
    ("radio", "choices", "message"),
    [
        ("RTL-SDR", {"frequency_hz": 2.45e9}, "--frequency must be from 24e6 to 1764e6"),
        ("N210", {"frequency_hz": 5.9e9}, "--frequency must be from 400e6 to 4400e6"),
        ("N210", {"sample_rate": 60e6}, "at most 50"),
        ("N210", {"gain_db": float("nan")}, "--gain must be from 0 to 31.5"),
        ("N210", {"antenna": "J1"}, "TX/RX or RX2"),
        ("Airspy", {"sample_rate": 8e6}, "the next is 10"),
        ("HackRF", {"sample_rate": 4e6, "frequency_offset": 1.9e6}, "leaves the band"),
    ],
)
def test_what_a_radio_cannot_do_is_refused(radio, choices, message):
    with pytest.raises(ValueError, match=message):
        planned(radio, request_for("comb128", **choices))


def test_tune_radio_takes_only_a_radio():
    with pytest.raises(ValueError, match="UHD or Soapy block"):
        fastfade.tune_radio(blocks.null_source(8), fastfade.packet_receiver(), 900e6)


def test_the_manual_has_todays_table():
    assert table() in (ROOT / "docs/radios.md").read_text(), "run tests/radio_limits.py"


@pytest.mark.parametrize("lost_s", [0, 0.017, 2])
@pytest.mark.parametrize("ppm", [-100, 100])
def test_the_clock_shows_a_loss_but_no_drift_and_no_delay(ppm, lost_s):
    """Ten minutes of pieces that come late, once by three seconds, and then catch up."""
    watch, counts = LossWatch(1e6), np.arange(1, 20_000) * 30_000
    due_s = counts / 1e6 * (1 + ppm * 1e-6) + lost_s * (counts > 1e8)
    delays_s = np.random.default_rng(0).exponential(0.004, counts.size)
    delays_s[9000:9200] += np.linspace(3, 0, 200)
    for now_s, count in zip(np.maximum.accumulate(due_s + delays_s), counts, strict=True):
        watch.note(now_s, count)
    assert watch.lost_s == pytest.approx(lost_s, abs=0.01 if lost_s else 0)
