# SPDX-License-Identifier: GPL-3.0-or-later
"""Several antennas from recordings and radios."""

import gzip
import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, fastfade, gr
from gnuradio.fastfade._io.radio.usrp import Usrp
from gnuradio.fastfade._io.recording import Reader, join, open_recording
from modem import COMMAND, command, halves, json_lines, noise, payloads, tag
from numpy.testing import assert_array_equal
from radio_limits import USRPS, UsrpModel, planned, request_for
from radios import hackrf_environment, hackrf_settings, replace_usrp

SENT = payloads(8, 200)
CODING = dict(modulation="16qam", code_rate="3/4")
AIR = halves(fastfade.modulate(SENT, gap=2000, **CODING))
PERIOD = (AIR.shape[1] + 2000) // len(SENT)
COMB = ["--waveform", "comb128"]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(name, rows, rate=2e6, captures=()):
    rows = np.atleast_2d(rows)
    rows.T.tofile(f"{name}.sigmf-data")
    fields = {"core:datatype": "cf32_le", "core:sample_rate": rate, "core:num_channels": len(rows)}
    Path(f"{name}.sigmf-meta").write_text(json.dumps({"global": fields, "captures": captures}))
    return f"{name}.sigmf-meta"


def save_with_losses(name, row, losses):
    """Each loss is (begin, end), in order."""
    kept, captures = np.ones(row.size, bool), [{"core:sample_start": 0, "core:global_index": 0}]
    for begin, end in losses:
        kept[begin:end] = False
        captures.append({"core:sample_start": int(kept[:end].sum()), "core:global_index": end})
    return save(name, row[kept], captures=captures), kept


def received(*arguments):
    status = command("rx", *arguments, "--output", "back")
    return Path("back").read_bytes() if status == 0 else status


def test_channels_of_one_recording(capfd):
    path = save("all", [AIR[0], 0 * AIR[0], AIR[1]])
    assert received(path, "--channel", "0,2") == received(path, "--antennas", 3) == b"".join(SENT)
    assert "pass --antennas" not in capfd.readouterr().err
    assert received(path, *COMB) == 1  # the first alone, as ever
    assert "it has 3 channels, and only the first was read" in capfd.readouterr().err


def test_a_file_for_each_antenna_is_recorded_as_one_and_replayed(capfd):
    AIR[0].tofile("a.cf32")
    Path("b.cf32.gz").write_bytes(gzip.compress(AIR[1].tobytes(), 1))
    flags = ["--json", "--record", "both.sigmf-meta", "--annotations", "a.sigmf-meta"]
    assert command("rx", "a.cf32", *flags, "b.cf32.gz", "--report", "both.svg") == 0
    out, err = capfd.readouterr()
    frames = json_lines(out)
    assert [bytes.fromhex(each["payload"]) for each in frames] == SENT
    assert all(len(each["antenna_snr_db"]) == 2 for each in frames)
    assert "mean SNR of each antenna" in err and "warning" not in err
    assert "antenna 1" in Path("both.svg").read_text()
    assert json.loads(Path("a.sigmf-meta").read_text())["global"]["core:dataset"] == "a.cf32"

    assert_array_equal(fastfade.read_recording("both.sigmf-meta", antennas=2)[0], AIR)
    assert command("rx", "both.sigmf-meta", "--antennas", 2, "--json") == 0
    assert json_lines(capfd.readouterr().out) == frames
    pytest.importorskip("sigmf.validate").validate(json.loads(Path("both.sigmf-meta").read_text()))


def test_a_pipe_may_be_an_antenna():
    AIR[1].tofile("b.cf32")
    arguments = [*COMMAND, "rx", "-", "b.cf32", "--format", "cf32", "--output", "-"]
    result = subprocess.run(arguments, input=AIR[0, : 3 * PERIOD].tobytes(), capture_output=True)
    assert result.stdout == b"".join(SENT[:3])
    assert result.stderr.count(b"as far as standard input goes") == 1


def test_the_recording_source_has_an_output_for_each_antenna():
    rows = noise(3000).reshape(3, -1)
    source = fastfade.recording_source(save("all", rows), channel=1, antennas=2)
    flowgraph, sinks = gr.top_block(), [blocks.vector_sink_c(), blocks.vector_sink_c()]
    for port, sink in enumerate(sinks):
        flowgraph.connect((source, port), sink)
    flowgraph.run()
    assert_array_equal([sink.data() for sink in sinks], rows[1:])
    assert [[str(each.key) for each in sink.tags()] for sink in sinks] == [["rx_rate"]] * 2


@pytest.mark.parametrize("seed", range(20))
def test_files_keep_exactly_the_samples_that_all_have(seed):
    random = np.random.default_rng(seed)
    rows = noise(600, seed=seed).reshape(3, -1)
    edges = [np.sort(random.choice(np.arange(1, 200), 6, replace=False)).tolist() for _ in rows]
    saved = [
        save_with_losses(n, row, zip(each[::2], each[1::2], strict=True))
        for n, (row, each) in enumerate(zip(rows, edges, strict=True))
    ]
    kept = np.all([each for _, each in saved], axis=0)
    recording = join([open_recording(path) for path, _ in saved])
    pieces, gaps = [], []
    with recording.open() as stream:
        reader = Reader(recording, stream)
        while not reader.ended:
            count, capture = reader.read_into(*(piece := np.empty((3, 7), np.complex64)))
            pieces.append(piece[:, :count])
            gaps += [capture.start] if capture and capture.follows_gap else []
    assert_array_equal(np.hstack(pieces), rows[:, kept])
    assert gaps == (np.flatnonzero(np.diff(np.flatnonzero(kept)) > 1) + 1).tolist()
    assert not recording.warnings and not reader.fault


def test_a_gap_in_one_file_is_a_gap_in_all(capfd):
    lossy, _ = save_with_losses("b", AIR[1], [(2 * PERIOD + 500, 4 * PERIOD - 300)])
    assert received(save("a", AIR[0]), lossy) == b"".join(SENT[:2] + SENT[4:])
    assert "1 gap(s)" in capfd.readouterr().err
    assert received("a.sigmf-meta", lossy, "--annotations", "marks.sigmf-meta") == 2


def test_a_file_meta_sinks_times_tell_what_it_lost():
    begin, end = 2 * PERIOD - 500, 4 * PERIOD - 321
    tags = [tag(0, "rx_time", (5, 0.0)), tag(begin, "rx_time", (5, end / 2e6))]
    flowgraph = gr.top_block()
    sink = blocks.file_meta_sink(gr.sizeof_gr_complex, "b.dat", 2e6)
    flowgraph.connect(blocks.vector_source_c(np.delete(AIR[1], slice(begin, end)), tags=tags), sink)
    flowgraph.run()
    sink.close()
    assert received(save("a", AIR[0]), "b.dat") == b"".join(SENT[:2] + SENT[4:])


@pytest.mark.parametrize(
    ("count", "capture", "warning"),
    [
        (3 * PERIOD, {}, f"as far as b.sigmf-data goes, {3 * PERIOD} samples"),
        (None, {"core:frequency": 2e9}, "centre frequencies differ"),
        (None, {"core:datetime": "2024-01-31T12:00:02Z"}, "starts 2 s apart"),
        (None, {"core:sample_start": 99, "fastfade:follows_gap": True}, "gap of unknown length"),
    ],
)
def test_files_that_differ_get_a_warning(capfd, count, capture, warning):
    first = {"core:sample_start": 0, "core:frequency": 1e9, "core:datetime": "2024-01-31T12:00:00Z"}
    paths = save("a", AIR[0], captures=[first]), save("b", AIR[1, :count], captures=[capture])
    assert SENT[1] in received(*paths)
    assert capfd.readouterr().err.count(warning.replace("-data", "-meta")) == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("a fast", "one sample rate, but a.sigmf-meta has 2000000, fast.sigmf-meta has 4000000"),
        ("a a", "named twice"),
        ("a b c d e", "there may be 4, not 5"),
        ("a both --antennas 3", "is one antenna"),
        ("a --antennas 2", "has 1 channel(s), too few for 2 antennas"),
        ("both --antennas 2 --channel 1", "channel must be from 0 to 1, not 2"),
        ("both --antennas 5", "antennas must be from 1 to 4"),
        ("both --antennas 0", "antennas must be from 1 to 4"),
        ("both --antennas 3 --channel 0,1", "--channel names 2 antennas"),
        ("both --channel 0,0", "different ones"),
        ("both --antennas 2 --waveform comb128 --method kalman-qr", "takes one antenna"),
        ("a both --record both.sigmf-meta", "would overwrite the input"),
    ],
)
def test_bad_arguments(capfd, arguments, message):
    save("a", AIR[0]), save("fast", AIR[1], 4e6), save("both", AIR)
    assert command("rx", *arguments.split()) == 2
    assert message in capfd.readouterr().err


def test_a_dead_antenna_does_not_hide_the_cause(capfd):
    swapped = fastfade.modulate(SENT).conj()
    assert received(save("both", [0 * swapped, swapped]), "--antennas", 2, *COMB) == 1
    assert "it decodes with --swap-iq" in capfd.readouterr().err


@pytest.mark.parametrize("radio", [name for name, facts in USRPS.items() if facts.channels > 1])
@pytest.mark.parametrize("waveform", ["comb128", "comb512", "80211p", "80211a", "dvbt"])
def test_two_channels_of_a_usrp_are_set_alike_and_within_its_clock(radio, waveform):
    request = request_for(waveform, antenna="RX2")
    chosen, model = planned(radio, request, channels=2)
    assert model.can_stream() and model.channels[0] == model.channels[1]
    assert model.rate == chosen.sample_rate >= request.waveform_rate * (1 - 1e-9)
    assert model.centre_hz == pytest.approx(900e6, abs=1)


def test_a_b210_with_two_channels_has_half_the_clock():
    with pytest.raises(ValueError, match=r"at most 30\.72"):
        planned("B200, B210", request_for("80211a", scale=2), channels=2)
    model = UsrpModel(USRPS["B200, B210"], False, 2)
    model.set_clock_rate(40e6)
    with pytest.raises(ValueError, match="master_clock_rate may be at most"):
        Usrp(model, 2, "master_clock_rate=40e6")


def test_several_boards_take_their_time_from_a_pulse():
    model = UsrpModel(USRPS["N210"], False, channels=2, boards=2)
    Usrp(model, 2).tune(request_for("comb128"))
    assert model.time_set_by == "a pulse"


def test_a_usrp_receives_on_two_channels_and_records_both(monkeypatch, capfd):
    AIR.T.tofile("air.cf32")
    made = replace_usrp(monkeypatch.setattr, Path("air.cf32"))
    flags = ["--device", "uhd", "--frequency", "2.45G", "--gain", 40, *COMB]
    assert received(*flags, "--antennas", 2, "--record", "a.sigmf-meta") == b"".join(SENT)
    assert made[0].channels == [0, 1] and made[0].model.can_stream()
    assert [each.gain_db for each in made[0].model.channels] == [40, 40]
    assert_array_equal(fastfade.read_recording("a.sigmf-meta", antennas=2)[0], AIR)
    assert received(*flags, "--antennas", 3) == 2
    assert "channel 2 out of range" in capfd.readouterr().err


def with_soapy(device, *flags):
    arguments = [*COMMAND, "rx", "--device", device, "--frequency", "2.45G", "--antennas", "2"]
    environment = hackrf_environment(Path.cwd())
    return subprocess.run([*arguments, *flags], env=environment, capture_output=True, text=True)


def test_a_soapy_radio_finds_the_waveform_and_receives_on_two_channels():
    for row, name in zip(2 * AIR, ["air.cf32", "air1.cf32"], strict=True):
        row.tofile(name)
    flags = "--sample-rate 2M --gain 30 --duration 0.05 --output back --record a.sigmf-meta"
    result = with_soapy("twin", *flags.split())
    assert result.returncode == 0, result.stderr
    assert Path("back").read_bytes() == b"".join(SENT)
    settings = hackrf_settings(Path.cwd())
    assert settings == hackrf_settings(Path.cwd(), "1") and settings["agc"] == 0
    assert fastfade.read_recording("a.sigmf-meta", antennas=2)[0].shape == (2, 100_000)


@pytest.mark.parametrize(
    ("device", "message"), [("hackrf", "Only 1 channels"), ("driver=uhd", "need --device uhd")]
)
def test_a_soapy_radio_that_cannot_start_two_channels_says_so(device, message):
    result = with_soapy(device, *COMB)
    assert result.returncode == 2
    assert message in result.stderr and result.stderr.count("\n") == 1
