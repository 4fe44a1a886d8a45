# SPDX-License-Identifier: GPL-3.0-or-later
"""Times a receiver in a whole flowgraph, from a file of samples to the payload's bytes."""

import contextlib
import ctypes
import re
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gnuradio import blocks, gr

from .._blocks.flowgraph import run_to_end
from .dvbt import quiet


@dataclass(frozen=True)
class Timing:
    cpu_seconds: float
    wall_seconds: float
    output: bytes
    peak_megabytes: float | None  # above what the process held before; None where Linux won't say


def _megabytes(field: str) -> float:
    found = re.search(rf"{field}:\s*(\d+) kB", Path("/proc/self/status").read_text())
    return int(found[1]) / 1024 if found else 0.0


def time_flowgraph(recording: Path, receiver: Any) -> Timing:
    """`receiver` is a block from complex samples to what it makes of them."""
    payloads = recording.with_suffix(".out")
    sink = blocks.file_sink(receiver.output_signature().sizeof_stream_item(0), str(payloads))
    graph = gr.top_block()
    graph.connect(blocks.file_source(gr.sizeof_gr_complex, str(recording)), receiver, sink)
    before = None
    with contextlib.suppress(OSError, AttributeError):
        ctypes.CDLL(None).malloc_trim(0)  # or it would reuse what earlier rows have freed
        Path("/proc/self/clear_refs").write_text("5")  # resets the peak
        before = _megabytes("VmRSS")

    cpu, wall = time.process_time(), time.perf_counter()
    with quiet():
        run_to_end(graph)
    cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
    peak = None if before is None else _megabytes("VmHWM") - before
    sink.close()
    del graph, sink  # which flushes the file
    return Timing(cpu, wall, payloads.read_bytes(), peak)
