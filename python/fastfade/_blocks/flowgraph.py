# SPDX-License-Identifier: GPL-3.0-or-later
"""Running a flowgraph so that Ctrl-C is noticed: `top_block.run` takes it for the stream's end."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from gnuradio import gr


@contextmanager
def running(
    flowgraph: gr.top_block, release: Callable[[], None] = lambda: None
) -> Iterator[threading.Event]:
    """Starts it, gives the event of its end, and finally stops it.

    `release` must free any block that waits for the caller.
    """
    ended = threading.Event()

    def wait() -> None:
        gr.top_block_wait_unlocked(flowgraph._impl)
        ended.set()
        release()

    waiter = threading.Thread(target=wait, daemon=True)
    try:
        flowgraph.start()
        waiter.start()
        yield ended
    finally:
        release()
        flowgraph.stop()
        if waiter.ident is None:
            flowgraph.wait()
        else:
            ended.wait()


def run_to_end(flowgraph: gr.top_block) -> None:
    with running(flowgraph) as ended:
        while not ended.wait(0.1):  # a signal that another thread took wakes no wait
            pass
