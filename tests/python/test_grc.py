# SPDX-License-Identifier: GPL-3.0-or-later
"""Every block definition and every flowgraph compiles and runs."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from gnuradio import fastfade
from grc_platform import load_platform
from modem import ROOT, WAVEFORMS, command, good, halves, payloads
from radios import hackrf_environment, hackrf_sent, hackrf_settings

DEFINITIONS = {
    each["id"]: each
    for each in (yaml.safe_load(path.read_text()) for path in sorted(ROOT.glob("grc/*.block.yml")))
}
FLOWGRAPHS = sorted(ROOT.glob("apps/*.grc"))
SENT = payloads(5, 200)
N310_RATE = 125e6 / 62


@pytest.fixture(scope="module")
def platform():
    return load_platform()


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compiled")
    environment = {**os.environ, "GRC_BLOCKS_PATH": str(ROOT / "grc"), "HOME": str(folder)}
    subprocess.run(["grcc", "-o", folder, *FLOWGRAPHS], env=environment, check=True)
    return folder


@pytest.fixture
def run(compiled, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(name, condition, *options):
        environment = hackrf_environment(tmp_path) if "hackrf" in name else dict(os.environ)
        environment |= {"QT_QPA_PLATFORM": "offscreen", "HOME": str(tmp_path)}
        runner = [sys.executable, ROOT / "tests/flowgraph_runner.py", compiled / f"{name}.py"]
        return subprocess.run([*runner, condition, *options], env=environment).returncode

    return run


def around(platform, block_id, **parameters):
    """A flowgraph of one block, with noise at its inputs and a limit on its outputs."""
    flowgraph = platform.make_flow_graph()

    def add(block_id, name, **parameters):
        block = flowgraph.new_block(block_id)
        for key, value in {"id": name, **parameters}.items():
            block.params[key].set_value(str(value))
        flowgraph.rewrite()
        return block

    for key, value in {"id": "around", "generate_options": "no_gui", "run_options": "run"}.items():
        flowgraph.options_block.params[key].set_value(value)
    add("variable", "samp_rate", value=2e6)
    block = add(block_id, "tested", **parameters)
    for index, port in enumerate(block.active_sinks):
        if port.domain == "stream" and not port.optional:
            shape = {"type": port.dtype, "vlen": port.vlen}
            zeros = add("blocks_null_source", f"zeros_{index}", **shape)
            head = add("blocks_head", f"head_{index}", num_items=50, **shape)
            flowgraph.connect(zeros.sources[0], head.sinks[0])
            flowgraph.connect(head.sources[0], port)
        elif not port.optional:
            zeros = add(
                "blocks_vector_source_x", "zeros", type="byte", vector=[0] * 9, repeat=False
            )
            tagged = add("blocks_stream_to_tagged_stream", "tagged", type="byte", packet_len=9)
            pdus = add("pdu_tagged_stream_to_pdu", "pdus", type="byte")
            flowgraph.connect(zeros.sources[0], tagged.sinks[0])
            flowgraph.connect(tagged.sources[0], pdus.sinks[0])
            flowgraph.connect(pdus.sources[0], port)
    for index, port in enumerate(block.active_sources):
        if port.domain == "stream":
            sink = add("blocks_null_sink", f"sink_{index}", type=port.dtype, vlen=port.vlen)
            flowgraph.connect(port, sink.sinks[0])
    flowgraph.rewrite()
    flowgraph.validate()
    return flowgraph


@pytest.mark.parametrize("block_id", DEFINITIONS)
def test_a_block_runs_with_its_defaults_and_its_setters_work(platform, block_id, tmp_path):
    definition = DEFINITIONS[block_id]
    assert definition["category"].startswith("[Fast Fade]") and definition["documentation"]
    (path := tmp_path / "a.cf32").write_bytes(bytes(80))
    flowgraph = around(platform, block_id, **({"path": path} if "recording" in block_id else {}))
    assert flowgraph.is_valid(), flowgraph.get_error_messages()
    platform.Generator(flowgraph, str(tmp_path)).write()
    top_block = runpy.run_path(str(tmp_path / "around.py"))["around"]()
    if definition.get("inputs") or definition.get("outputs"):
        scope = {**vars(top_block), "self": top_block}
        for callback in flowgraph.get_block("tested").get_callbacks():
            if callback.endswith(")"):  # others are switched off by a parameter
                exec(callback, scope)
        top_block.run()


@pytest.mark.parametrize("block_id", DEFINITIONS)
def test_every_parameter_that_grc_marks_as_live_reaches_a_setter(block_id):
    """GRC underlines those whose id is in a callback. No variable can set a drop-down."""
    callbacks = " ".join(DEFINITIONS[block_id].get("templates", {}).get("callbacks", []))
    for each in DEFINITIONS[block_id]["parameters"]:
        if each["id"] in callbacks and each["dtype"] != "enum":
            assert re.search(rf"(\$\{{|% \(?|, |else ){each['id']}\b", callbacks), each["id"]


@pytest.mark.parametrize("name", ["kalman_bem_estimator", "qr_equaliser", "joint_receiver"])
def test_a_block_of_symbols_runs_live_on_two_threads(platform, name, tmp_path):
    flowgraph = around(platform, f"fastfade_{name}", threads=2, live=True, sample_rate="samp_rate")
    assert flowgraph.is_valid(), flowgraph.get_error_messages()
    platform.Generator(flowgraph, str(tmp_path)).write()
    top_block = runpy.run_path(str(tmp_path / "around.py"))["around"]()
    assert top_block.tested.relative_rate() < 1 / 4000  # so its buffer holds 0.3 s
    top_block.run()
    assert top_block.tested.nitems_read(0) == 50


@pytest.mark.parametrize(
    "name", ["ofdm_demodulator", "kalman_bem_estimator", "qr_equaliser", "joint_receiver"]
)
def test_a_block_of_symbols_runs_with_three_antennas(platform, name, tmp_path):
    flowgraph = around(platform, f"fastfade_{name}", antennas=3)
    assert flowgraph.is_valid(), flowgraph.get_error_messages()
    platform.Generator(flowgraph, str(tmp_path)).write()
    top_block = runpy.run_path(str(tmp_path / "around.py"))["around"]()
    top_block.run()
    assert top_block.tested.nitems_read(2) == 50


def test_a_new_estimator_is_auto_and_a_saved_one_keeps_the_papers_filter(platform):
    name = "fastfade_kalman_bem_estimator"
    saved = platform.make_flow_graph(str(ROOT / f"tests/release/baff5b4/flowgraphs/{name}.grc"))
    saved.rewrite()
    new, old = (
        each.get_block("tested").templates.render("make")
        for each in (around(platform, name), saved)
    )
    assert "method='auto'" in new and "basis_size=5" in new
    assert "method='pilot-kalman'" in old and "basis_size=3" in old and "ar_order=1" in old


@pytest.mark.parametrize(
    "parameters",
    [
        {"sample_rate": 1e6},
        {"waveform": "80211a", "modulation": "64qam"},
        {"modulation": "8psk"},
        {"modulation": "256qam"},
        {"code_rate": "5/6"},
        {"waveform": "80211p", "code": "ldpc"},
        {"sample_rate": 8e6, "frequency_offset": 5e6},
    ],
)
def test_grc_marks_bad_parameters(platform, parameters):
    assert not around(platform, "fastfade_packet_transmitter", **parameters).is_valid()


def test_grc_takes_the_ldpc_codings(platform):
    coding = dict(code="ldpc", modulation="256qam", code_rate="5/6")
    assert around(platform, "fastfade_packet_transmitter", **coding).is_valid()


def test_the_drop_downs_list_every_waveform():
    def listed(block):
        return set(DEFINITIONS[f"fastfade_packet_{block}"]["parameters"][0]["options"])

    assert listed("transmitter") == {*WAVEFORMS, "described"}
    assert listed("receiver") == {*WAVEFORMS, "lte", "described"}


@pytest.mark.parametrize("radio", ["hackrf", "usrp"])
def test_a_radio_receives(run, radio):
    fastfade.modulate(SENT, gap=5000, sample_rate=8e6 if radio == "hackrf" else N310_RATE).tofile(
        "air.cf32"
    )
    assert run(f"{radio}_rx", "tb.count == 5 and size('received.bin') == 1000") == 0
    assert Path("received.bin").read_bytes() == b"".join(SENT)


def test_a_b210_receives_what_each_antenna_has_half_of(run):
    halves(fastfade.modulate(SENT, gap=5000)).T.tofile("air.cf32")
    tuned = (
        "tb.radio.model.can_stream() and tb.radio.model.channels[0] == tb.radio.model.channels[1]"
    )
    assert run("b210_rx", f"{tuned} and tb.count == 5 and size('received.bin') == 1000") == 0
    assert Path("received.bin").read_bytes() == b"".join(SENT)


def test_a_hackrf_transmits_only_on_a_frequency_that_it_is_given(run):
    assert run("hackrf_tx", "True") == 1
    assert "active" not in hackrf_settings(Path.cwd())
    assert run("hackrf_tx", "size('sent.sc8') > 6e6", "--frequency", "2.45G") == 0
    assert hackrf_settings(Path.cwd())["bandwidth"] == 7e6  # its default would be 6
    offset = 2.45e9 - hackrf_settings(Path.cwd())["frequency"]
    assert good(
        fastfade.demodulate(hackrf_sent(Path.cwd()), sample_rate=8e6, frequency_offset=offset)
    )


def test_a_usrp_transmits(run):
    assert run("usrp_tx", "size('air.cf32') > 1e5", "--frequency", "2.45G") == 0
    sent = np.fromfile("air.cf32", np.complex64)
    assert len(good(fastfade.demodulate(sent, sample_rate=N310_RATE))) >= 2
    assert not sent[:100].any()


def test_a_replay_follows_the_recordings_rate(run):
    Path("data").write_bytes(b"".join(SENT))
    command("tx", "data", "capture.sigmf-meta", "--waveform", "comb128", "--sample-rate", "5M")
    assert run("replay", "size('received.bin') == 1000") == 0
    assert Path("received.bin").read_bytes() == b"".join(SENT)


@pytest.mark.parametrize("name", ["lte_replay", "lte_usrp"])
def test_an_lte_cell_is_read(run, name):
    Path("data").write_bytes(b"".join(SENT) * 20)
    out, rate = ("air.cf32", 125e6 / 64) if "usrp" in name else ("capture.sigmf-meta", 3e6)
    command("tx", "data", out, "--waveform", "lte", "--sample-rate", rate)
    assert run(name, "tb.receiver.good_frames() >= 2", "--bandwidth", "1.4M") == 0


def test_gr_fec_corrects_the_errors_in_our_soft_bits(run):
    raw, decoded = "tb.raw_error_rate.level()", "tb.error_rate.level()"
    assert (
        run("soft_decoding", f"tb.error_rate.nitems_read(0) > 1e5 and 30 * {decoded} < {raw}") == 0
    )


def test_the_first_link(run):
    assert run("first_link", "tb.receiver.good_frames() >= 2") == 0


def test_the_simulated_link_delivers_on_every_lane_once_the_slider_is_at_rest(run):
    condition = (
        "tb.set_speed(0) or min(tb.scoreboard.counts[k] for k in ('stock', 'ours', 'comb')) > 3"
    )
    assert run("simulated_link", condition) == 0


@pytest.mark.parametrize("name", ["described_replay", "described_usrp"])
def test_a_signal_of_ones_own_through_the_separate_blocks(run, name):
    waveform = fastfade.Waveform.load("packet-modem")
    Path("data").write_bytes(b"".join(SENT))
    out, rate = ("air.cf32", 125e6 / 30) if "usrp" in name else ("capture.sigmf-meta", 10e6)
    command("tx", "data", out, "--waveform", "packet-modem", "--sample-rate", rate, "--gap", 9000)
    frames = fastfade.demodulate(fastfade.read_recording(out)[0], waveform, sample_rate=rate)
    size = 4 * len(waveform.known) * waveform.grid.bit_len
    assert run(name, f"size('llrs.f32') >= {3 * size}") == 0
    llrs = np.fromfile("llrs.f32", np.float32)[: 3 * size // 4]
    assert np.array_equal(llrs[llrs != 0] > 0, np.concatenate([each.bits for each in frames[:3]]))


@pytest.mark.parametrize("block", ["transmitter", "receiver"])
def test_the_packet_blocks_take_a_description(platform, block, tmp_path):
    block_id, description = f"fastfade_packet_{block}", "fastfade.Waveform.load('freedv-700d')"
    assert not around(platform, block_id, waveform="described").is_valid()
    given = {"waveform": "described", "description": description, "sample_rate": 48e3}
    flowgraph = around(platform, block_id, **given)
    assert flowgraph.is_valid(), flowgraph.get_error_messages()
    platform.Generator(flowgraph, str(tmp_path)).write()
    top_block = runpy.run_path(str(tmp_path / "around.py"))["around"]()
    assert top_block.tested._where["waveform"].name == "freedv-700d"
    top_block.run()


def test_the_sounding_example_draws_and_writes_the_railway(run):
    assert run("sounding", "tb.sink.symbols() > 600", "--output", "a.h5") == 0
    assert fastfade.Sounding.load("a.h5").doppler_spread_hz > 700
