# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's own OFDM transmitter and receiver, on arrays."""

import threading
import time

import numpy as np
import pmt
from gnuradio import blocks, digital, gr

LENGTH_KEY = "packet_length"


def transmit(packets, **arguments):
    """The samples of `digital.ofdm_tx`, a frame for each packet with no gaps.

    It stalls on a frame that is longer than its buffers, which is some 250 bytes of BPSK.
    """
    starts = np.cumsum([0, *map(len, packets)])[:-1]
    tags = [
        gr.python_to_tag(
            (int(start), pmt.intern(LENGTH_KEY), pmt.from_long(len(packet)), pmt.PMT_F)
        )
        for start, packet in zip(starts, packets, strict=True)
    ]
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    source = blocks.vector_source_b(list(b"".join(packets)), False, 1, tags)
    graph.connect(source, digital.ofdm_tx(**arguments), sink)
    graph.run()
    return np.array(sink.data(), np.complex64)


def run_until_idle(graph):
    """In GNU Radio 3.10.12 the stock receiver's demultiplexer may end alone, and the rest wait."""
    graph.start()
    waiter = threading.Thread(target=graph.wait)
    waiter.start()
    while waiter.is_alive():
        before = time.process_time()
        waiter.join(2)
        if waiter.is_alive() and time.process_time() - before < 0.1:
            graph.stop()


def receive(samples, receiver):
    """The packets that a block with the ports of `digital.ofdm_rx` delivers, and its tags."""
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    padded = np.concatenate([samples, np.zeros(4000)])  # the stock receiver holds the last frame
    graph.connect(blocks.vector_source_c(padded), receiver, sink)
    run_until_idle(graph)
    data, tags = bytes(sink.data()), [gr.tag_to_python(tag) for tag in sink.tags()]
    lengths = [tag for tag in tags if tag.key == LENGTH_KEY]
    return [data[tag.offset : tag.offset + tag.value] for tag in lengths], tags
