# SPDX-License-Identifier: GPL-3.0-or-later
"""`fastfade tx` piped into `fastfade rx`, with packets going in and out one by one."""

import os
import select
import socket
import subprocess
from contextlib import ExitStack, contextmanager
from functools import partial

from modem import COMMAND

TIMEOUT_S = 60


def read_some(file):
    assert select.select([file], [], [], TIMEOUT_S)[0], "nothing came out"
    return os.read(file.fileno(), 1 << 16)


@contextmanager
def link(tx_flags, rx_flags, udp=False):
    """Gives a function that sends a packet, and one that waits for the next."""
    pipe = subprocess.PIPE
    with ExitStack() as stack:

        def start(*arguments, **streams):
            process = stack.enter_context(subprocess.Popen([*COMMAND, *arguments], **streams))
            stack.callback(process.kill)
            return process

        ours = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        ours.bind(("127.0.0.1", 0))
        payload, output = ("udp://:0", f"udp://127.0.0.1:{ours.getsockname()[1]}") if udp else "--"
        tx = start("tx", payload, "-", *tx_flags, stdin=pipe, stdout=pipe, stderr=pipe)
        rx_flags = ["--format", "cf32", "--output", output, *rx_flags]
        rx = start("rx", "-", *rx_flags, stdin=tx.stdout, stdout=pipe)
        if udp:
            address, _, port = tx.stderr.readline().decode().rpartition(":")
            assert address == "listening on udp://127.0.0.1"
            sender = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
            sender.connect(("127.0.0.1", int(port)))
            yield sender.send, partial(read_some, ours)
        else:
            yield partial(os.write, tx.stdin.fileno()), partial(read_some, rx.stdout)
