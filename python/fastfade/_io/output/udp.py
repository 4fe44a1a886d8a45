# SPDX-License-Identifier: GPL-3.0-or-later
"""The payloads of good frames as UDP datagrams, for a player or another program."""

import socket
import time
from collections.abc import Callable, Sequence
from typing import Any
from urllib.parse import urlsplit

#: Seven packets fill an Ethernet frame, and are what players expect.
TRANSPORT_STREAM_DATAGRAM_BYTES = 7 * 188
#: 65,535 less the headers of IPv4 and UDP.
MAX_DATAGRAM_BYTES = 65507
#: Datagrams that are late go this many times as fast as they were sent, and no faster.
_CATCH_UP_SPEED = 2
_LONGEST_SLEEP_S = 0.1


def is_url(name: str) -> bool:
    return name.partition("://")[0].isalpha() and "://" in name


def resolve(url: str, *, listens: bool = False) -> tuple[socket.AddressFamily, Any]:
    """A listener may leave out the host, for 127.0.0.1, and take any free port with 0."""
    try:
        parts = urlsplit(url)
        host, port = parts.hostname or (listens and "127.0.0.1"), parts.port
        has_port = port is not None and (listens or port > 0)
        if parts.scheme != "udp" or not (host and has_port) or parts.path.strip("/") or parts.query:
            raise ValueError
        found = socket.getaddrinfo(str(host), port, type=socket.SOCK_DGRAM)
    except ValueError:
        name, form = ("PAYLOAD", "[HOST]") if listens else ("--output", "HOST")
        raise ValueError(f"{name} must be a file or udp://{form}:PORT, not {url}") from None
    except socket.gaierror as error:
        verb = "listen on" if listens else "send to"
        raise OSError(f"cannot {verb} {url}: {error.strerror}") from None
    # Where a name has both kinds of address, as localhost has, players listen on IPv4.
    family, *_, address = min(found, key=lambda each: each[0] != socket.AF_INET)
    return family, address


class UdpWriter:
    """Keeps to the signal's own pace: a batch that is sent at once overflows the reader's socket.

    Args:
        datagram_bytes: Where to cut a payload. None makes each one a datagram.
        hurries: Whether to stop waiting.
    """

    def __init__(
        self, url: str, sample_rate: float, datagram_bytes: int | None, hurries: Callable[[], bool]
    ) -> None:
        family, self._address = resolve(url)
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        self._sample_rate = sample_rate
        self._datagram_bytes = datagram_bytes
        self._hurries = hurries
        # The clock less the time in the signal, at the first datagram and at the latest.
        self._first_lag_s: float | None = None
        self._lag_s = 0.0
        self._latest_s = 0.0

    def write(self, frames: Sequence[Any]) -> None:
        for frame in frames:
            if frame.ok and (payload := frame.payload):
                size = self._datagram_bytes or len(payload)
                for start in range(0, len(payload), size):
                    sample = frame.sample + frame.sample_count * start / len(payload)
                    self._wait_for(sample / self._sample_rate)
                    self._socket.sendto(payload[start : start + size], self._address)

    def close(self) -> None:
        self._socket.close()

    def _wait_for(self, signal_s: float) -> None:
        if self._first_lag_s is None:
            self._first_lag_s = self._lag_s = time.monotonic() - signal_s
        regained_s = (signal_s - self._latest_s) * (1 - 1 / _CATCH_UP_SPEED)
        due_s = signal_s + max(self._first_lag_s, self._lag_s - regained_s)
        while (wait_s := due_s - time.monotonic()) > 0 and not self._hurries():
            time.sleep(min(wait_s, _LONGEST_SLEEP_S))
        self._lag_s, self._latest_s = time.monotonic() - signal_s, signal_s
