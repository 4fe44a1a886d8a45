# SPDX-License-Identifier: GPL-3.0-or-later
"""The input of `fastfade tx`: a file or a pipe that is cut into packets, or UDP datagrams."""

import os
import select
import socket
import stat
import sys
import warnings
from contextlib import ExitStack
from typing import Protocol

from .._io.output import udp

#: Datagrams wait here while frames are modulated. The system may grant less.
_SOCKET_BUFFER_BYTES = 1 << 22
_READ_BYTES = 1 << 16


class Packets(Protocol):
    def take(self, wait_s: float | None) -> bytes | None:
        """The next packet, b"" at the end, or None after `wait_s` without input."""


def open_packets(name: str, packet_bytes: int, repeat: int, stack: ExitStack) -> Packets:
    """They can be taken for as long as `stack` lives."""
    if udp.is_url(name):
        if repeat != 1:
            raise ValueError("--repeat needs a file: datagrams can be read only once")
        return _Datagrams(stack.enter_context(_bound(name)), packet_bytes)
    descriptor = os.dup(0) if name == "-" else os.open(name, os.O_RDONLY)
    stack.callback(os.close, descriptor)
    if stat.S_ISDIR(os.fstat(descriptor).st_mode):
        raise ValueError(f"{name} is a folder: name a file to send")
    if repeat != 1 and not stat.S_ISREG(os.fstat(descriptor).st_mode):
        raise ValueError("--repeat needs a file: a pipe can be read only once")
    packets = _CutStream(descriptor, packet_bytes, repeat)
    if packets.is_empty():
        raise ValueError(f"{name} is empty: there is nothing to send")
    return packets


class _CutStream:
    def __init__(self, descriptor: int, packet_bytes: int, turns: int) -> None:
        self._descriptor = descriptor
        self._packet_bytes = packet_bytes
        self._turns_left = turns or float("inf")
        self._held = bytearray()
        self._is_at_end = False

    def is_empty(self) -> bool:
        """Waits for the first byte."""
        self._read()
        return not self._held

    def take(self, wait_s: float | None) -> bytes | None:
        while len(self._held) < self._packet_bytes and not self._is_at_end:
            if not select.select([self._descriptor], [], [], wait_s)[0]:
                return None
            self._read()
        if not self._held and self._turns_left > 1:
            self._turns_left -= 1
            os.lseek(self._descriptor, 0, os.SEEK_SET)
            return b"" if self.is_empty() else self.take(wait_s)
        packet = bytes(self._held[: self._packet_bytes])
        del self._held[: self._packet_bytes]
        return packet

    def _read(self) -> None:
        more = os.read(self._descriptor, _READ_BYTES)
        self._held += more
        self._is_at_end = not more


def _bound(url: str) -> socket.socket:
    family, address = udp.resolve(url, listens=True)
    listener = socket.socket(family, socket.SOCK_DGRAM)
    try:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _SOCKET_BUFFER_BYTES)
        listener.bind(address)
    except OSError as error:
        listener.close()
        raise OSError(f"cannot listen on {url}: {error.strerror}") from None
    host, port = listener.getsockname()[:2]
    print(f"listening on udp://{f'[{host}]' if ':' in host else host}:{port}", file=sys.stderr)
    return listener


class _Datagrams:
    """Each is a packet, and they have no end."""

    def __init__(self, listener: socket.socket, most_bytes: int) -> None:
        self._listener = listener
        self._most_bytes = most_bytes

    def take(self, wait_s: float | None) -> bytes | None:
        while select.select([self._listener], [], [], wait_s)[0]:
            datagram = self._listener.recv(_READ_BYTES)
            if 0 < len(datagram) <= self._most_bytes:
                return datagram
            warnings.warn(  # shown once for each size
                f"datagrams of {len(datagram)} bytes are dropped: a packet holds 1 to "
                f"{self._most_bytes}",
                stacklevel=1,
            )
        return None
