# SPDX-License-Identifier: GPL-3.0-or-later
"""DVB-T as one block: samples to transport stream."""

from .packet import packet_receiver


class dvbt_receiver(packet_receiver):
    """Turns a DVB-T or DVB-H signal into the bytes of its MPEG transport stream.

    Mode, guard interval, constellation and code rate come from the signal. Packets that cannot
    be corrected are dropped. The message ports are those of `packet_receiver`, with a PDU for
    each run of good packets on `pdus`, and an empty one for each run of lost ones on `failed`.

    Args:
        bandwidth: The channel's width in Hz: 5e6 to 8e6 for broadcasts, or any other.
        sample_rate: Of the input. None or 0 takes it from `rx_rate` tags, and with no such tag
            means 8/7 of the bandwidth.
        frequency_offset: Of the signal from the centre, in Hz, where it was put there on purpose.
        method: "auto", or "one-tap" to leave the ICI uncancelled.
        max_iterations: Bounds the passes over a window of symbols; 0 means 12.
        threads: Windows that are decoded at the same time.
        live: Behind a radio: keep pace by the clock, and shed work where the CPU is too slow.
        keep_view: Put equalised cells on the port `symbols`, and the channel on `channel` and
            `sounding`.
        antennas: The number of inputs: up to four antennas on one clock.
    """

    def __init__(
        self,
        *,
        bandwidth: float = 8e6,
        sample_rate: float | None = None,
        frequency_offset: float = 0.0,
        method: str = "auto",
        max_iterations: int = 0,
        threads: int = 1,
        live: bool = False,
        keep_view: bool = False,
        antennas: int = 1,
    ) -> None:
        super().__init__(
            "dvbt",
            bandwidth=bandwidth,
            sample_rate=sample_rate,
            frequency_offset=frequency_offset,
            method=method,
            max_iterations=max_iterations,
            threads=threads,
            live=live,
            keep_view=keep_view,
            antennas=antennas,
        )
