# SPDX-License-Identifier: GPL-3.0-or-later
"""One antenna's stream loses samples alone, and no tag tells how many."""

import numpy as np
import pytest
from gnuradio import blocks, fastfade, gr
from modem import command, good, noise, payloads, rms, stored

SENT = payloads(30, 200)

pytestmark = pytest.mark.filterwarnings("error:the antennas")


def heard(sent, lost, antennas=2, lossy=1, start=5000, snr_db=20):
    amplitude = rms(sent[sent != 0]) * 10 ** (-snr_db / 20)
    sent = np.pad(sent, (0, lost + 1000))
    rows = [sent * 1j**n + noise(sent.size, amplitude, seed=n) for n in range(antennas)]
    rows[lossy] = np.delete(rows[lossy], slice(start, start + lost))
    return np.array([row[: sent.size - lost] for row in rows], np.complex64)


def realigned(rows, waveform="comb128"):
    with pytest.warns(UserWarning, match="out of step.* realigned [1-9]"):
        return [frame for frame in fastfade.demodulate(rows, waveform) if frame.ok]


@pytest.mark.parametrize("lost", [40, 200, 320, 2040, 20_000])
@pytest.mark.parametrize("waveform", ["comb128", "80211p", "gr-ofdm", "packet-modem"])
def test_no_frame_comes_twice_and_the_antennas_join_again(waveform, lost):
    sent = payloads(60, 100)
    frames = realigned(heard(fastfade.modulate(sent, waveform, gap=1000), lost + 1), waveform)
    assert len(set(good(frames))) == len(frames)
    assert good(frames)[-10:] == sent[-10:]
    assert all(np.ptp(frame.antenna_snr_db) < 4 for frame in frames[-10:-1])


@pytest.mark.parametrize(("antennas", "lossy"), [(2, 0), (3, 0), (4, 2)])
def test_any_antenna_may_be_the_one(antennas, lossy):
    frames = realigned(heard(fastfade.modulate(SENT, gap=1000), 200, antennas, lossy))
    assert good(frames) == SENT
    assert np.ptp(frames[-1].antenna_snr_db) < 4


def test_a_second_slip_may_undo_the_first():
    sent = payloads(60, 200)
    rows = heard(fastfade.modulate(sent, gap=1000), 500)
    middle = rows.shape[1] // 2
    frames = realigned([np.delete(rows[0], slice(middle, middle + 500)), rows[1, :-500]])
    assert good(frames) == sent
    assert np.ptp(frames[-1].antenna_snr_db) < 4


@pytest.mark.parametrize("waveform", ["comb128", "80211p"])
def test_a_frame_that_was_sent_again_is_delivered_again(waveform):
    sent = np.tile(fastfade.modulate(SENT[0], waveform, gap=1000), 20)
    rows = heard(sent, 0)
    assert len(good(fastfade.demodulate(rows, waveform))) == 20
    assert len(good(fastfade.demodulate([rows[0], noise(rows[0].size, 0.01)], waveform))) == 20
    assert len(realigned(heard(sent, 200), waveform)) in (19, 20)  # the move may cut one


@pytest.mark.parametrize("profile", ["rayleigh", "tu6"])
def test_fading_is_no_slip(profile):
    sent = fastfade.modulate(payloads(100, 100), gap=300)
    channel = fastfade.FadingChannel(
        profile, doppler_hz=1000, snr_db=15, signal_power=rms(sent) ** 2, antennas=2
    )
    assert len(good(fastfade.demodulate(channel.process(sent)))) > 95


def test_the_block_and_the_command_tell_and_give_the_same_in_any_buffers(tmp_path, capfd):
    rows = heard(fastfade.modulate(SENT, gap=1000), 200)
    flowgraph, debug = gr.top_block(), blocks.message_debug()
    receiver = fastfade.packet_receiver(antennas=2)
    for port, row in enumerate(rows):
        source = blocks.vector_source_c(row)
        source.set_max_noutput_items(777)
        flowgraph.connect(source, (receiver, port))
        row.tofile(tmp_path / f"{port}.cf32")
    flowgraph.msg_connect(receiver, "pdus", debug, "store")
    flowgraph.run()
    snrs_db = [list(metadata["antenna_snr_db"]) for metadata, _ in stored(debug)]
    assert snrs_db == [frame.antenna_snr_db for frame in realigned(rows)]
    assert "".join(capfd.readouterr()).count("out of step") == 1

    assert command("rx", tmp_path / "0.cf32", tmp_path / "1.cf32", "--waveform", "comb128") == 0
    told = capfd.readouterr().err
    assert "30 good frame(s)" in told and told.count("out of step") == 1
