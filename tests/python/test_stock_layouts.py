# SPDX-License-Identifier: GPL-3.0-or-later
"""Whatever the layout, `ofdm_rx` delivers what GNU Radio's own receiver does."""

import pytest
from stock_layouts import deliveries, layout, random_layout


def band(first, last, step=1):
    return [carrier for carrier in range(first, last + 1, step) if carrier]


HARD = {
    "two islands": layout(128, 32, band(-44, -20) + band(20, 44), (-30, 30), bps_payload=2),
    "far islands": layout(256, 32, band(-120, -104) + band(104, 120), bps_payload=2),
    "every third carrier": layout(128, 16, band(-57, 57, 3), bps_payload=2),
    "narrow, off centre": layout(256, 32, band(60, 76), bps_header=2, bps_payload=2),
    "prefix 56": layout(64, 56, band(-26, 26), (-21, -7, 7, 21)),
    "prefix 64": layout(64, 64, band(-26, 26), (-21, -7, 7, 21)),
    "FFT 16": layout(16, 4, band(-6, 6), (-3, 3), bps_payload=2),
    "a long last symbol with few carriers": layout(512, 512, band(-124, 124), bps_payload=2),
}
FEW_CARRIERS_AND_A_LONG_PREFIX = (6122, 6223, 7166)  # seeds
HARD_SEEDS = {
    8045: "a late window takes in the peak that starts a QPSK header",
    8067: "the same on a wide band",
    8316: "the same at FFT 32",
    8002: "a repetition just before the true one has another carrier offset",
    8492: "the same, more than a block before it",
    8092: "an echo later than evenly spread carriers would resolve, on two islands",
    8407: "the first sync word's alias lies in the prefix",
}


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("name", HARD)
def test_hard_layouts_deliver_everything(name, seed):
    stock, ours, sent = deliveries(HARD[name], seed)
    assert stock and ours == sent


@pytest.mark.parametrize("seed", HARD_SEEDS)
def test_hard_seeds_deliver_everything(seed):
    stock, ours, sent = deliveries(random_layout(seed), seed)
    assert stock and ours == sent, HARD_SEEDS[seed]


def test_random_layouts():
    by_stock = 0
    for seed in *range(1000, 1040), *FEW_CARRIERS_AND_A_LONG_PREFIX:
        stock, ours, sent = deliveries(random_layout(seed), seed)
        assert stock <= ours <= sent, (seed, random_layout(seed))
        by_stock += len(stock)
    assert by_stock > 150  # of 344
