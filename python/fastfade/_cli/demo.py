# SPDX-License-Identifier: GPL-3.0-or-later
"""Send packets through a simulated channel at train speed, and compare two receivers.

No radio is needed. The faded signal is saved as a SigMF recording and replayed through a GNU Radio
flowgraph, into a one-tap receiver, which leaves the ICI in, and into ours. Neither is told the
channel.
"""

from argparse import ArgumentParser, Namespace
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr
from numpy.typing import NDArray

from .. import _native
from .._arrays.packets import demodulate
from .._blocks.flowgraph import run_to_end
from .._blocks.packet import packet_receiver
from .._blocks.recording_source import recording_source
from .._channel import FadingChannel
from .._checks import number_within
from .._experiments import demo_picture
from .._experiments.packets import burst_train, random_payloads
from .._io.output.sigmf import MetadataWriter, pair_of
from .._io.output.text import printable

_WAVEFORM = "comb128"
_PACKET_BYTES = 1000
_RECEIVERS = {"One-tap receiver": "one-tap", "gr-fastfade": "auto"}
_FRAMES_SHOWN = 5
_DESCRIPTION = "Simulated by fastfade demo"


def add_arguments(parser: ArgumentParser) -> None:
    add = partial(parser.add_argument, help="default: %(default)s")
    add("--speed-kmh", type=float, default=500.0, metavar="KMH")
    add("--carrier-hz", type=float, default=5.9e9, metavar="HZ", help="default: 5.9e9")
    add("--snr", type=float, default=25.0, metavar="DB")
    add("--profile", default="tu6", help="a channel profile or a CSV table (default: tu6)")
    add("--modulation", default="16qam")
    add("--code-rate", default="3/4")
    add("--packets", type=int, default=100, metavar="N")
    add("--seed", type=int, default=0, metavar="N")
    add("--output", type=Path, default=Path("fastfade-demo"), metavar="FOLDER")


def _record(meta: Path, samples: NDArray[np.complex64], rate: float, carrier_hz: float) -> None:
    earlier = meta.is_file() and _DESCRIPTION.encode() in meta.read_bytes()
    if not earlier and any(path.exists() for path in pair_of(meta)):
        raise ValueError(f"{meta} is not an earlier demo's recording: choose another --output")
    meta.parent.mkdir(parents=True, exist_ok=True)
    with closing(MetadataWriter(meta, _WAVEFORM, "cf32_le", rate)) as metadata:
        metadata.fields["core:description"] = _DESCRIPTION
        metadata.add_capture(0, {"rx_freq": carrier_hz})
    samples.astype("<c8").tofile(pair_of(meta)[1])


def _replay(meta: Path) -> dict[str, set[bytes]]:
    """The payloads that each receiver delivers."""
    graph, source = gr.top_block(), recording_source(meta)
    receivers = {
        name: packet_receiver(_WAVEFORM, method=method) for name, method in _RECEIVERS.items()
    }
    sinks = {name: blocks.tsb_vector_sink_b(1, "packet_len") for name in receivers}
    for name, receiver in receivers.items():
        graph.connect(source, receiver, sinks[name])
    run_to_end(graph)
    if source.error:
        raise source.error
    return {name: set(map(bytes, sink.data())) for name, sink in sinks.items()}


def run(args: Namespace) -> int:
    number_within("--packets", args.packets, 1, 1000)
    number_within("--seed", args.seed, 0, 2**63)
    rate = _native.waveform_info(_WAVEFORM).sample_rate
    payloads = random_payloads(args.packets, _PACKET_BYTES, args.seed)
    sent, power = burst_train(payloads, _WAVEFORM, args.modulation, args.code_rate)
    channel = FadingChannel(
        args.profile,
        rate,
        speed_kmh=args.speed_kmh,
        carrier_hz=args.carrier_hz,
        snr_db=args.snr,
        signal_power=power,
        seed=args.seed,
    )
    shown = len(sent) * min(_FRAMES_SHOWN, args.packets) // args.packets
    true_gains = channel.true_gains(shown)  # for the picture alone
    received = channel.process(sent)
    scene = (
        f"{args.speed_kmh:g} km/h at {args.carrier_hz / 1e9:g} GHz "
        f"(Doppler {channel.doppler_hz:.0f} Hz), {printable(args.profile)}, SNR {args.snr:g} dB"
    )
    print(f"Simulated channel: {scene}")
    coding = f"{args.modulation.upper()} {args.code_rate}"
    print(f"Sent: {args.packets} packets of {_PACKET_BYTES} bytes, {_WAVEFORM}, {coding}\n")

    meta, picture = args.output / "recording.sigmf-meta", args.output / "demo.png"
    _record(meta, received, rate, args.carrier_hz)
    receptions = []
    for name, delivered in _replay(meta).items():
        count = len(delivered.intersection(payloads))
        print(f"  {name:17} {count:4} of {args.packets} packets delivered")
        frames = demodulate(received[:shown], _WAVEFORM, method=_RECEIVERS[name], keep_view=True)
        receptions.append(demo_picture.Reception(name, count, args.packets, frames))
    title = f"{coding} over a simulated channel: {scene}"
    demo_picture.save(picture, title, receptions, true_gains, channel.delays, rate)
    print(f"\nPicture:   {picture}\nRecording: {meta}")
    return 0
