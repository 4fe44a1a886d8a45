# SPDX-License-Identifier: GPL-3.0-or-later
"""`ofdm_rx` and `ofdm_equalizer` against GNU Radio's own transmitter and receiver."""

import inspect
from unittest import mock

import numpy as np
import pytest
from gnuradio import digital, fastfade
from reference import stock_ofdm
from reference.packet_link import doppler_hz, random_packets, share_delivered, through_channel

WIDE = dict(
    fft_len=256,
    cp_len=32,
    occupied_carriers=([k for k in range(-100, 101) if k % 10],),
    pilot_carriers=((-50, -10, 10, 50),),
    pilot_symbols=((1j, -1, 2, 0.5),),
)
MOVING = dict(
    occupied_carriers=([*range(-24, 0), *range(1, 21)], [*range(-20, 0), *range(1, 25)]),
    pilot_carriers=((21, 22, 23, 24), (-24, -23, -22, -21)),
    pilot_symbols=((1, -1, 1, 1),),
)


def own_sync_words():
    random = np.random.default_rng(5)
    carriers = np.arange(64) - 32
    cells = np.exp(2j * np.pi * random.random((2, 64))) * ((abs(carriers) <= 26) & (carriers != 0))
    return dict(sync_word1=list(cells[0] * (carriers % 2 == 0) * 2**0.5), sync_word2=list(cells[1]))


def moving_channel(sent, fdt, snr_db=30, seed=3):
    return through_channel(
        sent, "gr-ofdm", "tu6", snr_db, seed, doppler_hz=doppler_hz("gr-ofdm", fdt)
    )


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        dict(bps_payload=2),
        dict(bps_payload=3, scramble_bits=True),
        dict(bps_header=2, bps_payload=2, scramble_bits=True),
        dict(bps_payload=2, rolloff=4),
        dict(bps_payload=2, sync_word2=()),
        dict(bps_payload=2, **own_sync_words()),
        dict(bps_payload=2, scramble_bits=True, **WIDE),
        dict(bps_payload=3, **MOVING),
        dict(
            fft_len=48,
            cp_len=12,
            occupied_carriers=([*range(-19, 0), *range(1, 20)],),
            pilot_carriers=((),),
            pilot_symbols=((),),
        ),
    ],
    ids=lambda arguments: ",".join(arguments),
)
def test_decodes_the_stock_transmitter(arguments):
    packets = [random_packets(1, size, size)[0] for size in (1, 7, 44, 200, 130, 96)]
    sent = stock_ofdm.transmit(packets, **arguments)
    received = through_channel(sent, "gr-ofdm", "awgn", 28, 1, cfo_hz=41e3)
    receiver = fastfade.ofdm_rx(
        **{key: value for key, value in arguments.items() if key != "rolloff"}
    )
    assert stock_ofdm.receive(received, receiver)[0] == packets


def test_a_band_too_narrow_for_the_whole_header():
    """These are the carriers of GNU Radio's ofdm_loopback.grc."""
    arguments = dict(
        occupied_carriers=((-4, -3, -2, -1, 1, 2, 3, 4),),
        pilot_carriers=((-6, -5, 5, 6),),
        pilot_symbols=((-1, 1, -1, 1),),
        bps_payload=2,
    )
    packets = random_packets(60, 50, 7)
    sent = stock_ofdm.transmit(packets, **arguments)
    received = through_channel(sent, "gr-ofdm", "awgn", 15, 7, cfo_hz=-70e3)
    delivered, _ = stock_ofdm.receive(received, fastfade.ofdm_rx(**arguments))
    assert share_delivered(packets, delivered) >= 0.95


@pytest.mark.parametrize("scramble", [False, True])
@pytest.mark.parametrize(("bits", "modulation"), [(1, "bpsk"), (2, "qpsk"), (3, "8psk")])
def test_our_transmitter_sends_the_stock_samples(bits, modulation, scramble):
    packets = random_packets(3, 150, 0)
    stock = stock_ofdm.transmit(packets, bps_payload=bits, scramble_bits=scramble)
    ours = fastfade.modulate(packets, "gr-ofdm", modulation=modulation, scramble=scramble)
    np.testing.assert_allclose(
        ours / np.linalg.norm(ours), stock / np.linalg.norm(stock), atol=1e-6
    )


def test_takes_the_stock_arguments_in_the_stock_order():
    stock = list(inspect.signature(digital.ofdm_rx.__init__).parameters)
    assert list(inspect.signature(fastfade.ofdm_rx.__init__).parameters)[: len(stock)] == stock


def test_puts_out_the_stock_tags():
    sent = stock_ofdm.transmit(random_packets(3, 60, 0), bps_payload=2)
    received = through_channel(sent, "gr-ofdm", "awgn", 30, 1, cfo_hz=-70e3)
    stock, ours = (
        {
            (tag.offset, tag.key): tag.value
            for tag in stock_ofdm.receive(received, make(bps_payload=2))[1]
        }
        for make in (digital.ofdm_rx, fastfade.ofdm_rx)
    )
    assert len(stock) >= 9
    for place, value in stock.items():
        assert len(ours[place]) == len(value) if np.ndim(value) else ours[place] == value


def test_leaves_numpys_generator_alone():
    np.random.seed(7)
    expected = np.random.random()
    np.random.seed(7)
    fastfade.ofdm_rx()
    assert np.random.random() == expected


def test_delivers_where_the_stock_receiver_delivers_nothing():
    packets = random_packets(60, 200, 1)
    received = moving_channel(stock_ofdm.transmit(packets, bps_payload=2), 0.05)
    assert stock_ofdm.receive(received, digital.ofdm_rx(bps_payload=2))[0] == []
    delivered, _ = stock_ofdm.receive(received, fastfade.ofdm_rx(bps_payload=2))
    assert share_delivered(packets, delivered) >= 0.85
    assert set(delivered) <= set(packets)


@pytest.mark.parametrize("size", [200, 101])  # a full last symbol, and a part of one
def test_the_equaliser_drops_into_the_stock_chain(size):
    stock_equaliser = digital.ofdm_equalizer_simpledfe

    def ours_for_the_payload(*arguments, symbols_skipped, **rest):
        if symbols_skipped == 0:
            return stock_equaliser(*arguments, symbols_skipped=0, **rest)
        return fastfade.ofdm_equalizer(bps=2)

    packets = random_packets(60, size, 2)
    received = moving_channel(stock_ofdm.transmit(packets, bps_payload=2), 0.02)
    stock, _ = stock_ofdm.receive(received, digital.ofdm_rx(bps_payload=2))
    with mock.patch.object(
        digital.digital_python, "ofdm_equalizer_simpledfe", ours_for_the_payload
    ):
        chain = digital.ofdm_rx(bps_payload=2)
    delivered, _ = stock_ofdm.receive(received, chain)
    assert share_delivered(packets, delivered) >= 0.3
    assert len(delivered) > 1.5 * len(stock)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (dict(fft_len=8), "fft_len must be from 16 to 32768"),
        (dict(bps_payload=4), "bps_payload must be from 1 to 3"),
        (dict(sync_word1=[1] * 63), "sync_word1 must have fft_len"),
        (dict(sync_word1=[1] * 64), "every other carrier"),
        (dict(sync_word2=[np.nan] * 64), "sync_word2 must be finite"),
        (dict(occupied_carriers=(1, 2, 3)), "occupied_carriers must be a row"),
        (dict(occupied_carriers=((1, 2),)), "at least 3 bits of the header"),
        (dict(pilot_carriers=((1,),)), "must not overlap"),
        (dict(threads=0), "threads must be from 1"),
    ],
)
def test_bad_arguments_are_named(arguments, named):
    with pytest.raises(ValueError, match=named):
        fastfade.ofdm_rx(**arguments)
