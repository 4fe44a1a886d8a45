# SPDX-License-Identifier: GPL-3.0-or-later
"""A block whose work throws says so, and its flowgraph ends."""

import pmt
import pytest
from gnuradio import blocks, fastfade, gr
from gnuradio.fastfade import _native
from gnuradio.fastfade._arrays.packets import tuning
from gnuradio.fastfade._blocks.flowgraph import running
from gnuradio.fastfade._io.recording import Reader
from modem import ROOT, command, pdu, with_noise


def ends(*chain):
    flowgraph = gr.top_block()
    flowgraph.connect(*chain)
    with running(flowgraph) as ended:
        return ended.wait(60)


def test_a_transmitter_without_memory_ends_its_flowgraph():
    lead = 1 << 55
    options = _native.TransmitterOptions()
    transmitter = _native.packet_transmitter("comb128", options, tuning("comb128"), 0, 0, "", lead)
    transmitter._post(pmt.intern("pdus"), pdu(b"a"))
    assert ends(transmitter, blocks.null_sink(gr.sizeof_gr_complex))
    assert "bad_alloc" in _native.failure(transmitter)


def test_a_receiver_whose_decoder_raises_ends_an_endless_source():
    def decoder(_):
        raise RuntimeError("no such code")

    samples = with_noise(fastfade.modulate([b"abc"] * 4, "scattered-pilots"))
    receiver = fastfade.packet_receiver("scattered-pilots", decoder=decoder)
    assert ends(blocks.vector_source_c(samples, repeat=True), receiver)


@pytest.fixture
def unreadable(tmp_path, monkeypatch):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr(Reader, "read_into", fail)
    fastfade.modulate(b"a").tofile(tmp_path / "a.cf32")
    return tmp_path / "a.cf32"


def test_a_python_block_ends_its_flowgraph_too(unreadable):
    source = fastfade.recording_source(unreadable)
    assert ends(source, fastfade.packet_receiver())
    assert isinstance(source.error, MemoryError)


def test_a_command_names_the_block_and_the_cause(unreadable, capfd):
    assert command("rx", unreadable, "--waveform", "comb128") == 2
    assert "recording_source stopped early: MemoryError" in capfd.readouterr().err


def test_no_block_is_made_without_its_guard():
    makers = [
        path.name for path in ROOT.glob("lib/**/*.[ch]*") if "make_block_sptr" in path.read_text()
    ]
    assert makers == ["guarded.h"]
