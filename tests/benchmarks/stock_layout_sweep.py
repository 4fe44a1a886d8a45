# SPDX-License-Identifier: GPL-3.0-or-later
"""Both receivers of GNU Radio's OFDM frame on random layouts, and each layout where ours misses."""

import argparse
from collections import Counter

from gnuradio import gr
from stock_layouts import deliveries, random_layout

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--seed", type=int, default=5000)
parser.add_argument("--layouts", type=int, default=400)
args = parser.parse_args()

gr.logging().set_default_level(gr.log_levels.warn)  # the stock receiver notes every bad header
totals = Counter()
for seed in range(args.seed, args.seed + args.layouts):
    stock, ours, sent = deliveries(random_layout(seed), seed)
    totals.update(sent=len(sent), stock=len(stock), ours=len(ours & sent))
    totals.update(stock_alone=len(stock - ours), wrong=len(ours - sent))
    if stock - ours:
        print(f"seed {seed}: stock {len(stock)}, ours {len(ours)}")
print(dict(totals))
